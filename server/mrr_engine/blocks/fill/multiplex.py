"""Puts bytes into the room in a block, as the MAC's multiplexing does."""

import numpy as np

from mrr_engine.blocks.band import ROUNDING, release_block
from mrr_engine.blocks.slices import clear_slice_use, count_slice_use, slice_room_prbs
from mrr_engine.blocks.work import Work, add_segment, header_due, unsent_bits
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

MOST_PASSED_OVER = 16
"""Packets that must go whole and do not fit, before a queue stops looking for one that does."""


@inner
def front_of(work: Work, q: int) -> int:
    """The queue's first packet that has bits left, or NOBODY if it may send no more."""
    backlog = work.backlogs[q]
    if unsent_bits(work, q) <= 0:
        return NOBODY
    while work.left_bits[work.prices.queued[backlog.front]] == 0:
        backlog.front += 1
    return int(work.prices.queued[backlog.front])


@inner(inline=True)
def price_of(work: Work, q: int, p: int) -> float:
    flat_price = work.backlogs[q].flat_price
    return flat_price if flat_price > 0 else float(work.prices.per_bit[p])


@inner
def room_bits(work: Work, q: int) -> float:
    """What is empty in the queue's block, as far as its slice may fill that."""
    s = work.snapshot.queues[q].subscriber
    block = work.band.blocks[s]
    empty_bits = block.size_bits - block.used_bits
    if empty_bits == 0 or len(work.slices) == 0:
        return float(empty_bits)
    own = work.backlogs[q].slice
    prbs = work.slice_prbs[s, own] + slice_room_prbs(work, q)
    slice_bits = prbs / block.prbs * block.size_bits - work.slice_bits[s, own]
    return float(min(empty_bits, 8 * np.floor(slice_bits / 8 * (1 + ROUNDING))))


@inner
def _place(work: Work, p: int, most_bits: float, free_bits: float) -> float:
    """Put up to so much of a packet's payload into so much room. Returns how much that was."""
    packet = work.snapshot.packets[p]
    q = packet.queue
    if packet.kept and front_of(work, q) != p:
        return 0.0
    header_bits = header_due(work, p)
    bits = min(most_bits, work.left_bits[p], unsent_bits(work, q), free_bits - header_bits)
    if bits <= 0:
        return 0.0
    backlog = work.backlogs[q]
    work.left_bits[p] -= bits
    backlog.sent_bits += bits
    work.band.blocks[packet.subscriber].used_bits += header_bits + bits
    if backlog.under_ambr:
        work.receivers[packet.subscriber].sent_under_ambr_bits += bits
    if len(work.slices):
        work.slice_bits[packet.subscriber, backlog.slice] += header_bits + bits
    return float(bits)


@inner
def put_packet(work: Work, p: int, most_bits: float) -> float:
    """Put in up to so much of a packet's payload. Returns how much there was room for."""
    packet = work.snapshot.packets[p]
    bits = _place(work, p, most_bits, room_bits(work, packet.queue))
    if bits > 0:
        add_segment(work, p, bits, price_of(work, packet.queue, p))
        count_slice_use(work, packet.subscriber)
    return bits


@inner
def put_front(work: Work, q: int, most_bits: float) -> None:
    """Put in up to so much payload from the front of a queue."""
    while most_bits > 0:
        p = front_of(work, q)
        bits = 0.0 if p == NOBODY else put_packet(work, p, most_bits)
        if bits == 0:
            return
        most_bits -= bits


@inner(inline=True)
def must_go_whole(work: Work, q: int, p: int) -> bool:
    """A packet in its last slot earns nothing unless all of it is sent."""
    return bool(work.prices.is_last_chance[p] and work.backlogs[q].flat_price == 0)


@inner
def put_priced(work: Work, q: int) -> None:
    """Put in those of a queue's bits that have a price, in order."""
    if front_of(work, q) == NOBODY:
        return
    passed_over = 0
    for i in range(work.backlogs[q].front, work.snapshot.queues[q].end):
        p = work.prices.queued[i]
        left_bits = work.left_bits[p]
        if left_bits == 0:
            continue
        if price_of(work, q, p) == 0 or passed_over == MOST_PASSED_OVER:
            return
        if must_go_whole(work, q, p):
            fitting_bits = min(room_bits(work, q) - header_due(work, p), unsent_bits(work, q))
            if left_bits > fitting_bits:
                passed_over += 1
                continue
        if put_packet(work, p, left_bits) < left_bits:
            return


@inner
def _empty_blocks(work: Work) -> None:
    for i in range(work.segment_count):
        segment = work.segments[i]
        packet = work.snapshot.packets[segment.packet]
        backlog = work.backlogs[packet.queue]
        work.left_bits[segment.packet] += segment.bits
        backlog.sent_bits = 0.0
        backlog.front = work.snapshot.queues[packet.queue].first
        work.receivers[packet.subscriber].sent_under_ambr_bits = 0.0
        work.band.blocks[packet.subscriber].used_bits = 0.0
    clear_slice_use(work)


@inner
def refill(work: Work) -> None:
    """Fill the blocks again after their RBs have changed. What was chosen last is cut first."""
    _empty_blocks(work)
    count = 0
    for i in range(work.segment_count):
        segment = work.segments[i]
        packet = work.snapshot.packets[segment.packet]
        block = work.band.blocks[packet.subscriber]
        free_bits = block.size_bits - block.used_bits
        is_cut = segment.bits + header_due(work, segment.packet) > free_bits
        if is_cut and work.prices.is_last_chance[segment.packet]:
            continue
        segment.bits = _place(work, segment.packet, segment.bits, free_bits)
        if segment.bits > 0:
            work.segments[count] = segment
            count += 1
    work.segment_count = count
    for s in work.band.bidders:
        count_slice_use(work, s)


@inner
def release_empty_blocks(work: Work) -> None:
    for s in work.band.bidders:
        block = work.band.blocks[s]
        if block.prbs and block.used_bits == 0:
            release_block(work.band, s)
