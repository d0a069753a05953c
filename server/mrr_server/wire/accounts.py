"""Reads the accounts of queues and slices from `state`."""

from typing import Any

from mrr_engine.snapshot.tables import MAX_BURSTS, SLICE_ACCOUNT, Snapshot, first_burst, slots_in
from mrr_engine.support.compiled import Ints, inner
from mrr_engine.support.ordering import filled
from mrr_engine.support.tables import NOBODY, Table, zero_rows
from mrr_server.limits import MAX_QUEUES
from mrr_server.wire.faults import Fault, fail
from mrr_server.wire.flows import FlowIndex, find_slice, flow_for, rate_of
from mrr_server.wire.rows import fill_numbers
from mrr_server.wire.schema import QUEUE_HISTORY_SENT_BYTES, Part

_FORGET_SECONDS = 1.0
_BURST_NUMBERS = 3


@inner
def _flow_of(index: FlowIndex, row: Any, most_flows: int) -> int:
    """A queue that is left out is remembered for a while, and only up to a number of them."""
    snapshot = index.snapshot
    is_recent = row.absent_slots + snapshot.elapsed_slots <= slots_in(snapshot, _FORGET_SECONDS)
    return flow_for(index, row.subscriber, row.queue, is_recent and index.count < most_flows)


@inner
def _read_balances(index: FlowIndex, rows: Table[Any], most_flows: int, fault: Ints) -> bool:
    snapshot = index.snapshot
    seconds = snapshot.options.slot_seconds
    for i in range(len(rows)):
        row = rows[i]
        f = _flow_of(index, row, most_flows)
        if f == NOBODY:
            continue
        flow = snapshot.flows[f]
        if flow.has_balance:
            if flow.is_listed:
                return fail(fault, Fault.SAME_FLOW, Part.BALANCE, i, row.queue, row.subscriber)
            continue
        if not flow.has_terms and row.absent_slots > slots_in(snapshot, _FORGET_SECONDS):
            continue
        flow.has_balance = True
        flow.credit_bits = row.credit_bits - row.debt_bits
        flow.excess_bits = row.excess_bits - row.saved_bits
        flow.behind_bits = row.behind_bits
        flow.last_guaranteed_rate = rate_of(row.guaranteed_bps, seconds)
        flow.last_max_rate = rate_of(row.max_bps, seconds)
        flow.balance_absent_slots = row.absent_slots
    return True


@inner
def _read_bursts(snapshot: Snapshot, f: int, numbers: Ints, count: int) -> None:
    flow = snapshot.flows[f]
    for i in range(0, count - _BURST_NUMBERS + 1, _BURST_NUMBERS):
        if numbers[i + 1] > 0:
            burst = snapshot.bursts[first_burst(f) + flow.burst_count]
            burst.age_slots = numbers[i]
            burst.left_bytes = numbers[i + 1]
            burst.sent_bytes = numbers[i + 2]
            flow.burst_count += 1


@inner
def _read_queues(
    index: FlowIndex, data: bytes, rows: Table[Any], most_flows: int, numbers: Ints, fault: Ints
) -> bool:
    snapshot = index.snapshot
    seconds = snapshot.options.slot_seconds
    for i in range(len(rows)):
        row = rows[i]
        f = _flow_of(index, row, most_flows)
        if f == NOBODY:
            continue
        flow = snapshot.flows[f]
        if flow.has_history:
            return fail(fault, Fault.SAME_FLOW, Part.QUEUE_HISTORY, i, row.queue, row.subscriber)
        flow.has_history = True
        flow.absent_slots = row.absent_slots
        if row.given & QUEUE_HISTORY_SENT_BYTES:
            flow.last_sent_bytes = row.sent_bytes
        flow.planned_bits = 8.0 * row.planned_bytes
        flow.planned_share = row.planned_share
        flow.served_rate = row.served_bps * seconds
        flow.arrival_rate = row.arrival_bps * seconds
        flow.floor_deficit_slots = row.behind_floor_slots - row.ahead_of_floor_slots
        flow.unserved_slots = row.unserved_slots
        flow.idle_slots = row.idle_slots
        flow.demoted_slots = row.demoted_slots
        _read_bursts(snapshot, f, numbers, fill_numbers(data, row.bursts, numbers, fault))
    return True


@inner
def read_accounts(
    index: FlowIndex, data: bytes, balances: Table[Any], queues: Table[Any], fault: Ints
) -> bool:
    """Those of queues that are left out get rows after the listed ones."""
    snapshot = index.snapshot
    most_flows = min(index.count + MAX_QUEUES, len(snapshot.flows))
    numbers = filled(_BURST_NUMBERS * MAX_BURSTS, 0)
    is_read = _read_balances(index, balances, most_flows, fault)
    is_read = is_read and _read_queues(index, data, queues, most_flows, numbers, fault)
    snapshot.flows = snapshot.flows[: index.count]
    return is_read


@inner
def read_slice_accounts(snapshot: Snapshot, rows: Table[Any]) -> None:
    snapshot.slice_accounts = zero_rows(len(snapshot.cell.slices), SLICE_ACCOUNT)
    if len(snapshot.cell.slices) == 0:
        return
    for row in rows:
        i = find_slice(snapshot, row.id)
        if i != NOBODY:
            account = snapshot.slice_accounts[i]
            account.is_known = True
            account.deficit_slots = row.behind_slots - row.ahead_slots
            account.excess_slots = row.excess_slots
