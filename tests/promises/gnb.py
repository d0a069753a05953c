"""A small gNB in a closed loop with the scheduler. It keeps FIFO bearers and logs what it sends.

It knows the scheduler only as request bytes in and reply bytes out.
"""

import random
from collections import deque
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import check_plan

FADING_SECONDS = 0.02
"""How long a fading channel stays the same."""
FADING_DEPTH = 2
"""The most CQI steps, or in the uplink decibels, by which it leaves its mean."""
CHECK_EVERY_SLOTS = 211
"""The plan checker costs as much as several slots. A prime meets every phase of a TDD pattern."""


class Presence(IntEnum):
    AWAKE = 0
    ASLEEP = 1
    OUT_OF_RANGE = 2
    NOT_JOINED = 3


@dataclass(eq=False)
class Subscriber:
    id: int
    quality: float | list[int]
    """Its CQI, or a list with one for each RB, or in the uplink its SINR in dB."""
    layers: int = 1
    fading_seed: int | None = None
    """Subscribers with one seed fade alike. None is a steady channel."""
    full_power_prbs: int = 0
    max_bps: float = 0
    joins_seconds: float = 0
    outage_seconds: tuple[float, float] = (0, 0)
    drx_seconds: tuple[float, float] = (1, 1)
    """It is awake for the first of these in each cycle of the second."""


@dataclass(eq=False)
class Queue:
    """A burst in each period, or with no period a sender that keeps `size_bytes` queued."""

    subscriber: Subscriber
    five_qi: int = 9
    size_bytes: int = 150_000
    period_seconds: float = 0
    phase_seconds: float = 0
    number: int = 4
    budget_seconds: float = 0
    kind: int = pb.QUEUE_KIND_UNSPECIFIED
    guaranteed_bps: float = 0
    max_bps: float = 0
    slice: int = 0
    earlier_rates: tuple[float, float, float] = (0, 0, 0)
    """Until the first of these, in seconds, the other two are its guarantee and its ceiling."""

    def __str__(self):
        return f"queue {self.number} of subscriber {self.subscriber.id}"


@dataclass
class Stack:
    """How the gNB treats the scheduler."""

    gives_sent_bytes: bool = True
    gives_head_delay: bool = True
    lists_idle: bool = True
    """If not, empty bearers and sleeping subscribers are left out of requests, with their flows."""
    refused_share: float = 0
    lost_reply_share: float = 0
    """Such a slot is idle, and the old `state` is kept."""
    calls_per_slot: int = 1
    harq_processes: int = 0
    """Each is busy for `cell.harq_slots`. Zero means enough."""


@dataclass(eq=False)
class Buffer:
    """A queue's bytes, and its log."""

    queue: Queue
    next_arrival_slot: float
    bursts: deque = field(default_factory=deque)
    """[arrival slot, bytes left] for each, oldest first."""
    queued_bytes: int = 0
    sent_bytes: int = 0
    granted_bytes: int = 0
    sends: list = field(default_factory=list)
    """(slot, bytes, PRBs) for each block that carried some of it."""
    finished: list = field(default_factory=list)
    """(arrival slot, slot of the last byte) for each burst."""

    def add(self, slot, size_bytes):
        self.bursts.append([slot, size_bytes])
        self.queued_bytes += size_bytes

    def take(self, slot, size_bytes, prbs):
        assert size_bytes <= self.queued_bytes, f"{self.queue} is granted more than it has"
        self.queued_bytes -= size_bytes
        self.sent_bytes += size_bytes
        self.sends.append((slot, size_bytes, prbs))
        while size_bytes:
            head = self.bursts[0]
            taken = min(size_bytes, head[1])
            head[1] -= taken
            size_bytes -= taken
            if head[1] == 0:
                self.finished.append((self.bursts.popleft()[0], slot))


class Gnb:
    """Its queues and its stack may be changed between calls of `run`."""

    def __init__(self, scheduler, policy, cell, queues, stack=None, slot_seconds=0.001, seed=0):
        self.scheduler = scheduler
        self.queues = list(queues)
        self.stack = stack or Stack()
        self.slot_seconds = slot_seconds
        self.request = pb.DecideRequest(
            slot_seconds=slot_seconds, cell=cell, policy={"name": policy, "solver": "native"}
        )
        self.cell = self.request.cell
        self.symbols = list(self.cell.downlink_symbols or self.cell.uplink_symbols or [14])
        self.rb_sizes = list(self.cell.rb_sizes)
        self.slot = 0
        self.buffers = {}
        self.planned_slots = []
        """Those that have symbols and whose reply arrived."""
        self.planned_prbs = []
        self.mishaps = []
        """(slot, subscriber id) for each block that was refused or whose reply was lost."""
        self.shortfalls = set()
        self.largest_state_bytes = 0
        self._random = random.Random(seed)
        self._fades = np.random.default_rng(seed).integers(
            -FADING_DEPTH, FADING_DEPTH + 1, (101, len(self.rb_sizes))
        )
        self._harq_releases = {}
        self._receptions = {}
        self._is_stale = True

    @property
    def subscribers(self):
        return list(dict.fromkeys(queue.subscriber for queue in self.queues))

    def slots(self, seconds):
        return round(seconds / self.slot_seconds)

    def presence(self, subscriber, end_slot=None):
        """Its `Presence` in each slot so far."""
        slots = np.arange(end_slot or self.slot)
        awake, cycle = map(self.slots, subscriber.drx_seconds)
        outage_start, outage_end = map(self.slots, subscriber.outage_seconds)
        presence = np.where(slots % cycle < awake, Presence.AWAKE, Presence.ASLEEP)
        presence[outage_start:outage_end] = Presence.OUT_OF_RANGE
        presence[: self.slots(subscriber.joins_seconds)] = Presence.NOT_JOINED
        return presence

    def run(self, seconds):
        end = self.slot + self.slots(seconds)
        self._presence = {s: self.presence(s, end) for s in self.subscribers}
        changes = self._slots_with_changes(end)
        self._open_buffers()
        periodic = [b for b in self._by_name.values() if b.queue.period_seconds]
        for slot in range(self.slot, end):
            self.slot = slot
            if slot in changes:
                self._is_stale = True
                self._fill_endless_queues()
            for buffer in periodic:
                if slot >= buffer.next_arrival_slot:
                    self._add_burst(buffer)
            for buffer, size_bytes in self._receptions.pop(slot, ()):
                buffer.granted_bytes -= size_bytes
            if self.symbols[slot % len(self.symbols)]:
                for _ in range(self.stack.calls_per_slot):
                    self._call()
        self.slot = end
        return self

    def skip(self, seconds):
        """Time passes with no call and no new bytes."""
        self.slot += self.slots(seconds)

    def _slots_with_changes(self, end):
        changes = {self.slot, *(self.slots(queue.earlier_rates[0]) for queue in self.queues)}
        for subscriber, presence in self._presence.items():
            changes.update((np.flatnonzero(np.diff(presence)) + 1).tolist())
            if subscriber.fading_seed is not None:
                changes.update(range(0, end, self.slots(FADING_SECONDS)))
        return changes

    def _open_buffers(self):
        for queue in self.queues:
            if queue not in self.buffers:
                start = max(self.slot, self.slots(queue.subscriber.joins_seconds))
                self.buffers[queue] = Buffer(queue, start + self.slots(queue.phase_seconds))
        self._by_name = {(q.subscriber.id, q.number): self.buffers[q] for q in self.queues}

    def _fill_endless_queues(self):
        for buffer in self._by_name.values():
            if self.slot >= buffer.next_arrival_slot:
                self._refill(buffer, self.slot)

    def _refill(self, buffer, slot):
        room_bytes = buffer.queue.size_bytes - buffer.queued_bytes
        if not buffer.queue.period_seconds and room_bytes > 0:
            buffer.add(slot, room_bytes)

    def _add_burst(self, buffer):
        self._is_stale |= not (self.stack.lists_idle or buffer.queued_bytes)
        buffer.add(self.slot, buffer.queue.size_bytes)
        buffer.next_arrival_slot += buffer.queue.period_seconds / self.slot_seconds

    def _list_subscribers(self):
        """The lists change seldom, so they are kept from slot to slot."""
        del self.request.subscribers[:], self.request.bearers[:], self.request.flows[:]
        self._listed_subscribers = {}
        for subscriber, presences in self._presence.items():
            presence = int(presences[self.slot])
            is_asleep = presence == Presence.ASLEEP
            if presence == Presence.NOT_JOINED or (is_asleep and not self.stack.lists_idle):
                continue
            entry = self.request.subscribers.add(
                id=subscriber.id,
                blocked=is_asleep,
                layers=subscriber.layers,
                max_bps=subscriber.max_bps,
                full_power_prbs=subscriber.full_power_prbs,
            )
            self._report_channel(entry, subscriber, presence == Presence.OUT_OF_RANGE)
            self._listed_subscribers[subscriber.id] = entry
        self._listed_bearers = [
            (self._list_bearer(buffer.queue), buffer)
            for (subscriber_id, _), buffer in self._by_name.items()
            if subscriber_id in self._listed_subscribers
            and (self.stack.lists_idle or buffer.queued_bytes)
        ]
        self._is_stale = False

    def _report_channel(self, entry, subscriber, is_out_of_range):
        quality = subscriber.quality
        if is_out_of_range:
            values = [-30 if self.cell.uplink else 0]
        elif subscriber.fading_seed is not None:
            period = self.slot // self.slots(FADING_SECONDS)
            row = (period + 17 * subscriber.fading_seed) % len(self._fades)
            values = (quality + self._fades[row]).tolist()
        else:
            values = quality if isinstance(quality, list) else [quality]
        (entry.sinr_db if self.cell.uplink else entry.cqi).extend(values)

    def _list_bearer(self, queue):
        name = {"subscriber": queue.subscriber.id, "queue": queue.number}
        change_seconds, guaranteed_bps, max_bps = queue.earlier_rates
        if self.slot >= self.slots(change_seconds):
            guaranteed_bps, max_bps = queue.guaranteed_bps, queue.max_bps
        if guaranteed_bps or max_bps or queue.slice:
            self.request.flows.add(
                **name, guaranteed_bps=guaranteed_bps, max_bps=max_bps, slice=queue.slice
            )
        return self.request.bearers.add(
            **name,
            five_qi=queue.five_qi,
            delay_budget_seconds=queue.budget_seconds,
            kind=queue.kind,
        )

    def _describe_slot(self):
        if self._is_stale:
            self._list_subscribers()
        slot, stack, is_uplink = self.slot, self.stack, self.cell.uplink
        self.request.slot = slot
        for bearer, buffer in self._listed_bearers:
            bearer.queued_bytes = buffer.queued_bytes + buffer.granted_bytes
            if is_uplink:
                bearer.granted_bytes = buffer.granted_bytes
            if stack.gives_sent_bytes:
                bearer.sent_bytes = buffer.sent_bytes
            if stack.gives_head_delay:
                waited_slots = slot - buffer.bursts[0][0] if buffer.bursts else 0
                bearer.head_delay_seconds = waited_slots * self.slot_seconds
        if stack.harq_processes:
            for id, entry in self._listed_subscribers.items():
                busy = self._harq_releases.setdefault(id, deque())
                while busy and busy[0] <= slot:
                    busy.popleft()
                entry.free_harq_processes = stack.harq_processes - len(busy)

    def _call(self):
        self._describe_slot()
        if not self._listed_subscribers:
            return
        answer = self.scheduler.decide(self.request.SerializeToString())
        reply = pb.DecideResponse.FromString(answer.reply)
        if self.slot % CHECK_EVERY_SLOTS == 0:
            check_plan(self.request, reply)
            self.largest_state_bytes = max(self.largest_state_bytes, reply.state.ByteSize())
            self.shortfalls.update((each.subscriber, each.queue) for each in reply.shortfalls)
            # A message that is changed in place never gives memory back.
            self.request = pb.DecideRequest.FromString(self.request.SerializeToString())
            self._is_stale = True
        if self._random.random() < self.stack.lost_reply_share:
            self.mishaps += [(self.slot, block.subscriber) for block in reply.transport_blocks]
            return
        self.request.state.CopyFrom(reply.state)
        planned_prbs = 0
        for block in reply.transport_blocks:
            prbs = sum(map(self.rb_sizes.__getitem__, block.rbs))
            planned_prbs += prbs
            if self._random.random() < self.stack.refused_share:
                self.mishaps.append((self.slot, block.subscriber))
            else:
                self._send(block, prbs)
        self.planned_slots.append(self.slot)
        self.planned_prbs.append(planned_prbs)

    def _send(self, block, prbs):
        """The block's PRBs count for its queues by their bytes, as they do for slices."""
        subscriber_id = block.subscriber
        if self.stack.harq_processes:
            busy = self._harq_releases[subscriber_id]
            assert len(busy) < self.stack.harq_processes, "a block has no HARQ process"
            busy.append(self.slot + self.cell.harq_slots)
        parts = [(part.queue, part.payload_bytes, part.header_bytes) for part in block.queues]
        all_bytes = sum(payload + header for _, payload, header in parts)
        for number, payload_bytes, header_bytes in parts:
            buffer = self._by_name[subscriber_id, number]
            buffer.take(self.slot, payload_bytes, prbs * (payload_bytes + header_bytes) / all_bytes)
            self._refill(buffer, self.slot)
            if self.cell.uplink:
                buffer.granted_bytes += payload_bytes
                received_slot = self.slot + self.cell.grant_delay_slots + 1
                self._receptions.setdefault(received_slot, []).append((buffer, payload_bytes))
            self._is_stale |= not (self.stack.lists_idle or buffer.queued_bytes)

    # What happened. Times are in seconds from the start, and an end of None means now.

    def by_slot(self, queue):
        """The bytes and the PRBs that it was sent in each slot."""
        slots, sizes, prbs = np.array(self.buffers[queue].sends).reshape(-1, 3).T
        slots = slots.astype(int)
        return np.bincount(slots, sizes, self.slot), np.bincount(slots, prbs, self.slot)

    def offered_prbs(self):
        """For each slot: the band, or nothing if it had no symbols or no plan."""
        prbs = np.zeros(self.slot)
        prbs[self.planned_slots] = sum(self.rb_sizes)
        return prbs

    def _between(self, start, end):
        return slice(self.slots(start), self.slot if end is None else self.slots(end))

    def bps(self, queue, start=0, end=None):
        sent_bytes = self.by_slot(queue)[0][self._between(start, end)]
        return 8 * sent_bytes.mean() / self.slot_seconds

    def share(self, queue, start=0, end=None):
        """Its part of the PRBs."""
        during = self._between(start, end)
        return self.by_slot(queue)[1][during].sum() / self.offered_prbs()[during].sum()

    def bursts(self, queue):
        """When each burst arrived, and its delay. One that is still queued has its delay so far."""
        buffer = self.buffers[queue]
        unfinished = [(arrival, self.slot) for arrival, _ in buffer.bursts]
        arrivals, ends = np.array(buffer.finished + unfinished).reshape(-1, 2).T
        delay_slots = ends + 1 - arrivals + self.cell.grant_delay_slots
        return arrivals * self.slot_seconds, delay_slots * self.slot_seconds

    def worst_delay_seconds(self, queue, start=0):
        arrivals, delays = self.bursts(queue)
        return delays[arrivals >= start].max()
