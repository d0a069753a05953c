"""Prices each queued packet's bits. docs/reference/mrr-priced.md has the derivation.

A packet's merit D is its reward for one slot of the whole band. Moore and Hodgson's rule keeps the
packets that fit, and the merit of one that it sets aside is the shadow price L of band time. With
T the time to a packet's deadline and G the going price, it bids for one slot of the band:

    urgency = (horizon / T) ^ steepness
    bid     = min(D, L + D x cost of delay) + G x urgency     if it is kept
    bid     = D                                               if it is set aside

Where all packets fit, L is 0 and the bids are in deadline order. Where they do not, no packet bids
more than it is worth, which is the paper's rule. A bit's price is the bid over the rate that the
packet can expect, so it wins the RBs on which its channel is best against its own mean.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrr_engine.choice.prices import LATE_WORTH, Prices
from mrr_engine.policies.jobs import JOB, Job, deadline_order, fit_jobs, resend_slots
from mrr_engine.policies.priced.outlook import (
    Outlook,
    allowed_bits_until,
    expected_rate,
    outlook_of,
    share_left_for_far,
)
from mrr_engine.policies.priced.parameters import Parameters
from mrr_engine.snapshot.options import duty_cycle
from mrr_engine.snapshot.tables import Packet, Queue, airtime_until, slots_in
from mrr_engine.solvers.problem import REACHED, row_sum
from mrr_engine.support.compiled import CHECKS, Ints, inner, kernel
from mrr_engine.support.tables import Table, unset_rows

_LEAST_REWARD = 1e-100
"""A packet that earns nothing still has a place in the order."""


class _Times(NamedTuple):
    """The parameters that are times, in full slots of this direction."""

    horizon_slots: float
    precedence_slots: float
    loose_budget_slots: float
    """These two are in slots of the clock, as a budget is."""
    coherence_slots: float
    resend_slots: float
    far_slots: float
    far_share: float
    """The part of far time that is left for the packets now queued."""


@inner
def _times_of(prices: Prices, parameters: Parameters) -> _Times:
    snapshot = prices.plan.snapshot
    slots_a_second = slots_in(snapshot, duty_cycle(snapshot.cell))
    far_slots = slots_in(snapshot, parameters.far_seconds)
    return _Times(
        parameters.horizon_seconds * slots_a_second,
        slots_in(snapshot, parameters.precedence_seconds),
        slots_in(snapshot, parameters.loose_budget_seconds),
        parameters.coherence_seconds * slots_a_second,
        resend_slots(snapshot),
        parameters.far_seconds * slots_a_second,
        share_left_for_far(prices, far_slots, parameters.arrivals_ratio),
    )


@inner(inline=True)
def _due_slots(times: _Times, slots: float) -> float:
    """The band time before a deadline, less time for a resend and for packets yet to arrive."""
    before_resend = max(slots - times.resend_slots, slots / 2)
    farness = before_resend / (before_resend + times.far_slots)
    return before_resend * (1 - farness * (1 - times.far_share))


@inner(inline=True)
def _reward_of(packet: Packet) -> float:
    """A frame earns all of its reward with its last bit, and a stream earns bit by bit."""
    if packet.expiry <= 0:
        return LATE_WORTH * packet.priority * packet.payload_bits
    return packet.priority * packet.payload_bits if packet.is_stream else packet.reward


@inner(inline=True)
def _precedence(packet: Packet, times: _Times, least_priority: float) -> float:
    """A high priority with a short budget marks real-time traffic, whose users mind each loss."""
    by_budget = 1 + times.precedence_slots / max(packet.expiry - packet.arrival, 1.0)
    return max(min(by_budget, packet.priority / least_priority), 1.0)


@inner
def _list_jobs(
    prices: Prices, queue: Queue, times: _Times, least_priority: float, jobs: Table[Job], count: int
) -> int:
    """Add the queue's packets that could be on time. Late ones in a FIFO queue get a new budget."""
    snapshot = prices.plan.snapshot
    own_outlook = outlook_of(prices, queue.subscriber)
    band_share = prices.block_shares[queue.subscriber]
    ahead_bits = 0.0  # In a FIFO queue: all that is before this packet.
    doomed_bits = 0.0  # The part of that which no job has counted.
    ahead_reward = 0.0  # And what the rest of it earns.
    for i in range(queue.first, queue.end):
        p = snapshot.queued[i]
        packet = snapshot.packets[p]
        outlook = own_outlook
        if packet.row != packet.subscriber:
            own_rate = row_sum(snapshot.channel, packet.row) / snapshot.airtime_share
            outlook = Outlook(own_rate, own_rate, own_rate)
        expiry = packet.expiry if packet.expiry > 0 else max(packet.expiry - packet.arrival, 1.0)
        slots = airtime_until(snapshot, expiry)
        rate = expected_rate(outlook, snapshot.airtime_share, slots, times.coherence_slots)
        room_bits = min(rate * slots, allowed_bits_until(snapshot, queue, expiry))
        # A bearer's header is paid once in a slot, whichever of its bursts is sent.
        bits = packet.payload_bits if packet.of_bearer else packet.air_bits
        if (ahead_bits + bits) * REACHED <= room_bits:
            job = jobs[count]
            count += 1
            job.packet = p
            job.rate = rate / band_share
            job.need_slots = (doomed_bits + bits) / job.rate
            job.due_slots = max(_due_slots(times, slots), min(job.need_slots, slots))
            reward = max(_reward_of(packet), _LEAST_REWARD)
            reward_per_bit = reward / (doomed_bits + bits)
            if queue.fifo:  # It is worth no more than it and all before it are together.
                ahead_reward += reward
                reward_per_bit = min(reward_per_bit, ahead_reward / (ahead_bits + bits))
            job.merit = reward_per_bit * job.rate
            is_last_slot = slots * REACHED <= snapshot.airtime_share
            prices.is_last_chance[p] = is_last_slot and not queue.fifo
            job.precedence = 1.0 if queue.fifo else _precedence(packet, times, least_priority)
            if not is_last_slot:
                job.merit *= job.precedence
            doomed_bits = 0.0
        elif queue.fifo:
            doomed_bits += bits
        if queue.fifo:
            ahead_bits += bits
    return count


@inner(inline=True)
def _unsent_part(packet: Packet) -> float:
    earns_bit_by_bit = packet.is_stream or packet.expiry <= 0
    return 1.0 if earns_bit_by_bit else packet.payload_bits / packet.length_bits


@inner(inline=True)
def _doubt_of_deadline(packet: Packet, times: _Times) -> float:
    """The part of its merit that a bearer's burst risks by waiting.

    A short budget is its frames' true deadline. A long one is a loose bound on mixed traffic, some
    of which is due much sooner.
    """
    if not packet.of_bearer:
        return 0.0
    if packet.expiry <= 0:
        return 1.0
    return min((packet.expiry - packet.arrival) / times.loose_budget_slots, 1.0) ** 2


@inner
def _open_bids(prices: Prices, jobs: Table[Job], order: Ints, times: _Times) -> tuple[float, bool]:
    """Set each bid to the shadow price before its deadline, plus its cost of delay.

    Returns the going price, and whether any job was set aside.
    """
    snapshot = prices.plan.snapshot
    backlog_slots = 0.0
    for job in jobs:
        backlog_slots += 0.0 if job.is_set_aside else job.need_slots
    delay_cost = snapshot.options.delay_cost_per_slot * backlog_slots
    shadow_price = 0.0
    highest_bid = 0.0
    highest_merit = 0.0
    for place in range(len(order) - 1, -1, -1):
        job = jobs[order[place]]
        packet = snapshot.packets[job.packet]
        shadow_price = max(shadow_price, job.pushed_out_merit)
        fresh_merit = job.merit * _unsent_part(packet)  # As it was before any of it was sent.
        own_cost = max(delay_cost, _doubt_of_deadline(packet, times))
        job.bid = min(job.merit, shadow_price + fresh_merit * own_cost)
        highest_bid = max(highest_bid, min(job.bid, fresh_merit))
        highest_merit = max(highest_merit, fresh_merit)
    is_overloaded = shadow_price > 0
    return highest_bid if is_overloaded else highest_merit, is_overloaded


@inner(inline=True)
def _most_bid(job: Job, packet: Packet, commitment: float) -> float:
    """Its merit. But a frame that misses one of its many slots may lose its whole reward."""
    if packet.is_stream:
        return job.merit
    return job.merit * max(1.0, commitment * job.need_slots / _unsent_part(packet))


@inner
def _set_prices(
    prices: Prices, jobs: Table[Job], order: Ints, times: _Times, parameters: Parameters
) -> None:
    going_price, is_overloaded = _open_bids(prices, jobs, order, times)
    top_precedence = 1.0
    for job in jobs:
        top_precedence = max(top_precedence, job.precedence)
    for job in jobs:
        packet = prices.plan.snapshot.packets[job.packet]
        urgency = (times.horizon_slots / job.due_slots) ** parameters.steepness
        # In overload, a download that is about to expire is less pressing than a frame that is.
        standing = job.precedence / top_precedence if is_overloaded else 1.0
        bid = job.bid + going_price * urgency * standing
        if job.is_set_aside or (is_overloaded and prices.is_last_chance[job.packet]):
            bid = job.merit
        elif is_overloaded or packet.is_stream:
            bid = min(bid, _most_bid(job, packet, parameters.commitment))
        prices.per_bit[job.packet] = bid / job.rate
        if CHECKS:
            assert 0 <= prices.per_bit[job.packet] < np.inf, "a price is not a finite number"
        # An urgent packet cannot wait for others to fill its last RB.
        share = max(prices.padding_shares[packet.queue], urgency / (1 + urgency))
        prices.padding_shares[packet.queue] = share


@inner
def _make_way(prices: Prices, queue: Queue) -> None:
    """In a FIFO queue a packet is worth at least those behind it, which wait for it."""
    queued = prices.plan.snapshot.queued
    price = 0.0
    for i in range(queue.end - 1, queue.first - 1, -1):
        price = max(price, prices.per_bit[queued[i]])
        prices.per_bit[queued[i]] = price


@kernel
def _price_packets(prices: Prices, parameters: Parameters) -> None:
    snapshot = prices.plan.snapshot
    if snapshot.airtime_share == 0:
        return
    times = _times_of(prices, parameters)
    least_priority = np.inf
    for p in snapshot.queued:
        least_priority = min(least_priority, max(snapshot.packets[p].priority, _LEAST_REWARD))
    jobs = unset_rows(len(snapshot.queued), JOB)
    count = 0
    for q in range(len(snapshot.queues)):
        if not prices.is_elastic[q]:
            queue = snapshot.queues[q]
            count = _list_jobs(prices, queue, times, least_priority, jobs, count)
    jobs = jobs[:count]
    order = deadline_order(jobs)
    fit_jobs(jobs, order)
    _set_prices(prices, jobs, order, times, parameters)
    for queue in snapshot.queues:
        if queue.fifo:
            _make_way(prices, queue)


def pricer(parameters: Parameters) -> Callable[[Prices], None]:
    validated = parameters.validated()
    return lambda prices: _price_packets(prices, validated)
