"""Keeps each slice within its shares of the band.

A minimum is a deficit counter, as in deficit round robin, and a maximum is a token bucket. Both
count PRBs and carry over from slot to slot, which evens out the rounding to whole RBs.
"""

import numpy as np

from mrr_engine.blocks.band import ROUNDING
from mrr_engine.blocks.work import Work, unsent_bits
from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import sort_descending
from mrr_engine.support.tables import NOBODY

_MOST_CARRIED_SLOTS = 8.0
"""Of a deficit or an excess, in slots of the whole band: under one point of a second."""


@inner
def _wanted_prbs(work: Work, q: int) -> float:
    """About the PRBs, in whole RBs, that a queue could still fill in any number of slots."""
    band = work.band
    s = work.snapshot.queues[q].subscriber
    if work.backlogs[q].sendable_bits == 0:
        return 0.0
    block_prbs = work.prices.block_shares[s] * band.open_prbs
    prbs = unsent_bits(work, q) / work.prices.block_bits[s] * block_prbs
    return float(np.ceil(prbs / band.largest_rb_prbs) * band.largest_rb_prbs)


@inner
def _earn(work: Work, i: int) -> None:
    """A slice earns in each slot that is planned. With nothing to send it saves up no deficit."""
    snapshot = work.snapshot
    shares = snapshot.cell.slices[i]
    account = snapshot.slice_accounts[i]
    open_prbs = work.band.open_prbs
    rb_share = work.band.largest_rb_prbs / open_prbs
    earns = 1.0 if snapshot.elapsed_slots > 0 or not account.is_known else 0.0
    if not account.is_known:  # So that a first slot rounds to the nearest RB.
        account.excess_slots = rb_share / 2
    account.is_known = True
    demand_slots = work.slices[i].fillable_prbs / open_prbs
    if account.deficit_slots < -rb_share / 2:  # That is more than rounding: it was lent.
        account.deficit_slots = 0.0
    work.slices[i].is_behind = account.deficit_slots > rb_share / 2
    deficit_slots = account.deficit_slots + earns * shares.min_share
    most_deficit_slots = min(demand_slots, _MOST_CARRIED_SLOTS) if shares.min_share else 0.0
    account.deficit_slots = min(deficit_slots, most_deficit_slots)
    # From here to the end of the slot, `excess_slots` has this slot's share taken off.
    excess_slots = min(account.excess_slots, _MOST_CARRIED_SLOTS) - earns * shares.max_share
    account.excess_slots = max(excess_slots, -shares.max_share)
    # Just short of a whole RB, so that a share of whole RBs is never passed.
    most_prbs = (rb_share - account.excess_slots - 2 * ROUNDING) * open_prbs
    work.slices[i].most_prbs = most_prbs if shares.max_share < 1 else np.inf


@inner
def _reserve_minimums(work: Work) -> None:
    """Each has its minimum, and those furthest behind have what is left to catch up with.

    With fewer DCIs than slices, those least behind wait for their turn.
    """
    snapshot = work.snapshot
    count = len(work.slices)
    order = np.empty(count, np.int64)
    deficits_prbs = np.empty(count)
    for i in range(count):
        order[i] = i
        deficits_prbs[i] = max(snapshot.slice_accounts[i].deficit_slots, 0.0) * work.band.open_prbs
    sort_descending(order, deficits_prbs, 0, count)
    served_count = min(count, snapshot.options.max_subscribers)
    spare_prbs = float(work.band.open_prbs)
    for j in range(served_count):
        room = work.slices[order[j]]
        least_prbs = snapshot.cell.slices[order[j]].min_share * work.band.open_prbs
        room.reserved_prbs = room.least_prbs = min(deficits_prbs[j], least_prbs)
        spare_prbs -= room.least_prbs
    for j in range(served_count):
        room = work.slices[order[j]]
        wanted_prbs = min(deficits_prbs[j], room.most_prbs) - room.reserved_prbs
        extra_prbs = max(min(wanted_prbs, spare_prbs), 0.0)
        room.reserved_prbs += extra_prbs
        spare_prbs -= extra_prbs


@inner
def open_slices(work: Work) -> None:
    clear_slice_use(work)
    if len(work.slices) == 0 or work.band.open_prbs == 0 or work.snapshot.airtime_share == 0:
        return
    for q in range(len(work.backlogs)):
        work.slices[work.backlogs[q].slice].fillable_prbs += _wanted_prbs(work, q)
    for i in range(len(work.slices)):
        _earn(work, i)
    _reserve_minimums(work)


@inner
def save_for_an_rb(work: Work, q: int) -> None:
    """Keep a queue's slice idle until its maximum allows a whole RB.

    Queues that share another slice's blocks can use any part of an RB. They would spend the
    allowance as it comes, and a queue that needs a block of its own would never get one.
    """
    if len(work.slices):
        room = work.slices[work.backlogs[q].slice]
        if room.most_prbs < work.band.largest_rb_prbs:
            room.most_prbs = 0.0


@inner
def clear_slice_use(work: Work) -> None:
    for i in range(len(work.slices)):
        work.slices[i].used_prbs = 0.0
        for s in work.band.bidders:
            work.slice_bits[s, i] = work.slice_prbs[s, i] = 0.0


@inner
def count_slice_use(work: Work, s: int) -> None:
    """Share a block's PRBs among its slices by their bytes. One that is alone has them all."""
    block = work.band.blocks[s]
    for i in range(len(work.slices)):
        bits = work.slice_bits[s, i]
        prbs = 0.0
        if bits > 0:
            prbs = block.prbs * (1.0 if bits == block.used_bits else bits / block.size_bits)
        work.slices[i].used_prbs += prbs - work.slice_prbs[s, i]
        work.slice_prbs[s, i] = prbs


@inner
def _dedicated_prbs(work: Work, i: int) -> float:
    return float(work.snapshot.cell.slices[i].dedicated_share * work.band.open_prbs)


@inner
def slice_room_prbs(work: Work, q: int) -> float:
    """The PRBs that a queue's slice may still take.

    Another slice's catching up gives way to the queue's guarantee and to its floor.
    """
    if len(work.slices) == 0:
        return np.inf
    band = work.band
    own = work.backlogs[q].slice
    used_prbs = work.slices[own].used_prbs
    # It rounds to the nearest RB, and a half down.
    unreserved_prbs = band.open_prbs * (1 - 2 * ROUNDING) + band.largest_rb_prbs / 2
    undedicated_prbs = band.open_prbs * (1 - work.snapshot.trespass_share) + band.largest_rb_prbs
    backlog = work.backlogs[q]
    is_owed = backlog.sent_bits < max(work.plan.queue_bits[q].covered_bits, backlog.floor_bits)
    is_any_idle = False
    for i in range(len(work.slices)):
        room = work.slices[i]
        if i != own:
            kept_prbs = room.least_prbs if is_owed else room.reserved_prbs
            unreserved_prbs -= max(room.used_prbs, kept_prbs if work.holds_back else 0.0)
            undedicated_prbs -= max(room.used_prbs, _dedicated_prbs(work, i))
            is_any_idle |= room.used_prbs < _dedicated_prbs(work, i)
    most_prbs = min(work.slices[own].most_prbs, unreserved_prbs)
    if is_any_idle:
        undedicated_prbs -= 2 * ROUNDING * band.open_prbs  # As for a maximum.
        most_prbs = min(most_prbs, max(undedicated_prbs, _dedicated_prbs(work, own)))
    return float(most_prbs - used_prbs + ROUNDING * band.open_prbs)


@inner
def _count_fillable(work: Work) -> None:
    for room in work.slices:
        room.fillable_prbs = 0.0
    for q in range(len(work.backlogs)):
        if work.band.blocks[work.snapshot.queues[q].subscriber].prbs:
            work.slices[work.backlogs[q].slice].fillable_prbs += _wanted_prbs(work, q)


@inner
def dcis_kept_for_slices(work: Work, q: int) -> int:
    """One for each slice whose blocks cannot fill its minimum, unless q's own block would help.

    A slice that is not behind leaves one DCI to the others, or they would never be served.
    """
    _count_fillable(work)
    behind_count = 0
    count = 0
    for i in range(len(work.slices)):
        room = work.slices[i]
        missing_prbs = room.reserved_prbs - room.used_prbs - room.fillable_prbs
        if missing_prbs < work.band.largest_rb_prbs / 2:
            continue
        if i == work.backlogs[q].slice and _wanted_prbs(work, q) >= missing_prbs / 2:
            return 0
        count += 1
        behind_count += room.is_behind
    return max(min(count, work.snapshot.options.max_subscribers - 1), behind_count)


@inner
def slice_over_limit(work: Work) -> int:
    """A slice that is over one RB past its maximum or into dedicated shares, or NOBODY."""
    band = work.band
    slack_prbs = band.largest_rb_prbs + 2 * ROUNDING * band.open_prbs
    held_prbs = 0.0
    greediest = NOBODY
    most_lent_prbs = 0.0
    for i in range(len(work.slices)):
        used_prbs = work.slices[i].used_prbs
        if used_prbs > work.snapshot.cell.slices[i].max_share * band.open_prbs + slack_prbs:
            return i
        held_prbs += max(used_prbs, _dedicated_prbs(work, i) - slack_prbs)
        if used_prbs - _dedicated_prbs(work, i) > most_lent_prbs:
            greediest = i
            most_lent_prbs = used_prbs - _dedicated_prbs(work, i)
    return greediest if held_prbs > band.open_prbs * (1 + ROUNDING) else NOBODY
