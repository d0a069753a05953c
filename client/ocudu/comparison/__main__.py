"""The comparison's command: python -m client.ocudu.comparison, from the repository's root."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from mrr_sim.private_server import ServerFailed, private_server

from . import table
from .loads import FAIRNESSES, LOADS, Load, Tuning, tunings
from .runs import Outcome, RunFailed, plug_in_settings, run

SEEDS = range(101, 111)  # no setting, ours or theirs, was chosen on these
TUNING_SEEDS = range(1, 5)
TUNING_SECONDS = 2


@dataclass(frozen=True)
class Runs:
    bench: Path
    load: Load
    seeds: Sequence[int]
    seconds: float

    def of(self, flags: Sequence[str], settings: Mapping[str, str]) -> list[Outcome]:
        flags = [*flags, f"--seconds={self.seconds}"]
        return [run(self.bench, [*flags, f"--seed={seed}"], settings) for seed in self.seeds]

    def cost(self, tuning: Tuning) -> tuple[int, float]:
        """Fewer late frames are better, and then faster downloads."""
        outcomes = self.of(self.load.flags(tuning), {})
        return sum(o.late_frames for o in outcomes), -sum(o.total_mbps for o in outcomes)


def _tune(bench: Path, load: Load) -> list[Tuning]:
    runs = Runs(bench, load, TUNING_SEEDS, TUNING_SECONDS)
    return [min(tunings(fairness), key=runs.cost) for fairness in FAIRNESSES]


def _compare(runs: Runs, best: Sequence[Tuning], ours: table.Outcomes) -> Iterator[str]:
    as_shipped = runs.load.flags(Tuning())
    tuned = {f"QoS, tuned, fairness {t.fairness:g}": runs.of(runs.load.flags(t), {}) for t in best}
    untuned = {
        "QoS, as shipped": runs.of(as_shipped, {}),
        "Round robin": runs.of([*as_shipped, "--round-robin"], {}),
    }
    yield f"{runs.load}, for {runs.seconds:g} s on seeds {', '.join(map(str, runs.seeds))}."
    yield table.means({**ours, **tuned, **untuned})
    for policy, outcomes in ours.items():
        yield table.changes(policy, outcomes, tuned)
    yield "\n".join(f"Tuned: {tuning}." for tuning in best)


@contextmanager
def _server(socket: Path | None) -> Iterator[Path]:
    if socket:
        yield socket
        return
    with TemporaryDirectory() as folder:
        socket = Path(folder, "mrr.sock")
        with private_server(partial(click.echo, err=True), "--socket", str(socket)):
            yield socket


@click.command(context_settings={"show_default": True})
@click.argument(
    "bench",
    type=click.Path(
        exists=True, dir_okay=False, executable=True, resolve_path=True, path_type=Path
    ),
)
@click.option("--policy", "policies", multiple=True, default=["mrr-priced"], help="Repeatable.")
@click.option(
    "--load",
    "loads",
    type=click.Choice(list(LOADS)),
    multiple=True,
    default=["few", "many"],
    help="Repeatable.",
)
@click.option(
    "--seed",
    "seeds",
    type=click.IntRange(0, 2**32 - 1),
    multiple=True,
    default=[*SEEDS],
    help="Repeatable.",
)
@click.option("--seconds", type=click.FloatRange(0.1, 3600), default=5, help="Of each run.")
@click.option("--guarantee", is_flag=True, help="Declare each video's rate to our policies too.")
@click.option("--tune", is_flag=True, help="Search for the best settings of OCUDU's policy again.")
@click.option(
    "--socket",
    type=click.Path(path_type=Path),
    help="That of a running mrr-server. Without it, the command starts a server.",
)
def main(
    bench: Path,
    policies: tuple[str, ...],
    loads: tuple[str, ...],
    seeds: tuple[int, ...],
    seconds: float,
    guarantee: bool,
    tune: bool,
    socket: Path | None,
) -> None:
    """Compares our policies with OCUDU's own. BENCH is mrr_ocudu_bench, from OCUDU's build."""
    declared = Tuning(guarantee_ratio=1 if guarantee else 0)
    try:
        with _server(socket) as path:
            for load in (LOADS[name] for name in loads):
                runs = Runs(bench, load, sorted(set(seeds)), seconds)
                ours = {
                    policy: runs.of(load.flags(declared), plug_in_settings(path, policy))
                    for policy in policies
                }
                for part in _compare(runs, _tune(bench, load) if tune else load.best, ours):
                    click.echo(f"{part}\n")
    except (RunFailed, ServerFailed) as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
