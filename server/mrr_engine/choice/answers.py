"""The shapes that most answers take, and how a planner reads one. Ties go to the earlier head."""

from typing import NamedTuple

import numpy as np

from mrr_engine.choice.heads import Choice, record_decision
from mrr_engine.solvers.problem import best_single, give_all, row_sum
from mrr_engine.support.compiled import Floats, Ints, inner
from mrr_engine.support.ordering import descending, filled
from mrr_engine.support.tables import NOBODY


@inner
def lowest_takes_all(choice: Choice, keys: Floats) -> None:
    """The head with the lowest key takes all the free RBs."""
    best = 0
    for h in range(1, len(keys)):
        best = h if keys[h] < keys[best] else best
    give_all(choice.shares, best)


@inner
def best_takes_all(choice: Choice) -> None:
    """The head with the highest reward rate takes all the free RBs."""
    give_all(choice.shares, best_single(choice.reward_rates)[0])


@inner
def highest_takes_all(choice: Choice) -> None:
    """The head with the highest score takes all the free RBs."""
    best = 0
    for h in range(1, len(choice.heads)):
        best = h if choice.heads[h].score > choice.heads[best].score else best
    give_all(choice.shares, best)


@inner
def highest_takes_each(choice: Choice) -> None:
    """Each free RB goes to the head with the highest score x rate on it, if that is above 0."""
    rates, shares, heads = choice.rates, choice.shares, choice.heads
    for k in range(rates.shape[1]):
        best, best_score = 0, 0.0
        for h in range(len(heads)):
            score = heads[h].score * rates[h, k]
            best, best_score = h if score > best_score else best, max(score, best_score)
        shares[best, k] = 1.0 if best_score > 0 else 0.0


class Winners(NamedTuple):
    heads: Ints
    """The best first, in case the cap on subscribers shuts some out."""
    firsts: Ints
    """The head that has each free RB. Of two, it is the one with the earlier expiry."""
    seconds: Ints


@inner
def read_answer(choice: Choice, fallback: bool) -> Winners:
    heads, shares, rates, plan = choice.heads, choice.shares, choice.rates, choice.plan
    rb_count, snapshot = len(choice.free_rbs), plan.snapshot
    firsts, seconds = filled(rb_count, NOBODY), filled(rb_count, NOBODY)
    chosen, reward_rates, count = np.empty(len(heads), np.int64), np.empty(len(heads)), 0
    scores = np.empty(len(heads))
    capped = snapshot.options.max_subscribers < len(snapshot.subscribers)
    for h in range(len(heads)):
        rate = 0.0
        for j in range(rb_count if row_sum(shares, h) > 0 else 0):
            if shares[h, j] > 0 and rates[h, j] > 0:
                rate += shares[h, j] * rates[h, j]
                if firsts[j] == NOBODY or choice.slots_left[h] < choice.slots_left[firsts[j]]:
                    firsts[j], seconds[j] = h, firsts[j]
                else:
                    seconds[j] = h
        if rate > 0:
            chosen[count], reward_rates[count] = h, rate * heads[h].weight
            scores[count] = rate * heads[h].score if capped else reward_rates[count]
            count += 1
    plan.degraded |= fallback or not choice.optimal
    if count:
        record_decision(choice, chosen[:count], reward_rates[:count], fallback)
    order = descending(scores[:count])
    for i in range(count):
        order[i] = chosen[order[i]]
    return Winners(order, firsts, seconds)
