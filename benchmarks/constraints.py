"""What each limit of a real stack costs in steady state: the table in docs/results/constraints.md.

Each row is a sweep, so a run that is cut short resumes.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

import click

from mrr_sim.report.statistics import estimate

SLOT = "--granularity slot"
MODES = (
    "",
    "--granularity symbol",
    "--granularity minislot",
    "--header-bytes 8",
    "--keep-expired",
    "--reserved-rb 0 --reserved-rb 1",
    "--link cqi",
    SLOT,
    f"{SLOT} --prbs-per-rb 2",
    f"{SLOT} --max-subscribers 2",
    f"{SLOT} --single-mcs",
    f"{SLOT} --contiguous",
    f"{SLOT} --bearers",
    f"{SLOT} --bearers --keep-expired",
    f"{SLOT} --bearers --keep-expired --single-mcs --contiguous --link cqi",
)


@click.command(help=__doc__)
@click.option("--policies", default="mrr-lp2,mrr-priced,mxrate,pf,edf", show_default=True)
@click.option("--rate", default=8000.0, show_default=True)
@click.option("--seeds", type=click.IntRange(2), default=3, show_default=True)
@click.option("--seconds", default=2.5, show_default=True, help="With the warm-up.")
@click.option("--warmup-seconds", default=1.25, show_default=True)
@click.option(
    "--measure",
    type=click.Choice(["utility_steady_state", "utility", "utility_after_drain"]),
    default="utility_steady_state",
)
@click.option("--only", default="", help="Only the rows whose flags contain this.")
@click.option("--redo", default="", help="Run these policies again.")
@click.option("--out", type=Path, default="results/constraints", show_default=True)
def main(
    policies: str,
    rate: float,
    seeds: int,
    seconds: float,
    warmup_seconds: float,
    measure: str,
    only: str,
    redo: str,
    out: Path,
) -> None:
    names, rows = policies.split(","), [flags for flags in MODES if only in flags]
    shared = f"--policies {policies} --rate {rate} --seeds {seeds} --seconds {seconds} "
    shared += f"--warmup-seconds {warmup_seconds} --no-bound --no-report"

    _print_heading(names)
    for flags in rows:
        row = re.sub(r"\W+", "-", f"{flags} {rate:g} {warmup_seconds:g} to {seconds:g}").strip("-")
        arguments = f"{shared} {flags}".split() + (["--redo", redo] if redo else [])
        _run_sweep([*arguments, "--out", str(out / row)])
        means = (estimate(_read_measure(out / row, name, measure, seeds)) for name in names)
        _print_row(flags, [f"{one.mean:.3f}" if one else "-" for one in means])


def _run_sweep(arguments: list[str]) -> None:
    command = [sys.executable, "-m", "mrr_sim", "sweep", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(done.stderr)


def _read_measure(directory: Path, policy: str, measure: str, seeds: int) -> list[float]:
    """Return `measure` from each saved run of `policy` that has it, up to seed `seeds`."""
    paths = directory.glob("runs/[!.]*.json")
    results = (json.loads(path.read_text())["result"] for path in paths)
    return [
        result[measure]
        for result in results
        if result["policy"]["name"] == policy
        and result["seed"] <= seeds
        and result[measure] is not None
    ]


def _print_heading(names: list[str]) -> None:
    print("| Flags |", " | ".join(names), "|\n|---|" + "---:|" * len(names))


def _print_row(flags: str, cells: list[str]) -> None:
    print(f"| {f'`{flags}`' if flags else 'none'} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
