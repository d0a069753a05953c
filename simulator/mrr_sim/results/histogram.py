"""Durations in a fixed number of bins, so that memory does not grow with the run."""

from collections import Counter
from collections.abc import Iterable
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

__all__ = ["EDGES_SECONDS", "Histogram"]

# Bin k holds values above edge k - 1 up to edge k: 40 bins a decade from 1 us to 10,000 s.
# Bin 0 starts at zero, and a last bin takes what lies beyond.
EDGES_SECONDS = 10.0 ** (np.arange(-240, 161) / 40)


class Histogram(BaseModel):
    counts: dict[int, int] = Field(default_factory=dict)  # by bin; empty bins are left out
    sum_seconds: float = 0.0
    max_seconds: float = 0.0

    @classmethod
    def merged(cls, histograms: Iterable[Histogram]) -> Self:
        total = cls()
        for histogram in histograms:
            total._absorb(histogram.counts, histogram.sum_seconds, histogram.max_seconds)
        return total

    @property
    def count(self) -> int:
        return sum(self.counts.values())

    @property
    def mean_seconds(self) -> float | None:
        return self.sum_seconds / self.count if self.counts else None

    def add(self, seconds: list[float]) -> None:
        if seconds:
            bins = Counter(np.searchsorted(EDGES_SECONDS, seconds).tolist())
            self._absorb(bins, sum(seconds), max(seconds))

    def quantile(self, share: float) -> float | None:
        """The duration that `share` of the values do not exceed, within a bin's width of 6%."""
        rank = share * self.count
        for index, count in sorted(self.counts.items()):
            if rank <= count:
                low = EDGES_SECONDS[index - 1] if index else 0.0
                high = min([self.max_seconds, *EDGES_SECONDS[index : index + 1]])
                return float(low + (high - low) * rank / count)
            rank -= count
        return None

    def _absorb(self, counts: dict[int, int], sum_seconds: float, max_seconds: float) -> None:
        self.counts = dict(sorted((Counter(self.counts) + Counter(counts)).items()))
        self.sum_seconds += sum_seconds
        self.max_seconds = max(self.max_seconds, max_seconds)


class Durations:
    """Collects durations one at a time, and bins them a few thousand at once."""

    def __init__(self) -> None:
        self._histogram = Histogram()
        self._waiting: list[float] = []

    def add(self, seconds: float) -> None:
        self._waiting.append(seconds)
        if len(self._waiting) >= 4096:
            self.histogram()

    def histogram(self) -> Histogram:
        self._histogram.add(self._waiting)
        self._waiting.clear()
        return self._histogram
