"""The `league` command."""

import contextlib
import functools
import os
from collections.abc import Sequence
from pathlib import Path

import click

from mrr_client import Credentials
from mrr_sim.commands.batch import ask_versions, stop_on_signals, words
from mrr_sim.commands.options import connection_options, tell
from mrr_sim.commands.report import one_line_errors
from mrr_sim.league.cells import Cell, league_cells
from mrr_sim.league.contest import Round, rounds_up_to
from mrr_sim.league.fixtures import CHALLENGER, Fixture, Rules, folder_of, grid_of, play
from mrr_sim.league.measures import MEASURES
from mrr_sim.league.standings import Standings, standing
from mrr_sim.league.text import as_text
from mrr_sim.report.statistics import ERROR
from mrr_sim.sweep.executors import Map, on_this_machine
from mrr_sim.sweep.progress import with_progress
from mrr_sim.sweep.records import SweepError
from mrr_sim.sweep.store import exclusive_store
from mrr_sim.sweep.work import Target

_FIRST_TUNING_SEED = 1000
_MOST_SEEDS = 20
_names = functools.partial(click.option, multiple=True, callback=words, metavar="NAME,...")


@click.command()
@_names("--cells", help="Names, patterns such as 'nr-xr*', tuning or held-out. The default is all.")
@_names("--policies", "--policy", help="The default is all that the scheduler has.")
@click.option(
    "--most-seeds",
    type=click.IntRange(2, 999),
    help=f"Add seeds until a verdict is clear or so many are used. The default is {_MOST_SEEDS}.",
)
@click.option(
    "--seeds",
    type=click.IntRange(1, 999),
    help="Run every policy on exactly so many seeds instead, and print them all.",
)
@click.option("--first-seed", type=click.IntRange(0, 2**63), help="The default is 1.")
@click.option(
    "--tune", is_flag=True, help=f"Only the tuning cells, on seeds from {_FIRST_TUNING_SEED}."
)
@click.option(
    "--seconds",
    type=click.FloatRange(min=0.001),
    help="How long to measure after the warm-up. The default is each cell's own.",
)
@click.option(
    "--traces",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of public traces. Without it, the cells that replay them are left out.",
)
@_names("--redo", help="Delete these policies' saved runs first.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="results/league",
    show_default=True,
    help="Where runs are saved.",
)
@click.option("--jobs", type=click.IntRange(1, 1024), help="Processes. The default is all cores.")
@click.option(
    "--measure",
    type=click.Choice(list(MEASURES)),
    default="score",
    show_default=True,
    help="What the verdict is on. The score is the reward, but in cells with elastic downloads.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the verdicts and every run as JSON.")
@connection_options
def league(
    cells: Sequence[str],
    policies: Sequence[str],
    most_seeds: int | None,
    seeds: int | None,
    first_seed: int | None,
    tune: bool,
    seconds: float | None,
    traces: Path | None,
    redo: Sequence[str],
    out: Path,
    jobs: int | None,
    measure: str,
    as_json: bool,
    servers: Sequence[str],
    credentials: Credentials,
) -> None:
    """Judge mrr-priced against its strongest rival in each of a fixed set of cells.

    Each cell gets a verdict of win, tie or loss from a paired 95% interval. Every rival runs with
    and without `preemptive`, and those that fall behind leave early. Saved runs are used again
    until their policy's version changes.
    """
    if seeds and most_seeds:
        raise click.UsageError("give --seeds or --most-seeds, not both")
    rounds = [Round(seeds, ERROR)] if seeds else rounds_up_to(most_seeds or _MOST_SEEDS)
    rules = Rules(MEASURES[measure], rounds)
    if first_seed is None:
        first_seed = _FIRST_TUNING_SEED if tune else 1
    seed_range = range(first_seed, first_seed + rounds[-1].seeds)
    target = Target(servers, credentials)
    with one_line_errors(), stop_on_signals(out), contextlib.ExitStack() as stack:
        chosen, left_out = _choose(cells, tune, traces)
        run = stack.enter_context(on_this_machine(jobs or os.process_cpu_count() or 1))
        versions = ask_versions(run, target, [*policies, *redo])
        names = sorted(policies or versions, key=lambda name: name != CHALLENGER)
        fixtures = []
        for cell in chosen:
            grid = grid_of(cell.scenario(traces, seconds), names, seed_range)
            store = stack.enter_context(exclusive_store(folder_of(out, cell, grid)))
            fixtures.append(Fixture(cell, grid, store))
        _discard_stale(fixtures, {name: versions[name] for name in (*names, *redo)}, redo)
        _play_rounds(fixtures, rules, run, target)
        standings = Standings(
            measure=measure,
            seeds=sorted({job.key.seed for one in fixtures for job in one.jobs(rules)}),
            left_out=left_out,
            cells=[standing(one, rules) for one in fixtures],
        )
    if as_json:
        click.echo(standings.model_dump_json(indent=2))
    else:
        click.echo(as_text(standings, every_policy=bool(seeds)))


def _choose(
    patterns: Sequence[str], tune: bool, traces: Path | None
) -> tuple[list[Cell], list[str]]:
    """The cells to run, and the names of those that lack their traces."""
    chosen, left_out = [], []
    for cell in league_cells(patterns):
        if tune and cell.use != "tuning":
            continue
        if missing := cell.missing_traces(traces):
            place = f"in {traces}" if traces else "in a folder given by --traces"
            tell(f"{cell.name} is left out: it needs {' and '.join(missing)} {place}.")
            left_out.append(cell.name)
        else:
            chosen.append(cell)
    if not chosen:
        raise SweepError("no cell is left to run" + ": --tune keeps only tuning cells" * tune)
    return chosen, left_out


def _discard_stale(
    fixtures: Sequence[Fixture], versions: dict[str, int], redo: Sequence[str]
) -> None:
    for name, version in versions.items():
        stale = [one.store for one in fixtures if one.store.versions.get(name, version) != version]
        if stale:
            tell(f"{name} is now version {version}, so its saved runs of another are replaced.")
        for store in [one.store for one in fixtures] if name in redo else stale:
            store.discard(name)


def _play_rounds(fixtures: Sequence[Fixture], rules: Rules, run: Map, target: Target) -> None:
    """All cells play a round together, so that every worker has runs to make."""
    stores = {one.cell.name: one.store for one in fixtures}
    first_seed = fixtures[0].grid.seeds[0]
    while True:
        wanted = [(one.cell.name, job) for one in fixtures for job in one.jobs(rules)]
        missing = [(cell, job) for cell, job in wanted if job.key not in stores[cell].records]
        if not missing:
            return
        open_cells = {cell for cell, _ in missing}
        last_seed = max(job.key.seed for _, job in missing)
        tell(f"Running {len(open_cells)} of {len(fixtures)} cells up to seed {last_seed}.")
        records = run(functools.partial(play, target, first_seed), missing)
        for cell, record in with_progress(records, len(wanted) - len(missing), len(wanted)):
            stores[cell].save(record)
