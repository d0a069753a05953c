"""A frequency-selective fading trace for ns-3's TraceFadingLossModel. Debian ships none."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# EVA at 5 Hz of Doppler, a test channel of TS 36.104, annex B.2: 357 ns of delay spread.
TAP_DELAYS_NS = (0, 30, 150, 310, 370, 710, 1090, 1730, 2510)
TAP_POWERS_DB = (0.0, -1.5, -1.4, -3.6, -0.6, -9.1, -7.0, -12.0, -16.9)
DOPPLER_HZ = 5.0
PRB_HZ = 180e3
RAYS_PER_TAP = 32


def gains_db(prbs: int = 25, milliseconds: int = 20_000) -> NDArray[np.float64]:
    """The power gain of each PRB (rows) in each millisecond (columns), with a linear mean of 1.

    Each tap is Rayleigh with Jakes's spectrum: a sum of rays from random directions.
    """
    random = np.random.default_rng(0)
    seconds = np.arange(milliseconds) / 1000
    taps = []
    for power_db in TAP_POWERS_DB:
        directions, phases = random.uniform(0, 2 * np.pi, (2, RAYS_PER_TAP, 1))
        rays = np.exp(1j * (2 * np.pi * DOPPLER_HZ * np.cos(directions) * seconds + phases))
        taps.append(10 ** (power_db / 20) * rays.sum(axis=0))
    turns = np.outer(np.arange(prbs) * PRB_HZ, np.array(TAP_DELAYS_NS) * 1e-9)
    power = np.abs(np.exp(-2j * np.pi * turns) @ np.array(taps)) ** 2
    return np.asarray(10 * np.log10(power / power.mean()))


def write_trace(path: Path, prbs: int = 25, milliseconds: int = 20_000) -> None:
    np.savetxt(path, gains_db(prbs, milliseconds), fmt="%.2f")
