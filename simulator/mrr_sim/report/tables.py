"""The report's tables, as plain text in cells."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mrr_sim.report.capacity import Capacity, Interval
from mrr_sim.report.measures import CAPACITY_SATISFIED_SHARE, UTILITIES, Measure
from mrr_sim.report.results import Results
from mrr_sim.report.statistics import (
    DIFFERENCE_OF_SHARES,
    NOT_NEGATIVE,
    SHARE,
    Estimate,
    Limits,
    loss_rate_limit,
)
from mrr_sim.results.summary import aligned, printable
from mrr_sim.sweep.records import BoundRecord, Point, flattened, point_text, shared_keys

MOST_ADMITTED = 5  # this many and more are counted together


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: list[list[str]]


def as_text(table: Table) -> str:
    rows = [list(map(printable, row)) for row in (table.header, *table.rows)]
    return f"{printable(table.title)}\n{aligned(rows)}"


def measure_table(results: Results, measure: Measure) -> Table:
    def cell(policy: str | None, point: Point) -> str:
        spec = ".3f" if measure.is_share else ",.1f"
        return estimate_text(results.mean(measure, policy, point), spec, measure.limits)

    return _by_point(results, measure.title, cell)


def bound_share_table(results: Results, measure: Measure) -> Table:
    def cell(policy: str | None, point: Point) -> str:
        share = results.compare(measure, policy, None, point).utility_ratio if policy else None
        return estimate_text(share, ".1%", SHARE)

    return _by_point(results, f"{measure.title}, as a share of the bound", cell)


def difference_table(results: Results) -> Table:
    rows = []
    for point in results.points:
        for policy in results.policies:
            found = results.compare(results.utility, policy, results.reference, point)
            if found.difference and policy != results.reference:
                changes = (
                    estimate_text(one, ".1%", NOT_NEGATIVE, change_from=1) for one in found[1:]
                )
                difference = estimate_text(
                    found.difference, ".4f", DIFFERENCE_OF_SHARES, change_from=0
                )
                rows.append([policy, point_text(point), difference, *changes])
    title = f"{results.utility.title}, against {results.reference} on the same seeds"
    return Table(title, ["Policy", results.heading, "Difference", "Utility", "Reward lost"], rows)


def capacity_table(results: Results) -> Table:
    """No rows unless the sweep varies a number of subscribers."""
    rows, capacities = [], results.capacities
    reference = capacities.get(results.reference)
    for policy, capacity in capacities.items():
        lead = capacity.lead_over(reference) if reference and capacity is not reference else None
        lead_text = capacity_lead_text(lead) if lead else "-"
        rows.append([policy, capacity_text(capacity), lead_text, str(len(capacity.seeds))])
    title = f"XR capacity: the most with {CAPACITY_SATISFIED_SHARE:.0%} of them satisfied"
    return Table(title, ["Policy", results.heading, f"Against {results.reference}", "Seeds"], rows)


def capacity_text(capacity: Capacity) -> str:
    value, ends = capacity.interval()
    if ends is None or ends[0] == ends[1]:
        return capacity.text(value)
    return f"{capacity.text(value)} ({capacity.text(ends[0])} to {capacity.text(ends[1])})"


def capacity_lead_text(lead: Interval) -> str:
    if lead.ends is None:
        return f"{lead.value:+z.1f}"
    low, high = (f"{end:+z.1f}" if math.isfinite(end) else "beyond the loads" for end in lead.ends)
    return f"{lead.value:+z.1f} ({low} to {high})"


def admitted_shares(results: Results, policy: str, point: Point) -> list[float]:
    """Of the decisions, those that admitted one packet, two and so on. Empty if there were none."""
    counts = [0] * MOST_ADMITTED
    for packets, decisions in results.admitted(policy, point).items():
        if packets:
            counts[min(packets, MOST_ADMITTED) - 1] += decisions
    return [count / sum(counts) for count in counts] if any(counts) else []


def admitted_table(results: Results) -> Table:
    rows = [
        [policy, point_text(point), *(f"{share:.1%}" for share in shares)]
        for policy, point in results.runs
        if (shares := admitted_shares(results, policy, point))
    ]
    sizes = [*map(str, range(1, MOST_ADMITTED)), f"{MOST_ADMITTED} or more"]
    return Table("Decisions by the packets admitted", ["Policy", results.heading, *sizes], rows)


def urllc_table(results: Results) -> Table:
    """A row for each policy: they all see the same packets, so their counts must not be added."""
    rows = []
    for policy in results.policies:
        runs = [
            run.urllc for point in results.points for run in results.runs.get((policy, point), [])
        ]
        arrived, lost = sum(run.arrived for run in runs), sum(run.lost for run in runs)
        beyond = sum(run.lost_beyond_band for run in runs)
        errors = sum(run.lost_to_block_errors for run in runs)
        if arrived:
            counts = arrived, lost, beyond, errors, lost - beyond - errors
            limits = (
                loss_rate_limit(lost, arrived),
                loss_rate_limit(lost - beyond, arrived - beyond),
            )
            rows.append([policy, *(f"{n:,}" for n in counts), *(f"{x:.1e}" for x in limits)])
    header = [
        *("Policy", "Arrived", "Lost", "Beyond the band", "Block errors", "Others"),
        *("Loss rate is below", "Within the band, below"),
    ]
    return Table("URLLC packets at all points", header, rows)


def scenario_table(results: Results) -> Table:
    document = shared_keys(results.all_runs[0].scenario, results.varies, results.points)
    for trace in ("packet_trace", "channel_trace"):
        if not document[trace]["files"]:
            del document[trace]
    if "packet_trace" in document:
        del document["traffic"]["types"]
    rows = [[key, json.dumps(value, ensure_ascii=False)] for key, value in flattened(document)]
    rows += [[f"version of {name}", str(version)] for name, version in results.versions.items()]
    return Table("Every key", ["Key", "Value"], rows)


def cautions(results: Results) -> Iterator[str]:
    """What a reader must know before trusting the numbers."""
    grid = [(policy, point) for policy in results.policies for point in results.points]
    if len({frozenset(run.seed for run in results.runs.get(at, [])) for at in grid}) > 1:
        yield "Not every policy and point has the same seeds. Compare by the paired differences."
    if results.utility == UTILITIES["steady-state"] and not all(
        run.utility_steady_state is not None for run in results.all_runs
    ):
        yield "Some runs end within the warm-up, and so have no steady state."
    utilities = [u for run in results.all_runs if (u := run.utility_after_drain) is not None]
    if utilities and max(utilities) == 0:
        yield "No policy delivered a packet on time. Widen the cell (--prbs), or the deadlines."
    elif utilities and min(utilities) == 1:
        yield "No policy lost any reward. To tell them apart, raise the load (--rates)."
    if any(run.elastic_worst_bps is not None for run in results.all_runs):
        yield "No utility counts elastic traffic, so read its rates too: a policy may starve it."
    if degraded := sum(run.degraded_slots for run in results.all_runs):
        yield f"{degraded:,} plans ran out of time, so their runs may not repeat exactly."
    if overflowed := sum(run.overflowed_packets for run in results.all_runs):
        yield f"{overflowed:,} packets were lost to a full buffer: see cell.buffer_packets."
    if results.has(UTILITIES["last-arrival"]) and any(
        isinstance(record, BoundRecord)
        and record.bound.utility is None
        and not record.scenario.cell.nr_mcs_table
        for record in results.records
    ):
        yield "Some runs are too large for a bound, or offer no reward."
    yield from _describe_mixed_versions(results)


def _describe_mixed_versions(results: Results) -> Iterator[str]:
    """Yield a caution for each package of which `results` holds more than one version."""
    versions_by_package = {
        "mrr-scheduler": {printable(record.software) for record in results.records},
        "OR-Tools": {printable(run.ortools_version or "unknown") for run in results.all_runs},
    }
    for package, versions in versions_by_package.items():
        if len(versions) > 1:
            version_list = ", ".join(sorted(versions))
            yield f"The results come from several versions of {package}: {version_list}."


def _by_point(results: Results, title: str, cell: Callable[[str | None, Point], str]) -> Table:
    rows = [
        [policy or "bound", *(cell(policy, point) for point in results.points)]
        for policy in (None, *results.policies)
    ]
    filled = [row for row in rows if set(row[1:]) != {"-"}]
    return Table(title, [results.heading, *map(point_text, results.points)], filled)


def estimate_text(
    value: Estimate | None, spec: str, limits: Limits, change_from: float | None = None
) -> str:
    """A mean ± its margin. An interval that would pass a limit is given by its ends instead."""

    def number(amount: float) -> str:
        return f"{amount:{spec}}" if change_from is None else f"{amount - change_from:+z{spec}}"

    if value is None:
        return "-"
    mean, ends = number(value.mean), value.ends(limits)
    if ends is None:
        return mean
    if ends == limits:
        return f"{mean} (too few seeds)"
    if value.margin and (ends[0] == limits[0] or ends[1] == limits[1]):
        return f"{mean} ({number(ends[0])} to {number(ends[1])})"
    return f"{mean} ± {value.margin:{spec}}"
