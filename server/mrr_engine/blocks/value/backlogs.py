"""Works out what each subscriber and each queue could be sent in this slot."""

import numpy as np

from mrr_engine.accounts.buckets import allowed_bits
from mrr_engine.blocks.band import size_of
from mrr_engine.blocks.rb_order import largest_block
from mrr_engine.blocks.work import Work
from mrr_engine.choice.prices import is_under_way
from mrr_engine.snapshot.tables import TICK_SLOTS, Kind, Packet, slice_of
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

PATIENCE = 0.5
"""The part of its budget that a packet may spend waiting for a better moment."""
_MOST_PADDING_SHARE = 1.1
"""It wins an RB from an equal rival, however their sizes round."""
_LAST_SLOTS = 2.0
"""With no more than this left, a packet cannot wait whatever its budget."""


@inner(inline=True)
def budget_used(packet: Packet) -> float:
    return -packet.arrival / max(packet.expiry - packet.arrival, TICK_SLOTS)


@inner(inline=True)
def is_out_of_patience(packet: Packet) -> bool:
    return budget_used(packet) >= PATIENCE or packet.expiry <= _LAST_SLOTS


@inner
def _measure_subscriber(work: Work, s: int) -> None:
    band = work.band
    prices = work.prices
    totals = largest_block(work, s)
    if totals.prbs == 0:
        return
    prices.block_bits[s] = size_of(band, s, totals)
    prices.block_shares[s] = totals.prbs / band.open_prbs
    prices.rb_bits[s] = band.blocks[s].best_rate * band.largest_rb_prbs


@inner
def _open_backlog(work: Work, q: int) -> None:
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    backlog = work.backlogs[q]
    backlog.front = queue.first
    backlog.slice = slice_of(snapshot, queue)
    queued_bits = 0.0
    has_begun = False
    for i in range(queue.first, queue.end):
        p = snapshot.queued[i]
        packet = snapshot.packets[p]
        work.left_bits[p] = packet.air_bits - packet.header_bits
        queued_bits += work.left_bits[p]
        has_begun |= is_under_way(work.prices, packet, packet.payload_bits)
    if queued_bits == 0 or work.prices.block_bits[queue.subscriber] == 0:
        return
    backlog.sendable_bits = queued_bits
    backlog.under_ambr = snapshot.subscribers[queue.subscriber].max_rate > 0
    if queue.flow != NOBODY:
        flow = snapshot.flows[queue.flow]
        ceiling_bits = allowed_bits(snapshot, flow.max_rate, flow.excess_bits, queued_bits)
        backlog.sendable_bits = min(queued_bits, ceiling_bits)
        backlog.under_ambr &= flow.guaranteed_rate == 0
        is_elastic = snapshot.options.has_tiers and queue.fifo and flow.kind == Kind.ELASTIC.value
        work.prices.is_elastic[q] = is_elastic
    head = snapshot.packets[snapshot.queued[queue.first]]
    backlog.can_wait = bool(work.prices.is_elastic[q]) or not is_out_of_patience(head)
    # Its last bits do not fill their RB, and would lose it for ever to any rival that does.
    # The end of a frame does not wait at all, since it holds up all that was sent before it.
    share = max(budget_used(head) / PATIENCE, 1.0 if has_begun else 0.0)
    work.prices.padding_shares[q] = min(share, _MOST_PADDING_SHARE)


@inner
def _open_receiver(work: Work, s: int) -> None:
    snapshot = work.snapshot
    subscriber = snapshot.subscribers[s]
    receiver = work.receivers[s]
    under_ambr_bits = 0.0
    for q in range(subscriber.first_queue, subscriber.end_queue):
        backlog = work.backlogs[q]
        if backlog.under_ambr:
            under_ambr_bits += backlog.sendable_bits
        else:
            receiver.sendable_bits += backlog.sendable_bits
    receiver.ambr_bits = allowed_bits(
        snapshot, subscriber.max_rate, subscriber.excess_bits, under_ambr_bits
    )
    receiver.sendable_bits += min(under_ambr_bits, receiver.ambr_bits)
    for q in range(subscriber.first_queue, subscriber.end_queue):
        backlog = work.backlogs[q]
        if backlog.under_ambr:
            backlog.sendable_bits = min(backlog.sendable_bits, receiver.ambr_bits)
    if receiver.sendable_bits > 0:
        filled_part = min(receiver.sendable_bits / work.prices.block_bits[s], 1.0)
        prbs = filled_part * work.prices.block_shares[s] * work.band.open_prbs
        receiver.useful_prbs = np.ceil(prbs)


@inner
def open_backlogs(work: Work) -> None:
    for s in range(len(work.prices.block_bits)):
        work.prices.block_bits[s] = 0.0
    for s in work.band.bidders:
        _measure_subscriber(work, s)
    for q in range(len(work.backlogs)):
        _open_backlog(work, q)
    for s in work.band.bidders:
        _open_receiver(work, s)
