"""The league's runs. Each cell is a sweep of one point, with a folder of its own."""

import functools
import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mrr_sim.league.cells import Cell
from mrr_sim.league.contest import Contest, Round, Scores, hold_contest
from mrr_sim.league.measures import Measure
from mrr_sim.scenario import Scenario
from mrr_sim.sweep.grid import Grid, Job
from mrr_sim.sweep.records import PREEMPTIVE, Key, Record, RunRecord, SweepError
from mrr_sim.sweep.store import Store
from mrr_sim.sweep.work import Target, perform

CHALLENGER = "mrr-priced"
_FAMILY_PREFIX = "mrr-"  # of the paper's policies, which are rivals as any other is


class Rules(NamedTuple):
    measure: Measure
    rounds: Sequence[Round]


class Contests(NamedTuple):
    against_all: Contest
    outside_family: Contest  # against the rivals that are not MRR policies

    @property
    def runs(self) -> set[tuple[str, int]]:
        return self.against_all.runs | self.outside_family.runs


class Fixture(NamedTuple):
    """An entrant is a policy with or without `preemptive`, by its label in the grid."""

    cell: Cell
    grid: Grid
    store: Store

    def record(self, entrant: str, seed: int) -> RunRecord | None:
        record = self.store.records.get(Key(entrant, self.grid.points[0], seed))
        return record if isinstance(record, RunRecord) else None

    def jobs(self, rules: Rules) -> list[Job]:
        """The runs so far, and those of the next round. When all are saved, the cell is done."""
        first_runs = {(entrant, self.grid.seeds[0]) for entrant in self.grid.policies}
        runs = first_runs
        if all(self.record(*run) for run in first_runs):
            runs = first_runs | self.contests(rules).runs
        return [
            job for job in self.grid.jobs(bounds=False) if (job.key.policy, job.key.seed) in runs
        ]

    def contests(self, rules: Rules) -> Contests:
        """Every entrant must have run the first seed."""
        rivals = [entrant for entrant in self.grid.policies if entrant != CHALLENGER]
        rivals.sort(key=lambda entrant: entrant.startswith(_FAMILY_PREFIX))
        if len(rules.rounds) > 1:
            rivals = self._without_twins(rivals)
        family = [entrant for entrant in rivals if entrant.startswith(_FAMILY_PREFIX)]
        outside = [entrant for entrant in rivals if entrant not in family]
        against = functools.partial(
            hold_contest,
            self._scores(rules.measure),
            CHALLENGER if CHALLENGER in self.grid.policies else None,
            seeds=self.grid.seeds,
            rounds=rules.rounds,
            indifference=rules.measure.indifference,
        )
        return Contests(against([outside, family]), against([outside]))

    def _scores(self, measure: Measure) -> Scores:
        scores: dict[str, dict[int, float | None]] = defaultdict(dict)
        for key, record in self.store.records.items():
            if key.policy and isinstance(record, RunRecord):
                value = measure.of_run(record.result)
                scores[key.policy][key.seed] = None if value is None else measure.sign * value
        return scores

    def _without_twins(self, rivals: Sequence[str]) -> list[str]:
        """Two whose first runs agree in every count and delay are one rule in this cell."""
        first_with: dict[str, str] = {}
        for entrant in rivals:
            if record := self.record(entrant, self.grid.seeds[0]):
                outcome = record.result.model_dump_json(include={"types", "subscriber_utilities"})
                first_with.setdefault(outcome, entrant)
        return list(first_with.values())


def grid_of(scenario: Scenario, policies: Sequence[str], seeds: range) -> Grid:
    """Each policy with and without `preemptive`, where that can matter.

    It cannot for the challenger, which always decides afresh, or for bearers, which hold nothing.
    """
    can_matter = not scenario.uses_bearers
    both = [
        name + mode
        for name in policies
        for mode in (("", PREEMPTIVE) if can_matter and name != CHALLENGER else ("",))
    ]
    return Grid(scenario, both, (), seeds)


def folder_of(out: Path, cell: Cell, grid: Grid) -> Path:
    """A cell that has changed, or has another length, gets another folder."""
    digest = hashlib.sha256(json.dumps([grid.identity(), grid.points]).encode()).hexdigest()
    return out / f"{cell.name}_{digest[:8]}"


def play(target: Target, first_seed: int, cell_and_job: tuple[str, Job]) -> tuple[str, Record]:
    """Runs a job, and hands back the name of its cell.

    The plan checker takes a third of a run, so it reads the first seed's plans alone.
    """
    cell, job = cell_and_job
    try:
        check = job.key.seed == first_seed
        return cell, perform(target, job, explain=False, check=check, drain=False)
    except SweepError as error:
        raise SweepError(f"{cell}: {error}") from None
