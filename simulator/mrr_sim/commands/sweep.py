"""The `sweep` command."""

import functools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mrr_client import Credentials
from mrr_sim.commands.batch import ask_versions, stop_on_signals, words
from mrr_sim.commands.options import (
    connection_options,
    override,
    scenario_options,
    tell,
    toml_value,
)
from mrr_sim.commands.report import one_line_errors, publish
from mrr_sim.scenario import Scenario
from mrr_sim.scenario.tables import RunOptions
from mrr_sim.sweep.executors import Map, on_dask, on_this_machine
from mrr_sim.sweep.grid import PRESETS, Grid, Preset, has_poisson_traffic
from mrr_sim.sweep.progress import with_progress
from mrr_sim.sweep.records import RATE, SweepError
from mrr_sim.sweep.store import Store, exclusive_store
from mrr_sim.sweep.work import Target, perform

_THOUSANDS = re.compile(r"(?<![\d.])\d{1,2},\d{3}(?!\d)")
_RANGE = re.compile(r"(-?\d{1,9})\.\.(-?\d{1,9})")


def _vary(
    _: click.Context, __: click.Parameter, texts: Sequence[str]
) -> tuple[str, Sequence[Any]] | None:
    if not texts:
        return None
    key, _equals, listed = map(str.strip, texts[0].partition("="))
    values: Sequence[Any]
    if ends := _RANGE.fullmatch(listed):
        values = range(int(ends[1]), int(ends[2]) + 1)
    elif isinstance(parsed := toml_value(f"[{listed}]"), list):
        values = parsed
    else:
        values = [toml_value(word.strip()) for word in listed.split(",")]
    if len(texts) > 1 or not (key and values):
        raise click.BadParameter(
            "give one key and its values, as in link.layers=1,2 or link.layers=1..4"
        )
    return key, values


def _preset_scenario(context: click.Context, _: click.Parameter, name: str | None) -> str | None:
    if name:
        context.default_map = {"source": PRESETS[name].scenario}
    return name


def _rates(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> list[float]:
    if number := _THOUSANDS.search(" ".join(texts)):
        one, two = number[0].replace(",", ""), number[0].replace(",", " --rates ")
        raise click.BadParameter(f"{number[0]} is ambiguous; write {one}, or {two}")
    return [click.FLOAT(word, option, context) for word in words(context, option, texts)]


@click.command()
@click.option(
    "--preset",
    "preset_name",
    type=click.Choice(list(PRESETS)),
    is_eager=True,
    callback=_preset_scenario,
    help="paper: its six policies, 4,000 to 8,000 packets/s, 50 seeds. "
    "steady: 8 s runs, judged without warm-up and drain. "
    "xr: satisfied headsets against their number in nr-xr. Other flags override it.",
)
@click.option(
    "--policies",
    "--policy",
    multiple=True,
    callback=words,
    metavar="NAME,...",
    help="mrr-ilp:2 sets p, and pf+preemptive that option. "
    "The default is the paper's six and mrr-priced.",
)
@click.option(
    "--rates",
    "--rate",
    multiple=True,
    callback=_rates,
    metavar="PER_S,...",
    help="Arrivals a second. The default is the scenario's or the trace's own.",
)
@click.option(
    "--vary",
    multiple=True,
    callback=_vary,
    metavar="KEY=VALUE,...",
    help="Vary this key of the scenario in place of the rate. 4..12 is each whole number.",
)
@click.option("--seeds", type=click.IntRange(min=1), help="How many seeds. The default is 5.")
@click.option("--first-seed", type=click.IntRange(0, 2**63), default=1, show_default=True)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder of results. The default is results/PRESET, or results/sweep.",
)
@click.option(
    "--redo",
    multiple=True,
    callback=words,
    metavar="POLICY,...",
    help="Delete their saved runs first.",
)
@click.option("--jobs", type=click.IntRange(1, 1024), help="Processes. The default is all cores.")
@click.option("--dask", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--bound/--no-bound", default=True, help="Work out the ceiling of each run.")
@click.option("--report/--no-report", default=True, help="Write CSV, figures and HTML at the end.")
@scenario_options
@connection_options
def sweep(
    scenario: Scenario,
    preset_name: str | None,
    policies: Sequence[str],
    rates: Sequence[float],
    vary: tuple[str, Sequence[Any]] | None,
    redo: Sequence[str],
    seeds: int | None,
    first_seed: int,
    out: Path | None,
    jobs: int | None,
    dask: str | None,
    bound: bool,
    report: bool,
    servers: Sequence[str],
    credentials: Credentials,
) -> None:
    """Compare policies over arrival rates or any other key, and seeds, and write a report.

    Each run is saved as it ends. Give the command again to resume, or to add policies, values or
    seeds. Plans are made in process unless --server is given, by the native solver unless --solver
    is.
    """
    if dask and jobs:
        raise click.UsageError("--jobs has no effect with --dask: size the cluster instead")
    preset = PRESETS[preset_name] if preset_name else Preset()
    if preset.seconds and not _has_own_length(scenario):
        scenario = override(scenario, {"run.packets": 0, "run.seconds": preset.seconds})
    varies, values = vary or (RATE if len(rates) > 1 else preset.varies, ())
    if varies != RATE and len(rates) == 1:
        scenario = override(
            scenario, {RATE: rates[0], "packet_trace.match_rate": bool(scenario.packet_trace.files)}
        )
    elif vary and rates:
        raise click.UsageError("a sweep varies one key: give --vary, or several --rates")
    else:
        values = values or rates
    if not values and (varies != RATE or has_poisson_traffic(scenario)):
        values = preset.values
    seed_range = range(first_seed, first_seed + (seeds or preset.seeds))
    folder, target = out or Path("results", preset_name or "sweep"), Target(servers, credentials)

    with one_line_errors():
        grid = Grid(scenario, policies or preset.policies, values, seed_range, varies)
        with exclusive_store(folder) as store, stop_on_signals(folder):
            store.require(grid.identity(), "this command")
            wanted = list(grid.jobs(bounds=bound))
            processes = min(jobs or os.process_cpu_count() or 1, len(wanted))
            with on_dask(dask, tell) if dask else on_this_machine(processes) as run:
                _check_versions(store, grid, run, target, redo)
                missing = [job for job in wanted if job.key not in store.records]
                saved = len(wanted) - len(missing)
                tell(_announcement(grid, folder, saved, len(wanted)))
                records = run(functools.partial(perform, target), missing)
                for record in with_progress(records, saved, len(wanted)):
                    store.save(record)
            if report:
                publish(store, "steady-state" if preset.seconds else None)


def _has_own_length(scenario: Scenario) -> bool:
    flags = click.get_current_context().params
    run, default = scenario.run, RunOptions()
    return bool(
        (run.packets, run.seconds) != (default.packets, default.seconds)
        or scenario.packet_trace.files
        or flags["run_packets"]
        or any("run.packets" in text for text in flags["assignments"])
    )


def _announcement(grid: Grid, folder: Path, saved: int, total: int) -> str:
    points = ", ".join(at if isinstance(at, str) else f"{at:.10g}" for at in grid.points)
    points = f"{points} packets/s" if grid.varies == RATE else f"{grid.varies} = {points}"
    return (
        f"Sweeping {', '.join(grid.policies)} at {points}, on seeds {grid.seeds[0]} to "
        f"{grid.seeds[-1]}.\n{folder} has {saved:,} of the {total:,} runs and bounds."
    )


def _check_versions(
    store: Store, grid: Grid, run: Map, target: Target, redo: Sequence[str]
) -> None:
    names = sorted({policy.name for policy in grid.policies.values()})
    if unknown := set(redo).difference(names):
        raise SweepError(f"--redo {min(unknown)}: the sweep's policies are {', '.join(names)}")
    versions = ask_versions(run, target, names)
    for name, held in store.versions.items():
        if name in names and name not in redo:
            store.require_version(name, versions[name], "the scheduler")
        elif name not in names and versions.get(name, held) != held:
            tell(f"{name}'s saved runs are of version {held}. The scheduler's is {versions[name]}.")
    for name in redo:
        store.discard(name)
