"""Plans random cells under every policy and mode, and holds each plan to the checker.

By default the slots go to one worker over gRPC and the socket, and its memory must stay flat.
Set NUMBA_BOUNDSCHECK=1 to check the kernels' indices too. A run that is cut short still reports.
"""

import os
import signal
import time

import click

from benchmarks.soak.cells import Coverage
from benchmarks.soak.in_process import soak_in_process
from benchmarks.soak.served import PARTS, soak_served

MAX_RESIDENT_MB = 400
MAX_GROWTH_MB = 5  # over the last four fifths of the run; 13 bytes a slot at full length


def judge_memory(resident_mb: list[float]) -> None:
    peak_mb, growth_mb = max(resident_mb), resident_mb[-1] - resident_mb[PARTS // 5 - 1]
    click.echo(
        f"The worker's resident memory peaked at {peak_mb:.1f} MB, and moved by {growth_mb:+.1f} "
        "MB after the first fifth."
    )
    if peak_mb > MAX_RESIDENT_MB or growth_mb > MAX_GROWTH_MB:
        raise click.ClickException(f"the limits are {MAX_RESIDENT_MB} MB and +{MAX_GROWTH_MB} MB")


@click.command(help=__doc__)
@click.option("--slots", type=click.IntRange(PARTS), default=500_000, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--in-process", is_flag=True, help="Call the scheduler with no server.")
@click.option(
    "--processes", type=click.IntRange(1), default=os.process_cpu_count(), help="For that."
)
def main(slots: int, seed: int, in_process: bool, processes: int) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    covered, began = Coverage(), time.monotonic()
    resident_mb: list[float] = []
    if in_process:
        parts = soak_in_process(slots, seed, processes)
    else:
        parts = soak_served(slots, seed, resident_mb)
    try:
        for part in parts:
            covered.add(part)
            done, faults = covered.counts["slots"], covered.counts["faults"]
            memory = f", {resident_mb[-1]:.1f} MB" if resident_mb else ""
            click.echo(
                f"{time.monotonic() - began:5.0f} s: {done:,} slots, {faults} faults{memory}"
            )
    finally:
        checks = "on" if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else "off"
        for example in covered.faults.values():
            click.echo(f"\n{example}\n")
        click.echo(f"With bounds checks {checks}: {covered}.")
        click.echo(f"Request fields never set: {', '.join(covered.unused_fields()) or 'none'}.")
    if covered.faults:
        raise click.ClickException("some plans were broken, or refused")
    if resident_mb:
        judge_memory(resident_mb)


if __name__ == "__main__":
    main()
