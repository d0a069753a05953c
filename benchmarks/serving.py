"""Times mrr-server as a 5G cell sees it, and prints the tables of docs/results/performance.md.

A compiled caller sends one recorded slot every 0.5 ms. It visits the server and its baselines in
turn, a burst at a time, so that a change in the machine's load falls on all alike.
"""

import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import numpy as np

from benchmarks import programs
from benchmarks.programs import Caller, idle_server, write_requests
from benchmarks.slots import record_xr
from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client
from tests.servers import Server, environment, serve

SLOT_US = 500
BURST = 1000
RECORDED_SLOTS = 1250  # Four in five are downlink, so they fill a burst.
WARM_UP = 20  # calls left out of each burst
MEMORY_ROUNDS = 10
PACED_SECONDS = 8
POLLED, IDLE_POLLED, IDLE_GRPC = "**Socket, polled**", "Idle socket, polled", "Idle C++ gRPC"


def print_table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    header = list(header)
    rule = "|---|" + "--:|" * (len(header) - 1)
    first, *others = (f"|{'|'.join(row)}|" for row in [header, *rows])
    click.echo("\n".join(["", first, rule, *others, ""]))


def median_reply(address: str, requests: list[bytes]) -> bytes:
    with Client(address) as client:
        replies = [client.send(request).SerializeToString() for request in requests]
    return sorted(replies, key=len)[len(replies) // 2]


@contextlib.contextmanager
def all_callers(polled: Server, folder: Path) -> Iterator[dict[str, Caller]]:
    requests = record_xr(RECORDED_SLOTS)
    file, reply = write_requests(folder / "requests", requests), folder / "reply"
    reply.write_bytes(median_reply(polled.address, requests))
    listed = statistics.median(len(pb.DecideRequest.FromString(r).subscribers) for r in requests)
    click.echo(
        f"The median request has {statistics.median(map(len, requests)):,.0f} bytes and lists "
        f"{listed:.0f} of the 32 subscribers. The median reply has {reply.stat().st_size:,} bytes."
    )
    with contextlib.ExitStack() as servers:
        start = servers.enter_context
        sleeping = start(serve("--socket", folder / "sleeping"))
        idle_socket = start(idle_server("polled-socket", reply, folder / "idle"))
        yield {
            POLLED: Caller(polled.socket_path, file, "polled-socket"),
            IDLE_POLLED: Caller(idle_socket, file, "polled-socket"),
            "Socket": Caller(sleeping.socket_path, file, "socket"),
            "gRPC stream": Caller(sleeping.address, file, "stream"),
            "gRPC unary": Caller(sleeping.address, file, "unary"),
            IDLE_GRPC: Caller(start(idle_server("grpc", reply)), file, "stream"),
        }


def print_round_trips(callers: dict[str, Caller], bursts: int) -> None:
    rounds = [
        [caller.round_trips_us(BURST, SLOT_US)[WARM_UP:] for caller in callers.values()]
        for _ in range(bursts)
    ]
    micros = dict(zip(callers, np.concatenate(rounds, axis=1), strict=True))
    inside = {name: np.mean(times < SLOT_US) for name, times in micros.items()}
    print_table(
        ["Server", "p50", "p99", "p99.9", "Inside 0.5 ms"],
        (
            [name, *(f"{at:,.0f}" for at in np.percentile(times, [50, 99, 99.9])), f"{share:.2%}"]
            for (name, times), share in zip(micros.items(), inside.values(), strict=True)
        ),
    )
    click.echo(
        f"{len(micros[POLLED]):,} calls a row. The polled socket against the idle one, inside the "
        f"slot: {100 * (inside[POLLED] - inside[IDLE_POLLED]):+.2f} points. Against idle gRPC, at "
        f"p50: {np.median(micros[POLLED]) / np.median(micros[IDLE_GRPC]):.2f} times."
    )


def resident_mb(server: Server, requests: Path, slots: int) -> list[float]:
    """After each round of calls back to back, on the socket and on a stream in turn."""
    ways = [
        Caller(server.socket_path, requests, "socket"),
        Caller(server.address, requests, "stream"),
    ]
    found = []
    for _ in range(MEMORY_ROUNDS):
        for caller in ways:
            caller.round_trips_us(slots // MEMORY_ROUNDS // len(ways))
        found.append(server.metric("mrr_worker_resident_bytes") / 1e6)
    return found


def paced_wall_seconds(seconds: float) -> float:
    """Of the paper's cell at 8,000 packets/s, on the simulator's own server."""
    flags = ["--rate", "8000", "--packets", "0", "--seconds", str(seconds), "--pace", "--json"]
    command = [sys.executable, "-m", "mrr_sim", "run", *flags]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True)
    if run.returncode:
        raise click.ClickException(run.stderr)
    result = json.loads(run.stdout)
    return float(result["timing"]["wall_seconds"] / result["simulated_seconds"] * PACED_SECONDS)


def print_memory_and_pace(memory_mb: list[float], slots: int) -> None:
    paced_wall_seconds(0.05)  # a first run compiles the simulator's kernels
    paced_seconds = paced_wall_seconds(PACED_SECONDS)
    rows = [
        [f"A worker after {slots // MEMORY_ROUNDS:,} more slots", f"{memory_mb[0]:.1f} MB"],
        [f"After {slots:,}", f"{memory_mb[-1]:.1f} MB"],
        [f"`mrr-sim run --pace`, for {PACED_SECONDS} s", f"{paced_seconds:.2f} s"],
    ]
    print_table(["Memory and pace", ""], rows)


@click.command(help=__doc__)
@click.option("--bursts", type=click.IntRange(1), default=15, help=f"Of {BURST} calls, a row.")
@click.option("--slots", type=click.IntRange(100), default=100_000, help="For memory.")
def main(bursts: int, slots: int) -> None:
    programs.build()
    with (
        tempfile.TemporaryDirectory() as folder,
        serve("--socket", Path(folder, "polled"), "--busy-poll") as polled,
    ):
        with all_callers(polled, Path(folder)) as callers:
            print_round_trips(callers, bursts)
        memory_mb = resident_mb(polled, callers[POLLED].requests, slots)
    print_memory_and_pace(memory_mb, slots)


if __name__ == "__main__":
    main()
