"""The league's cells, as cells.toml lists them."""

import fnmatch
import glob
import tomllib
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.scenario.distribution import Section
from mrr_sim.scenario.errors import did_you_mean
from mrr_sim.scenario_file import built_in_scenario


class Cell(Section):
    name: str
    use: Literal["tuning", "held-out"]
    base: str
    length: str = ""  # a key of [lengths], where the base's own will not do
    set: dict[str, Any] = Field(default_factory=dict)
    traces: dict[str, str] = Field(default_factory=dict)  # a pattern of files, by scenario table

    def missing_traces(self, folder: Path | None) -> list[str]:
        return [pattern for pattern in self.traces.values() if not _files(folder, pattern)]

    def scenario(self, traces: Path | None, seconds: float | None = None) -> Scenario:
        """`seconds` are measured, after the warm-up."""
        lengths = _document()["lengths"][self.length or self.base]
        values = {
            "run.packets": 0,
            "run.warmup_seconds": lengths["warmup_seconds"],
            "run.seconds": lengths["warmup_seconds"] + (seconds or lengths["seconds"]),
            **{f"{table}.files": _files(traces, pattern) for table, pattern in self.traces.items()},
        }
        return built_in_scenario(self.base).with_values(values | self.set)


def league_cells(patterns: Sequence[str] = ()) -> list[Cell]:
    """Those whose name or use matches a pattern, or all. Raises `ScenarioError`."""
    cells = [Cell(name=name, **keys) for name, keys in _document()["cells"].items()]
    for pattern in patterns:
        if not any(_matches(cell, pattern) for cell in cells):
            names = [cell.name for cell in cells]
            hint = did_you_mean(pattern, names) or f" They are {', '.join(names)}."
            raise ScenarioError(f"--cells: no cell is {pattern!r}.{hint}")
    return [cell for cell in cells if not patterns or any(_matches(cell, p) for p in patterns)]


def _matches(cell: Cell, pattern: str) -> bool:
    return pattern == cell.use or fnmatch.fnmatchcase(cell.name, pattern)


def _files(folder: Path | None, pattern: str) -> list[str]:
    return (
        [str(folder / name) for name in sorted(glob.glob(pattern, root_dir=folder))]
        if folder
        else []
    )


def _document() -> dict[str, Any]:
    return tomllib.loads((resources.files("mrr_sim.league") / "cells.toml").read_text("utf-8"))
