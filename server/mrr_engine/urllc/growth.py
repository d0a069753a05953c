"""Grows punctured transport blocks onto idle RBs, within the cell's limits."""

import numpy as np

from mrr_engine.blocks.band import Band, add_rb, link_of, new_band, recount, size_of, totals_of
from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import slice_of
from mrr_engine.support.compiled import CHECKS, Floats, IntMatrix, Ints, inner
from mrr_engine.support.ordering import filled, zeros
from mrr_engine.support.tables import NOBODY
from mrr_engine.urllc.grid import ROUNDING_BITS
from mrr_engine.urllc.masks import intact_slots, measure_block

_ROUNDING_PRBS = 1e-6
"""A share of the band may come to a rounding error less than a whole number of PRBs."""
_ALL_BUT_ROUNDING = 1 - 1e-13
"""The part of a block's bits that must fit for all of them to be counted as sent."""


@inner
def _slices_served(plan: Plan, subscriber_count: int) -> IntMatrix:
    """[subscribers, slices]: 1 where the subscriber's block carries bytes of the slice."""
    snapshot = plan.snapshot
    slice_count = len(snapshot.cell.slices)
    serves = np.empty((subscriber_count, slice_count), np.int64)
    if slice_count == 0:
        return serves
    for s in range(subscriber_count):
        for i in range(slice_count):
            serves[s, i] = 0
    for grant in plan.grants[: plan.grant_count]:
        packet = snapshot.packets[grant.packet]
        serves[packet.subscriber, slice_of(snapshot, snapshot.queues[packet.queue])] = 1
    return serves


@inner
def _slices_allow(plan: Plan, band: Band, serves: IntMatrix, growing: int, more_prbs: int) -> bool:
    """Whether a block can grow without passing a maximum share or entering a dedicated one.

    How a block's bytes will divide among its slices is not yet known. So one that serves several
    counts in full against each one's maximum, and not at all towards its dedicated share.
    """
    slices = plan.snapshot.cell.slices
    if len(slices) == 0:
        return True
    most_prbs = filled(len(slices), 0)
    least_prbs = filled(len(slices), 0)
    idle_prbs = band.open_prbs
    for s in range(len(serves)):
        prbs = band.blocks[s].prbs
        if prbs == 0:
            continue
        if s == growing:
            prbs += more_prbs
        idle_prbs -= prbs
        slice_count = 0
        for i in range(len(slices)):
            slice_count += serves[s, i]
        for i in range(len(slices)):
            most_prbs[i] += serves[s, i] * prbs
            if slice_count == 1:
                least_prbs[i] += serves[s, i] * prbs

    for i in range(len(slices)):
        allowed_prbs = slices[i].max_share * band.open_prbs + _ROUNDING_PRBS
        if serves[growing, i] and most_prbs[i] > allowed_prbs:
            return False
        unused_dedicated_prbs = max(slices[i].dedicated_share * band.open_prbs - least_prbs[i], 0.0)
        idle_prbs -= int(np.ceil(unused_dedicated_prbs))
    return idle_prbs >= 0


@inner
def _best_idle_rb(band: Band, s: int) -> int:
    """The best RB that subscriber s's block could add, or NOBODY."""
    block = band.blocks[s]
    owners = band.owners
    best_rb = NOBODY
    best_rate = 0.0
    for k in range(len(owners)):
        if owners[k] != NOBODY or block.prbs + band.prbs[k] > block.max_prbs:
            continue
        is_above = k > 0 and owners[k - 1] == s
        is_below = k + 1 < len(owners) and owners[k + 1] == s
        if band.contiguous and not (is_above or is_below):
            continue
        if band.rates[s, k] > best_rate:
            best_rb = k
            best_rate = band.rates[s, k]
    return best_rb


@inner
def _adopt(plan: Plan, band: Band, s: int) -> None:
    """Make subscriber s's block in the band the one in the plan."""
    block = band.blocks[s]
    service = plan.services[s]
    service.prbs = block.prbs
    service.mcs, service.size_bits = link_of(band, s, totals_of(block))
    for k in range(len(band.owners)):
        if CHECKS:
            assert plan.block_owners[k] in (NOBODY, band.owners[k]), "a block grew into another"
        plan.block_owners[k] = band.owners[k]


@inner
def _grow(
    plan: Plan, band: Band, s: int, serves: IntMatrix, punctured: Ints, intact_shares: Floats
) -> None:
    """Add idle RBs, best first, until the block has room for all its bytes beside its punctures.

    A worse RB may lower the MCS, and so lose more room than it adds. Further RBs can still win that
    back, so the search goes on, and the plan takes only the blocks that are roomier than before.
    """
    service = plan.services[s]
    enough_bits = service.slot_bits * _ALL_BUT_ROUNDING - ROUNDING_BITS
    measure_block(plan.snapshot, s, band.owners, punctured, intact_shares)
    best_room_bits = service.size_bits * intact_slots(intact_shares, 0.0)
    while best_room_bits < enough_bits:
        k = _best_idle_rb(band, s)
        if k == NOBODY or not _slices_allow(plan, band, serves, s, band.prbs[k]):
            break
        add_rb(band, s, k)
        measure_block(plan.snapshot, s, band.owners, punctured, intact_shares)
        size_bits = size_of(band, s, totals_of(band.blocks[s]))
        room_bits = size_bits * intact_slots(intact_shares, 0.0)
        if room_bits > best_room_bits:
            best_room_bits = room_bits
            _adopt(plan, band, s)

    # The RBs that were tried in vain are idle again.
    for k in range(len(band.owners)):
        band.owners[k] = plan.block_owners[k]
    recount(band, s)


@inner
def grow_blocks(plan: Plan, is_victim: Ints, punctured: Ints) -> None:
    """`is_victim` is 1 for each subscriber whose block is punctured."""
    snapshot = plan.snapshot
    owners = plan.block_owners
    any_idle = False
    for k in range(len(owners)):
        any_idle |= owners[k] == NOBODY and not snapshot.rbs[k].reserved
    if not any_idle:
        return
    band = new_band(snapshot)
    for k in range(len(owners)):
        if owners[k] != NOBODY:
            add_rb(band, owners[k], k)
    serves = _slices_served(plan, len(band.blocks))
    intact_shares = zeros(snapshot.options.minislots)
    for s in band.bidders:
        if is_victim[s]:
            _grow(plan, band, s, serves, punctured, intact_shares)
