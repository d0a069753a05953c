"""Reads a DecideRequest: first its outline, which says how to plan it, then the Snapshot."""

from typing import Any

import numpy as np

from mrr_engine.plan.tables import Plan, blank_plan
from mrr_engine.planner import open_plan
from mrr_engine.snapshot.options import Cell
from mrr_engine.snapshot.tables import (
    MAX_BURSTS,
    PACKET,
    SNAPSHOT,
    SUBSCRIBER,
    Snapshot,
    airtime_until,
)
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, clock_seconds, inner, kernel
from mrr_engine.support.tables import Table, blank, rows_in, zero_rows
from mrr_engine.support.tally import Tally
from mrr_server.limits import MAX_QUEUES, MAX_SETTINGS_BYTES
from mrr_server.wire.accounts import read_accounts, read_slice_accounts
from mrr_server.wire.channel import count_rbs, read_rbs, read_subscribers
from mrr_server.wire.encoding import begin, end, put_double, put_int
from mrr_server.wire.faults import FAULT_CELLS, Fault, fail
from mrr_server.wire.flows import (
    add_scheduling_requests,
    link_packets,
    new_flow_index,
    read_bearers,
    read_flows,
)
from mrr_server.wire.ids import id_table
from mrr_server.wire.memory import Buffer, as_bytes
from mrr_server.wire.rows import read_one, read_rows, size_of, start_of
from mrr_server.wire.schema import (
    BALANCE_ROW,
    BEARER_ROW,
    CALLER_ROW,
    FLOW_ROW,
    HISTORY_ROW,
    HOLD_ROW,
    PACKET_ROW,
    QUEUE_HISTORY_ROW,
    REQUEST_ROW,
    ROW_CELLS,
    SLICE_BALANCE_ROW,
    STATE_ROW,
    SUBSCRIBER_ROW,
    Part,
)
from mrr_server.wire.state import read_histories, read_holds
from mrr_server.wire.traffic import check_channels, read_packets

_STATE_AT = FAULT_CELLS + int(ROW_CELLS[Part.REQUEST])
_NOTE_CELLS = _STATE_AT + int(ROW_CELLS[Part.STATE])


def blank_notes() -> Ints:
    """Room for a fault, and then for the cells of the request and of its `state`."""
    return np.zeros(_NOTE_CELLS, np.int64)


@inner
def _put_span(out: Buffer, at: int, field: int, data: bytes, span: int) -> int:
    begun = begin(out, at, field)
    for i in range(size_of(span)):
        out[begun + i] = data[start_of(span) + i]
    return end(out, begun, begun + size_of(span))


@kernel
def read_outline(data: bytes, notes: Ints) -> tuple[bytes, float]:
    """The request cut down to what its `Setup` follows from, and its time budget."""
    read_one(data, len(data), Part.REQUEST, notes[FAULT_CELLS:], notes)
    request = rows_in(notes[FAULT_CELLS:], REQUEST_ROW)[0]
    for is_cell, span in ((0, request.policy), (1, request.cell)):
        if size_of(span) > MAX_SETTINGS_BYTES:
            fail(notes, Fault.LONG_SETTINGS, Part.REQUEST, 0, size_of(span), is_cell)
    out = np.empty(
        0 if notes[0] else 64 + size_of(request.policy) + size_of(request.cell), np.uint8
    )
    if notes[0]:
        return as_bytes(out), 0.0
    at = put_int(out, put_double(out, 0, 2, request.slot_seconds), 3, request.minislots)
    at = put_int(out, _put_span(out, at, 6, data, request.policy), 8, int(request.explain != 0))
    at = _put_span(out, at, 10, data, request.cell)
    for field, items in ((11, request.bearers), (13, request.flows)):
        at = _put_span(out, at, field, data, 0) if items else at
    return as_bytes(out[:at]), request.time_budget_seconds


@inner
def _read_clock(snapshot: Snapshot, request: Any, state: Any, tally: Floats) -> bool:
    """False if the state is from a later slot: the caller's counter has wrapped."""
    snapshot.number = request.slot
    snapshot.data_res = snapshot.cell.data_res[request.slot % len(snapshot.cell.data_res)]
    snapshot.airtime_share = airtime_until(snapshot, 1.0)
    is_in_order = 0 <= state.slot <= request.slot
    snapshot.elapsed_slots = 1
    snapshot.is_fresh = size_of(request.state) == 0
    if is_in_order and not snapshot.is_fresh:
        # The paper's planner has no accounts, and takes each call for a slot.
        least_slots = 0 if snapshot.options.whole_slots else 1
        snapshot.elapsed_slots = max(request.slot - state.slot, least_slots)
    tally[Tally.STATES_FROM_LATER_SLOTS.value] += not is_in_order
    return bool(is_in_order)


@inner
def _read_caller(data: bytes, span: int, tally: Floats, fault: Ints) -> None:
    caller = rows_in(read_rows(data, span, False, Part.CALLER, fault), CALLER_ROW)[0]
    tally[Tally.CALLER_ROUND_TRIP_SECONDS.value] = caller.round_trip_seconds
    tally[Tally.CALLER_MISSED_SLOTS.value] = caller.missed_slots


@inner
def _read_queues(
    snapshot: Snapshot, data: bytes, notes: Ints, subscribers: Table[Any], ids: IntMatrix
) -> bool:
    """Read the flows, the bearers and their accounts, once the packets have been read."""
    request = rows_in(notes[FAULT_CELLS:], REQUEST_ROW)[0]
    state = rows_in(notes[_STATE_AT:], STATE_ROW)[0]
    packets = size_of(request.packets)
    has_accounts = request.flows or state.balances or state.queues or state.slices
    if not (snapshot.options.whole_slots or has_accounts or packets > MAX_QUEUES):
        return True  # As in most of the paper's slots.
    bearers = rows_in(read_rows(data, request.bearers, True, Part.BEARER, notes), BEARER_ROW)
    flows = rows_in(read_rows(data, request.flows, True, Part.FLOW, notes), FLOW_ROW)
    balances = rows_in(read_rows(data, state.balances, True, Part.BALANCE, notes), BALANCE_ROW)
    cells = read_rows(data, state.queues, True, Part.QUEUE_HISTORY, notes)
    histories = rows_in(cells, QUEUE_HISTORY_ROW)
    cells = read_rows(data, state.slices, True, Part.SLICE_BALANCE, notes)
    if notes[0]:
        return False
    read_slice_accounts(snapshot, rows_in(cells, SLICE_BALANCE_ROW))
    snapshot.trespass_share = state.trespass_share
    snapshot.mean_reserved_share = state.reserved_share
    most = len(bearers) + len(flows) + len(balances) + len(histories)
    if len(bearers) or (snapshot.options.keep_expired and snapshot.options.whole_slots):
        most += min(packets, MAX_QUEUES)
    if snapshot.options.uplink:
        most += len(subscribers)
    index = new_flow_index(snapshot, ids, most)
    if not (
        read_flows(index, flows, notes)
        and link_packets(index, packets, len(bearers), notes)
        and read_bearers(index, bearers, notes)
    ):
        return False
    add_scheduling_requests(index, subscribers)
    return read_accounts(index, data, balances, histories, notes)


@inner
def _fill(snapshot: Snapshot, data: bytes, notes: Ints, tally: Floats) -> bool:
    request = rows_in(notes[FAULT_CELLS:], REQUEST_ROW)[0]
    fault = notes
    cells = read_rows(data, request.subscribers, True, Part.SUBSCRIBER, fault)
    subscribers = rows_in(cells, SUBSCRIBER_ROW)
    packets = rows_in(read_rows(data, request.packets, True, Part.PACKET, fault), PACKET_ROW)
    read_one(data, request.state, Part.STATE, notes[_STATE_AT:], fault)
    state = rows_in(notes[_STATE_AT:], STATE_ROW)[0]
    holds = rows_in(read_rows(data, state.holds, True, Part.HOLD, fault), HOLD_ROW)
    histories = rows_in(read_rows(data, state.histories, True, Part.HISTORY, fault), HISTORY_ROW)
    if request.caller:
        _read_caller(data, request.caller, tally, fault)
    rb_sizes = snapshot.cell.rb_sizes
    rb_count = len(rb_sizes)
    if rb_count == 0:
        rb_count = count_rbs(data, subscribers, packets, snapshot.options, fault)
    if fault[0]:
        return False

    own_rates = 0
    for packet in packets:
        own_rates += size_of(packet.rates_bps) > 0
    if not _read_clock(snapshot, request, state, tally):
        holds = holds[:0]
    snapshot.rbs = read_rbs(data, request.reserved_rbs, rb_sizes, rb_count, fault)
    snapshot.channel = np.empty((len(subscribers) + own_rates, rb_count))
    snapshot.subscribers = zero_rows(len(subscribers) + len(histories), SUBSCRIBER)
    most_bursts = size_of(request.bearers) * MAX_BURSTS + len(subscribers) * snapshot.options.uplink
    snapshot.packets = zero_rows(len(packets) + most_bursts, PACKET)
    subscriber_ids = id_table(len(subscribers))
    packet_ids = id_table(len(packets))
    return (
        read_subscribers(snapshot, data, subscribers, subscriber_ids, fault)
        and read_packets(snapshot, data, packets, subscriber_ids, packet_ids, fault)
        and _read_queues(snapshot, data, notes, subscribers, subscriber_ids)
        and check_channels(snapshot, subscribers, len(packets), fault)
        and read_holds(snapshot, holds, packet_ids, fault)
        and read_histories(snapshot, histories, len(subscribers), subscriber_ids, fault)
    )


@kernel
def read_plan(
    data: bytes, notes: Ints, cell: Cell, deadline_seconds: Floats, tally: Floats
) -> tuple[Plan, int, float]:
    """An empty plan, its number of RBs and when planning began. After a fault the time is 0."""
    snapshot = blank(SNAPSHOT)
    snapshot.cell, snapshot.options = cell, cell.options
    if not _fill(snapshot, data, notes, tally) or notes[0]:
        return blank_plan(), 0, 0.0
    started_seconds = clock_seconds()
    packets = size_of(rows_in(notes[FAULT_CELLS:], REQUEST_ROW)[0].packets)
    plan = open_plan(snapshot, packets, deadline_seconds, tally)
    return plan, len(snapshot.rbs), started_seconds
