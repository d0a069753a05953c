"""From SNR to what subscribers report, and to what would really get through."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrr_client.check.cqi import EFFICIENCIES
from mrr_sim.radio.channel import Channel, Floats, block_slots, join_blocks, shadowed_loss_db
from mrr_sim.radio.power_control import control_power
from mrr_sim.scenario import Scenario
from mrr_sim.scenario.seeds import Stream

__all__ = ["Link", "cqi_to_snr"]

_SINR_RANGE = 1e-10, 1e10  # the API takes -100 to 100 dB


def cqi_to_snr(scenario: Scenario, cqi: ArrayLike) -> Floats:
    """The linear SNR in the middle of a CQI's range. CQI may be fractional; 0 gives no signal."""
    edges = np.array(EFFICIENCIES[scenario.link.cqi_table])
    middles = (edges + np.append(edges[1:], 2 * edges[-1] - edges[-2])) / 2
    middles[0] = 0
    efficiency = np.interp(np.asarray(cqi, np.float64), np.arange(len(middles)), middles)
    return np.asarray((2**efficiency - 1) / _reported_share(scenario))


def _reported_share(scenario: Scenario) -> float:
    """Of the SNR: layers share the power evenly, and the margin is taken off."""
    return float(10 ** (-scenario.link.margin_db / 10) / scenario.link.layers)


def _hertz_per_prb(scenario: Scenario, symbols: NDArray[np.int64]) -> Floats:
    """What a PRB's spectral efficiency is multiplied by, in slots of so many symbols."""
    if scenario.link.model == "shannon" and not scenario.uplink.enabled:
        return scenario.prb_hz * (symbols / 14)
    full = scenario.link.data_res_per_prb
    most = 156 if scenario.cell.nr_mcs_table or scenario.uplink.enabled else full
    res = np.minimum(full - 12 * (14 - symbols), full * symbols // 14).clip(0, most)
    return np.asarray(res / scenario.slot_seconds)


class LinkBlock(NamedTuple):
    """Some slots of the link. The first axis is the slot, the second the subscriber."""

    symbols: list[int]  # in the direction that is simulated
    rates_bps: Floats  # on each RB, as reported
    cqi: NDArray[np.intp] | None  # on each subband, with the CQI link
    sinr_db: Floats | None  # on each subband, in the uplink
    true_snr: Floats | None  # of a layer on each RB, where a report can promise too much
    true_bps: Floats | None  # the same as a rate
    errors: NDArray[np.bool_] | None  # whatever is sent is lost
    blocked: NDArray[np.bool_] | None
    refused: NDArray[np.bool_] | None  # the stack would not send its block
    reply_lost: list[bool]


class Link:
    """Rates for every slot, the same whichever policy asks and in whatever order."""

    def __init__(self, scenario: Scenario, seed: int, channel: Channel) -> None:
        self._scenario, self._seed, self._channel = scenario, seed, channel
        self._options = options = scenario.link
        self._sizes = np.array(scenario.rb_sizes)
        self._pattern = np.array(scenario.tdd_symbols)
        per_prb = _hertz_per_prb(scenario, self._pattern) * options.layers
        self._hertz = per_prb[:, None, None] * self._sizes  # by slot of the pattern, and RB
        self.subband_rbs = min(options.subband_rbs or scenario.rb_count, scenario.rb_count)
        first = options.first_subband_rbs if options.subband_rbs else 0
        self.first_subband_rbs = first if first < self.subband_rbs else 0
        missing = -self.first_subband_rbs % self.subband_rbs
        self.subband_of_rb = (np.arange(scenario.rb_count) + missing) // self.subband_rbs
        self._is_uplink = scenario.uplink.enabled
        self._report_age_slots = options.cqi_delay_slots
        self.full_power_prbs = [scenario.carrier.prbs] * scenario.subscribers.count
        if self._is_uplink:
            self._report_age_slots += scenario.uplink.grant_delay_slots
        if self._is_uplink and not scenario.channel_trace.files:  # a trace gives no path loss
            power = control_power(scenario, shadowed_loss_db(scenario, seed))
            self.full_power_prbs = power.full_power_prbs.tolist()
        self._size = block_slots(scenario)
        self._block = functools.lru_cache(maxsize=4)(self._make_block)

    def at(self, slot: int) -> tuple[LinkBlock, int]:
        """The block that holds a slot, and the slot's index in it."""
        index, offset = divmod(slot, self._size)
        return self._block(index), offset

    def true_bits(self, slot: int, subscriber: int, rbs: list[int]) -> float:
        """The most that these RBs carry in a slot. Infinite where a report cannot be wrong."""
        block, index = self.at(slot)
        if block.true_snr is None or block.true_bps is None:
            return math.inf
        if self._is_uplink:
            power_share = min(1.0, self.full_power_prbs[subscriber] / self._sizes[rbs].sum())
            efficiency = np.log2(1 + power_share * block.true_snr[index, subscriber, rbs])
            bps = float(efficiency @ self._hertz[slot % len(self._pattern), 0, rbs])
        else:
            rates = block.true_bps[index, subscriber].tolist()
            bps = sum([rates[rb] for rb in rbs])
        return bps * self._scenario.slot_seconds

    def rates_bps(self, first_slot: int, count: int) -> Floats:
        """The most that a plan can deliver, shape (count, subscribers, RBs)."""
        return join_blocks(self._usable_rates, self._size, first_slot, count)

    def _usable_rates(self, index: int) -> Floats:
        block = self._block(index)
        rates = block.rates_bps.copy()
        rates[:, :, self._scenario.cell.reserved_rbs] = 0
        if block.blocked is not None:
            rates[block.blocked] = 0
        return rates

    def _make_block(self, index: int) -> LinkBlock:
        options, first = self._options, index * self._size
        slots = np.arange(first, first + self._size)
        phases = slots % len(self._pattern)
        measured = np.maximum(slots - self._report_age_slots, 0)
        snr = np.asarray(self._channel.snr(int(measured[0]), self._size), np.float64)
        efficiency = np.log2(1 + snr[measured - measured[0]] * _reported_share(self._scenario))
        if self.subband_rbs > 1:
            starts = np.flatnonzero(np.diff(self.subband_of_rb, prepend=-1))
            efficiency = np.add.reduceat(efficiency * self._sizes, starts, axis=2)
            efficiency /= np.add.reduceat(self._sizes, starts)
        cqi = sinr_db = None
        if self._is_uplink:
            sinr_db = 10 * np.log10((2**efficiency - 1).clip(*_SINR_RANGE))
        elif options.model == "cqi":
            table = np.array(EFFICIENCIES[options.cqi_table])
            cqi = np.searchsorted(table, efficiency, side="right") - 1
            efficiency = table[cqi]
        if self.subband_rbs > 1:
            efficiency = efficiency[:, :, self.subband_of_rb]
        true_snr = true_bps = None
        if self._is_uplink or options.cqi_delay_slots or self.subband_rbs > 1:
            true_snr = self._channel.snr(first, self._size) / options.layers
            true_bps = np.log2(1.0 + true_snr) * self._hertz[phases]
        stack = self._scenario.stack
        luck = Stream.LOST_REPLIES.random(self._seed, index).random(self._size)
        reply_lost = luck < stack.lost_reply_share
        return LinkBlock(
            self._pattern[phases].tolist(),
            np.ascontiguousarray(efficiency * self._hertz[phases]),
            cqi,
            sinr_db,
            true_snr,
            true_bps,
            self._chances(Stream.BLOCK_ERRORS, index, options.block_error_rate),
            self._chances(Stream.BLOCKING, index, self._scenario.cell.blocked_share),
            self._chances(Stream.REFUSALS, index, stack.refused_share),
            reply_lost.tolist(),
        )

    def _chances(self, stream: Stream, index: int, share: float) -> NDArray[np.bool_] | None:
        shape = self._size, self._scenario.subscribers.count
        return stream.random(self._seed, index).random(shape) < share if share else None
