"""The tiers in which queues bid for RBs, and each queue's price in each.

Each tier has what the tiers before it have left. Without `has_tiers` all bits are in the first.
"""

from enum import IntEnum

from mrr_engine.accounts.averages import LEAST_SERVED_RATE
from mrr_engine.blocks.value.admitted import can_finish
from mrr_engine.blocks.work import Work, unsent_bits
from mrr_engine.choice.heads import HEAD, Choice
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import unset_rows

_LEAST_PRICE = 1e-150
_MOST_PRICE = 1e150
"""Between these, no product of a price and a rate overflows or vanishes."""
_PRICED_BLOCKS = 2
"""A queue's bits beyond this many of its largest blocks cannot be sent, and need no price."""


class Tier(IntEnum):
    PRICED = 0
    """Bits at the policy's prices. Under the MRR policies, deadline traffic that can be on time."""
    LATE = 1
    """FIFO deadline queues catch up, the quickest for its priority first."""
    ELASTIC = 2
    """Weighted proportional fairness: reward per bit over the queue's mean served rate."""
    LEFTOVER = 3
    """Packets that cannot be on time have the RBs that would idle, in case the channel improves."""


@inner(inline=True)
def _bounded(price: float) -> float:
    return min(max(price, _LEAST_PRICE), _MOST_PRICE)


@inner
def tier_price(work: Work, q: int, tier: int) -> float:
    """The price of a queue's next bit, or 0 if it is not in that tier. Its front is up to date."""
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    p = work.prices.queued[work.backlogs[q].front]
    if tier == Tier.PRICED.value:
        return float(work.prices.per_bit[p])
    priority = snapshot.packets[p].priority
    is_elastic = work.prices.is_elastic[q]
    if tier == Tier.LATE.value:
        catches_up = snapshot.options.has_tiers and queue.fifo and not is_elastic
        return _bounded(priority / unsent_bits(work, q)) if catches_up else 0.0
    if tier == Tier.ELASTIC.value:
        if not is_elastic:
            return 0.0
        return _bounded(priority / max(snapshot.flows[queue.flow].served_rate, LEAST_SERVED_RATE))
    return _bounded(priority)


@inner
def price_by_reward(work: Work) -> None:
    """What a policy that chooses heads has not chosen goes by reward per bit."""
    snapshot = work.snapshot
    for q in range(len(snapshot.queues)):
        queue = snapshot.queues[q]
        if work.backlogs[q].sendable_bits == 0 or (queue.fifo and snapshot.options.keeps_promises):
            continue
        unpriced_bits = _PRICED_BLOCKS * work.prices.block_bits[queue.subscriber]
        for i in range(queue.first, queue.end):
            p = snapshot.queued[i]
            packet = snapshot.packets[p]
            may_pass_over = snapshot.options.passes_over and not queue.fifo
            if may_pass_over and not can_finish(work, p, packet.payload_bits, 0.0):
                continue
            price = packet.priority if packet.of_bearer else packet.reward / packet.payload_bits
            work.prices.per_bit[p] = _bounded(price)
            unpriced_bits -= packet.payload_bits
            if unpriced_bits < 0:
                break


@inner
def pose_scores(work: Work, choice: Choice) -> None:
    """Show a policy that gives scores the head of every queue. It reads no rates."""
    snapshot = work.snapshot
    heads = unset_rows(len(snapshot.queues), HEAD)
    count = 0
    for q in range(len(heads)):
        if work.backlogs[q].sendable_bits == 0:
            continue
        head = heads[count]
        head.packet = snapshot.queued[snapshot.queues[q].first]
        packet = snapshot.packets[head.packet]
        head.subscriber = packet.subscriber
        head.queue = q
        head.arrival = packet.arrival
        head.expiry = packet.expiry
        head.left_bits = packet.payload_bits
        head.weight = head.score = packet.reward / packet.payload_bits
        count += 1
    choice.heads = heads[:count]


@inner
def price_by_scores(work: Work, choice: Choice) -> None:
    """All of a queue's bits have its head's score."""
    for head in choice.heads:
        queue = work.snapshot.queues[head.queue]
        for i in range(queue.first, queue.end):
            work.prices.per_bit[work.snapshot.queued[i]] = _bounded(head.score)
