"""Meets claims one after another, each on the fewest of its subscriber's best free RBs."""

from mrr_engine.blocks.allocate.control import may_serve
from mrr_engine.blocks.band import add_rb, resize, size_of, totals_of, with_rb
from mrr_engine.blocks.fill.multiplex import front_of, put_front, put_packet, room_bits
from mrr_engine.blocks.rb_order import list_next_rbs
from mrr_engine.blocks.slices import slice_room_prbs
from mrr_engine.blocks.work import Work, header_due, sent_of, unsent_bits
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY


@inner
def take_listed_rbs(work: Work, s: int, count: int) -> None:
    """Add the first so many of `work.rb_order` to a block."""
    if work.band.blocks[s].prbs == 0 and work.receivers[s].is_short_of_harq:
        work.harq_blocks_left -= 1
    for i in range(count):
        add_rb(work.band, s, work.rb_order[i])
    resize(work.band, s)


@inner
def make_room(work: Work, q: int, air_bits: float, header_bits: float) -> bool:
    """Grow a queue's block until so many more bits fit. True if it grew.

    Short of that it takes the RBs that make most room, if that is more than a header.
    """
    band = work.band
    s = work.snapshot.queues[q].subscriber
    block = band.blocks[s]
    if band.free_prbs == 0 or room_bits(work, q) >= air_bits:
        return False
    wanted_bits = block.used_bits + air_bits
    most_prbs = block.prbs + slice_room_prbs(work, q)
    totals = totals_of(block)
    best_bits = max(block.size_bits, block.used_bits + header_bits)
    best_count = 0
    for i in range(list_next_rbs(work, s)):
        totals = with_rb(band, s, totals, work.rb_order[i])
        if best_bits >= wanted_bits or totals.prbs > most_prbs:
            break
        size_bits = size_of(band, s, totals)
        if size_bits > best_bits:
            best_bits = size_bits
            best_count = i + 1
    if best_count:
        take_listed_rbs(work, s, best_count)
    return best_count > 0


@inner
def _front_air_bits(work: Work, q: int, payload_bits: float) -> float:
    """The room that so much payload from the front of a queue takes, with its headers."""
    air_bits = 0.0
    for i in range(work.backlogs[q].front, work.snapshot.queues[q].end):
        p = work.prices.queued[i]
        bits = min(work.left_bits[p], payload_bits)
        if bits > 0:
            air_bits += bits + header_due(work, p)
            payload_bits -= bits
        if payload_bits <= 0:
            break
    return air_bits


@inner
def _meet_queue_claim(work: Work, q: int, total_bits: float) -> None:
    bits = min(total_bits - work.backlogs[q].sent_bits, unsent_bits(work, q))
    if bits > 0:
        header_bits = header_due(work, front_of(work, q))
        make_room(work, q, _front_air_bits(work, q, bits), header_bits)
        put_front(work, q, bits)


@inner
def _meet_packet_claim(work: Work, q: int, p: int, total_bits: float) -> None:
    bits = min(total_bits - sent_of(work, p), work.left_bits[p], unsent_bits(work, q))
    if bits > 0 and not (work.snapshot.queues[q].fifo and front_of(work, q) != p):
        header_bits = header_due(work, p)
        make_room(work, q, bits + header_bits, header_bits)
        put_packet(work, p, bits)


@inner
def meet_claims(work: Work, first: int, end: int) -> None:
    """A claim that has been met in part or in full asks only for the rest."""
    for c in range(first, end):
        claim = work.claims[c]
        if not may_serve(work, claim.queue, claim.is_urgent):
            continue
        if claim.packet == NOBODY:
            _meet_queue_claim(work, claim.queue, claim.bits)
        else:
            _meet_packet_claim(work, claim.queue, claim.packet, claim.bits)
