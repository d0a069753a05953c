"""The report's figures. They are drawn and saved under `drawing_style()`."""

import contextlib
import functools
import itertools
import math
import statistics
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter, StrMethodFormatter

from mrr_sim.report.measures import CAPACITY_SATISFIED_SHARE, SATISFIED, Measure
from mrr_sim.report.results import USUAL_ORDER, Results
from mrr_sim.report.statistics import DIFFERENCE_OF_SHARES, SHARE, Estimate, Limits
from mrr_sim.report.tables import MOST_ADMITTED, admitted_shares
from mrr_sim.report.words import policy_in_words
from mrr_sim.results.histogram import EDGES_SECONDS, Histogram
from mrr_sim.results.summary import printable
from mrr_sim.sweep.records import PREEMPTIVE, Point, point_text

_Series = dict[str | None, dict[Point, Estimate]]  # by policy, or None for the bound, then point

# Markers differ as well as colours, for print and for colour-blind readers.
_COLOURS = (
    *("#CC3311", "#0077BB", "#33BBEE", "#009988", "#EE7733"),
    *("#AA3377", "#999933", "#332288", "#888888", "#000000", "#DDAA33", "#117733"),
)
_SPARE_COLOURS = ("#EE99AA", "#663333", "#CCBB44")
_MARKERS = "*osD^vP<>Xph"
_WIDTH_INCHES = 10
_LONGEST_NAME = 32


@contextlib.contextmanager
def drawing_style() -> Iterator[None]:
    style: dict[Any, Any] = {
        "text.parse_math": False,  # a name may hold dollar signs
        "text.usetex": False,
        "svg.fonttype": "none",  # text stays text, in whatever font the reader has for it
        "svg.hashsalt": "mrr",  # equal results give equal files
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "grid.color": "#e4e4e4",
        "legend.frameon": False,
        "savefig.dpi": 150,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def measures_figure(results: Results, measures: Sequence[Measure]) -> Figure:
    """A panel for each measure. A few seeds give wide intervals, which may run off the panel."""
    figure, panels = _panels(len(measures))
    is_curve = len(results.points) > 1
    series = [_series(results, functools.partial(results.mean, one)) for one in measures]
    for panel, measure, drawn in zip(panels, measures, series, strict=True):
        _plot(panel, results, drawn, measure.limits)
        panel.set_title(_short(measure.title, 2 * _LONGEST_NAME if len(panels) < 3 else 40))
    name = "y" if is_curve else "x"
    means = [one.mean for drawn in series for curve in drawn.values() for one in curve.values()]
    # One range for all panels, so that they can be read against each other.
    for panel in panels:
        if measures[0].is_share:
            room = 0.1 * max(1 - min(means), 0.01)
            panel.set(**{f"{name}lim": (max(min(means) - room, -0.02), 1 + room / 2)})
        else:
            ends = max(min(means), 1e-3) / 1.5, max(*means, 1e-3) * 1.5
            panel.set(**{f"{name}scale": "log", f"{name}lim": ends})
            _plain_log_ticks(getattr(panel, f"{name}axis"))
    if is_curve:
        _legend(figure, results, [policy for drawn in series for policy in drawn])
    return figure


def satisfied_figure(results: Results) -> Figure:
    """One curve for each policy, and the line at which capacity is read."""
    series = _better_settings(_series(results, functools.partial(results.mean, SATISFIED)))
    figure, (panel,) = _panels(1)
    _plot(panel, results, series, SHARE)
    title = f"Share of {_short(results.counted or 'subscribers')} with 99% of their packets on time"
    panel.set_title(title)
    if len(results.points) == 1:
        panel.axvline(CAPACITY_SATISFIED_SHARE, color="black", linewidth=0.8)
        panel.xaxis.set_major_formatter(PercentFormatter(1))
        return figure
    panel.axhline(CAPACITY_SATISFIED_SHARE, color="black", linewidth=0.8)
    if results.counted:
        line_end = 1.01, CAPACITY_SATISFIED_SHARE
        words = f"Capacity is read\nat {CAPACITY_SATISFIED_SHARE:.0%}"
        panel.text(*line_end, words, va="center", transform=panel.get_yaxis_transform())
    panel.set_ylabel("Satisfied")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure, results, list(series))
    return figure


def _better_settings(series: _Series) -> _Series:
    """Of a policy with and without `preemptive`, the curve with the higher mean."""

    def height(policy: str) -> float:
        return statistics.fmean(one.mean for one in series[policy].values())

    settings: dict[str, list[str]] = defaultdict(list)
    for policy in filter(None, series):
        settings[policy.removesuffix(PREEMPTIVE)].append(policy)
    better = [max(labels, key=height) for labels in settings.values()]
    return {policy: series[policy] for policy in better}


def differences_figure(results: Results) -> Figure:
    def difference(policy: str | None, point: Point) -> Estimate | None:
        if policy in (None, results.reference):
            return None
        return results.compare(results.utility, policy or "", results.reference, point).difference

    figure, (panel,) = _panels(1)
    series = _series(results, difference)
    _plot(panel, results, series, DIFFERENCE_OF_SHARES)
    panel.set_title(f"{results.utility.title}, less that of {_short(results.reference)}")
    if len(results.points) > 1:
        panel.axhline(0, color="black", linewidth=0.8)
        _legend(figure, results, list(series))
    else:
        panel.axvline(0, color="black", linewidth=0.8)
    return figure


def delay_figure(results: Results, kinds: Sequence[tuple[str, bool]], point: Point) -> Figure:
    """Each curve is a share of all of a type's packets, so it ends at the share on time."""
    figure, panels = _panels(len(kinds))
    policies = [policy for policy in results.policies if (policy, point) in results.runs]
    for panel, kind in zip(panels, kinds, strict=True):
        for policy in policies:
            runs = results.runs[policy, point]
            parts = [one for run in runs for one in run.types if (one.name, one.urllc) == kind]
            if counts := Histogram.merged(one.delay for one in parts).counts:
                bins = np.arange(min(counts) - 1, max(counts) + 1)
                shares = np.cumsum([counts.get(index, 0) for index in bins.tolist()])
                arrived = sum(one.arrived for one in parts)
                edges_ms = 1e3 * EDGES_SECONDS.take(bins, mode="clip")
                panel.plot(edges_ms, shares / arrived, markevery=[-1], **_look(results, policy))
        if not panel.lines:
            panel.set_xlim(1, 1000)  # none was on time
        panel.set(title=_short(kind[0]), xlabel="Delay (ms)", ylim=(0, 1.03), xscale="log")
        _plain_log_ticks(panel.xaxis)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure, results, policies)
    return figure


def admitted_figure(results: Results, point: Point) -> Figure:
    shares = {p: found for p in results.policies if (found := admitted_shares(results, p, point))}
    figure = Figure((_WIDTH_INCHES, 1.1 + 0.32 * len(shares)), layout="constrained")
    panel = figure.add_subplot()
    table = np.array(list(shares.values())).reshape(-1, MOST_ADMITTED)
    for index, widths in enumerate(table.T):
        bars = panel.barh(
            range(len(shares)),
            widths,
            left=table[:, :index].sum(axis=1),
            color=matplotlib.colormaps["Blues"](0.2 + 0.75 * index / (MOST_ADMITTED - 1)),
            label=f"{index + 1}" + " or more" * (index + 1 == MOST_ADMITTED),
        )
        labels = [f"{width:.1%}" if width > 0.05 else "" for width in widths]
        panel.bar_label(bars, labels, label_type="center", color="white" if index > 2 else "black")
    panel.set_yticks(range(len(shares)), list(map(_short, shares)))
    panel.set(xlim=(0, 1), title=f"Share of decisions at {_short(results.at(point), 80)}")
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.invert_yaxis()
    panel.grid(False)
    figure.legend(loc="outside right upper", title="Packets")
    return figure


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure((_WIDTH_INCHES, 1.2 + 2.6 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _series(results: Results, mean_at: Callable[[str | None, Point], Estimate | None]) -> _Series:
    return {
        policy: found
        for policy in (None, *results.policies)
        if (found := {point: at for point in results.points if (at := mean_at(policy, point))})
    }


def _plot(panel: Axes, results: Results, series: _Series, limits: Limits) -> None:
    """Means and intervals against the point or, with a single point, policy under policy."""
    is_curve = len(results.points) > 1
    has_words = any(isinstance(point, str) for point in results.points)
    places = {at: index if has_words else float(at) for index, at in enumerate(results.points)}
    for row, (policy, curve) in enumerate(series.items()):
        means = [one.mean for one in curve.values()]
        ends = np.array([one.ends(limits) or (one.mean, one.mean) for one in curve.values()])
        margins = np.abs(ends.T - means)
        look: dict[str, Any] = _look(results, policy) | {"elinewidth": 0.8, "capsize": 2}
        if is_curve:
            panel.errorbar([places[point] for point in curve], means, yerr=margins, **look)
        else:
            panel.errorbar(means, [row], xerr=margins, **look)
    if is_curve:
        panel.set_xlabel(_short(results.axis, 2 * _LONGEST_NAME))
    if is_curve and has_words:
        panel.set_xticks(range(len(places)), [_short(point_text(at), 16) for at in places])
    elif is_curve:
        panel.locator_params("x", nbins=6, integer=all(at % 1 == 0 for at in places.values()))
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    else:
        panel.set_yticks(range(len(series)), [_short(policy or "bound", 20) for policy in series])
        panel.set_ylim(len(series) - 0.5, -0.5)


def _plain_log_ticks(axis: Axis) -> None:
    """Matplotlib's own labels are mathematics, which is switched off."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter(StrMethodFormatter("{x:,.6g}"))
    axis.set_minor_locator(NullLocator())


def _look(results: Results, policy: str | None) -> dict[str, Any]:
    """A built-in policy looks the same in every report."""
    if policy is None:
        return {"color": "black", "linestyle": "--", "linewidth": 1.2, "marker": "."}
    if policy.endswith(PREEMPTIVE):
        return _look(results, policy.removesuffix(PREEMPTIVE)) | {"linestyle": ":"}
    names = dict.fromkeys(one.removesuffix(PREEMPTIVE) for one in results.policies)
    known = [*USUAL_ORDER, *(one for one in names if one not in USUAL_ORDER)]
    colours = itertools.chain(_COLOURS, itertools.cycle(_SPARE_COLOURS))
    colour, marker = dict(zip(known, zip(colours, itertools.cycle(_MARKERS)), strict=False))[policy]
    # Hollow markers show policies that coincide.
    return {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.2}


def _legend(figure: Figure, results: Results, policies: Sequence[str | None]) -> None:
    distinct = [policy for policy in (None, *results.policies) if policy in policies]
    if distinct:
        lines = [Line2D([], [], **_look(results, policy)) for policy in distinct]
        names = [
            _short(policy_in_words(policy or "bound"), 2 * _LONGEST_NAME) for policy in distinct
        ]
        columns = 9 if max(map(len, names)) < 12 else 3
        figure.legend(lines, names, loc="outside lower center", ncols=columns)


def _short(name: str, longest: int = _LONGEST_NAME) -> str:
    return printable(name if len(name) <= longest else name[: longest - 1] + "…")
