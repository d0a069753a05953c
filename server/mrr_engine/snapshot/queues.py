"""Prepares a snapshot that has been read: its usable rates and its ordered queues."""

import numpy as np

from mrr_engine.snapshot.options import QueueOrder
from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS, QUEUE, TICK_SLOTS, Drop, Snapshot
from mrr_engine.support.compiled import Ints, Matrix, inner
from mrr_engine.support.ordering import filled, indices, scramble, sort
from mrr_engine.support.tables import NOBODY, unset_rows

_USELESS_RATE = 1e-6
"""Bits per slot. Lower rates count as zero, so that no ratio of rates overflows."""


@inner
def _zero_row(channel: Matrix, row: int) -> None:
    for k in range(channel.shape[1]):
        channel[row, k] = 0.0


@inner
def _mask_channel(snapshot: Snapshot) -> None:
    """Zero the rates of reserved RBs, blocked subscribers and slots with no airtime."""
    channel, subscribers, any_blocked = snapshot.channel, snapshot.subscribers, False
    least_rate = _USELESS_RATE if snapshot.airtime_share else np.inf
    for row in range(len(channel)):
        for k in range(channel.shape[1]):
            channel[row, k] = 0.0 if channel[row, k] < least_rate else channel[row, k]
    for k in range(len(snapshot.rbs)):
        if snapshot.rbs[k].reserved:
            for row in range(len(channel)):
                channel[row, k] = 0.0
    for s in range(len(subscribers)):
        if subscribers[s].blocked:
            _zero_row(channel, s)
            any_blocked = True
    if not any_blocked:
        return
    for packet in snapshot.packets:
        if packet.row != packet.subscriber and subscribers[packet.subscriber].blocked:
            _zero_row(channel, packet.row)


@inner
def _add_up_bands(snapshot: Snapshot) -> None:
    """Four sums at a time, since each addition waits for the one before."""
    channel, subscribers, last = snapshot.channel, snapshot.subscribers, -1
    for subscriber in subscribers:
        last += subscriber.listed
    for a in range(0, last + 1, 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        sum_a = sum_b = sum_c = sum_d = 0.0
        for k in range(channel.shape[1]):
            sum_a, sum_b = sum_a + channel[a, k], sum_b + channel[b, k]
            sum_c, sum_d = sum_c + channel[c, k], sum_d + channel[d, k]
        subscribers[a].band_rate, subscribers[b].band_rate = sum_a, sum_b
        subscribers[c].band_rate, subscribers[d].band_rate = sum_c, sum_d


@inner
def _screen_packets(snapshot: Snapshot) -> bool:
    """Work out what each packet has left, and drop those that need nothing. True with URLLC."""
    options, has_urllc = snapshot.options, False
    for packet in snapshot.packets:
        packet.queue = NOBODY
        packet.kept = packet.of_bearer | (options.keep_expired & (not packet.urllc))
        if options.steps and not packet.urllc:
            packet.expiry = np.floor(packet.expiry * options.steps + 1e-9) / options.steps
        if packet.payload_bits <= NEGLIGIBLE_BITS:
            packet.drop = Drop.ALREADY_SENT.value
        elif packet.expiry <= TICK_SLOTS and not packet.kept:
            packet.drop = Drop.EXPIRED.value
        elif options.whole_slots and not packet.urllc:
            packet.air_bits = 8 * np.ceil(packet.payload_bits / 8) + packet.header_bits
        else:
            packet.air_bits = packet.payload_bits + packet.header_bits
            has_urllc |= packet.urllc
    return has_urllc


@inner
def _rank_subscribers(snapshot: Snapshot) -> Ints:
    """The order that settles every tie: least served first, then shuffled anew in each slot."""
    subscribers, salt = snapshot.subscribers, scramble(snapshot.number)
    keys, ids = np.empty((len(subscribers), 2)), np.empty(len(subscribers), np.int64)
    for s in range(len(subscribers)):
        ids[s] = subscribers[s].id
        keys[s, 0], keys[s, 1] = subscribers[s].served_rate, scramble(ids[s] ^ salt)
    ranked = indices(len(subscribers))
    sort(ranked, keys, ids)
    return ranked


@inner
def _write_keys(snapshot: Snapshot, keys: Matrix, ties: Ints, owners: Ints) -> None:
    """What each packet is sorted by, and whose queues it waits in, if any."""
    packets, order = snapshot.packets, snapshot.options.queue_order
    salt = scramble(snapshot.number) & 0xFFFFFFFF
    for p in range(len(packets)):
        packet = packets[p]
        owners[p] = NOBODY if packet.urllc | (packet.drop != 0) else packet.subscriber
        # A permutation of the queue numbers that changes each slot, so that none is favoured.
        keys[p, 0] = ((packet.queue_id ^ salt) * 0x5BD1E995) & 0xFFFFFFFF
        if packet.kept | (order == QueueOrder.LISTED.value) | (owners[p] == NOBODY):
            keys[p, 1], keys[p, 2], keys[p, 3], ties[p] = 0.0, 0.0, 0.0, p
            continue
        if order == QueueOrder.REWARD.value:
            keys[p, 1] = -packet.reward / packet.air_bits
        else:
            keys[p, 1] = packet.arrival if order == QueueOrder.ARRIVAL.value else 0.0
        keys[p, 2], keys[p, 3], ties[p] = packet.expiry, packet.arrival, packet.id


@inner
def _group(owners: Ints, ranked: Ints, ends: Ints, queued: Ints) -> None:
    """List the packets by their owners' rank, and note where each owner's end."""
    for s in owners:
        if s != NOBODY:
            ends[s] += 1
    total = 0
    for s in ranked:
        total, ends[s] = total + ends[s], total
    for p in range(len(owners)):
        if owners[p] != NOBODY:
            queued[ends[owners[p]]] = p
            ends[owners[p]] += 1


@inner
def _split(
    snapshot: Snapshot, ranked: Ints, ends: Ints, keys: Matrix, ties: Ints
) -> tuple[int, int]:
    """Sort each subscriber's packets into queues. Returns how many queues and packets there are."""
    packets, subscribers = snapshot.packets, snapshot.subscribers
    queues, queued, count, start, placed = snapshot.queues, snapshot.queued, 0, 0, 0
    for s in ranked:
        if ends[s] > start + 1:
            sort(queued[start : ends[s]], keys, ties)
        subscribers[s].first_queue = count
        queue_id, barred = -1, False
        for i in range(start, ends[s]):
            packet = packets[queued[i]]
            if packet.queue_id != queue_id:
                queue_id, barred, queue = packet.queue_id, False, queues[count]
                queue.id, queue.subscriber, queue.fifo = queue_id, s, packet.kept
                queue.first, queue.end, queue.flow = placed, placed, packet.flow
                queue.payload_bits = 0.0
                if packet.flow != NOBODY:
                    snapshot.flows[packet.flow].queue = count
                count += 1
            if packet.arrival > TICK_SLOTS:
                barred = packet.kept  # Nothing overtakes in a FIFO queue.
            elif not barred:
                queued[placed], packet.queue = queued[i], count - 1
                placed += 1
                queues[count - 1].end = placed
                queues[count - 1].payload_bits += packet.payload_bits
        subscribers[s].end_queue, start = count, ends[s]
    return count, placed


@inner
def build_queues(snapshot: Snapshot) -> None:
    """Sort the eligible packets by subscriber, by queue, and within each queue."""
    most, ranked = len(snapshot.packets), _rank_subscribers(snapshot)
    keys, ties, owners = np.empty((most, 4)), np.empty(most, np.int64), np.empty(most, np.int64)
    queues, queued, ends = unset_rows(most, QUEUE), np.empty(most, np.int64), filled(len(ranked), 0)
    snapshot.queues, snapshot.queued = queues, queued
    _write_keys(snapshot, keys, ties, owners)
    _group(owners, ranked, ends, queued)
    count, placed = _split(snapshot, ranked, ends, keys, ties)
    snapshot.queues, snapshot.queued = queues[:count], queued[:placed]


@inner
def _is_all_open(snapshot: Snapshot) -> bool:
    closed = snapshot.airtime_share == 0
    for rb in snapshot.rbs:
        closed |= rb.reserved
    for subscriber in snapshot.subscribers:
        closed |= subscriber.blocked
    return not closed


@inner
def screen(snapshot: Snapshot) -> None:
    """Drop the packets that need nothing, and zero the rates that cannot be used."""
    has_urllc = _screen_packets(snapshot)
    snapshot.open_channel = snapshot.channel[: len(snapshot.channel) if has_urllc else 0]
    if has_urllc and not _is_all_open(snapshot):
        snapshot.open_channel = snapshot.channel.copy()
    _mask_channel(snapshot)
    _add_up_bands(snapshot)
