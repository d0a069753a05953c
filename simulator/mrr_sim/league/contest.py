"""One cell's contest: which runs it needs next, and its verdict once it has them.

It is a group sequential test on paired seeds. Each look at the result spends a part of the 5%
chance of error (Bonferroni's inequality), so the interval at which it stops is a 95% interval.
Between looks the weaker rivals leave, as in successive halving.
"""

import statistics
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from mrr_sim.report.statistics import ERROR, Estimate, estimate

# By entrant, then seed. More is better, and None means that the run has no such measure.
Scores = Mapping[str, Mapping[int, float | None]]
Outcome = Literal["win", "tie", "loss"]

# A rival is clearly behind if on every seed it trails the best by so many margins of indifference.
_CLEAR_GAP_MARGINS = 5


class Round(NamedTuple):
    seeds: int  # that have been run when it ends
    error: float  # the chance of error that its look spends; with none, it gives no verdict
    places: int = 0  # in the next round, for each group of rivals


# With fewer places the truly strongest of some close rivals leaves too often, and wins are false.
_EARLY_ROUNDS = (Round(2, 0, places=4), Round(5, 0.01, places=2), Round(10, 0.01, places=2))


class Decision(NamedTuple):
    outcome: Outcome
    is_clear: bool  # false for a tie that only says that the seeds ran out
    rival: str
    lead: Estimate


class Contest(NamedTuple):
    runs: set[tuple[str, int]]  # each entrant and seed that it has used, or waits for
    decision: Decision | None


def rounds_up_to(most_seeds: int) -> list[Round]:
    """The last look spends what the early ones have left."""
    early = [one for one in _EARLY_ROUNDS if one.seeds < most_seeds]
    return [*early, Round(most_seeds, ERROR - sum(one.error for one in early))]


def hold_contest(
    scores: Scores,
    challenger: str | None,
    groups: Sequence[Sequence[str]],
    seeds: range,
    rounds: Sequence[Round],
    indifference: float,
) -> Contest:
    """Goes as far as `scores` allow. Scores that it does not ask for never change it.

    Which rivals leave does not depend on the challenger, so their runs serve any version of it.
    """
    runs: set[tuple[str, int]] = set()
    decision = None
    for this in rounds:
        played = seeds[: this.seeds]
        entrants = [name for group in groups for name in group]
        if challenger:
            entrants.append(challenger)
        runs.update((name, seed) for name in entrants for seed in played)
        if any(seed not in scores.get(name, {}) for name, seed in runs):
            return Contest(runs, None)
        rivals = _whole_rows(scores, entrants, played)
        ours = rivals.pop(challenger, None) if challenger else None
        if not rivals:
            return Contest(runs, None)
        strongest = max(rivals, key=lambda name: statistics.fmean(rivals[name]))
        if ours and this.error:
            leads = [one - other for one, other in zip(ours, rivals[strongest], strict=True)]
            decision = _decide(strongest, estimate(leads, error=this.error), indifference)
            if decision and decision.is_clear:
                break
        close = _not_clearly_behind(rivals, rivals[strongest], indifference)
        groups = [_best_of(group, close, this.places) for group in groups]
    return Contest(runs, decision)


def _whole_rows(scores: Scores, names: Sequence[str], seeds: range) -> dict[str, list[float]]:
    """The scores of those that have one on every seed."""
    rows = {
        name: [score for seed in seeds if (score := scores[name][seed]) is not None]
        for name in names
    }
    return {name: row for name, row in rows.items() if len(row) == len(seeds)}


def _decide(rival: str, lead: Estimate | None, indifference: float) -> Decision | None:
    if lead is None or lead.margin is None:
        return None
    if abs(lead.mean) + lead.margin <= indifference:
        return Decision("tie", True, rival, lead)
    if abs(lead.mean) > lead.margin:
        return Decision("win" if lead.mean > 0 else "loss", True, rival, lead)
    return Decision("tie", False, rival, lead)


def _not_clearly_behind(
    rivals: Mapping[str, Sequence[float]], best: Sequence[float], indifference: float
) -> dict[str, float]:
    """Their mean scores."""
    gap = _CLEAR_GAP_MARGINS * indifference
    return {
        name: statistics.fmean(row)
        for name, row in rivals.items()
        if any(score >= top - gap for score, top in zip(row, best, strict=True))
    }


def _best_of(group: Sequence[str], means: Mapping[str, float], places: int) -> list[str]:
    """Those level with the last place stay too, since nothing has told them apart yet."""
    names = [name for name in group if name in means]
    return [name for name in names if sum(means[other] > means[name] for other in names) < places]
