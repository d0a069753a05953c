"""What each packet's bits are worth in this slot."""

import numpy as np

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import Packet
from mrr_engine.support.compiled import Floats, Ints, inner
from mrr_engine.support.ordering import filled, sort_descending, zeros
from mrr_engine.support.tables import Struct, blank, layout_of

LATE_WORTH = 0.5
"""The part of their priority that a FIFO queue's late bits are worth. They earn nothing, but
nothing behind them can be on time until they have gone."""


class Prices(Struct):
    plan: Plan
    block_bits: Floats
    """The most that each subscriber can be sent in this slot, under all the cell's limits."""
    block_shares: Floats
    """The part of the band that such a block takes."""
    rb_bits: Floats
    """About what each one's best RB carries. It is 0 unless slots are whole."""
    is_elastic: Ints
    """1 for each queue that the planner serves by proportional fairness, and so needs no price."""
    per_bit: Floats
    """The answer, for each packet that is queued."""
    is_last_chance: Ints
    """1 for each packet that earns its price only if all of it is sent in this slot."""
    padding_shares: Floats
    """For each queue: the part of its last RB's padding that counts as sent."""
    queued: Ints
    """`Snapshot.queued`, with each queue in the order of sending."""


_PRICES = layout_of(Prices)


@inner
def new_prices(plan: Plan) -> Prices:
    snapshot = plan.snapshot
    prices = blank(_PRICES)
    prices.plan = plan
    prices.block_bits = np.empty(len(snapshot.subscribers))
    prices.block_shares = np.empty(len(snapshot.subscribers))
    prices.rb_bits = zeros(len(snapshot.subscribers))
    prices.is_elastic = filled(len(snapshot.queues), 0)
    prices.per_bit = zeros(len(snapshot.packets))
    prices.is_last_chance = filled(len(snapshot.packets), 0)
    prices.padding_shares = zeros(len(snapshot.queues))
    prices.queued = np.empty(len(snapshot.queued), np.int64)
    _reset(prices)
    return prices


@inner
def _reset(prices: Prices) -> None:
    snapshot = prices.plan.snapshot
    for s in range(len(snapshot.subscribers)):
        prices.block_bits[s] = snapshot.subscribers[s].band_rate
        prices.block_shares[s] = 1.0
    for i in range(len(snapshot.queued)):
        prices.queued[i] = snapshot.queued[i]


@inner
def order_by_price(prices: Prices) -> None:
    """Put the highest price first in each queue that may reorder. Equals keep their order."""
    snapshot = prices.plan.snapshot
    keys = np.empty(len(snapshot.queued))
    for i in range(len(keys)):
        keys[i] = prices.per_bit[snapshot.queued[i]]
    for queue in snapshot.queues:
        if not queue.fifo:
            for i in range(queue.first, queue.end):
                prices.queued[i] = snapshot.queued[i]
            sort_descending(prices.queued, keys, queue.first, queue.end)


@inner(inline=True)
def is_under_way(prices: Prices, packet: Packet, left_bits: float) -> bool:
    """A start in a block's padding does not count, or one subscriber's packets would chain."""
    return bool(packet.length_bits - left_bits > prices.rb_bits[packet.subscriber])
