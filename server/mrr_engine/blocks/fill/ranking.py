"""Ranks the subscribers for a stack that places the blocks itself, and may refuse some."""

import numpy as np

from mrr_engine.blocks.fill.multiplex import front_of
from mrr_engine.blocks.value.prices import Tier, tier_price
from mrr_engine.blocks.work import Work, unsent_bits
from mrr_engine.plan.tables import CANDIDATE, Candidate
from mrr_engine.support.compiled import Ints, Matrix, inner
from mrr_engine.support.ordering import filled, indices, sort
from mrr_engine.support.tables import NOBODY, Table, unset_rows


@inner
def _write_key(work: Work, q: int, keys: Matrix) -> None:
    """Runners-up go by the tier in which they would bid, and then by their bid."""
    keys[q, 0] = np.inf
    keys[q, 1] = 0.0
    if front_of(work, q) == NOBODY:
        return
    best_rate = work.band.blocks[work.snapshot.queues[q].subscriber].best_rate
    for tier in range(Tier.LEFTOVER.value + 1):
        price = tier_price(work, q, tier)
        if price > 0:
            keys[q, 0] = tier
            keys[q, 1] = -price * best_rate
            return


@inner
def _unsent_air_bits(work: Work, s: int) -> float:
    subscriber = work.snapshot.subscribers[s]
    receiver = work.receivers[s]
    ambr_bits = receiver.ambr_bits - receiver.sent_under_ambr_bits
    bits = 0.0
    for q in range(subscriber.first_queue, subscriber.end_queue):
        backlog = work.backlogs[q]
        payload_bits = unsent_bits(work, q)
        if backlog.under_ambr:
            payload_bits = min(payload_bits, ambr_bits)
            ambr_bits -= payload_bits
        if payload_bits > 0:
            bits += payload_bits + (0.0 if backlog.sent_bits else work.snapshot.options.header_bits)
    return bits


@inner
def _add(work: Work, ranking: Table[Candidate], count: int, is_ranked: Ints, s: int) -> int:
    if is_ranked[s]:
        return count
    is_ranked[s] = 1
    ranking[count].subscriber = s
    ranking[count].unsent_bits = _unsent_air_bits(work, s)
    return count + 1


@inner
def write_ranking(work: Work) -> None:
    snapshot = work.snapshot
    ranking = unset_rows(len(work.band.bidders), CANDIDATE)
    is_ranked = filled(len(work.receivers), 0)
    count = 0
    for i in range(work.segment_count):
        s = snapshot.packets[work.segments[i].packet].subscriber
        count = _add(work, ranking, count, is_ranked, s)
    most = count + snapshot.options.runners_up
    order = indices(len(work.backlogs))
    keys = np.empty((len(order), 2))
    for q in range(len(order)):
        _write_key(work, q, keys)
    sort(order, keys, indices(len(order)))
    for q in order:
        if count < most and keys[q, 0] < np.inf:
            count = _add(work, ranking, count, is_ranked, snapshot.queues[q].subscriber)
    work.plan.ranking = ranking[:count]
