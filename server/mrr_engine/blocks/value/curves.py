"""What a block of any size would be worth to each of a few subscribers.

It is read off the blocks that were chosen on any RBs. The tier in which the RBs ran out keeps its
prices, and brings in its unsent bits and its runners-up. All that was chosen before it is needed.
"""

import numpy as np

from mrr_engine.blocks.fill.multiplex import front_of
from mrr_engine.blocks.value.prices import Tier, tier_price
from mrr_engine.blocks.work import CLAIMED, Work, header_due, unsent_bits
from mrr_engine.support.compiled import Ints, inner
from mrr_engine.support.ordering import filled, sort_descending
from mrr_engine.support.tables import NOBODY, Row, Struct, Table, blank, layout_of, unset_rows

_MOST_PIECES = 48
"""Of one curve. Bits past them are not valued, but still fill whatever room there is."""
_NEEDED_FACTOR = 8.0
"""How many times the highest bid a needed PRB is worth. The first chosen is worth twice that."""


class Piece(Row):
    """Bits that go into a block together."""

    air_bits: float
    header_bits: float
    worth: float
    is_whole: bool
    """It is worth nothing unless all of it fits."""


class Curves(Struct):
    subscribers: Ints
    """The candidates: those with blocks, and then the runners-up."""
    pieces: Table[Piece]
    """Candidate c has `piece_counts[c]` from c x _MOST_PIECES on, in the order of filling."""
    piece_counts: Ints
    going_price: float
    """The worth of a PRB to the last bits that were chosen."""


_PIECE, _CURVES = layout_of(Piece), layout_of(Curves)


@inner(inline=True)
def worth_of_block(curves: Curves, c: int, size_bits: float) -> tuple[float, bool]:
    """The worth, and whether every piece fits."""
    worth = 0.0
    holds_all = True
    for i in range(c * _MOST_PIECES, c * _MOST_PIECES + curves.piece_counts[c]):
        piece = curves.pieces[i]
        if piece.air_bits <= size_bits:
            worth += piece.worth
            size_bits -= piece.air_bits
        elif piece.is_whole:
            holds_all = False
        else:
            part = (size_bits - piece.header_bits) / (piece.air_bits - piece.header_bits)
            return worth + piece.worth * max(part, 0.0), False
    return worth, holds_all


@inner
def _add_piece(
    curves: Curves, c: int, payload_bits: float, header_bits: float, worth: float, is_whole: bool
) -> None:
    if curves.piece_counts[c] < _MOST_PIECES:
        piece = curves.pieces[c * _MOST_PIECES + curves.piece_counts[c]]
        piece.air_bits = payload_bits + header_bits
        piece.header_bits = header_bits
        piece.worth = worth
        piece.is_whole = is_whole
        curves.piece_counts[c] += 1


@inner
def _add_runners_up(work: Work, tier: int, subscribers: Ints, count: int, places: Ints) -> int:
    """The highest bidders in the tier that have no block, as far as `subscribers` has room."""
    bidders = 0
    for q in range(len(work.backlogs)):
        s = work.snapshot.queues[q].subscriber
        if work.backlogs[q].sendable_bits > 0 and places[s] == NOBODY:
            work.queue_order[bidders] = s
            work.queue_keys[bidders] = tier_price(work, q, tier) * work.band.blocks[s].best_rate
            bidders += work.queue_keys[bidders] > 0
    sort_descending(work.queue_order, work.queue_keys, 0, bidders)
    for i in range(bidders):
        s = work.queue_order[i]
        if count < len(subscribers) and places[s] == NOBODY:
            places[s] = count
            subscribers[count] = s
            count += 1
    return count


@inner
def _add_chosen(work: Work, curves: Curves, tier: int, places: Ints, headed: Ints) -> None:
    snapshot = work.snapshot
    top_bid = 0.0
    for i in range(work.segment_count):
        segment = work.segments[i]
        if segment.tier == tier:
            block = work.band.blocks[snapshot.packets[segment.packet].subscriber]
            curves.going_price = segment.price * block.size_bits / block.prbs
            top_bid = max(top_bid, curves.going_price)
    if tier == CLAIMED:
        top_bid = curves.going_price = 1.0
    for i in range(work.segment_count):
        segment = work.segments[i]
        packet = snapshot.packets[segment.packet]
        block = work.band.blocks[packet.subscriber]
        padding_ratio = block.size_bits / block.used_bits - 1
        worth = segment.price * segment.bits
        worth *= 1 + padding_ratio * work.prices.padding_shares[packet.queue]
        if segment.tier != tier or tier == CLAIMED:
            prbs = block.prbs * segment.bits / block.used_bits
            worth = top_bid * prbs * _NEEDED_FACTOR * (2 - i / work.segment_count)
        header_bits = 0.0 if headed[segment.packet] else packet.header_bits
        headed[segment.packet] = 1
        is_whole = work.prices.is_last_chance[segment.packet] > 0
        _add_piece(curves, places[packet.subscriber], segment.bits, header_bits, worth, is_whole)


@inner
def _add_unsent(work: Work, curves: Curves, tier: int, c: int, q: int) -> None:
    if front_of(work, q) == NOBODY or tier_price(work, q, tier) == 0:
        return
    flat_price = 0.0 if tier == Tier.PRICED.value else tier_price(work, q, tier)
    allowed_bits = unsent_bits(work, q)
    room_bits = work.prices.block_bits[curves.subscribers[c]]
    for i in range(work.backlogs[q].front, work.snapshot.queues[q].end):
        p = work.prices.queued[i]
        bits = min(work.left_bits[p], allowed_bits)
        price = flat_price or work.prices.per_bit[p]
        if price == 0 or room_bits <= 0 or curves.piece_counts[c] == _MOST_PIECES:
            return
        if bits > 0:
            is_whole = work.prices.is_last_chance[p] > 0 and flat_price == 0
            _add_piece(curves, c, bits, header_due(work, p), price * bits, is_whole)
            allowed_bits -= bits
            room_bits -= 0.0 if is_whole else bits


@inner
def draw_curves(work: Work, served: Ints, most_candidates: int) -> Curves:
    """`served` lists the subscribers with blocks. There is at least one."""
    tier = work.segments[work.segment_count - 1].tier
    subscribers = np.empty(max(most_candidates, len(served)), np.int64)
    places = filled(len(work.receivers), NOBODY)
    for c in range(len(served)):
        subscribers[c] = served[c]
        places[served[c]] = c
    count = len(served)
    if tier != CLAIMED:
        count = _add_runners_up(work, tier, subscribers, count, places)
    curves = blank(_CURVES)
    curves.subscribers = subscribers[:count]
    curves.pieces = unset_rows(count * _MOST_PIECES, _PIECE)
    curves.piece_counts = filled(count, 0)
    _add_chosen(work, curves, tier, places, filled(len(work.left_bits), 0))
    if tier != CLAIMED:
        for c in range(count):
            subscriber = work.snapshot.subscribers[subscribers[c]]
            for q in range(subscriber.first_queue, subscriber.end_queue):
                _add_unsent(work, curves, tier, c, q)
    return curves
