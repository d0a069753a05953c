"""Charges a settled plan to the accounts, and notes which guarantees it fails."""

from mrr_engine.accounts.charges import charge_flow, charge_slice, charge_subscriber
from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import Snapshot, slice_of, slots_in
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY
from mrr_engine.support.tally import Tally

_SHORTFALL_SECONDS = 0.05
"""A backlogged flow this far behind its guarantee has missed 5% of a second's."""


@inner
def _open_prbs(snapshot: Snapshot) -> int:
    prbs = 0
    for rb in snapshot.rbs:
        prbs += 0 if rb.reserved else rb.prbs
    return prbs


@inner
def _note_shortfall(plan: Plan, q: int) -> None:
    """A guarantee fails when it is far behind, or lets a packet that it covers expire."""
    snapshot = plan.snapshot
    queue = snapshot.queues[q]
    flow = snapshot.flows[queue.flow]
    service = plan.queue_bits[q]
    covered_bits = max(service.covered_bits, min(flow.credit_bits, queue.payload_bits))
    owed_bits = min(covered_bits, queue.payload_bits) - service.payload_bits
    if owed_bits < 8:
        return
    head = snapshot.packets[snapshot.queued[queue.first]]
    misses_now = 0 < head.expiry <= 1 and service.payload_bits < head.payload_bits
    behind_slots = (flow.behind_bits - service.payload_bits) / flow.guaranteed_rate
    if misses_now or behind_slots > slots_in(snapshot, _SHORTFALL_SECONDS):
        service.owed_bits = owed_bits
        plan.tally[Tally.GUARANTEE_SHORTFALLS.value] += 1


@inner
def _charge_block(plan: Plan, s: int, open_prbs: int) -> None:
    """Each queue is charged for the block's PRBs by its bytes.

    Padding counts for a slice only where the block is that slice's alone.
    """
    snapshot = plan.snapshot
    subscriber = snapshot.subscribers[s]
    filled_bits = 0.0
    last_slice = NOBODY
    is_mixed = False
    for q in range(subscriber.first_queue, subscriber.end_queue):
        sent = plan.queue_bits[q]
        if sent.payload_bits > 0:
            own_slice = slice_of(snapshot, snapshot.queues[q])
            filled_bits += sent.payload_bits + sent.header_bits
            is_mixed |= last_slice != NOBODY and last_slice != own_slice
            last_slice = own_slice
    block_bits = plan.services[s].size_bits if is_mixed else filled_bits
    for q in range(subscriber.first_queue, subscriber.end_queue):
        sent = plan.queue_bits[q]
        if sent.payload_bits == 0:
            continue
        f = snapshot.queues[q].flow
        part = (sent.payload_bits + sent.header_bits) / block_bits
        share = part * plan.services[s].prbs / open_prbs
        charge_subscriber(snapshot, s, f, sent.payload_bits)
        if len(plan.slice_shares):
            plan.slice_shares[slice_of(snapshot, snapshot.queues[q])] += share
        if f != NOBODY:
            flow = snapshot.flows[f]
            flow.planned_bits = sent.payload_bits
            flow.planned_share = share
            charge_flow(snapshot, flow, sent.payload_bits, share)


@inner
def _charge_slices(plan: Plan) -> None:
    snapshot = plan.snapshot
    held_share = 0.0
    for i in range(len(plan.slice_shares)):
        charge_slice(snapshot, i, plan.slice_shares[i])
        held_share += max(plan.slice_shares[i], snapshot.cell.slices[i].dedicated_share)
    snapshot.trespass_share = max(snapshot.trespass_share + held_share - 1, 0.0)


@inner
def charge_plan(plan: Plan) -> None:
    snapshot = plan.snapshot
    open_prbs = _open_prbs(snapshot)
    for q in range(len(snapshot.queues)):
        queue = snapshot.queues[q]
        has_bytes = queue.flow != NOBODY and queue.first < queue.end
        if has_bytes and snapshot.flows[queue.flow].guaranteed_rate > 0:
            _note_shortfall(plan, q)
    for q in range(len(snapshot.queues)):  # The request's order must not change the sums.
        s = snapshot.queues[q].subscriber
        if q == snapshot.subscribers[s].first_queue and plan.services[s].prbs:
            _charge_block(plan, s, open_prbs)
    if len(plan.slice_shares) and snapshot.airtime_share > 0 and open_prbs > 0:
        _charge_slices(plan)
