"""Writes a Plan as a DecideResponse or a PreemptResponse. The numbers are the .proto's."""

import numpy as np

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.standards import CQI_EFFICIENCY, resource_indication_value
from mrr_engine.support.compiled import Floats, Ints, inner, kernel
from mrr_engine.support.ordering import indices, sort, sort_by_id
from mrr_engine.support.tables import NOBODY
from mrr_server.wire.encoding import begin, end, put_double, put_int, put_list, put_optional
from mrr_server.wire.memory import Buffer, as_bytes
from mrr_server.wire.next_state import put_state, state_bytes

_ENTRY_BYTES = 80
"""More than any message of a reply takes, its lists aside."""
_MOST_BITMAP_RBS = 32


@inner
def _buffer_for(plan: Plan) -> Buffer:
    entries = (
        2
        + 2 * len(plan.snapshot.packets)
        + len(plan.snapshot.subscribers)
        + 3 * len(plan.snapshot.rbs)
    )
    entries += len(plan.snapshot.flows) + len(plan.slice_shares)
    size = _ENTRY_BYTES * (entries + plan.grant_count + plan.decision_count) + state_bytes(plan)
    for g in range(plan.grant_count):
        size += 2 * (plan.grants[g].last - plan.grants[g].first)
    for d in range(plan.decision_count):
        size += 10 * (plan.decisions[d].last - plan.decisions[d].first)
    return np.empty(size, np.uint8)


@inner
def _put_grants(plan: Plan, out: Buffer, at: int, field: int, urllc: bool) -> int:
    grants, packets, pool = plan.grants, plan.snapshot.packets, plan.pool
    for g in range(plan.grant_count):
        grant, packet = grants[g], packets[grants[g].packet]
        if packet.urllc != urllc or packet.of_bearer:
            continue
        begun = begin(out, at, field)
        at = put_int(out, begun, 1, packet.id)
        at = put_list(out, at, 2, pool, grant.first, grant.last)
        at = put_double(out, at, 3, grant.start)
        at = put_double(out, at, 4, grant.end - grant.start)
        at = put_double(out, at, 5, grant.bits)
        at = end(out, begun, put_int(out, at, 6, int(grant.completes)))
    return at


@inner
def _unlucky_packets(plan: Plan) -> Ints:
    """Those that were dropped or punctured, by id."""
    packets, count = plan.snapshot.packets, 0
    order, ids = np.empty(len(packets), np.int64), np.empty(len(packets), np.int64)
    for p in range(len(packets)):
        outcome = plan.outcomes[p]
        if (outcome.drop > 0 or outcome.lost_bits > 0) and not packets[p].of_bearer:
            order[count], ids[p] = p, packets[p].id
            count += 1
    sort_by_id(order[:count], ids)
    return order[:count]


@inner
def _put_drops(plan: Plan, out: Buffer, at: int, field: int, unlucky: Ints) -> int:
    for p in unlucky:
        packet = plan.snapshot.packets[p]
        if plan.outcomes[p].drop > 0:
            begun = begin(out, at, field)
            at = put_int(out, begun, 1, packet.id)
            at = end(out, begun, put_int(out, at, 2, plan.outcomes[p].drop))
    return at


@inner
def _put_losses(plan: Plan, out: Buffer, at: int, field: int, unlucky: Ints) -> int:
    for p in unlucky:
        packet = plan.snapshot.packets[p]
        if plan.outcomes[p].lost_bits > 0:
            begun = begin(out, at, field)
            at = put_int(out, begun, 1, packet.id)
            at = end(out, begun, put_double(out, at, 2, plan.outcomes[p].lost_bits))
    return at


@inner
def _subscribers_by_id(plan: Plan) -> Ints:
    subscribers = plan.snapshot.subscribers
    order, ids = indices(len(subscribers)), np.empty(len(subscribers), np.int64)
    for s in range(len(ids)):
        ids[s] = subscribers[s].id
    sort_by_id(order, ids)
    return order


@inner
def _flows_by_id(plan: Plan) -> Ints:
    flows = plan.snapshot.flows
    order, keys, queue_ids = indices(len(flows)), np.empty((len(flows), 2)), indices(len(flows))
    for f in range(len(flows)):  # A double cannot hold a whole id.
        keys[f, 0], keys[f, 1] = flows[f].subscriber_id >> 32, flows[f].subscriber_id & 0xFFFFFFFF
        queue_ids[f] = flows[f].queue_id
    sort(order, keys, queue_ids)
    return order


@inner
def _put_promises(plan: Plan, out: Buffer, at: int, flows: Ints) -> int:
    """The guarantees that are failing, and each slice's use."""
    for f in flows:
        flow = plan.snapshot.flows[f]
        owed_bits = 0.0 if flow.queue == NOBODY else plan.queue_bits[flow.queue].owed_bits
        if owed_bits > 0:
            begun = begin(out, at, 12)
            at = put_int(out, put_int(out, begun, 1, flow.subscriber_id), 2, flow.queue_id)
            at = end(out, begun, put_int(out, at, 3, int(np.ceil(owed_bits / 8))))
    for i in range(len(plan.slice_shares)):
        begun = begin(out, at, 13)
        at = put_int(out, begun, 1, plan.snapshot.cell.slices[i].id)
        at = end(out, begun, put_double(out, at, 2, plan.slice_shares[i]))
    return at


@inner
def _put_decisions(plan: Plan, out: Buffer, at: int, solver: bytes) -> int:
    for d in range(plan.decision_count):
        decision, begun = plan.decisions[d], begin(out, at, 6)
        ids = np.empty(decision.last - decision.first, np.int64)
        for i in range(len(ids)):
            ids[i] = plan.snapshot.packets[plan.pool[decision.first + i]].id
        at = put_list(out, put_double(out, begun, 1, decision.start), 2, ids, 0, len(ids))
        at = put_double(out, at, 3, decision.reward_rate / plan.snapshot.options.slot_seconds)
        name_begun = at = begin(out, at, 4)
        for i in range(len(_FALLBACK) if decision.fallback else len(solver)):
            out[at] = _FALLBACK[i] if decision.fallback else solver[i]
            at += 1
        at = end(out, name_begun, at)
        at = end(out, begun, put_int(out, at, 5, int(decision.optimal)))
    return at


_FALLBACK = np.frombuffer(b"fallback", np.uint8)


@inner
def _put_queues(plan: Plan, out: Buffer, at: int, s: int) -> int:
    subscriber, queues = plan.snapshot.subscribers[s], plan.snapshot.queues
    first, count = subscriber.first_queue, subscriber.end_queue - subscriber.first_queue
    if count == 1:
        return _put_queue(plan, out, at, first)
    order, ids = indices(count), np.empty(count, np.int64)
    for i in range(count):
        ids[i] = queues[first + i].id
    sort_by_id(order, ids)
    for i in range(count):
        at = _put_queue(plan, out, at, first + order[i])
    return at


@inner
def _put_queue(plan: Plan, out: Buffer, at: int, q: int) -> int:
    sent = plan.queue_bits[q]
    if sent.payload_bits <= 0:
        return at
    begun = begin(out, at, 6)
    at = put_int(out, begun, 1, plan.snapshot.queues[q].id)
    at = put_int(out, at, 2, int(sent.payload_bits / 8))
    return end(out, begun, put_int(out, at, 3, int(sent.header_bits / 8)))


@inner
def _block_cqi(plan: Plan, s: int, rbs: Ints) -> int:
    snapshot, cqi, bits = plan.snapshot, 15, 0.0
    if len(snapshot.cqi) == 0:
        return 0
    efficiencies = CQI_EFFICIENCY[snapshot.options.cqi_table]
    for k in rbs:
        cqi = min(cqi, snapshot.cqi[s, k])
        bits += snapshot.rbs[k].prbs * efficiencies[snapshot.cqi[s, k]]
    mean = bits / plan.services[s].prbs * (1 + 1e-9) if snapshot.options.effective_rate else 0.0
    while cqi < 15 and efficiencies[cqi + 1] <= mean:
        cqi += 1
    return cqi


@inner
def _put_dci_fields(plan: Plan, out: Buffer, at: int, s: int, rbs: Ints) -> int:
    """The frequency domain resource assignment of TS 38.214 5.1.2.2, as type 0 and as type 1."""
    band = plan.snapshot.rbs
    if len(band) <= _MOST_BITMAP_RBS:
        bitmap = 0
        for k in rbs:
            bitmap |= 1 << len(band) - 1 - k
        at = put_int(out, at, 9, bitmap)
    if rbs[len(rbs) - 1] - rbs[0] >= len(rbs):
        return at
    first_prb = 0
    band_prbs = 0
    for k in range(len(band)):
        band_prbs += band[k].prbs
        if k < rbs[0]:
            first_prb += band[k].prbs
    riv = resource_indication_value(first_prb, plan.services[s].prbs, band_prbs)
    return put_optional(out, at, 10, riv)


@inner
def _put_block(plan: Plan, out: Buffer, at: int, s: int, rbs: Ints) -> int:
    """`rbs` is room to work in."""
    count, service = 0, plan.services[s]
    for k in range(len(rbs)):
        rbs[count] = k
        count += plan.block_owners[k] == s
    begun = begin(out, at, 10)
    at = put_list(out, put_int(out, begun, 1, plan.snapshot.subscribers[s].id), 2, rbs, 0, count)
    bitmap, size = begin(out, at, 3), (len(rbs) + 7) // 8
    for i in range(size):
        out[bitmap + i] = 0
    for k in rbs[:count]:
        out[bitmap + k // 8] |= 1 << k % 8
    at = end(out, bitmap, bitmap + size)
    at = put_int(out, at, 4, int(service.size_bits / 8))
    at = _put_queues(plan, out, put_int(out, at, 5, _block_cqi(plan, s, rbs[:count])), s)
    layers = max(plan.snapshot.subscribers[s].layers, int(plan.snapshot.options.mcs_table > 0))
    at = put_int(out, put_int(out, at, 7, service.mcs), 8, layers)
    if plan.snapshot.options.mcs_table:
        at = _put_dci_fields(plan, out, at, s, rbs[:count])
    return end(out, begun, at)


@inner
def _put_ranking(plan: Plan, out: Buffer, at: int) -> int:
    for candidate in plan.ranking:
        subscriber = plan.snapshot.subscribers[candidate.subscriber]
        planned_bits = 0.0
        for q in range(subscriber.first_queue, subscriber.end_queue):
            planned_bits += plan.queue_bits[q].payload_bits + plan.queue_bits[q].header_bits
        begun = begin(out, at, 14)
        at = put_int(out, begun, 1, subscriber.id)
        at = put_int(out, at, 2, int(planned_bits / 8))
        at = put_int(out, at, 3, int((planned_bits + candidate.unsent_bits) / 8))
        at = end(out, begun, at)
    return at


@kernel
def write_plan(plan: Plan, solver: bytes, solve_seconds: float) -> bytes:
    out, unlucky, by_id = _buffer_for(plan), _unlucky_packets(plan), _subscribers_by_id(plan)
    flows, rbs = _flows_by_id(plan), np.empty(len(plan.block_owners), np.int64)
    at = put_int(out, 0, 1, plan.snapshot.number)
    at = _put_grants(plan, out, _put_grants(plan, out, at, 2, False), 3, True)
    at = put_state(plan, out, _put_drops(plan, out, at, 4, unlucky), by_id, flows)
    at = _put_decisions(plan, out, at, solver)
    at = put_double(out, put_int(out, at, 7, int(plan.degraded)), 8, solve_seconds)
    for s in by_id:
        if plan.services[s].prbs:
            at = _put_block(plan, out, at, s, rbs)
    at = _put_promises(plan, out, _put_losses(plan, out, at, 11, unlucky), flows)
    return as_bytes(out[: _put_ranking(plan, out, at)])


@kernel
def slice_shares(plan: Plan) -> Floats:
    return plan.slice_shares


@kernel
def write_change(plan: Plan, solve_seconds: float) -> bytes:
    out, unlucky = _buffer_for(plan), _unlucky_packets(plan)
    at = _put_grants(plan, out, _put_grants(plan, out, 0, 1, True), 2, False)
    at = _put_losses(plan, out, _put_drops(plan, out, at, 3, unlucky), 4, unlucky)
    at = put_double(out, put_int(out, at, 5, int(plan.degraded)), 6, solve_seconds)
    return as_bytes(out[:at])
