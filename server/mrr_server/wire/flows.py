"""Gathers what the request says of each queue, in `flows` and `bearers`, into one table."""

from typing import Any

import numpy as np

from mrr_engine.snapshot.standards import FIVE_QI, LOWEST_PRIORITY_LEVEL, TCP_5QIS
from mrr_engine.snapshot.tables import (
    BURST,
    FLOW,
    NOT_GIVEN,
    Flow,
    Kind,
    Snapshot,
    first_burst,
    slots_in,
)
from mrr_engine.support.compiled import IntMatrix, Ints, inner
from mrr_engine.support.tables import NOBODY, Struct, Table, blank, layout_of, unset_rows, zero_rows
from mrr_server.limits import MAX_QUEUES
from mrr_server.wire.faults import Fault, bits_of, fail
from mrr_server.wire.ids import add, find, id_table
from mrr_server.wire.schema import BEARER_SENT_BYTES, FLOW_SENT_BYTES, Part

_ELASTIC_BUDGET_SECONDS = 0.3
"""For an elastic bearer that gives none: that of the 5QIs of TCP traffic."""
_REQUEST_BUDGET_SECONDS = 0.01
"""For the bytes that stand in for a scheduling request, whose urgency is not known."""

_QOS = np.zeros((max(FIVE_QI) + 2, 3))
"""By 5QI: reward per byte, delay budget and the core's share in ms. The last is for any other."""
for _five_qi, (_level, _budget_ms, _core_ms) in FIVE_QI.items():
    _QOS[_five_qi] = LOWEST_PRIORITY_LEVEL / _level, _budget_ms, _core_ms


class FlowIndex(Struct):
    """Finds a row of `Snapshot.flows` by the subscriber's id and the queue's number."""

    snapshot: Snapshot
    subscriber_ids: IntMatrix
    stranger_ids: IntMatrix
    """Short numbers for the ids that are not among the request's subscribers."""
    keys: IntMatrix
    count: int


_FLOW_INDEX = layout_of(FlowIndex)


@inner
def new_flow_index(snapshot: Snapshot, subscriber_ids: IntMatrix, most: int) -> FlowIndex:
    index = blank(_FLOW_INDEX)
    index.snapshot = snapshot
    index.subscriber_ids = subscriber_ids
    index.stranger_ids = id_table(most)
    index.keys = id_table(most)
    snapshot.flows = zero_rows(most, FLOW)
    snapshot.bursts = unset_rows(first_burst(most), BURST)
    return index


@inner
def flow_for(index: FlowIndex, subscriber_id: int, queue_id: int, may_add: bool) -> int:
    """The queue's row. If it has none it gets one, or without `may_add` the answer is NOBODY."""
    s = find(index.subscriber_ids, subscriber_id)
    owner = s  # An id and a queue number are too long for one key.
    if s == NOBODY:
        owner = find(index.stranger_ids, subscriber_id)
        if owner == NOBODY and not may_add:
            return NOBODY
        if owner == NOBODY:
            owner = len(index.snapshot.subscribers) + index.count
            add(index.stranger_ids, subscriber_id, owner)
    f = find(index.keys, owner << 32 | queue_id)
    if f != NOBODY or not may_add:
        return f
    f = index.count
    index.count += 1
    add(index.keys, owner << 32 | queue_id, f)
    flow = index.snapshot.flows[f]
    flow.subscriber_id = subscriber_id
    flow.queue_id = queue_id
    flow.subscriber = s
    flow.queue = NOBODY
    flow.sent_bytes = flow.last_sent_bytes = NOT_GIVEN
    return f


@inner
def find_slice(snapshot: Snapshot, slice_id: int) -> int:
    slices = snapshot.cell.slices
    for i in range(len(slices)):
        if slices[i].id == slice_id:
            return i
    return NOBODY if len(slices) else 0


@inner
def _is_standard(five_qi: int) -> bool:
    return bool(_QOS[min(five_qi, len(_QOS) - 1), 0] > 0)


@inner
def _check_flow(snapshot: Snapshot, row: Any, i: int, fault: Ints) -> bool:
    if 0 < row.max_bps < row.guaranteed_bps:
        return fail(fault, Fault.LOW_CEILING, Part.FLOW, i, bits_of(row.max_bps), 0)
    if (row.max_bps or row.guaranteed_bps) and not snapshot.options.whole_slots:
        return fail(fault, Fault.RATES_NEED_SLOTS, Part.REQUEST, 0, 0, 0)
    if find_slice(snapshot, row.slice) == NOBODY:
        return fail(fault, Fault.UNKNOWN_SLICE, Part.FLOW, i, row.slice, 0)
    if row.five_qi and not _is_standard(row.five_qi):
        return fail(fault, Fault.FLOW_FIVE_QI, Part.FLOW, i, row.five_qi, 0)
    if row.late_probability >= 1:
        return fail(fault, Fault.LATE_PROBABILITY, Part.FLOW, i, bits_of(row.late_probability), 0)
    return True


@inner
def rate_of(bps: float, slot_seconds: float) -> float:
    """Bits per slot. A limit must not underflow to 0, which would mean none."""
    return max(bps * slot_seconds, 1e-100) if bps else 0.0


@inner
def read_flows(index: FlowIndex, rows: Table[Any], fault: Ints) -> bool:
    snapshot = index.snapshot
    for i in range(len(rows)):
        row = rows[i]
        flow = snapshot.flows[flow_for(index, row.subscriber, row.queue, True)]
        if flow.has_terms:
            return fail(fault, Fault.SAME_FLOW, Part.FLOW, i, row.queue, row.subscriber)
        if not _check_flow(snapshot, row, i, fault):
            return False
        flow.is_listed = flow.has_terms = True
        flow.slice = find_slice(snapshot, row.slice)
        flow.guaranteed_rate = rate_of(row.guaranteed_bps, snapshot.options.slot_seconds)
        flow.max_rate = rate_of(row.max_bps, snapshot.options.slot_seconds)
        flow.kind = row.kind
        flow.five_qi = row.five_qi
        flow.late_probability = row.late_probability
        if row.given & FLOW_SENT_BYTES:
            flow.sent_bytes = row.sent_bytes
    return True


@inner
def _read_qos(snapshot: Snapshot, row: Any, flow: Flow, b: int, fault: Ints) -> bool:
    """A bearer's kind, budget and priority. What it gives itself goes before its 5QI's."""
    flow.kind = row.kind or flow.kind
    has_tcp_5qi = row.five_qi in TCP_5QIS
    if flow.kind == Kind.UNSPECIFIED.value and has_tcp_5qi and row.delay_budget_seconds == 0:
        flow.kind = Kind.ELASTIC.value
    reward_per_byte = 1.0
    budget_seconds = _ELASTIC_BUDGET_SECONDS
    has_budget = row.delay_budget_seconds > 0 or flow.kind == Kind.ELASTIC.value
    if _is_standard(row.five_qi):
        core_ms = _QOS[row.five_qi, 2] if snapshot.options.deduct_core_delay else 0.0
        reward_per_byte = _QOS[row.five_qi, 0]
        budget_seconds = (_QOS[row.five_qi, 1] - core_ms) / 1000
        flow.five_qi = row.five_qi
    elif row.five_qi and not (has_budget and row.reward_per_byte):
        return fail(fault, Fault.FIVE_QI, Part.BEARER, b, row.five_qi, 0)
    elif not has_budget:
        return fail(fault, Fault.NO_BUDGET, Part.BEARER, b, 0, 0)
    flow.budget_slots = slots_in(snapshot, row.delay_budget_seconds or budget_seconds)
    flow.reward_per_byte = row.reward_per_byte or reward_per_byte
    return True


@inner
def read_bearers(index: FlowIndex, rows: Table[Any], fault: Ints) -> bool:
    snapshot = index.snapshot
    for b in range(len(rows)):
        row = rows[b]
        flow = snapshot.flows[flow_for(index, row.subscriber, row.queue, True)]
        if flow.subscriber == NOBODY:
            return fail(fault, Fault.UNKNOWN_SUBSCRIBER, Part.BEARER, b, row.subscriber, 0)
        if flow.is_bearer or flow.has_packets:
            return fail(fault, Fault.SAME_QUEUE, Part.BEARER, b, row.queue, row.subscriber)
        if row.granted_bytes and not snapshot.options.uplink:
            return fail(fault, Fault.GRANTED_IN_DOWNLINK, Part.BEARER, b, 0, 0)
        if not _read_qos(snapshot, row, flow, b, fault):
            return False
        flow.is_listed = flow.is_bearer = True
        flow.queued_bytes = max(row.queued_bytes - row.granted_bytes, 0)
        flow.head_delay_slots = slots_in(snapshot, row.head_delay_seconds)
        if row.given & BEARER_SENT_BYTES:
            flow.sent_bytes = row.sent_bytes
        snapshot.subscribers[flow.subscriber].has_backlog |= flow.queued_bytes > 0
    return True


@inner
def link_packets(index: FlowIndex, packets: int, bearers: int, fault: Ints) -> bool:
    """Give each packet its flow. In whole slots a FIFO queue always has one, for its accounts."""
    snapshot = index.snapshot
    needs_flow = snapshot.options.whole_slots and snapshot.options.keep_expired
    counts_queues = packets + bearers > MAX_QUEUES or bearers > 0 or needs_flow
    if not counts_queues and index.count == 0 and not snapshot.options.uplink:
        return True
    queues = id_table(packets if counts_queues else 0)
    queue_count = bearers
    last_key = NOBODY
    f = NOBODY
    for p in range(packets):
        packet = snapshot.packets[p]
        if packet.urllc:  # It waits in no subscriber's queue.
            continue
        key = packet.subscriber << 32 | packet.queue_id
        if key != last_key:
            last_key = key
            if counts_queues:
                queue_count += add(queues, key, p) == NOBODY
            if queue_count > MAX_QUEUES:
                return fail(fault, Fault.TOO_MANY_QUEUES, Part.PACKET, p, queue_count, 0)
            subscriber = snapshot.subscribers[packet.subscriber]
            subscriber.has_backlog = True
            f = flow_for(index, subscriber.id, packet.queue_id, needs_flow or bearers > 0)
            if f != NOBODY:
                snapshot.flows[f].has_packets = True
                snapshot.flows[f].is_listed |= needs_flow
        packet.flow = f
    return True


@inner
def add_scheduling_requests(index: FlowIndex, subscribers: Table[Any]) -> None:
    """A subscriber that asks and has reported nothing gets a few bytes in queue 0."""
    snapshot = index.snapshot
    for s in range(len(subscribers)):
        if subscribers[s].scheduling_request and not snapshot.subscribers[s].has_backlog:
            flow = snapshot.flows[flow_for(index, subscribers[s].id, 0, True)]
            if not flow.is_bearer:
                flow.reward_per_byte = 1.0
            flow.is_listed = flow.is_bearer = flow.asks_for_grant = True
            flow.kind = Kind.DEADLINE.value
            flow.queued_bytes = snapshot.options.request_grant_bytes
            flow.head_delay_slots = 0.0
            flow.budget_slots = slots_in(snapshot, _REQUEST_BUDGET_SECONDS)
