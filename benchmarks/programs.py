"""The compiled caller and the idle servers, as Python sees them."""

import contextlib
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

_SOURCE = Path(__file__).parent
_BUILD = _SOURCE.parent / "build" / "benchmarks"


def build() -> None:
    try:
        for step in (["-S", str(_SOURCE), "-B"], ["--build"]):
            subprocess.run(["cmake", *step, _BUILD], check=True, stdout=subprocess.DEVNULL)
    except OSError, subprocess.CalledProcessError:
        needs = "cmake g++ pkg-config libgrpc++-dev"
        raise click.ClickException(f"cannot build the caller: apt-get install {needs}") from None


def write_requests(path: Path, requests: Sequence[bytes]) -> Path:
    path.write_bytes(b"".join(len(each).to_bytes(4, "little") + each for each in requests))
    return path


class Caller(NamedTuple):
    """round_trip.cc, which explains the arguments."""

    address: str
    requests: Path
    way: str

    def round_trips_us(self, count: int, slot_us: int | None = None) -> NDArray[np.float64]:
        arguments = [self.address, self.requests, count, self.way, *filter(None, [slot_us])]
        printed = subprocess.check_output([_BUILD / "round_trip", *map(str, arguments)])
        return np.array(printed.split(), float)


@contextlib.contextmanager
def idle_server(*arguments: str | Path) -> Iterator[str]:
    """Runs idle_server.cc, and yields its address."""
    command = [_BUILD / "idle_server", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip()
        finally:
            process.kill()
