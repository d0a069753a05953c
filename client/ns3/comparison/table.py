"""One load's scores as a Markdown table, and how each of ours stands against the best rival."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from scipy import stats

from .cells import Cell, Score
from .entrants import Entrant, Side

Scores = Mapping[Entrant, Sequence[Score]]  # one score for each seed
CONFIDENCE = 0.95


def _mean(seeds: Sequence[Score]) -> float:
    return fmean(score.share for score in seeds)


def _best_first(cell: Cell, scores: Scores) -> list[Entrant]:
    return sorted(scores, key=lambda entrant: _mean(scores[entrant]), reverse=cell.more_is_better)


def _row(cell: Cell, name: str, seeds: Sequence[Score], seconds: float) -> dict[str, str]:
    shares = [score.share for score in seeds]
    mbps = fmean(score.received_bytes for score in seeds) * 8e-6 / seconds
    row = {
        "Scheduler": name,
        cell.heading: f"{fmean(shares):.3f}",
        "Seeds' range": f"{min(shares):.3f} to {max(shares):.3f}",
        "Mbit/s": f"{mbps:.2f}",
    }
    if late_poses := [score.late_poses for score in seeds if score.late_poses is not None]:
        row["Late poses"] = f"{fmean(late_poses):.3f}"
    return row


def table(cell: Cell, scores: Scores, seconds: float) -> str:
    body = [_row(cell, e.name, scores[e], seconds) for e in _best_first(cell, scores)]
    rows = [list(body[0]), *(list(row.values()) for row in body)]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        [name.ljust(first), *map(str.rjust, cells, others, strict=True)] for name, *cells in rows
    ]
    lines.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in others)])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _margin(scores: Scores, ours: Entrant, other: Entrant) -> str:
    """The mean difference, with Student's interval for it. A seed's two runs are a pair."""
    differences = [a.share - b.share for a, b in zip(scores[ours], scores[other], strict=True)]
    mean = fmean(differences)
    text = f"{ours.name} against {other.name}: {mean:+.3f}"
    if len(differences) > 1:
        quantile = stats.t.ppf((1 + CONFIDENCE) / 2, len(differences) - 1)
        reach = quantile * stats.sem(differences)
        text += f" ({CONFIDENCE:.0%} interval {mean - reach:+.3f} to {mean + reach:+.3f})"
    if base := _mean(scores[other]):
        text += f", or {mean / base:+.1%}"
    return text


def margins(cell: Cell, scores: Scores) -> list[str]:
    """Each of our policies against their best scheduler, then against the first of ours."""
    ours = [entrant for entrant in scores if entrant.side is Side.POLICY]
    theirs = next(entrant for entrant in _best_first(cell, scores) if entrant.side is Side.RIVAL)
    against_theirs = [_margin(scores, entrant, theirs) for entrant in ours]
    return against_theirs + [_margin(scores, entrant, ours[0]) for entrant in ours[1:]]
