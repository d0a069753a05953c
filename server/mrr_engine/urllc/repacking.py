"""In whole slots, the packets of a punctured transport block move on into its padding.

A block's packets follow one another in time, on all of its RBs. Each is given a longer stretch of
the slot, which spans the punctures that are about to be cut out of it. If the padding is too small
for that, the least valuable bytes are left out.
"""

import numpy as np

from mrr_engine.plan.tables import Grant, Plan, add_grant, add_to_pool
from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS, TICK_SLOTS, Packet, Snapshot, slice_of
from mrr_engine.support.compiled import CHECKS, Floats, Ints, inner
from mrr_engine.support.ordering import filled, indices, sort, zeros
from mrr_engine.support.tables import NOBODY, Struct, Table, blank, layout_of
from mrr_engine.urllc.grid import ROUNDING_BITS
from mrr_engine.urllc.growth import grow_blocks
from mrr_engine.urllc.masks import (
    TIME_NUDGE_SLOTS,
    Punctured,
    has,
    intact_slots,
    measure_block,
    minislots_during,
    rb_weight,
)

_BYTE_BITS = 8
_ROUNDING_SLOTS = 1e-15
"""A packet that overruns a mini-slot by no more than this ends in it."""


class _Contents(Struct):
    """What is to be packed again into one block."""

    packets: Ints
    """The first `count` are its packets, in the order in which they are sent."""
    count: int
    bits: Floats
    """For each packet of the snapshot: what it is to send, with its header."""
    rate_per_weight: float
    """The block's rate for each unit of `rb_weight`."""


_CONTENTS = layout_of(_Contents)


@inner
def _unpack(plan: Plan, grants: Table[Grant], s: int, start: float, contents: _Contents) -> None:
    """Move what subscriber s is granted after `start` out of the plan and into `contents`."""
    contents.count = 0
    contents.rate_per_weight = 0.0
    for grant in grants:
        p = grant.packet
        packet = plan.snapshot.packets[p]
        is_sent = start > 0 and grant.end <= start + TICK_SLOTS
        if packet.subscriber != s or packet.queue == NOBODY or is_sent:
            continue
        weight = 0.0
        for i in range(grant.first, grant.last):
            weight += rb_weight(plan.snapshot, s, plan.pool[i])
        slots = grant.end - grant.start
        contents.rate_per_weight = max(contents.rate_per_weight, grant.bits / slots / weight)
        if contents.bits[p] == 0:
            contents.packets[contents.count] = p
            contents.count += 1
        new_end = max(grant.start, start)
        moved_bits = grant.bits * ((grant.end - new_end) / slots)
        contents.bits[p] += moved_bits
        grant.bits -= moved_bits
        grant.end = new_end


@inner
def _least_valuable_first(snapshot: Snapshot, packets: Ints) -> Ints:
    """A block's packets in the order in which they give up bytes.

    Those that are due in this slot come last. Otherwise the lowest reward per byte is first, and
    among equals the last in the block. A FIFO queue can lose bytes only from its back, so there a
    packet counts as no less urgent or valuable than the one behind it.
    """
    count = len(packets)
    keys = np.empty((count, 2))
    from_the_back = filled(count, 0)
    for i in range(count - 1, -1, -1):
        packet = snapshot.packets[packets[i]]
        keys[i, 0] = 0 < packet.expiry <= 1
        keys[i, 1] = packet.priority
        from_the_back[i] = count - 1 - i
        if i + 1 < count and packet.kept and packet.queue == snapshot.packets[packets[i + 1]].queue:
            keys[i, 0] = max(keys[i, 0], keys[i + 1, 0])
            keys[i, 1] = max(keys[i, 1], keys[i + 1, 1])
    order = indices(count)
    sort(order, keys, from_the_back)
    for i in range(count):
        order[i] = packets[order[i]]
    return order


@inner
def _slice_of_packet(snapshot: Snapshot, packet: Packet) -> int:
    return slice_of(snapshot, snapshot.queues[packet.queue])


@inner
def _leave_out(snapshot: Snapshot, contents: _Contents, excess_bits: float) -> None:
    """Take so many bits from a block's packets, the least valuable first.

    A slice that is left alone in a block is charged for all of its PRBs, which its maximum share
    may forbid. So where slices share the block each keeps a byte, or else the block sends nothing.
    """
    order = _least_valuable_first(snapshot, contents.packets[: contents.count])
    most_valuable = filled(max(len(snapshot.cell.slices), 1), NOBODY)
    slice_count = 0
    for p in order:
        own_slice = _slice_of_packet(snapshot, snapshot.packets[p])
        if most_valuable[own_slice] == NOBODY:
            slice_count += 1
        most_valuable[own_slice] = p
    for p in order:
        packet = snapshot.packets[p]
        kept_bits = 0.0
        if slice_count > 1 and most_valuable[_slice_of_packet(snapshot, packet)] == p:
            kept_bits = packet.header_bits + _BYTE_BITS
        given_bits = min(max(contents.bits[p] - kept_bits, 0.0), excess_bits)
        contents.bits[p] -= given_bits
        excess_bits -= given_bits
    if excess_bits > ROUNDING_BITS:
        for p in order:
            contents.bits[p] = 0.0


@inner
def _end_time(intact_shares: Floats, now: float, slots: float) -> float:
    """When a block will have had so much time from `now` on, not counting its punctures."""
    minislots = len(intact_shares)
    for m in range(int(now * minislots), minislots):
        end = (m + 1) / minislots
        slots_here = intact_shares[m] * (end - now)
        if intact_shares[m] > 0 and slots <= slots_here + _ROUNDING_SLOTS:
            return min(now + slots / intact_shares[m] + TIME_NUDGE_SLOTS, 1.0)
        slots -= slots_here
        now = end
    return 1.0


@inner
def _pack(
    plan: Plan, s: int, contents: _Contents, start: float, rate: float, intact_shares: Floats
) -> None:
    """Grant as much of `contents` as fits in subscriber s's block from `start` on."""
    packets = contents.packets[: contents.count]
    total_bits = 0.0
    for p in packets:
        total_bits += contents.bits[p]
    excess_bits = total_bits - rate * intact_slots(intact_shares, start)
    if excess_bits > ROUNDING_BITS:
        _leave_out(plan.snapshot, contents, excess_bits)

    first = plan.pool_count
    for k in range(len(plan.block_owners)):
        if plan.block_owners[k] == s:
            add_to_pool(plan, k)
    for p in packets:
        if contents.bits[p] > NEGLIGIBLE_BITS:
            end = _end_time(intact_shares, start, contents.bits[p] / rate)
            if CHECKS:
                assert start <= end <= 1, "a repacked grant is outside the slot"
            add_grant(plan, p, start, end, first, rate * (end - start))
            start = end


@inner
def _note_block_owners(plan: Plan) -> None:
    """A standing plan comes as grants alone."""
    for grant in plan.grants[: plan.grant_count]:
        for i in range(grant.first, grant.last):
            plan.block_owners[plan.pool[i]] = plan.snapshot.packets[grant.packet].subscriber


@inner
def _first_punctures(plan: Plan, new_punctured: Ints) -> Floats:
    """When a new puncture first hits each subscriber's grants, or 1 if none does."""
    minislots = plan.snapshot.options.minislots
    times = np.empty(len(plan.snapshot.subscribers))
    for s in range(len(times)):
        times[s] = 1.0
    for grant in plan.grants[: plan.grant_count]:
        s = plan.snapshot.packets[grant.packet].subscriber
        hit = 0
        for i in range(grant.first, grant.last):
            hit |= new_punctured[plan.pool[i]]
        hit &= minislots_during(grant.start, grant.end, minislots)
        for m in range(minislots):
            if has(hit, m):
                times[s] = min(times[s], m / minislots)
    return times


@inner
def repack_blocks(plan: Plan, punctured: Punctured, on_air: bool) -> None:
    """A block that is `on_air` may not grow, nor change before its first new puncture."""
    snapshot = plan.snapshot
    _note_block_owners(plan)
    first_punctures = _first_punctures(plan, punctured.new)
    to_repack = filled(len(first_punctures), 0)
    planned_prbs = filled(len(first_punctures), 0)
    for s in range(len(first_punctures)):
        to_repack[s] = first_punctures[s] < 1
        planned_prbs[s] = plan.services[s].prbs
    if on_air:
        # A bearer's grants have only been worked out again, so its block's padding is not known.
        for packet in snapshot.packets:
            if packet.of_bearer:
                to_repack[packet.subscriber] = 0
    else:
        grow_blocks(plan, to_repack, punctured.every)

    planned_count = plan.grant_count
    contents = blank(_CONTENTS)
    contents.packets = filled(planned_count, 0)
    contents.bits = zeros(len(snapshot.packets))
    intact_shares = zeros(snapshot.options.minislots)
    for queue in snapshot.queues:  # Their order does not depend on the request's.
        s = queue.subscriber
        if not to_repack[s]:
            continue
        to_repack[s] = 0
        start = first_punctures[s] if on_air else 0.0
        _unpack(plan, plan.grants[:planned_count], s, start, contents)
        weight = measure_block(snapshot, s, plan.block_owners, punctured.every, intact_shares)
        has_grown = plan.services[s].prbs > planned_prbs[s]
        rate = plan.services[s].size_bits if has_grown else contents.rate_per_weight * weight
        _pack(plan, s, contents, start, rate, intact_shares)
