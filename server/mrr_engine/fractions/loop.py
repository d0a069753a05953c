"""Decide on the free RBs, run to the next completion, and so on until the slot ends."""

import numpy as np

from mrr_engine.choice.answers import best_takes_all, highest_takes_all, highest_takes_each
from mrr_engine.choice.heads import Choice
from mrr_engine.choice.prices import Prices, order_by_price
from mrr_engine.fractions.admission import admit, admit_best, lend_one
from mrr_engine.fractions.fallback import pour_rbs
from mrr_engine.fractions.heads import gather_heads, list_free_rbs
from mrr_engine.fractions.holds import leave_holds, resume_holds
from mrr_engine.fractions.last_step import free_spare_rbs
from mrr_engine.fractions.state import Fractions, new_fractions
from mrr_engine.fractions.timeline import advance, end_grants
from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.options import Answer, answers_once
from mrr_engine.support.compiled import clock_seconds, inner, kernel

_GRACE_SECONDS = 0.0003
"""For this long past the deadline MUD stands in for the policy. After that the slot is poured."""
_MAX_POOL = 2_000_000
"""RB indices in the grants, past which the slot is poured to keep the reply small."""


@kernel
def open_fractions(plan: Plan) -> tuple[Fractions, Choice, Prices]:
    work = new_fractions(plan)
    resume_holds(work)
    return work, work.choice, work.prices


@inner
def _overdue_seconds(plan: Plan) -> float:
    if plan.pool_count > _MAX_POOL:
        return np.inf
    return float(clock_seconds() - plan.deadline_seconds[0])


@inner
def _carry_out(work: Fractions) -> None:
    answer = work.snapshot.options.answer
    if answer == Answer.RANKS.value:
        highest_takes_all(work.choice)
    elif answer != Answer.SHARES.value:
        highest_takes_each(work.choice)
    admit(work, False)


@kernel(releases_gil=True)
def next_fraction(work: Fractions) -> bool:
    """Carry out the policy's last choice, and run on to its next. False when the slot is full."""
    options = work.snapshot.options
    # In a loaded cell nearly every decision has one free RB, which no set can beat its best on.
    takes_short_cut = options.maximises_reward_rate and not options.explain
    if answers_once(options):
        order_by_price(work.prices)
    elif len(work.choice.heads):
        _carry_out(work)
    while work.now < 1.0:
        overdue_seconds = _overdue_seconds(work.plan)
        if overdue_seconds > _GRACE_SECONDS and len(work.snapshot.queued):
            work.plan.degraded = True
            pour_rbs(work)
            break
        list_free_rbs(work)
        if work.stuck or work.free_count == 0:
            if not lend_one(work):
                if not (options.steps and free_spare_rbs(work)):
                    advance(work)
                work.stuck = False
        elif work.free_count == 1 and takes_short_cut and overdue_seconds <= 0:
            admit_best(work)
        elif not gather_heads(work):
            work.stuck = True
        elif overdue_seconds > 0:
            best_takes_all(work.choice)
            admit(work, True)
        elif answers_once(options):
            _carry_out(work)
        else:
            return True
    end_grants(work)
    leave_holds(work)
    return False
