"""Reads the standing plan of a PreemptRequest."""

from typing import Any

from mrr_engine.plan.settle import air_bits
from mrr_engine.plan.tables import Plan, add_grant, add_to_pool
from mrr_engine.support.compiled import Ints, inner, kernel
from mrr_engine.support.tables import NOBODY, Table, rows_in
from mrr_engine.urllc.grid import ON_AIR, STANDING
from mrr_server.wire.faults import Fault, fail
from mrr_server.wire.ids import add, find, id_table
from mrr_server.wire.rows import read_numbers, read_rows, size_of, start_of
from mrr_server.wire.schema import GRANT_ROW, PREEMPT_ROW, Part

_TOLERANCE = 1e-9


@kernel
def find_snapshot(data: bytes, fault: Ints) -> tuple[Ints, int, int]:
    """The request's own cells, and where its snapshot starts and ends."""
    cells = read_rows(data, len(data), False, Part.PREEMPT, fault)
    span = rows_in(cells, PREEMPT_ROW)[0].snapshot
    return cells, start_of(span), start_of(span) + size_of(span)


@inner
def _check(plan: Plan, row: Any, p: int, rbs: Ints, part: Part, i: int, fault: Ints) -> bool:
    if p == NOBODY:
        return fail(fault, Fault.UNKNOWN_PACKET, part, i, row.packet_id, 0)
    if plan.snapshot.packets[p].urllc != (part == Part.PUNCTURE):
        return fail(fault, Fault.WRONG_LIST, part, i, 0, 0)
    if not row.start < row.start + row.fraction <= 1 + _TOLERANCE:
        return fail(fault, Fault.GRANT_TIME, part, i, 0, 0)
    if row.bits == 0:
        return fail(fault, Fault.GRANT_BITS, part, i, 0, 0)
    for j in range(max(len(rbs), 1)):
        listed = j < len(rbs) and (rbs[j - 1] if j else -1) < rbs[j] < len(plan.snapshot.rbs)
        if not (listed and plan.snapshot.channel[plan.snapshot.packets[p].row, rbs[j]] > 0):
            return fail(fault, Fault.GRANT_RB, part, i, 0, j)
    return True


@inner
def _load(plan: Plan, data: bytes, rows: Table[Any], part: Part, fault: Ints) -> None:
    packets, minislots = plan.snapshot.packets, plan.snapshot.options.minislots
    ids = id_table(len(packets))
    for p in range(len(packets)):
        if not packets[p].of_bearer:
            add(ids, packets[p].id, p)
    for i in range(len(rows)):
        row, p = rows[i], find(ids, rows[i].packet_id)
        rbs = read_numbers(data, row.rbs, len(plan.snapshot.rbs) + 1, fault)
        if fault[0] or not _check(plan, row, p, rbs, part, i, fault):
            return
        first, end = plan.pool_count, min(1.0, row.start + row.fraction)
        if part == Part.GRANT:
            for k in rbs:
                add_to_pool(plan, k)
            add_grant(plan, p, row.start, end, first, row.bits)
            continue
        plan.outcomes[p].drop = plan.outcomes[p].drop or ON_AIR
        for k in rbs:
            for m in range(minislots):
                if min(end * minislots, m + 1) - max(row.start * minislots, m) > _TOLERANCE:
                    plan.minislot_owners[k, m] = STANDING


@kernel
def read_standing(plan: Plan, data: bytes, cells: Ints, fault: Ints) -> None:
    """Load the grants as the plan so far, and close the mini-slots that are punctured."""
    request = rows_in(cells, PREEMPT_ROW)[0]
    if plan.snapshot.options.uplink:
        fail(fault, Fault.PREEMPT_IN_UPLINK, Part.REQUEST, 0, 0, 0)
        return
    for p in range(len(plan.outcomes)):  # `Decide` has reported the other drops.
        plan.outcomes[p].drop = plan.outcomes[p].drop if plan.snapshot.packets[p].urllc else 0
    for part, items in ((Part.GRANT, request.grants), (Part.PUNCTURE, request.punctures)):
        _load(
            plan, data, rows_in(read_rows(data, items, True, part, fault), GRANT_ROW), part, fault
        )
    payload_bits = air_bits(plan)
    for g in range(plan.grant_count):
        grant = plan.grants[g]
        packet, bits = plan.snapshot.packets[grant.packet], payload_bits[grant.packet]
        if bits > packet.payload_bits * (1 + _TOLERANCE) + 1e-6:
            fail(fault, Fault.GRANT_BITS, Part.GRANT, g, 0, 0)
        grant.bits += packet.header_bits * (grant.bits / bits)  # The engine counts air.
