"""The classical policies that the paper and real stacks compare with."""

import numpy as np

from mrr_engine.accounts.averages import LEAST_SERVED_RATE
from mrr_engine.choice.answers import lowest_takes_all
from mrr_engine.choice.heads import Choice, Head
from mrr_engine.plan.tables import served_rate
from mrr_engine.snapshot.standards import DELAY_CRITICAL_5QIS, FIVE_QI, LOWEST_PRIORITY_LEVEL
from mrr_engine.snapshot.tables import TICK_SLOTS
from mrr_engine.solvers.problem import BEATS, give_all, row_sum
from mrr_engine.support.compiled import inner, kernel
from mrr_engine.support.tables import NOBODY

_LATE_PROBABILITY = 0.01
"""M-LWDF's delta, for a queue that gives none."""
_LEAST_TIME_LEFT_SECONDS = 0.0001
"""5G-LENA counts a late head as having this much of its budget left."""

_PRIORITY_LEVELS = np.zeros(max(FIVE_QI) + 1)
_IS_DELAY_CRITICAL = np.zeros(max(FIVE_QI) + 1, np.bool_)
for _five_qi, (_level, _, _) in FIVE_QI.items():
    _PRIORITY_LEVELS[_five_qi] = _level
    _IS_DELAY_CRITICAL[_five_qi] = _five_qi in DELAY_CRITICAL_5QIS


@inner
def _mean_rate(choice: Choice, head: Head) -> float:
    return max(served_rate(choice.plan, head.subscriber), LEAST_SERVED_RATE)


@inner
def _budget_used(choice: Choice, head: Head) -> float:
    packet = choice.plan.snapshot.packets[head.packet]
    return (choice.now - packet.arrival) / max(packet.expiry - packet.arrival, TICK_SLOTS)


@kernel
def earliest_deadline_first(choice: Choice) -> None:
    expiries = np.empty(len(choice.heads))
    for h in range(len(expiries)):
        expiries[h] = choice.heads[h].expiry
    lowest_takes_all(choice, expiries)


@kernel
def round_robin(choice: Choice) -> None:
    """Of a subscriber's bearers, the most important has its turn."""
    packets = choice.plan.snapshot.packets
    best = 0
    for h in range(1, len(choice.heads)):
        head = choice.heads[h]
        other = choice.heads[best]
        if head.subscriber == other.subscriber and packets[head.packet].of_bearer:
            goes_first = packets[head.packet].priority > packets[other.packet].priority
        else:
            services = choice.plan.services
            goes_first = services[head.subscriber].turn < services[other.subscriber].turn
        if goes_first:
            best = h
    give_all(choice.shares, best)


@kernel
def shortest_remaining_time(choice: Choice) -> None:
    """The highest priority takes all the free RBs; among equals, the quickest to finish on them."""
    packets, best, top_priority, least_slots = choice.plan.snapshot.packets, 0, -1.0, np.inf
    for h in range(len(choice.heads)):
        head, packet = choice.heads[h], packets[choice.heads[h].packet]
        # The planner's weight ignores a start that a packet got in padding.
        is_fresh = head.weight == packet.priority and not packet.of_bearer
        left_bits = packet.length_bits if is_fresh else head.left_bits
        priority, slots = packet.priority, left_bits / row_sum(choice.rates, h)
        ties = priority * BEATS >= top_priority
        if priority > top_priority * BEATS or (ties and slots * BEATS < least_slots):
            best, top_priority, least_slots = h, priority, slots
    give_all(choice.shares, best)


@kernel
def max_rate(choice: Choice) -> None:
    for head in choice.heads:
        head.score = 1.0


@kernel
def proportional_fair(choice: Choice) -> None:
    for head in choice.heads:
        head.score = 1 / _mean_rate(choice, head)


@kernel
def largest_weighted_delay_first(choice: Choice) -> None:
    """M-LWDF: (-log10 delta / delay budget) x head delay x rate / mean served rate.

    Among heads that have not waited at all, rate / mean served rate decides.
    """
    snapshot = choice.plan.snapshot
    for head in choice.heads:
        f = snapshot.packets[head.packet].flow
        weight = 1.0  # Only the ratios of the logarithms matter.
        if f != NOBODY and snapshot.flows[f].late_probability > 0:
            weight = np.log(snapshot.flows[f].late_probability) / np.log(_LATE_PROBABILITY)
        head.score = weight * max(_budget_used(choice, head), 1e-100) / _mean_rate(choice, head)


@inner
def _priority_level(choice: Choice, head: Head) -> float:
    """A queue with no 5QI has the level that would give its reward per byte."""
    snapshot = choice.plan.snapshot
    packet = snapshot.packets[head.packet]
    if packet.flow != NOBODY and snapshot.flows[packet.flow].five_qi:
        return float(_PRIORITY_LEVELS[snapshot.flows[packet.flow].five_qi])
    return min(LOWEST_PRIORITY_LEVEL / max(8 * packet.priority, 1e-100), 99.0)


@inner
def _delay_factor(choice: Choice, head: Head) -> float:
    snapshot = choice.plan.snapshot
    packet = snapshot.packets[head.packet]
    if packet.flow == NOBODY or not _IS_DELAY_CRITICAL[snapshot.flows[packet.flow].five_qi]:
        return 1.0
    least_slots = _LEAST_TIME_LEFT_SECONDS / snapshot.options.slot_seconds
    budget_slots = max(packet.expiry - packet.arrival, least_slots)
    return budget_slots / max(packet.expiry - choice.now, least_slots)


@kernel
def qos_proportional_fair(choice: Choice) -> None:
    """5G-LENA's QoS scheduler: proportional fair, with a weight for each subscriber.

    The weight is the sum over its queues of (100 - priority level) x D. D is budget / time left for
    a delay-critical 5QI, and 1 for others. In the uplink it is the best queue's, with no D.
    """
    heads = choice.heads
    uplink = choice.plan.snapshot.options.uplink
    first = 0
    while first < len(heads):
        end = first
        weight = 0.0
        while end < len(heads) and heads[end].subscriber == heads[first].subscriber:
            own_weight = 100 - _priority_level(choice, heads[end])
            if uplink:
                weight = max(weight, own_weight)
            else:
                weight += own_weight * _delay_factor(choice, heads[end])
            end += 1
        for h in range(first, end):
            heads[h].score = weight / _mean_rate(choice, heads[h])
        first = end
