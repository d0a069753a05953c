"""Checks that ten times the subscribers cost at most ten times the planning time.

The two cells are timed in alternating batches, so that a change in the machine's load affects both.
"""

import click
import numpy as np
from numpy.typing import NDArray

from benchmarks.serving import print_table
from benchmarks.slots import record_xr, time_calls
from mrr_server.scheduler import Scheduler

SLOT_COUNT = 500  # a quarter of a second of nr-xr, which is 15 frames of each headset
BATCH_SIZE = 25
SUBSCRIBER_COUNTS = (32, 320)
MAX_RATIO = 10


def time_interleaved(
    scheduler: Scheduler, workloads: list[list[bytes]], round_count: int
) -> list[NDArray[np.float64]]:
    """Return each workload's microseconds from bytes to bytes, with shape [rounds, requests]."""
    seconds: list[list[float]] = [[] for _ in workloads]
    for _ in range(round_count):
        for offset in range(0, max(map(len, workloads)), BATCH_SIZE):
            for samples, requests in zip(seconds, workloads, strict=True):
                timings = time_calls(scheduler, requests[offset : offset + BATCH_SIZE])
                samples += [call_seconds for call_seconds, _ in timings]
    return [1e6 * np.reshape(samples, (round_count, -1)) for samples in seconds]


def measure_scaling(scheduler: Scheduler, bearers: bool, round_count: int) -> list[str]:
    """Return the table row for `nr-xr` with bearers, or with packets."""
    workloads = [record_xr(SLOT_COUNT, count, bearers) for count in SUBSCRIBER_COUNTS]
    small_us, large_us = time_interleaved(scheduler, workloads, round_count)
    ratio = np.median(large_us) / np.median(small_us)
    round_ratios = np.median(large_us, axis=1) / np.median(small_us, axis=1)
    return [
        "Bearers" if bearers else "Packets",
        f"{np.median(small_us):,.0f} us",
        f"{np.median(large_us):,.0f} us",
        f"{ratio:.2f}",
        f"{round_ratios.min():.2f} to {round_ratios.max():.2f}",
        "yes" if ratio <= MAX_RATIO else "NO",
    ]


@click.command(help=__doc__)
@click.option("--rounds", "round_count", type=click.IntRange(1), default=7, show_default=True)
def main(round_count: int) -> None:
    scheduler = Scheduler("native", max_solve_seconds=1e6)
    scheduler.warm_up()
    sizes = [f"{count} subscribers" for count in SUBSCRIBER_COUNTS]
    print_table(
        ["`nr-xr`", *sizes, "Ratio", "Its range over the rounds", f"At most {MAX_RATIO}"],
        [measure_scaling(scheduler, bearers, round_count) for bearers in (False, True)],
    )


if __name__ == "__main__":
    main()
