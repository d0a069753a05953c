"""Times `mrr-server` from its launch to its first plan: on an empty cache, and on later starts.

Run it as `python -m benchmarks.first_start`. Both compilers are timed.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import click
import psutil

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client

LATER_STARTS = 5
COMMAND = [sys.executable, "-P", "-m", "mrr_server", "--listen", "127.0.0.1:0", "--metrics", "off"]
REQUEST = pb.DecideRequest(
    subscribers=[{"id": 0, "rates_bps": [2e6, 1e6]}],
    packets=[{"id": 0, "expiry": 50, "length_bytes": 1000, "reward": 1}],
).SerializeToString()


class Start(NamedTuple):
    seconds: float
    cpu_seconds: float
    worker_mb: float


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_start(env: dict[str, str]) -> Start:
    began, spent = time.perf_counter(), _children_cpu_seconds()
    with subprocess.Popen(COMMAND, env=env, stderr=subprocess.PIPE) as server:
        try:
            events = map(json.loads, server.stderr or ())
            serving = next(event for event in events if event["event"] == "serving")
            with Client(serving["listen"]) as client:
                client.send(REQUEST)
            seconds = time.perf_counter() - began
            worker_mb = psutil.Process(serving["worker_pids"][0]).memory_info().rss / 1e6
        finally:
            server.terminate()
            server.communicate()
    return Start(seconds, _children_cpu_seconds() - spent, worker_mb)


def print_starts(name: str, env: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            time_start(env | {"MRR_CACHE_DIR": cache}) for _ in range(1 + LATER_STARTS)
        )
    seconds = statistics.median(start.seconds for start in later)
    click.echo(
        f"| {name} | {first.seconds:.1f} s | {first.cpu_seconds:.0f} s | {seconds:.2f} s "
        f"| {first.seconds / seconds:.1f} | {first.worker_mb:.0f} MB |"
    )


@click.command(help=__doc__)
def main() -> None:
    click.echo("| | Empty cache | Its CPU time | Later starts | Ratio | The first worker |")
    click.echo("|---|--:|--:|--:|--:|--:|")
    print_starts("The driver", os.environ | {"MRR_COMPILER": "driver"})
    print_starts("Numba's public API", os.environ | {"MRR_COMPILER": "numba"})


if __name__ == "__main__":
    main()
