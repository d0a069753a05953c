"""Settles a plan: turns each grant's air into payload, and counts packets and RBs."""

import numpy as np

from mrr_engine.plan.tables import GRANT, Plan
from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS, Drop
from mrr_engine.support.compiled import Floats, inner
from mrr_engine.support.ordering import indices, sort, zeros
from mrr_engine.support.tables import NOBODY, Row, Table, layout_of, unset_rows
from mrr_engine.support.tally import Tally

_GRID_PER_BIT = 2.0**30
"""Bits lie on a binary grid, so that a caller's running sum reaches a packet's length exactly."""


class _Share(Row):
    """How one packet's payload is spread over its grants."""

    payload_bits: float
    unassigned_bits: float
    """What rounding has left over. The largest grant takes it."""
    largest: int
    last: int


_SHARE = layout_of(_Share)


@inner
def air_bits(plan: Plan) -> Floats:
    """What the grants so far carry for each packet, header and padding included."""
    bits, grants = zeros(len(plan.outcomes)), plan.grants
    for g in range(plan.grant_count):
        bits[grants[g].packet] += grants[g].bits
    return bits


@inner
def payload_in(plan: Plan, p: int, bits: float) -> float:
    """The payload of packet p that so many bits of air deliver."""
    packet = plan.snapshot.packets[p]
    bits -= packet.header_bits
    if bits >= packet.payload_bits * (1 - 1e-13) - NEGLIGIBLE_BITS:
        return float(packet.payload_bits)
    if plan.snapshot.options.whole_slots and not packet.urllc:
        bits = 8 * np.floor((bits + NEGLIGIBLE_BITS) / 8)
    return max(bits, 0.0)


@inner
def _in_order_of_ending(plan: Plan) -> None:
    grants, count = plan.grants, plan.grant_count
    keys, order = np.empty((count, 3)), indices(count)
    for g in range(count):
        keys[g, 0], keys[g, 1] = grants[g].end, grants[g].start
        keys[g, 2] = plan.pool[grants[g].first]
    sort(order, keys, indices(count))
    ordered = unset_rows(max(count, 1), GRANT)
    for g in range(count):
        ordered[g] = grants[order[g]]
    plan.grants = ordered


@inner
def _settle_bearers(plan: Plan, air: Floats) -> None:
    """A bearer's header comes out of whatever the punctures have left of its bursts."""
    snapshot = plan.snapshot
    for q in range(len(snapshot.queues)):
        bits, header_bits = 0.0, snapshot.options.header_bits
        for i in range(snapshot.queues[q].first, snapshot.queues[q].end):
            p = snapshot.queued[i]
            if not snapshot.packets[p].of_bearer:
                break
            bits += air[p]
        payload_bits = 8 * np.floor((bits + NEGLIGIBLE_BITS) / 8) - header_bits
        if payload_bits > 0:
            plan.queue_bits[q].payload_bits = payload_bits
            plan.queue_bits[q].header_bits = header_bits


@inner
def _spread_payload(plan: Plan, air: Floats, shares: Table[_Share]) -> None:
    """Turn each grant's air into its part of its packet's payload, and drop the empty ones."""
    grants, count, rb_slots = plan.grants, 0, 0.0
    for g in range(plan.grant_count):
        shares[grants[g].packet].largest = NOBODY
    for g in range(plan.grant_count):
        grant, p = grants[g], grants[g].packet
        payload_bits, share = payload_in(plan, p, air[p]), shares[p]
        if payload_bits == 0:
            continue
        grant.bits = np.rint(payload_bits * (grant.bits / air[p]) * _GRID_PER_BIT) / _GRID_PER_BIT
        if grant.bits == 0:
            continue
        if share.largest == NOBODY:
            share.payload_bits = share.unassigned_bits = payload_bits
        if share.largest == NOBODY or grant.bits > grants[share.largest].bits:
            share.largest = count
        share.unassigned_bits, share.last = share.unassigned_bits - grant.bits, count
        rb_slots += (grant.last - grant.first) * (grant.end - grant.start)
        grants[count], count = grant, count + 1
    plan.grant_count = count
    plan.tally[Tally.RB_SLOTS_USED.value] += rb_slots


@inner
def _close_packets(plan: Plan, shares: Table[_Share]) -> None:
    """Mark the grant that completes each packet, and count what it was sent."""
    grants, tally = plan.grants, plan.tally
    for g in range(plan.grant_count):
        packet, share = plan.snapshot.packets[grants[g].packet], shares[grants[g].packet]
        if g != share.last:
            continue
        whole = grants[g].completes = share.payload_bits == packet.payload_bits
        if whole or plan.snapshot.options.whole_slots:
            grants[share.largest].bits += share.unassigned_bits
        if packet.urllc:
            tally[Tally.URLLC_SERVED.value] += whole
        elif not packet.of_bearer:
            tally[Tally.PACKETS_GRANTED.value] += 1
            tally[Tally.PACKETS_COMPLETED.value] += whole
        if packet.queue != NOBODY and not packet.of_bearer:
            plan.queue_bits[packet.queue].payload_bits += 8 * np.ceil(share.payload_bits / 8)
            plan.queue_bits[packet.queue].header_bits += packet.header_bits


@inner
def _count_drops(plan: Plan) -> None:
    tally = plan.tally
    for p in range(len(plan.outcomes)):
        packet, drop = plan.snapshot.packets[p], plan.outcomes[p].drop
        if drop == Drop.EXPIRED.value:
            tally[Tally.URLLC_EXPIRED.value if packet.urllc else Tally.PACKETS_EXPIRED.value] += 1
        elif drop == Drop.URLLC_EXCEEDS_BAND.value:
            tally[Tally.URLLC_EXCEEDS_BAND.value] += 1
        elif drop == Drop.URLLC_CROWDED_OUT.value:
            tally[Tally.URLLC_CROWDED_OUT.value] += 1


@inner
def settle(plan: Plan) -> None:
    _in_order_of_ending(plan)
    air, shares = air_bits(plan), unset_rows(len(plan.outcomes), _SHARE)
    _spread_payload(plan, air, shares)
    _close_packets(plan, shares)
    if plan.snapshot.options.whole_slots:
        _settle_bearers(plan, air)
    _count_drops(plan)


@inner
def count_offered_rbs(plan: Plan) -> None:
    for rb in plan.snapshot.rbs:
        offered = not rb.reserved and plan.snapshot.airtime_share > 0
        plan.tally[Tally.RB_SLOTS_OFFERED.value] += offered
