"""A subscriber's MAC: how it fills a grant, and when it reports (TS 38.321, section 5.4).

Each of its queues is a logical channel group. It acts only in uplink slots. Times count slots.
"""

import math
from dataclasses import dataclass, field

from mrr_sim.cell.buffers import Buffers
from mrr_sim.cell.packet import Packet
from mrr_sim.cell.uplink.buffer_levels import reported_bytes
from mrr_sim.scenario import Scenario

_SHORT_REPORT_BYTES = 2  # with its subheader
_LONG_REPORT_BYTES = 3  # a subheader and a bitmap, to which each group with data adds a byte


@dataclass(slots=True)
class Contents:
    """What a subscriber put in one block. Sizes are by queue."""

    packets: list[Packet] = field(default_factory=list)
    payload_bytes: dict[int, int] = field(default_factory=dict)
    report: dict[int, int] | None = None  # what is left once this block is filled, rounded up


class Terminal:
    def __init__(self, scenario: Scenario, subscriber: int, buffers: Buffers) -> None:
        self._subscriber, self._buffers = subscriber, buffers
        self._header_bytes = scenario.cell.header_bytes
        self._period = scenario.uplink.report_period_seconds / scenario.slot_seconds
        self._retry = scenario.uplink.report_retry_seconds / scenario.slot_seconds
        self._backlog: dict[int, int] = {}  # bytes by queue, highest priority first
        self._last_report = -math.inf
        self._last_grant = -math.inf
        self.wants_grant = False  # it owes a regular report, and so sends scheduling requests

    def look(self, slot: int, backlog: dict[int, int]) -> None:
        """Sees what its queues hold at the start of a slot.

        A regular report is due when data comes to a queue that outranks all that had any, or when
        it has waited too long for a grant.
        """
        new = [self._priority(queue) for queue in backlog if queue not in self._backlog]
        old = [self._priority(queue) for queue in backlog if queue in self._backlog]
        outranks = max(new, default=-math.inf) > max(old, default=-math.inf)
        forgotten = slot - self._last_grant >= self._retry
        self.wants_grant = bool(backlog) and (self.wants_grant or outranks or forgotten)
        by_priority = sorted(backlog, key=lambda queue: (-self._priority(queue), queue))
        self._backlog = {queue: backlog[queue] for queue in by_priority}

    def fill(self, slot: int, size_bytes: int) -> Contents:
        """A grant names no queue, so they fill the block in order of priority."""
        self._last_grant = slot
        contents, room = Contents(), size_bytes
        long = len(self._backlog) > 1
        is_due = self.wants_grant or slot - self._last_report >= self._period
        reports = is_due and room >= self._report_bytes(long=long)
        if reports:
            room -= self._report_bytes(long=long)
        for queue in list(self._backlog):
            room -= self._take(queue, room, slot, contents)
        if not reports:  # padding carries a report, if there is enough of it
            long = room >= self._report_bytes(long=True)
            reports = long or (room >= _SHORT_REPORT_BYTES and len(self._backlog) <= 1)
        if reports:
            contents.report = {
                queue: reported_bytes(size, long=long) for queue, size in self._backlog.items()
            }
            self._last_report = slot
            self.wants_grant = False
        return contents

    def _take(self, queue: int, room: int, slot: int, contents: Contents) -> int:
        """Adds as much of a queue as fits, and returns the bytes that this uses."""
        payload = min(self._backlog[queue], room - self._header_bytes)
        if payload <= 0:
            return 0
        contents.packets += self._buffers.drain((self._subscriber, queue), payload, slot)
        contents.payload_bytes[queue] = payload
        self._backlog[queue] -= payload
        if not self._backlog[queue]:
            del self._backlog[queue]
        return payload + self._header_bytes

    def _report_bytes(self, *, long: bool) -> int:
        return _LONG_REPORT_BYTES + len(self._backlog) if long else _SHORT_REPORT_BYTES

    def _priority(self, queue: int) -> float:
        return self._buffers.bearers.bearers[self._subscriber, queue].message.reward_per_byte
