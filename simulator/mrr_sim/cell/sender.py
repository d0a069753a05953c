"""Elastic traffic: an endless transfer under TCP Reno's congestion control (RFC 5681)."""

import math
from collections import deque
from typing import NamedTuple

from mrr_sim.cell.packet import Packet
from mrr_sim.scenario.traffic_types import TrafficType

_INITIAL_WINDOW_SEGMENTS = 10  # RFC 6928
_LEAST_WINDOW_SEGMENTS = 2


class _Feedback(NamedTuple):
    heard_at: float
    sent_at: float
    length_bytes: int
    lost: bool


class Sender:
    """Fills one queue as far as its window allows. Times count slots.

    What it sends reaches the queue at once. It hears of each byte a round trip after that byte is
    decoded or lost, so the time in the queue adds to the round trip. It has no timeout.
    """

    def __init__(self, kind: TrafficType, queue: int, subscriber: int, slot_seconds: float) -> None:
        self._subscriber = subscriber
        self._queue = queue
        self._priority = kind.priority.highest
        self._segment_bytes = round(kind.length_bytes.highest)
        self._buffer_bytes = kind.buffer_bytes
        self._round_trip = kind.round_trip_seconds / slot_seconds
        self.window_bytes: float = _INITIAL_WINDOW_SEGMENTS * self._segment_bytes
        self._in_flight_bytes = 0
        self._last_cut = -math.inf
        self._feedback: deque[_Feedback] = deque()

    def send(self, slot: int, queued_bytes: int) -> Packet | None:
        """The segments that join the queue in this slot. Those that it has no room for are lost."""
        if self._feedback:
            self._listen(slot)
        allowed = self._whole_segments(self.window_bytes - self._in_flight_bytes)
        if not allowed:
            return None
        self._in_flight_bytes += allowed
        kept = min(allowed, self._whole_segments(self._buffer_bytes - queued_bytes))
        if kept < allowed:
            self._feedback.append(_Feedback(slot + self._round_trip, slot, allowed - kept, True))
        if not kept:
            return None
        return Packet(
            id=-1 - slot,  # apart from the packets' ids, and unique in its queue
            arrival=slot,
            expiry=math.inf,
            subscriber=self._subscriber,
            length_bytes=kept,
            reward=self._priority * kept,
            type=self._queue,
            urllc=False,
            queue=self._queue,
            elastic=True,
        )

    def settle(self, stretch: Packet, time: float) -> None:
        """Some of its bytes were decoded, or given up by HARQ."""
        self._feedback.append(
            _Feedback(
                time + self._round_trip, stretch.arrival, stretch.length_bytes, stretch.spoilt
            )
        )

    def _listen(self, slot: int) -> None:
        while self._feedback and self._feedback[0].heard_at <= slot:
            _, sent_at, length_bytes, lost = self._feedback.popleft()
            self._in_flight_bytes -= length_bytes
            if sent_at < self._last_cut:
                continue  # recovery: one window's losses cost one cut, and its bytes earn no growth
            if lost:
                least = _LEAST_WINDOW_SEGMENTS * self._segment_bytes
                self.window_bytes = max(self.window_bytes / 2, least)
                self._last_cut = slot
            elif self._last_cut == -math.inf:
                self.window_bytes += length_bytes  # slow start
            else:
                self.window_bytes += self._segment_bytes * length_bytes / self.window_bytes

    def _whole_segments(self, size_bytes: float) -> int:
        return max(0, int(size_bytes // self._segment_bytes)) * self._segment_bytes
