"""The CSV files: every run, every type in it, and the means and differences over seeds."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from mrr_sim.report.measures import MEASURES, ON_TIME, UTILITIES
from mrr_sim.report.results import Results
from mrr_sim.report.statistics import DIFFERENCE_OF_SHARES, NOT_NEGATIVE, Estimate, Limits

Row = dict[str, str | float | None]
# Where the list separator is a semicolon, a spreadsheet starts a cell after each one too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_COUNTS = ("arrived_packets", "arrived_bytes", "delivered_bytes", "planned_slots", "degraded_slots")


def write_csv_files(results: Results, folder: Path) -> None:
    _write(folder / "runs.csv", _runs(results))
    _write(folder / "types.csv", _types(results))
    _write(folder / "summary.csv", _summary(results))
    _write(folder / "differences.csv", _differences(results))


def _write(path: Path, rows: Iterator[Row]) -> None:
    """No rows make no file."""
    if (first := next(rows, None)) is None:
        path.unlink(missing_ok=True)
        return
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        header: Row = {key: key for key in first}
        for row in itertools.chain([header, first], rows):
            writer.writerow(
                _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
                for cell in row.values()
            )


def _runs(results: Results) -> Iterator[Row]:
    for (policy, point), runs in results.runs.items():
        for run in runs:
            yield {
                "policy": policy,
                results.column: point,
                "seed": run.seed,
                **{m.column: results.values(m, policy, point).get(run.seed) for m in MEASURES},
                **{
                    f"bound_{m.column}": results.values(m, None, point).get(run.seed)
                    for m in UTILITIES.values()
                },
                **{name: getattr(run, name) for name in _COUNTS},
                **{f"urllc_{name}": count for name, count in run.urllc},
            }


def _types(results: Results) -> Iterator[Row]:
    for (policy, point), runs in results.runs.items():
        for run in runs:
            for kind in run.types:
                yield {
                    "policy": policy,
                    results.column: point,
                    "seed": run.seed,
                    "type": kind.name,
                    **kind.model_dump(exclude={"name", "delay"}),
                    "delay_mean_seconds": kind.delay.mean_seconds,
                    "delay_p50_seconds": kind.delay.quantile(0.5),
                    "delay_p99_seconds": kind.delay.quantile(0.99),
                }


def _summary(results: Results) -> Iterator[Row]:
    policies = [*results.policies, None]
    for measure, policy, point in itertools.product(MEASURES, policies, results.points):
        if mean := results.mean(measure, policy, point):
            yield {
                "measure": measure.column,
                "policy": policy or "bound",
                results.column: point,
                "seeds": mean.seeds,
                **_interval("mean", mean, measure.limits),
            }


def _differences(results: Results) -> Iterator[Row]:
    others = [*results.policies, None]
    for measure, policy, other, point in itertools.product(
        [*UTILITIES.values(), ON_TIME], results.policies, others, results.points
    ):
        comparison = results.compare(measure, policy, other, point)
        if comparison.difference and policy != other:
            yield {
                "measure": measure.column,
                "policy": policy,
                "against": other or "bound",
                results.column: point,
                "seeds": comparison.difference.seeds,
                **_interval("difference", comparison.difference, DIFFERENCE_OF_SHARES),
                **_interval("utility_ratio", comparison.utility_ratio, NOT_NEGATIVE),
                **_interval("loss_ratio", comparison.loss_ratio, NOT_NEGATIVE),
            }


def _interval(name: str, value: Estimate | None, limits: Limits) -> Row:
    ends = value.ends(limits) if value else None
    low, high = ends or (None, None)
    return {name: value.mean if value else None, f"{name}_low": low, f"{name}_high": high}
