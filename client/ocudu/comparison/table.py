"""One load's outcomes as Markdown tables."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean, median

from mrr_sim.report.statistics import ratio

from .runs import Outcome

Outcomes = Mapping[str, Sequence[Outcome]]  # by policy, one for each seed
Measure = Callable[[Outcome], float]

_MEASURES: dict[str, Measure] = {
    "Late frames, %": lambda outcome: outcome.late_percent,
    "Transfers, Mbit/s": lambda outcome: outcome.total_mbps,
    "Worst transfer, Mbit/s": lambda outcome: outcome.worst_mbps,
}


def _markdown(rows: Sequence[Sequence[str]]) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        [name.ljust(first), *map(str.rjust, cells, others, strict=True)] for name, *cells in rows
    ]
    lines.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in others)])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def means(outcomes: Outcomes) -> str:
    rows = [["Policy", *_MEASURES, "PRBs used, %", "Median slot, us"]]
    for policy, seeds in outcomes.items():
        cells = [f"{fmean(map(measure, seeds)):.2f}" for measure in _MEASURES.values()]
        used_percent = 100 * fmean(outcome.used_prb_share for outcome in seeds)
        slot_us = median(outcome.median_slot_us for outcome in seeds)
        rows.append([policy, *cells, f"{used_percent:.1f}", f"{slot_us:.0f}"])
    return _markdown(rows)


def change(ours: Sequence[float], theirs: Sequence[float]) -> str:
    """Of the mean, with the 95% interval over pairs of runs on the same seed."""
    found = ratio(dict(enumerate(ours)), dict(enumerate(theirs)))
    if found is None:
        return "theirs is zero"
    ends = found.ends((0, float("inf")))
    interval = f" ({ends[0] - 1:+.1%} to {ends[1] - 1:+.1%})" if ends else ""
    return f"{found.mean - 1:+.1%}{interval}"


def changes(policy: str, ours: Sequence[Outcome], rivals: Outcomes) -> str:
    rows = [[f"{policy} against", *(name.partition(",")[0] for name in _MEASURES)]]
    for rival, theirs in rivals.items():
        cells = [
            change(list(map(measure, ours)), list(map(measure, theirs)))
            for measure in _MEASURES.values()
        ]
        rows.append([rival, *cells])
    return _markdown(rows)
