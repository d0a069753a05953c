"""The radio channel: TR 38.901 UMa path loss, shadowing and tapped-delay Rayleigh fading.

Subscribers keep their place, so speed sets the Doppler shift alone. There is no interference,
and the channel is constant over an RB and a slot.
"""

import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from mrr_sim.radio.power_control import control_power
from mrr_sim.radio.tdl_taps import TAPS
from mrr_sim.scenario import Scenario
from mrr_sim.scenario.seeds import Stream

__all__ = ["Channel", "Fading", "ModelChannel", "path_loss_db"]

Floats = NDArray[np.floating]
_LIGHT_M_PER_S = 299_792_458.0
_NOISE_DBM_PER_HZ = -174.0
_SINUSOIDS = 64
_THREADS = ThreadpoolController()


class Channel(Protocol):
    def snr(self, first_slot: int, count: int) -> Floats:
        """Linear SNR, shape (count, subscribers, RBs). A slot's values never depend on the call."""


def block_slots(scenario: Scenario) -> int:
    """How many slots of channel to make at once: enough to hide NumPy's overhead."""
    return max(1, min(64, 2**19 // (scenario.subscribers.count * scenario.rb_count)))


def join_blocks(block: Callable[[int], Floats], size: int, first_slot: int, count: int) -> Floats:
    """Cuts a run of slots out of numbered blocks of `size` slots."""
    first, offset = divmod(first_slot, size)
    last = (first_slot + max(count, 1) - 1) // size
    return np.concatenate([block(index) for index in range(first, last + 1)])[offset:][:count]


def path_loss_db(scenario: Scenario, distance_m: Floats) -> Floats:
    """TR 38.901 table 7.4.1-1, UMa, at a distance along the ground."""
    ghz, mast_m = scenario.carrier.frequency_ghz, scenario.carrier.antenna_height_m
    height_m = scenario.subscribers.height_m
    log_distance = np.log10(np.hypot(distance_m, mast_m - height_m))
    breakpoint_m = 4 * (mast_m - 1) * (height_m - 1) * ghz * 1e9 / _LIGHT_M_PER_S
    far = 40 * log_distance - 18 * np.log10(np.hypot(breakpoint_m, mast_m - height_m))
    loss = 28 + np.where(distance_m <= breakpoint_m, 22 * log_distance, far)
    if scenario.channel.path_loss == "uma-nlos":
        loss = np.maximum(loss, 13.54 + 39.08 * log_distance - 0.6 * (height_m - 1.5))
    return np.asarray(loss + 20 * np.log10(ghz))


def distances_m(scenario: Scenario, seed: int) -> Floats:
    """Those that the scenario lists, else uniform over the area of its ring."""
    options = scenario.subscribers
    if options.distances_m:
        return np.broadcast_to(options.distances_m, options.count)
    ends = options.min_distance_m**2, options.radius_m**2
    return np.sqrt(Stream.PLACEMENT.random(seed).uniform(*ends, options.count))


def shadowed_loss_db(scenario: Scenario, seed: int) -> Floats:
    """Each subscriber's path loss and shadowing."""
    loss_db = path_loss_db(scenario, distances_m(scenario, seed))
    random = Stream.SHADOWING.random(seed)
    return loss_db + random.normal(0, scenario.channel.shadowing_db, len(loss_db))


class Fading:
    """Rayleigh fading of mean power 1 with Jakes' spectrum, as a sum of sinusoids.

    H(f, t) = sum over taps k and rays n of sqrt(p_k / N) exp(j(w_n t + phase_kn - 2 pi f delay_k)).
    It has no state, so any slot costs the same to reach. The taps' phases are rows of a DFT matrix,
    which makes the taps uncorrelated over time in every run, not only on average over seeds.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._size = block_slots(scenario)
        self._shape = scenario.subscribers.count, scenario.rb_count
        self._fades = scenario.channel.fading != "none"
        self._block = functools.lru_cache(maxsize=4)(self._make_block)
        if not self._fades:
            return
        count, random = scenario.subscribers.count, Stream.FADING.random(seed)
        speeds = scenario.subscribers.speed_kmh.sample(Stream.SPEED.random(seed), count) / 3.6
        doppler_hz = speeds * scenario.carrier.frequency_ghz * 1e9 / _LIGHT_M_PER_S
        rays = np.tile(np.arange(_SINUSOIDS), (count, 1))
        angles = np.pi * (rays + random.random((count, 1))) / _SINUSOIDS
        self._radians = 2 * np.pi * scenario.slot_seconds * doppler_hz[:, None] * np.cos(angles)

        delays, powers_db = np.array(TAPS[scenario.channel.fading]).T
        powers = 10 ** (powers_db / 10)
        sizes = np.array(scenario.rb_sizes)
        centres_hz = (sizes.cumsum() - sizes / 2) * scenario.prb_hz
        turns = np.outer(delays * scenario.channel.delay_spread_ns * 1e-9, centres_hz)
        taps = np.sqrt(powers / powers.sum() / _SINUSOIDS)[:, None] * np.exp(-2j * np.pi * turns)
        self._weights = np.empty((count, _SINUSOIDS, scenario.rb_count), np.complex64)
        for weights in self._weights:
            # Taps that start in phase would add up to one strong ray, as if in line of sight.
            starts = np.exp(2j * np.pi * random.random((len(taps), 1)))
            weights[:] = random.permutation(np.fft.fft(taps * starts, _SINUSOIDS, axis=0))
        self._phases = random.uniform(0, 2 * np.pi, rays.shape)
        steps = self._radians[:, None, :] * np.arange(self._size)[:, None]
        self._rotations = np.exp(1j * steps).astype(np.complex64)  # (subscribers, slots, rays)

    def gain(self, first_slot: int, count: int) -> Floats:
        """Power gain, shape (count, subscribers, RBs)."""
        if not self._fades:
            return np.ones((count, *self._shape), np.float32)
        return join_blocks(self._block, self._size, first_slot, count)

    def _make_block(self, index: int) -> Floats:
        start = np.exp(1j * (self._phases + self._radians * (index * self._size)))
        # More threads gain nothing on these matrices, and on some CPUs they round differently.
        with _THREADS.limit(limits=1, user_api="blas"):
            response = self._rotations @ (self._weights * start.astype(np.complex64)[:, :, None])
        gain: Floats = (response.real**2 + response.imag**2).transpose(1, 0, 2)
        return gain


class ModelChannel:
    """The scenario's own channel.

    Downlink power is spread evenly over the carrier. The uplink's SNR is that of a block narrow
    enough for its subscriber to give each PRB the power that power control asks for.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        carrier = scenario.carrier
        band_hz = carrier.prbs * scenario.prb_hz
        noise_dbm = _NOISE_DBM_PER_HZ + 10 * np.log10(band_hz) + carrier.noise_figure_db
        loss_db = shadowed_loss_db(scenario, seed)
        band_dbm: float | Floats = carrier.power_dbm
        if scenario.uplink.enabled:
            band_dbm = control_power(scenario, loss_db).prb_dbm + 10 * np.log10(carrier.prbs)
        self.mean_snr_db = band_dbm + carrier.antenna_gain_db - loss_db - noise_dbm
        self._mean_snr = 10 ** (self.mean_snr_db[:, None] / 10)
        self._fading = Fading(scenario, seed)

    def snr(self, first_slot: int, count: int) -> Floats:
        snr: Floats = self._fading.gain(first_slot, count) * self._mean_snr
        return snr
