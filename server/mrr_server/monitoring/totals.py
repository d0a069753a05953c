"""The counters of all workers, past and present, added up."""

import threading
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from mrr_server.monitoring.counters import (
    CLASSES,
    DIRECTIONS,
    MAX_SLICES,
    OPEN_STREAMS,
    STATUS_CODES,
    TALLY,
    UNRECORDED,
    DirectedSeries,
    Reader,
    Row,
    Series,
    Slot,
)


def _added[K](totals: Mapping[K, Row], more: Mapping[K, Row], sign: int = 1) -> dict[K, Row]:
    return {**totals, **{key: totals.get(key, 0) + sign * row for key, row in more.items()}}


@dataclass
class Totals:
    tallies: tuple[str, ...] = ()
    methods: dict[str, Row] = field(default_factory=dict)
    series: dict[DirectedSeries, Row] = field(default_factory=dict)
    callers: dict[str, Row] = field(default_factory=dict)
    errors: Row = field(default_factory=lambda: np.zeros(STATUS_CODES))
    unrecorded: float = 0
    slices: dict[tuple[str, str], Row] = field(
        default_factory=lambda: {(direction, "other"): np.zeros(2) for direction in DIRECTIONS}
    )
    """By direction and label."""

    def plus(self, worker: Reader, named_slices: set[str]) -> Totals:
        """Workers meet different slices first, so `named_slices` bounds the labels of them all."""
        slices = dict(self.slices)
        for direction in DIRECTIONS:
            for name, row in worker.slices(direction).items():
                if name != "other" and len(named_slices) < MAX_SLICES:
                    named_slices.add(name)
                key = direction, name if name in named_slices else "other"
                slices[key] = row + slices.get(key, 0)
        return Totals(
            worker.layout.tallies,
            _added(self.methods, worker.methods),
            _added(self.series, worker.series),
            _added(self.callers, worker.callers),
            self.errors + worker.scalars[:STATUS_CODES],
            self.unrecorded + worker.scalars[UNRECORDED],
            slices,
        )

    def since(self, before: Totals) -> Totals:
        return Totals(
            self.tallies,
            _added(self.methods, before.methods, -1),
            _added(self.series, before.series, -1),
            _added(self.callers, before.callers, -1),
            self.errors - before.errors,
            self.unrecorded - before.unrecorded,
            _added(self.slices, before.slices, -1),
        )

    def by_series(self, *directions: str) -> dict[Series, Row]:
        """For each policy and solver, the sum over these directions."""
        rows: dict[Series, Row] = {}
        for (policy, solver, direction), row in self.series.items():
            if direction in directions:
                rows[policy, solver] = row + rows.get((policy, solver), 0)
        return rows

    def plans(self, *directions: str) -> Row:
        """The sum over all policies and solvers, and these directions."""
        row: Row = np.sum(list(self.by_series(*directions).values()), axis=0)
        return row

    def column(self, tally: str) -> int:
        return TALLY + self.tallies.index(tally)


class Fleet:
    """The workers that are serving. A dead one's counts stay, so no counter ever falls."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: dict[int, tuple[int, Reader]] = {}
        self._retired = Totals()
        self._named_slices: set[str] = set()
        self.restarts = 0
        self.recording: Counter[str] = Counter()  # requests that reached the supervisor, by outcome

    def join(self, index: int, pid: int, counters: Reader) -> None:
        with self._lock:
            self._workers[index] = pid, counters

    def leave(self, index: int) -> None:
        with self._lock:
            if index in self._workers:
                _, counters = self._workers.pop(index)
                self._retired = self._retired.plus(counters, self._named_slices)

    def pids(self) -> dict[int, int]:
        with self._lock:
            return {index: pid for index, (pid, _) in self._workers.items()}

    def totals(self) -> Totals:
        with self._lock:
            totals = self._retired
            for _, counters in self._workers.values():
                totals = totals.plus(counters, self._named_slices)
            return totals

    def longest_waits(self, since_monotonic_seconds: float) -> dict[tuple[str, str], float]:
        """In seconds, by direction and class."""
        keys = list(product(DIRECTIONS, CLASSES))
        longest = np.zeros(len(keys))
        with self._lock:
            for _, counters in self._workers.values():
                longest = np.maximum(longest, counters.longest_waits(since_monotonic_seconds))
        return dict(zip(keys, longest.tolist(), strict=True))

    def open_streams(self) -> int:
        with self._lock:
            return int(sum(reader.scalars[OPEN_STREAMS] for _, reader in self._workers.values()))

    def last_slot(self) -> Slot | None:
        with self._lock:
            slots = [counters.last_slot() for _, counters in self._workers.values()]
        return max(filter(None, slots), key=lambda slot: slot.monotonic_seconds, default=None)
