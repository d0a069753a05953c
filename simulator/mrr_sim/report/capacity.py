"""XR capacity as TR 38.838 defines it: the most subscribers with 90% of them satisfied.

The satisfied share is noisy but cannot truly rise with load, so a falling curve is fitted to it by
isotonic regression. The interval is a percentile bootstrap over seeds, which are the drops.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from mrr_sim.report.measures import CAPACITY_SATISFIED_SHARE
from mrr_sim.report.statistics import ERROR, BySeed

Shares = Mapping[float, BySeed]  # the satisfied share, by number of subscribers
_Floats = NDArray[np.float64]

FEWEST_DROPS = 5  # a bootstrap of fewer gives an interval that is far too narrow
_RESAMPLES = 2000
_ROUNDING = 1e-9  # a mean of exactly 90% must pass


class Interval(NamedTuple):
    """A value, and its 95% interval if there are enough drops. Infinity is beyond the sweep."""

    value: float
    ends: tuple[float, float] | None


class Capacity:
    """Of one policy, on the drops that it ran at every load. There must be one."""

    def __init__(self, shares: Shares) -> None:
        self.loads = np.array(sorted(shares))
        self.seeds = common_seeds(shares)
        table = np.array([[shares[load][seed] for load in self.loads] for seed in self.seeds])
        self.value = crossing(self.loads, table.mean(axis=0))
        # Policies with the same drops draw the same resamples, which pairs them.
        picks = np.random.default_rng(0).integers(len(table), size=(_RESAMPLES, len(table)))
        self._resampled = np.array([crossing(self.loads, table[one].mean(axis=0)) for one in picks])

    @property
    def is_inside_loads(self) -> bool:
        return math.isfinite(self.value)

    def interval(self) -> Interval:
        return Interval(self.value, self._ends(self._resampled, self._resampled))

    def lead_over(self, other: Capacity) -> Interval | None:
        """None unless both have the same drops, and a capacity inside their loads."""
        if self.seeds != other.seeds or not (self.is_inside_loads and other.is_inside_loads):
            return None
        # A resample that leaves the loads counts as whatever widens the interval most.
        least = self._at_least() - other._at_most()
        most = self._at_most() - other._at_least()
        return Interval(self.value - other.value, self._ends(least, most))

    def text(self, value: float) -> str:
        if value == -math.inf:
            return f"below {self.loads[0]:g}"
        return f"{self.loads[-1]:g} or more" if value == math.inf else f"{value:.1f}"

    def _at_least(self) -> _Floats:
        return np.asarray(self._resampled.clip(0, self.loads[-1]))

    def _at_most(self) -> _Floats:
        return np.asarray(self._resampled.clip(min=self.loads[0]))

    def _ends(self, least: _Floats, most: _Floats) -> tuple[float, float] | None:
        if len(self.seeds) < FEWEST_DROPS:
            return None
        low = np.quantile(least, ERROR / 2, method="lower")
        high = np.quantile(most, 1 - ERROR / 2, method="higher")
        return float(low), float(high)


def common_seeds(shares: Shares) -> list[int]:
    seeds = [set(by_seed) for by_seed in shares.values()]
    return sorted(set.intersection(*seeds)) if seeds else []


def crossing(loads: _Floats, shares: _Floats) -> float:
    """Where the fitted curve falls below 90%, on a straight line between two loads.

    A load weighs as much as the subscribers that were counted there.
    """
    fitted = isotonic_regression(shares, weights=np.maximum(loads, 1), increasing=False).x
    passed = int(np.count_nonzero(fitted >= CAPACITY_SATISFIED_SHARE - _ROUNDING))
    if passed == 0:
        return -math.inf
    if passed == len(loads):
        return math.inf
    last, following = passed - 1, passed
    part = (fitted[last] - CAPACITY_SATISFIED_SHARE) / (fitted[last] - fitted[following])
    return float(loads[last] + part * (loads[following] - loads[last]))
