"""A worker's counters, in memory that it shares with the supervisor.

The worker only adds to numbers. Summing, formatting and serving them is done by the supervisor,
so a scrape or an open dashboard never takes a worker's interpreter lock.
"""

import math
import mmap
import os
import struct
import threading
import time
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

lazy from mrr_server.scheduler import Answer

Row = NDArray[np.float64]
Series = tuple[str, str]  # policy, solver
DirectedSeries = tuple[str, str, str]  # policy, solver, direction

DOWNLINK, UPLINK = DIRECTIONS = ("downlink", "uplink")  # indexed by `Answer.uplink`
# The engine's `TrafficClass`, which the supervisor does not import.
CLASSES = ("deadline", "elastic", "guaranteed", "urllc")
METHODS = ("Decide", "DecideStream", "Preempt", "Socket")
STATUS_CODES = 17

_MICROS = (25, 50, 75, 100, 150, 200, 250, 300, 400, 500, 750, 1000, 1500, 2000, 3000, 5000)
BUCKET_SECONDS = (*(m / 1e6 for m in _MICROS), 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
# The live page reads p99.9 from bins that cut each Prometheus bucket in four.
BIN_SECONDS = (
    *(
        low * (high / low) ** (step / 4)
        for low, high in pairwise((5e-6, 10e-6, *BUCKET_SECONDS))
        for step in range(4)
    ),
    BUCKET_SECONDS[-1],
)

# A row is a histogram, whose last bin has no upper edge, followed by these columns.
BINS = len(BIN_SECONDS) + 1
SUM, OVERRUNS, DEGRADED, TALLY = range(BINS, BINS + 4)
# In a row of the callers' round trips, these follow the sum.
CALLER_SLOTS, CALLER_LATE_SLOTS, CALLER_MISSED_SLOTS, _CALLER_COLUMNS = range(SUM + 1, SUM + 5)

# The longest waits cannot be added up, so each of the last seconds has a row of its own: the
# second, and then a wait for each direction and class.
WINDOW_SECONDS = 30
_WAIT_ROWS = WINDOW_SECONDS + 2  # a window starts and ends in the middle of a second
_WAIT_COLUMNS = 1 + len(DIRECTIONS) * len(CLASSES)

# Single numbers, after one error count for each status code.
OPEN_STREAMS, UNRECORDED, _VERSION = range(STATUS_CODES, STATUS_CODES + 3)
_SCALARS = _VERSION + 1

# Slice ids are the callers' own, so only the first few get a row, and the rest share the last.
MAX_SLICES = 16
_SLICE_COLUMNS = 3
_SLICE_USED, _SLICE_OFFERED, _SLICE_ID = range(_SLICE_COLUMNS)

_SLOT_HEADER = struct.Struct("ddIII")  # time, slot_seconds, rb_count, row, reply length
_MAX_REPLY_BYTES = 1 << 18


class Slot(NamedTuple):
    """The last slot that a worker planned."""

    monotonic_seconds: float
    slot_seconds: float
    rb_count: int
    series: DirectedSeries
    reply: bytes | None  # None if it was too large to keep


@dataclass(frozen=True)
class Layout:
    series: tuple[Series, ...]
    tallies: tuple[str, ...]


class _Block:
    """Tables of numbers, and then the last slot."""

    def __init__(self, descriptor: int, layout: Layout) -> None:
        self.layout = layout
        self._directed = [(*series, way) for series in layout.series for way in DIRECTIONS]
        row_length = TALLY + len(layout.tallies)
        shapes: list[tuple[int, ...]] = [
            (_SCALARS,),
            (len(METHODS), row_length),
            (len(self._directed), row_length),
            (len(DIRECTIONS), _CALLER_COLUMNS),
            (len(DIRECTIONS), MAX_SLICES + 1, _SLICE_COLUMNS),
            (_WAIT_ROWS, _WAIT_COLUMNS),
        ]
        ends = list(accumulate(map(math.prod, shapes)))
        self._slot_at = np.float64().itemsize * ends[-1]
        self._reply_at = self._slot_at + _SLOT_HEADER.size
        os.ftruncate(descriptor, self._reply_at + _MAX_REPLY_BYTES)
        self._memory = mmap.mmap(descriptor, 0)
        numbers = np.frombuffer(self._memory, np.float64, ends[-1])
        tables = map(np.ndarray.reshape, np.split(numbers, ends[:-1]), shapes, strict=True)
        self.scalars: Row = next(tables)
        self.methods: dict[str, Row] = dict(zip(METHODS, next(tables), strict=True))
        self.series: dict[DirectedSeries, Row] = dict(
            zip(self._directed, next(tables), strict=True)
        )
        self.callers: dict[str, Row] = dict(zip(DIRECTIONS, next(tables), strict=True))
        self._slice_rows: Row = next(tables)
        self._wait_rows: Row = next(tables)


class Writer(_Block):
    def __init__(self, descriptor: int, layout: Layout) -> None:
        super().__init__(descriptor, layout)
        self._lock = threading.Lock()
        # One number is changed several times faster through a memoryview than through NumPy.
        self._scalars = self.scalars.data
        self._methods: dict[str, Any] = {method: row.data for method, row in self.methods.items()}
        self._series: dict[DirectedSeries, tuple[int, Any, Row]] = {
            series: (index, row.data, row[TALLY:])
            for index, (series, row) in enumerate(self.series.items())
        }
        self._callers: list[Any] = [row.data for row in self.callers.values()]
        self._slices = [_SliceWriter(rows) for rows in self._slice_rows]
        self._waits: list[Any] = [row.data for row in self._wait_rows]
        self._offered_at = layout.tallies.index("RB_SLOTS_OFFERED")
        self._round_trip_at = layout.tallies.index("CALLER_ROUND_TRIP_SECONDS")
        self._missed_at = layout.tallies.index("CALLER_MISSED_SLOTS")
        self._waits_at = [layout.tallies.index(f"{name.upper()}_WAIT_SECONDS") for name in CLASSES]

    def count_answer(self, method: str, answer: Answer, call_seconds: float) -> None:
        calls = self._methods[method]
        index, solves, tally = self._series[answer.policy, answer.solver, DIRECTIONS[answer.uplink]]
        with self._lock:
            calls[bisect_left(BIN_SECONDS, call_seconds)] += 1
            calls[SUM] += call_seconds
            tally += answer.tally
            if call_seconds > answer.slot_seconds:
                solves[OVERRUNS] += 1
            if answer.degraded:
                solves[DEGRADED] += 1
            if method == "Preempt":
                return  # its snapshot was counted when the slot was planned
            solves[bisect_left(BIN_SECONDS, answer.solve_seconds)] += 1
            solves[SUM] += answer.solve_seconds
            now = time.monotonic()
            counts = answer.tally.data
            self._keep_slot(index, answer, now)
            self._count_report(answer, counts[self._round_trip_at], counts[self._missed_at])
            self._keep_waits(answer.uplink, counts, int(now))
            if answer.slice_use:
                self._slices[answer.uplink].count(answer.slice_use, counts[self._offered_at])

    def count_error(self, code: int) -> None:
        with self._lock:
            self._scalars[code] += 1

    def count_unrecorded(self) -> None:
        with self._lock:
            self._scalars[UNRECORDED] += 1

    def set_open_streams(self, count: int) -> None:
        self._scalars[OPEN_STREAMS] = count

    def _count_report(self, answer: Answer, round_trip_seconds: float, missed: float) -> None:
        if not (round_trip_seconds or missed):
            return
        row = self._callers[answer.uplink]
        if round_trip_seconds:
            row[bisect_left(BIN_SECONDS, round_trip_seconds)] += 1
            row[SUM] += round_trip_seconds
        is_slow = round_trip_seconds > answer.slot_seconds
        # A caller may count its slow round trip among the missed slots too. It is one late slot.
        late = missed or is_slow
        in_time = round_trip_seconds > 0 and not is_slow
        row[CALLER_MISSED_SLOTS] += missed
        row[CALLER_LATE_SLOTS] += late
        row[CALLER_SLOTS] += late + in_time

    def _keep_waits(self, uplink: bool, counts: Any, second: int) -> None:
        row = self._waits[second % _WAIT_ROWS]
        if row[0] != second:
            self._wait_rows[second % _WAIT_ROWS] = 0
            row[0] = second
        for column, at in enumerate(self._waits_at, start=1 + uplink * len(CLASSES)):
            if counts[at] > row[column]:
                row[column] = counts[at]

    def _keep_slot(self, index: int, answer: Answer, now: float) -> None:
        size = len(answer.reply)
        self._scalars[_VERSION] += 1  # odd while the slot is half written
        header = (now, answer.slot_seconds, answer.rb_count, index, size)
        _SLOT_HEADER.pack_into(self._memory, self._slot_at, *header)
        if size <= _MAX_REPLY_BYTES:
            self._memory[self._reply_at : self._reply_at + size] = answer.reply
        self._scalars[_VERSION] += 1


class _SliceWriter:
    """The slices of one direction."""

    def __init__(self, rows: Row) -> None:
        self._rows: list[Any] = [row.data for row in rows]
        self._named: dict[int, Any] = {}

    def count(self, shares: Sequence[tuple[int, float]], offered: float) -> None:
        others = self._rows[MAX_SLICES]
        has_others = False
        for slice_id, share in shares:
            if slice_id not in self._named and len(self._named) < MAX_SLICES:
                self._named[slice_id] = self._rows[len(self._named)]
                self._named[slice_id][_SLICE_ID] = slice_id
            row = self._named.get(slice_id, others)
            if row is not others or not has_others:
                row[_SLICE_OFFERED] += offered
            row[_SLICE_USED] += share * offered
            has_others |= row is others


class Reader(_Block):
    def slices(self, direction: str) -> dict[str, Row]:
        """The RB time that each slice used, and that its cells offered, by its id or "other"."""
        return {
            "other" if index == MAX_SLICES else f"{row[_SLICE_ID]:.0f}": row[:_SLICE_ID].copy()
            for index, row in enumerate(self._slice_rows[DIRECTIONS.index(direction)])
            if row[_SLICE_OFFERED]
        }

    def longest_waits(self, since_monotonic_seconds: float) -> Row:
        """In seconds, for each direction and then each class."""
        recent = self._wait_rows[self._wait_rows[:, 0] >= int(since_monotonic_seconds), 1:]
        longest: Row = recent.max(axis=0, initial=0)
        return longest

    def last_slot(self) -> Slot | None:
        for _ in range(5):
            version = self.scalars[_VERSION]
            when, slot_seconds, rb_count, index, size = _SLOT_HEADER.unpack_from(
                self._memory, self._slot_at
            )
            reply = self._memory[self._reply_at : self._reply_at + size]
            if version and version % 2 == 0 and version == self.scalars[_VERSION]:
                whole = reply if len(reply) == size else None
                return Slot(when, slot_seconds, rb_count, self._directed[index], whole)
        return None
