"""What the time before a deadline will hold: the channel, and the packets yet to arrive."""

from typing import NamedTuple

import numpy as np

from mrr_engine.accounts.buckets import ceiling_burst_bits
from mrr_engine.choice.prices import Prices
from mrr_engine.snapshot.options import duty_cycle
from mrr_engine.snapshot.tables import Queue, Snapshot, Subscriber
from mrr_engine.solvers.problem import ANY_RATE
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

_MOST_BUSY_SHARE = 0.9
"""The share is a noisy average. However high it reads, some band is left for far deadlines."""


class Outlook(NamedTuple):
    """A subscriber's largest block, in bits for a full slot."""

    rate_now: float
    rate_soon: float
    """On this slot's channel, with as many RBs reserved as usual."""
    mean_rate: float


@inner(inline=True)
def outlook_of(prices: Prices, s: int) -> Outlook:
    snapshot = prices.plan.snapshot
    subscriber = snapshot.subscribers[s]
    block_bits = prices.block_bits[s]
    if block_bits == 0:
        return Outlook(0.0, subscriber.mean_band_rate, subscriber.mean_band_rate)
    rate_now = block_bits / snapshot.airtime_share
    mean_rate = subscriber.mean_band_rate * block_bits / subscriber.band_rate
    return Outlook(rate_now, rate_now * snapshot.usual_band_ratio, mean_rate)


@inner(inline=True)
def expected_rate(outlook: Outlook, this_slot: float, slots: float, coherence: float) -> float:
    """The mean over so many slots: this slot's rate at first, giving way to the long-run mean."""
    later_slots = slots - this_slot
    if later_slots <= 0:
        return max(outlook.rate_now, ANY_RATE)
    change = (outlook.mean_rate - outlook.rate_soon) * slots / (slots + coherence)
    bits = outlook.rate_now * this_slot + (outlook.rate_soon + change) * later_slots
    return max(bits / slots, ANY_RATE)


@inner(inline=True)
def allowed_bits_until(snapshot: Snapshot, queue: Queue, expiry: float) -> float:
    """What the queue's ceiling allows before then."""
    if queue.flow == NOBODY or snapshot.flows[queue.flow].max_rate == 0:
        return np.inf
    flow = snapshot.flows[queue.flow]
    return ceiling_burst_bits(snapshot, flow.max_rate) - flow.excess_bits + flow.max_rate * expiry


@inner
def _has_far_traffic(prices: Prices, subscriber: Subscriber, far_slots: float) -> bool:
    snapshot = prices.plan.snapshot
    for q in range(subscriber.first_queue, subscriber.end_queue):
        queue = snapshot.queues[q]
        if queue.first < queue.end:
            last = snapshot.packets[snapshot.queued[queue.end - 1]]
            if prices.is_elastic[q] or last.expiry > far_slots:
                return True
    return False


@inner
def share_left_for_far(prices: Prices, far_slots: float, arrivals_ratio: float) -> float:
    """The part of the time before a far deadline that the packets now queued can count on.

    Subscribers with no far deadline, such as headsets, will go on using the share that they lately
    have. The rest is shared with the far packets that are yet to arrive, which matter only in a
    cell that has been nearly full.
    """
    snapshot = prices.plan.snapshot
    load = 0.0
    near_load = 0.0
    for subscriber in snapshot.subscribers:
        if subscriber.mean_band_rate > 0:
            share = subscriber.served_rate / subscriber.mean_band_rate / duty_cycle(snapshot.cell)
            load += share
            near_load += 0.0 if _has_far_traffic(prices, subscriber, far_slots) else share
    return (1 - min(near_load, _MOST_BUSY_SHARE)) / (1 + arrivals_ratio * min(load, 1.0) ** 2)
