"""The league's results, as `--json` prints them."""

import statistics
from collections import defaultdict
from collections.abc import Sequence

from pydantic import BaseModel

from mrr_sim.league.contest import Decision, Outcome
from mrr_sim.league.fixtures import CHALLENGER, Fixture, Rules
from mrr_sim.league.measures import MEASURES
from mrr_sim.report.statistics import estimate
from mrr_sim.sweep.records import RunRecord


class Entry(BaseModel):
    """One policy in one cell, on the seeds that it ran. A measure that one lacks is left out."""

    policy: str
    version: int
    preemptive: bool
    cpu_seconds: float
    means: dict[str, float]
    by_seed: dict[str, list[float]]


class Lead(BaseModel):
    """How much better the challenger is than a rival, on the same seeds."""

    over: str
    preemptive: bool
    by: float
    margin: float | None  # half of the 95% interval


class Verdict(Lead):
    """The lead over the strongest rival. Its margin allows for the looks at the result."""

    outcome: Outcome
    clear: bool  # false for a tie that only says that the seeds ran out
    seeds: int
    rival_mean: float


class Standing(BaseModel):
    cell: str
    use: str
    verdict: Verdict | None = None
    verdict_outside_mrr: Verdict | None = None  # where the other MRR policies are no rivals
    entries: list[Entry]
    leads: dict[str, Lead]  # by measure, over the best of those that ran every seed


class Standings(BaseModel):
    version: int = 1
    measure: str = "score"  # of the verdicts
    seeds: list[int]
    left_out: list[str]  # cells whose traces were not found
    cells: list[Standing]


def standing(fixture: Fixture, rules: Rules) -> Standing:
    runs: dict[str, list[RunRecord]] = defaultdict(list)
    for job in fixture.jobs(rules):
        if job.key.policy and (record := fixture.record(job.key.policy, job.key.seed)):
            runs[job.key.policy].append(record)
    most_seeds = max(map(len, runs.values()))
    finalists = [_entry(records) for records in runs.values() if len(records) == most_seeds]

    def verdict(decision: Decision | None) -> Verdict | None:
        if decision is None:
            return None
        results = [record.result for record in runs[decision.rival][: decision.lead.seeds]]
        return Verdict(
            over=results[0].policy.name,
            preemptive=results[0].policy.preemptive,
            by=decision.lead.mean,
            margin=decision.lead.margin,
            outcome=decision.outcome,
            clear=decision.is_clear,
            seeds=decision.lead.seeds,
            rival_mean=statistics.fmean(rules.measure.of_run(run) or 0 for run in results),
        )

    contests = fixture.contests(rules)
    return Standing(
        cell=fixture.cell.name,
        use=fixture.cell.use,
        verdict=verdict(contests.against_all.decision),
        verdict_outside_mrr=verdict(contests.outside_family.decision),
        entries=list(map(_entry, runs.values())),
        leads={name: lead for name in MEASURES if (lead := lead_in(finalists, name))},
    )


def lead_in(entries: Sequence[Entry], measure: str) -> Lead | None:
    """The entries must have run the same seeds."""
    ours = best([entry for entry in entries if entry.policy == CHALLENGER], measure)
    rival = best([entry for entry in entries if entry.policy != CHALLENGER], measure)
    if not (ours and rival):
        return None
    pairs = zip(ours.by_seed[measure], rival.by_seed[measure], strict=True)
    found = estimate([MEASURES[measure].sign * (one - other) for one, other in pairs])
    return found and Lead(
        over=rival.policy, preemptive=rival.preemptive, by=found.mean, margin=found.margin
    )


def best(entries: Sequence[Entry], measure: str) -> Entry | None:
    known = [entry for entry in entries if measure in entry.means]
    return max(known, key=lambda entry: MEASURES[measure].sign * entry.means[measure], default=None)


def _entry(records: Sequence[RunRecord]) -> Entry:
    runs = [record.result for record in records]
    by_seed = {}
    for name, measure in MEASURES.items():
        values = [value for run in runs if (value := measure.of_run(run)) is not None]
        if len(values) == len(runs):
            by_seed[name] = values
    return Entry(
        policy=runs[0].policy.name,
        version=runs[0].policy_version,
        preemptive=runs[0].policy.preemptive,
        cpu_seconds=sum(record.cpu_seconds for record in records),
        means={name: statistics.fmean(values) for name, values in by_seed.items()},
        by_seed=by_seed,
    )
