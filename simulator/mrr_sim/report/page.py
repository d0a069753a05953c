"""report.html: what it says and shows, in one file that fetches nothing."""

import base64
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from mrr_sim.report import figures, tables
from mrr_sim.report.measures import (
    BYTES,
    DELAY,
    ELASTIC,
    FAIRNESS,
    LATENCY,
    SATISFIED,
    UTILITIES,
    Measure,
    on_time_share,
)
from mrr_sim.report.results import Results
from mrr_sim.report.tables import Table
from mrr_sim.report.verdict import verdict

_MOST_TYPES = 12


class Section(NamedTuple):
    name: str  # of its anchor and its figure's file
    title: str
    text: str
    figure: Figure | None
    tables: Sequence[Table] = ()
    folded: Sequence[Table] = ()  # shown at a click


def write_page(results: Results, folder: Path, figure_format: str) -> Path:
    """Writes the figures as files too, and returns the page's path."""
    (folder / "figures").mkdir(exist_ok=True)
    images = {}
    with figures.drawing_style():
        sections = list(_sections(results))
        for section in sections:
            if section.figure:
                svg = io.BytesIO()
                section.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
                images[section.name] = base64.b64encode(svg.getvalue()).decode()
                path = folder / "figures" / f"{section.name}.{figure_format}"
                if figure_format == "svg":
                    path.write_bytes(svg.getvalue())
                else:
                    section.figure.savefig(path)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mrr_sim.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = templates.get_template("page.html").render(
        verdict=verdict(results),
        overview=_overview(results),
        cautions=list(tables.cautions(results)),
        sections=sections,
        images=images,
    )
    path = folder / "report.html"
    path.write_text(html, "utf-8")
    return path


def _overview(results: Results) -> str:
    runs = results.all_runs
    seeds = {run.seed for run in runs}
    cpu_minutes = sum(record.cpu_seconds for record in results.records) / 60
    return (
        f"Runs: {len(runs):,}. Seeds: {len(seeds):,}, from {min(seeds)} to {max(seeds)}. "
        f"Packets in a run: {sum(run.arrived_packets for run in runs) / len(runs):,.0f}. "
        f"mrr-scheduler {results.records[0].software}, "
        f"{cpu_minutes:,.1f} CPU minutes. Figures are means over seeds, with 95% intervals."
    )


def _sections(results: Results) -> Iterator[Section]:
    yield from _reward_sections(results)
    yield from _packet_sections(results)
    yield from _scheduler_sections(results)
    text = "What every run shares."
    yield Section("scenario", "Scenario", text, None, folded=[tables.scenario_table(results)])


def _reward_sections(results: Results) -> Iterator[Section]:
    if utilities := list(filter(results.has, UTILITIES.values())):
        yield Section(
            "utility",
            "Utility",
            "Reward earned over reward offered, URLLC aside. The paper counts at the last arrival, "
            "when what is still queued has earned nothing. The steady state leaves out the warm-up "
            "and the drain. No policy can pass the bound, even knowing every arrival and fade.",
            figures.measures_figure(results, utilities),
            [tables.measure_table(results, results.utility)],
            [tables.measure_table(results, one) for one in utilities if one != results.utility]
            + [tables.bound_share_table(results, one) for one in utilities],
        )
    if (differences := tables.difference_table(results)).rows:
        yield Section(
            "differences",
            "Paired differences",
            "On one seed all policies meet the same packets and fades, so these intervals are the "
            "ones to judge a difference by. differences.csv has every pair.",
            figures.differences_figure(results),
            folded=[differences],
        )
    text = "Bytes in packets that were on time, over all bytes that arrived."
    yield from _measured(results, "bytes", "Delivered bytes", text, BYTES)
    text = "Each subscriber's utility is taken after the drain. An index of 1 means all are equal."
    yield from _measured(results, "fairness", "Fairness", text, FAIRNESS)
    text = "Elastic traffic, such as a TCP download, has no deadline and is in no utility."
    yield from _measured(results, "elastic", "Elastic traffic", text, ELASTIC)


def _packet_sections(results: Results) -> Iterator[Section]:
    every_kind, point = results.packet_types(), results.points[-1]
    kinds = sorted(every_kind[:_MOST_TYPES])
    text = "The share of each type's packets that were on time, after the drain."
    if len(every_kind) > _MOST_TYPES:
        text += f" These are the {_MOST_TYPES} commonest types; types.csv has all."
    shares = [on_time_share(*kind) for kind in kinds]
    yield from _measured(results, "on-time", "On time by packet type", text, shares)
    if results.has(SATISFIED):
        yield Section(
            "satisfied",
            "Satisfied subscribers",
            "As in TR 38.838, a subscriber is satisfied if 99% of its packets are on time. "
            "Best-effort types have no say. Capacity is where a falling curve, fitted to the "
            "shares, passes 90%. Its interval comes from resampling the seeds. The figure shows "
            "each policy with or without preemptive, whichever satisfies more.",
            figures.satisfied_figure(results),
            [tables.capacity_table(results)],
            [tables.measure_table(results, SATISFIED)],
        )
    if kinds:
        yield Section(
            "delay",
            "Delay",
            f"The share of each type's packets delivered within a given time of arriving, at "
            f"{results.at(point)}. A curve ends at the share on time. The tables "
            "count the packets on time, URLLC aside, so losing slow ones makes them look better.",
            figures.delay_figure(results, kinds, point),
            folded=[tables.measure_table(results, one) for one in DELAY],
        )
    if (urllc := tables.urllc_table(results)).rows:
        text = (
            "A packet is beyond the band if all RBs together could not have carried it in time. "
            "The limits are one-sided, at 95%, and take losses to be independent."
        )
        yield Section("urllc", "URLLC", text, None, [urllc])


def _scheduler_sections(results: Results) -> Iterator[Section]:
    if (admitted := tables.admitted_table(results)).rows:
        yield Section(
            "admitted",
            "Packets admitted per decision",
            "A decision is one run of the policy on the RBs that are free. A slot holds several.",
            figures.admitted_figure(results, results.points[-1]),
            folded=[admitted],
        )
    text = "As the scheduler timed itself. Unlike all else here, it varies with the machine's load."
    yield from _measured(results, "latency", "Solver latency", text, LATENCY)


def _measured(
    results: Results, name: str, title: str, text: str, measures: Sequence[Measure]
) -> Iterator[Section]:
    if present := list(filter(results.has, measures)):
        figure = figures.measures_figure(results, present)
        folded = [tables.measure_table(results, one) for one in present]
        yield Section(name, title, text, figure, folded=folded)
