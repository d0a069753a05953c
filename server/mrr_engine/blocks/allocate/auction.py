"""Gives the free RBs to the queues that gain most by them, for each PRB.

This is the lazy greedy algorithm (Minoux). A queue's bid only falls as RBs go, so an old bid is
a bound on its true one. Only the highest needs working out, and it wins if it is still highest.
"""

from typing import NamedTuple

from mrr_engine.blocks.allocate.claims import take_listed_rbs
from mrr_engine.blocks.allocate.control import may_serve, prbs_per_dci
from mrr_engine.blocks.band import ROUNDING, size_of, totals_of, with_rb
from mrr_engine.blocks.fill.multiplex import (
    MOST_PASSED_OVER,
    front_of,
    must_go_whole,
    price_of,
    put_priced,
    room_bits,
)
from mrr_engine.blocks.rb_order import list_next_rbs
from mrr_engine.blocks.slices import slice_room_prbs
from mrr_engine.blocks.value.prices import Tier, tier_price
from mrr_engine.blocks.work import CLAIMED, Work, header_due, unsent_bits
from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import heap_pop, heap_push
from mrr_engine.support.tables import NOBODY

_SIZE_ROUNDING = 0.05
"""TS 38.214 rounds a block's size by up to this part. On a flat channel bids that close are a tie,
which the growing block wins, so that rounding does not cut the band into many small blocks."""
_MOST_MISSES = 3
"""RBs in a row that do not improve a bid, before the worse ones after them are given up."""


class Worth(NamedTuple):
    """What a queue would earn with some room."""

    earned: float
    is_full: bool
    """More room would earn no more."""
    awaits_whole: bool
    """More room may earn a jump, from a packet that must go whole."""


class Bid(NamedTuple):
    per_prb: float
    rb_count: int
    """How many of `work.rb_order` it takes if it wins."""


@inner
def _worth_of_room(work: Work, q: int, free_bits: float) -> Worth:
    """It follows what `put_priced` would do with that room."""
    allowed_bits = unsent_bits(work, q)
    earned = 0.0
    price = 0.0
    passed_over = 0
    for i in range(work.backlogs[q].front, work.snapshot.queues[q].end):
        p = work.prices.queued[i]
        if work.left_bits[p] == 0:
            continue
        if allowed_bits == 0 or price_of(work, q, p) == 0 or passed_over == MOST_PASSED_OVER:
            break
        bits = min(work.left_bits[p], allowed_bits)
        fitting_bits = free_bits - header_due(work, p)
        if must_go_whole(work, q, p) and min(bits, fitting_bits) < work.left_bits[p]:
            passed_over += 1
            continue
        price = price_of(work, q, p)
        if fitting_bits < bits:
            return Worth(earned + price * max(fitting_bits, 0.0), False, passed_over > 0)
        earned += price * bits
        allowed_bits -= bits
        free_bits = fitting_bits - bits
    if passed_over:
        return Worth(earned, False, True)
    padding_bits = free_bits + work.snapshot.options.header_bits
    return Worth(earned + price * padding_bits * work.prices.padding_shares[q], True, False)


@inner
def _bid(work: Work, q: int, rival_per_prb: float) -> Bid:
    """A queue's best gain for each PRB, and the RBs on which it gains most over its rival."""
    band = work.band
    s = work.snapshot.queues[q].subscriber
    block = band.blocks[s]
    most_prbs = block.prbs + slice_room_prbs(work, q)
    least_prbs = 0.0 if block.prbs else prbs_per_dci(work)
    tolerance = _SIZE_ROUNDING if band.mcs_table and block.is_flat else 3 * ROUNDING
    cost_per_prb = rival_per_prb * (1 - tolerance)
    totals = totals_of(block)
    best_per_prb = 0.0
    best_surplus = 0.0
    best_count = 0
    largest_bits = block.size_bits
    misses = 0
    for i in range(list_next_rbs(work, s)):
        totals = with_rb(band, s, totals, work.rb_order[i])
        if totals.prbs > most_prbs or misses == _MOST_MISSES:
            break
        size_bits = size_of(band, s, totals)
        if size_bits <= largest_bits:
            continue
        largest_bits = size_bits
        worth = _worth_of_room(work, q, size_bits - block.used_bits)
        cost_prbs = max(float(totals.prbs - block.prbs), least_prbs)
        surplus = worth.earned - cost_per_prb * cost_prbs
        improves = worth.earned > best_per_prb * cost_prbs * (1 + ROUNDING)
        best_per_prb = max(best_per_prb, worth.earned / cost_prbs)
        if surplus > best_surplus:
            best_surplus = surplus
            best_count = i + 1
            improves = True
        if worth.is_full:
            break
        misses = 0 if improves or worth.awaits_whole or worth.earned == 0 else misses + 1
    return Bid(best_per_prb, best_count)


@inner
def _front_price(work: Work, q: int) -> float:
    p = front_of(work, q)
    return 0.0 if p == NOBODY else price_of(work, q, p)


@inner
def _front_priority(work: Work, q: int) -> float:
    return work.snapshot.packets[front_of(work, q)].priority


@inner
def _fill_for(work: Work, winner: int, tier: int) -> None:
    """Logical channel prioritisation: the subscriber's dearer queues have the new room first."""
    subscriber = work.snapshot.subscribers[work.snapshot.queues[winner].subscriber]
    key = (_front_price(work, winner), _front_priority(work, winner))
    for q in range(subscriber.first_queue, subscriber.end_queue):
        is_rival = q != winner and front_of(work, q) != NOBODY and tier_price(work, q, tier) > 0
        if is_rival and (_front_price(work, q), _front_priority(work, q)) > key:
            put_priced(work, q)
    put_priced(work, winner)


@inner
def _open_bids(work: Work, tier: int) -> int:
    """Heap up a bound on the bid of each queue in the tier. Returns how many there are."""
    band = work.band
    count = 0
    for q in range(len(work.backlogs)):
        if work.backlogs[q].sendable_bits == 0:
            continue
        block = band.blocks[work.snapshot.queues[q].subscriber]
        has_room = band.free_prbs > 0 or block.used_bits < block.size_bits
        if not has_room or front_of(work, q) == NOBODY:
            continue
        price = tier_price(work, q, tier)
        work.backlogs[q].flat_price = 0.0 if tier == Tier.PRICED.value else price
        if price > 0:
            heap_push(work.queue_order, work.queue_keys, count, q, price * block.best_rate)
            count += 1
    return count


@inner
def auction(work: Work, tier: int) -> None:
    band = work.band
    queues = work.queue_order
    bids = work.queue_keys
    work.tier = tier
    count = _open_bids(work, tier)
    while count:
        q = heap_pop(queues, bids, count)
        count -= 1
        if room_bits(work, q) > 0:  # Room in its own block costs nothing.
            put_priced(work, q)
        if band.free_prbs == 0 or _front_price(work, q) == 0 or not may_serve(work, q, False):
            continue
        rival_per_prb = bids[0] if count else 0.0
        bid = _bid(work, q, rival_per_prb)
        if bid.per_prb == 0:
            continue
        is_tie = abs(bid.per_prb - rival_per_prb) <= ROUNDING * rival_per_prb
        wins = q < queues[0] if is_tie else bid.per_prb > rival_per_prb
        if wins and bid.rb_count == 0:  # Its gain is too small for a double to tell from none.
            continue
        if wins:
            take_listed_rbs(work, work.snapshot.queues[q].subscriber, bid.rb_count)
            _fill_for(work, q, tier)
        heap_push(queues, bids, count, q, rival_per_prb if is_tie else bid.per_prb)
        count += 1
    work.tier = CLAIMED
