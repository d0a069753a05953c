"""Keeps admitted packets on course, as the paper's policies let a packet keep its RBs."""

from mrr_engine.blocks.work import Work, add_claim, sent_of
from mrr_engine.snapshot.options import Answer
from mrr_engine.snapshot.tables import Snapshot, airtime_until
from mrr_engine.solvers.problem import REACHED
from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import sort_descending
from mrr_engine.support.tables import NOBODY


@inner
def slots_to_send(snapshot: Snapshot, expiry: float) -> float:
    """How many slots like this one there are before an expiry, with time for a resend."""
    resend_slots = snapshot.options.harq_slots if snapshot.options.block_error_rate else 0
    return max(airtime_until(snapshot, expiry - resend_slots) / snapshot.airtime_share, 1.0)


@inner
def can_finish(work: Work, p: int, payload_bits: float, from_slot: float) -> bool:
    """Whether a packet alone could be on time, in blocks like its subscriber's largest or mean."""
    snapshot = work.snapshot
    packet = snapshot.packets[p]
    subscriber = snapshot.subscribers[packet.subscriber]
    now_bits = work.prices.block_bits[packet.subscriber]
    later_bits = subscriber.mean_band_rate
    if now_bits > 0:
        mean_over_now = subscriber.mean_band_rate * snapshot.airtime_share / subscriber.band_rate
        later_bits = max(mean_over_now, 1.0) * now_bits / snapshot.airtime_share
    later_slots = airtime_until(snapshot, packet.expiry) - snapshot.airtime_share
    room_bits = max(later_bits - packet.header_bits, 0.0) * max(later_slots, 0.0)
    if from_slot == 0:
        room_bits += max(now_bits - packet.header_bits, 0.0)
    return packet.expiry > from_slot and payload_bits * REACHED <= room_bits


@inner
def _list_admitted(work: Work) -> int:
    """Those that the state holds and that can still finish, by deadline."""
    snapshot = work.snapshot
    count = 0
    for hold in snapshot.holds:
        for p in (hold.first, hold.second):
            if p == NOBODY or snapshot.packets[p].queue == NOBODY or work.is_admitted[p]:
                continue
            is_elastic = work.prices.is_elastic[snapshot.packets[p].queue]
            if not is_elastic and can_finish(work, p, work.left_bits[p], 0.0):
                work.is_admitted[p] = 1
                work.queue_order[count] = p
                work.queue_keys[count] = -snapshot.packets[p].expiry
                count += 1
    sort_descending(work.queue_order, work.queue_keys, 0, count)
    return count


@inner
def claim_admitted(work: Work) -> None:
    """An admitted packet claims its minimum rate, unless it is ahead of an even pace."""
    snapshot = work.snapshot
    count = _list_admitted(work)
    if snapshot.airtime_share == 0:
        return
    for i in range(count):
        p = work.queue_order[i]
        packet = snapshot.packets[p]
        slots = slots_to_send(snapshot, packet.expiry)
        even_rate = packet.length_bits / max(packet.expiry - packet.arrival, 1.0)
        bits = min(packet.payload_bits / slots, packet.payload_bits - even_rate * (slots - 1))
        if bits > 0:
            add_claim(work, packet.queue, p, bits, False)


@inner
def _reached_minimum_rate(work: Work, p: int) -> bool:
    snapshot = work.snapshot
    packet = snapshot.packets[p]
    if sent_of(work, p) == 0:
        return False
    slots = airtime_until(snapshot, packet.expiry) / snapshot.airtime_share
    return bool((sent_of(work, p) + packet.header_bits) * slots >= packet.air_bits)


@inner
def hold_admitted(work: Work) -> None:
    """Mark in the state those that are admitted and unfinished, as many as there are RBs.

    A policy that only gives scores admits a packet by sending it at its minimum rate.
    """
    snapshot = work.snapshot
    holds = work.plan.holds
    gives_scores = snapshot.options.answer == Answer.SCORES.value
    count = 0
    for p in snapshot.queued:
        if count == len(holds):
            return
        if snapshot.packets[p].of_bearer or work.left_bits[p] == 0:
            continue
        is_admitted = work.is_admitted[p] or (gives_scores and _reached_minimum_rate(work, p))
        if is_admitted and can_finish(work, p, work.left_bits[p], 1.0):
            holds[count].first = p
            count += 1
