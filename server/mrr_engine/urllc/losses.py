"""Records what the victims lost, and keeps RBs in the next slot for those left unfinished."""

from mrr_engine.plan.settle import air_bits, payload_in
from mrr_engine.plan.tables import Grant, Plan
from mrr_engine.support.compiled import Floats, inner
from mrr_engine.support.tables import NOBODY, Table

_CLEARLY_LESS = 1 - 1e-12
"""The pieces of a grant may add up to a rounding error less than the whole. That is no loss."""
_WHOLE_TURN = 1 - 1e-15
"""The share of an RB for a packet that goes first until it ends. `Hold.share` must be below 1."""


@inner
def _mark_admitted(plan: Plan, p: int) -> None:
    """In whole slots any one hold marks a packet as admitted, and ties it to no RB."""
    for hold in plan.holds:
        if hold.first in (NOBODY, p):
            hold.first = p
            return


@inner
def _hold_rbs(plan: Plan, grant: Grant) -> None:
    """Give a victim this grant's RBs back, if it can still be on time with them.

    A packet that has since taken one of them waits behind it. An RB that two packets already share
    stays theirs, so the victim is marked as short, which lets it compete for free RBs.
    """
    p = grant.packet
    packet = plan.snapshot.packets[p]
    rate = grant.bits / (grant.end - grant.start)
    slots_left = packet.expiry - 1
    if plan.outcomes[p].lost_bits + packet.header_bits > rate * slots_left:
        return
    for i in range(grant.first, grant.last):
        hold = plan.holds[plan.pool[i]]
        if hold.first == NOBODY:
            hold.first = p
            hold.first_short = True
        elif hold.second == NOBODY and hold.first != p:
            hold.second = hold.first
            hold.second_short = hold.first_short
            hold.first = p
            hold.first_short = True
            hold.share = _WHOLE_TURN
            hold.turn_end = packet.expiry


@inner
def _keep_in_flight(plan: Plan, uncut: Table[Grant], planned_bits: Floats) -> None:
    """A packet that was to end in this slot has let its RBs go. A victim needs them back."""
    for grant in uncut:
        p = grant.packet
        packet = plan.snapshot.packets[p]
        if plan.outcomes[p].lost_bits == 0 or packet.expiry <= 1 or packet.of_bearer:
            continue
        was_to_end = payload_in(plan, p, planned_bits[p]) == packet.payload_bits
        if not was_to_end:
            continue
        if plan.snapshot.options.whole_slots:
            _mark_admitted(plan, p)
        else:
            _hold_rbs(plan, grant)


@inner
def record_losses(plan: Plan, uncut: Table[Grant], planned_bits: Floats) -> None:
    """`uncut` and `planned_bits` are the grants and each packet's bits before the punctures."""
    left_bits = air_bits(plan)
    for p in range(len(planned_bits)):
        if left_bits[p] < planned_bits[p] * _CLEARLY_LESS:
            planned_payload_bits = payload_in(plan, p, planned_bits[p])
            plan.outcomes[p].lost_bits = planned_payload_bits - payload_in(plan, p, left_bits[p])
    if not plan.snapshot.options.preemptive:
        _keep_in_flight(plan, uncut, planned_bits)
