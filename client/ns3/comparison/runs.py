"""Runs a scenario, and keeps each result under a hash of all that it depends on."""

import hashlib
import json
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import click

from . import fading
from .cells import LTE, Cell, Score
from .entrants import Entrant, Side

ROOT = Path(__file__).resolve().parents[3]
FADING_SOURCES = ("client/ns3/comparison/fading.py",)
ADAPTER_SOURCES = ("client/ns3/model/**/*.h", "client/ns3/model/**/*.cc")
SCHEDULER_SOURCES = {
    Side.RIVAL: (),
    Side.FALLBACK: ADAPTER_SOURCES,
    Side.POLICY: (*ADAPTER_SOURCES, "server/**/*.py"),
}
NOT_AS_PLANNED = ("late", "gone", "refused", "degraded")


@cache
def _digest(*patterns: str) -> str:
    paths = sorted(path for pattern in patterns for path in ROOT.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


@dataclass
class Runner:
    cell: Cell
    program: Path
    folder: Path
    flags: tuple[str, ...]
    fresh: bool
    address: Callable[[], str]  # starts the server when it is first needed

    def score(self, entrant: Entrant, load: str, seed: int) -> Score:
        flags = [*self.cell.flags, self.cell.loads[load], f"--seed={seed}", *self.flags]
        scenario = f"client/ns3/scenario/{self.cell.folder}/*"
        sources = _digest(scenario, *FADING_SOURCES, *SCHEDULER_SOURCES[entrant.side])
        # The program's path stands for the ns-3 that it is built with.
        key = hashlib.sha256(repr((str(self.program), flags, entrant.flags(), sources)).encode())
        kept = self.folder / f"{key.hexdigest()[:20]}.json"
        if self.fresh or not kept.exists():
            click.echo(f"{entrant.name}, {load}, seed {seed}", err=True)
            report = self._run(entrant, flags)
            _write_whole(kept, lambda path: path.write_text(report))
        return self.cell.score(json.loads(kept.read_text())["flows"])

    def _run(self, entrant: Entrant, flags: list[str]) -> str:
        served = entrant.side is Side.POLICY
        channel = [f"--fading={self._trace()}"] if self.cell is LTE else []
        flags = [*channel, *flags, *entrant.flags(self.address() if served else "")]
        run = subprocess.run([self.program, *flags], stdout=subprocess.PIPE, text=True)
        if run.returncode:
            raise click.ClickException(f"the scenario failed under {entrant.name}: see above")
        if served and (missed := _slots_not_as_planned(json.loads(run.stdout))):
            raise click.ClickException(
                f"{missed} slots were not planned by {entrant.name}, so its score is void"
            )
        return run.stdout

    def _trace(self) -> Path:
        path = self.folder / f"fading-{_digest(*FADING_SOURCES)[:20]}.txt"
        if not path.exists():
            _write_whole(path, fading.write_trace)
        return path


def _slots_not_as_planned(report: Mapping[str, Any]) -> int:
    directions = [report[key] for key in ("adapter", "uplink") if key in report]
    return sum(counters[cause] for counters in directions for cause in NOT_AS_PLANNED)


def _write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """An interrupted comparison must leave nothing half written for the next to trust."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    write(partial)
    partial.replace(path)
