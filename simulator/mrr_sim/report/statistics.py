"""Means with 95% intervals. A seed is the unit: it fixes a cell, its traffic and its fades."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
lazy from scipy.special import betaincinv, stdtrit  # slow to import

BySeed = Mapping[int, float]
ERROR = 0.05  # the chance that an interval misses the truth

Limits = tuple[float, float]  # the least and the most that a quantity can be
SHARE: Limits = (0, 1)
DIFFERENCE_OF_SHARES: Limits = (-1, 1)
NOT_NEGATIVE: Limits = (0, math.inf)


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # half of the interval; one seed gives none
    seeds: int

    def ends(self, limits: Limits) -> tuple[float, float] | None:
        """The interval, cut to the values that are possible. That loses none of its coverage."""
        if self.margin is None:
            return None
        least, most = limits
        return max(self.mean - self.margin, least), min(self.mean + self.margin, most)


def estimate(values: Sequence[float], error: float = ERROR) -> Estimate | None:
    """Student's t interval."""
    count = len(values)
    if count < 2:
        return Estimate(values[0], None, 1) if values else None
    standard_error = np.std(values, ddof=1) / math.sqrt(count)
    margin = stdtrit(count - 1, 1 - error / 2) * standard_error
    return Estimate(float(np.mean(values)), float(margin), count)


def difference(first: BySeed, second: BySeed) -> Estimate | None:
    """First less second, on the seeds that both have."""
    return estimate([first[seed] - second[seed] for seed in first if seed in second])


def ratio(first: BySeed, second: BySeed) -> Estimate | None:
    """The ratio of the means on the seeds that both have. Its interval is the delta method's."""
    pairs = np.array([(first[seed], second[seed]) for seed in first if seed in second])
    if not len(pairs) or not pairs[:, 1].any():
        return None
    above, below = pairs.T
    value = above.mean() / below.mean()
    return estimate((value + (above - value * below) / below.mean()).tolist())


def loss_rate_limit(lost: int, total: int) -> float:
    """The one-sided 95% Clopper-Pearson upper limit, for losses that are independent."""
    return 1.0 if lost == total else float(betaincinv(lost + 1, total - lost, 1 - ERROR))
