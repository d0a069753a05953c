"""A sweep's records, arranged by policy, point and seed."""

import functools
import re
from collections import Counter, defaultdict
from typing import NamedTuple

from mrr_sim.bound import Bound
from mrr_sim.report.capacity import Capacity, common_seeds
from mrr_sim.report.measures import SATISFIED, UTILITIES, Measure
from mrr_sim.report.statistics import BySeed, Estimate, difference, estimate, ratio
from mrr_sim.report.words import counted_by, key_in_words
from mrr_sim.results.run import RunResult
from mrr_sim.sweep.records import PREEMPTIVE, RATE, Point, RunRecord, SweepError, point_text
from mrr_sim.sweep.store import Store

USUAL_ORDER = (
    "mrr-priced",
    "mrr-lp2",
    "mrr-ilp(4)",
    "mxrate",
    "mud",
    "mlwdf",
    "edf",
    "pf",
    "rr",
    "srpt",
    "qos-pf",
    "fitting",
)


class Comparison(NamedTuple):
    """One policy against another, seed by seed."""

    difference: Estimate | None
    utility_ratio: Estimate | None
    loss_ratio: Estimate | None  # of 1 - utility


class Results:
    """`utility` is the measure that policies are compared by, and `reference` the yardstick.

    Where a method takes a policy, None stands for the bound.
    """

    def __init__(self, store: Store, utility: str | None, reference: str | None) -> None:
        order = sorted(
            store.records, key=lambda key: (_rank(key.policy or ""), _place(key.point), key.seed)
        )
        self.records = [store.records[key] for key in order]
        self.runs: dict[tuple[str, Point], list[RunResult]] = defaultdict(list)
        self.bounds: dict[Point, dict[int, Bound]] = defaultdict(dict)
        for (policy, point, seed), record in zip(order, self.records, strict=True):
            if isinstance(record, RunRecord):
                self.runs[policy or "", point].append(record.result)
            else:
                self.bounds[point][seed] = record.bound
        if not self.runs:
            raise SweepError(f"{store.folder}: holds no runs; `mrr-sim sweep --out` writes them")
        self.all_runs = [run for runs in self.runs.values() for run in runs]
        self.policies = list(dict.fromkeys(policy for policy, _ in self.runs))
        self.points = sorted({point for _, point in self.runs}, key=_place)
        self.varies = self.records[0].varies
        self.counted = counted_by(self.varies)
        self.axis = key_in_words(self.varies, self.all_runs[0].scenario)  # in figures
        self.heading = "Packets/s" if self.varies == RATE else self.axis  # in tables
        self.column = "rate_per_second" if self.varies == RATE else self.varies  # in CSV files
        self.versions = store.versions
        self.utility = UTILITIES[utility or self._default_utility()]
        self.reference = self._choose_reference(reference)
        self._values: dict[tuple[Measure, str | None, Point], BySeed] = {}

    def values(self, measure: Measure, policy: str | None, point: Point) -> BySeed:
        if (measure, policy, point) not in self._values:
            if policy is None:
                pairs = [(seed, measure.of_bound(one)) for seed, one in self.bounds[point].items()]
            else:
                runs = self.runs.get((policy, point), [])
                pairs = [(run.seed, measure.of_run(run)) for run in runs]
            self._values[measure, policy, point] = {s: v for s, v in pairs if v is not None}
        return self._values[measure, policy, point]

    def mean(self, measure: Measure, policy: str | None, point: Point) -> Estimate | None:
        return estimate(list(self.values(measure, policy, point).values()))

    def at(self, point: Point) -> str:
        """A point in a sentence."""
        text = point_text(point)
        if self.varies == RATE:
            return f"{text} packets/s"
        return f"{text} {self.counted}" if self.counted else f"“{self.axis}” = {text}"

    @functools.cached_property
    def capacities(self) -> dict[str, Capacity]:
        """By policy. It is empty unless the sweep varies a number of subscribers."""
        capacities = {}
        for policy in self.policies if self.counted else ():
            shares = {
                float(point): by_seed
                for point in self.points
                if (by_seed := self.values(SATISFIED, policy, point))
            }
            if common_seeds(shares):
                capacities[policy] = Capacity(shares)
        return capacities

    def has(self, measure: Measure) -> bool:
        return any(self.values(measure, *at) for at in self.runs)

    def compare(self, measure: Measure, policy: str, other: str | None, point: Point) -> Comparison:
        both = self.values(measure, policy, point), self.values(measure, other, point)
        losses = ({seed: 1 - value for seed, value in one.items()} for one in both)
        return Comparison(difference(*both), ratio(*both), ratio(*losses))

    def packet_types(self) -> list[tuple[str, bool]]:
        """Each name and whether it is URLLC, the commonest first."""
        arrived: Counter[tuple[str, bool]] = Counter()
        for run in self.all_runs:
            for kind in run.types:
                arrived[kind.name, kind.urllc] += kind.arrived
        return [kind for kind, count in arrived.most_common() if count]

    def admitted(self, policy: str, point: Point) -> Counter[int]:
        """Decisions by the packets that they admitted."""
        total: Counter[int] = Counter()
        for run in self.runs.get((policy, point), []):
            total.update(run.admitted_per_decision)
        return total

    def _default_utility(self) -> str:
        is_long = all(
            run.utility_steady_state is not None
            and run.last_arrival_seconds >= 2 * run.scenario.run.warmup_seconds
            for run in self.all_runs
        )
        return "steady-state" if is_long else "last-arrival"

    def _choose_reference(self, name: str | None) -> str:
        if name is None:
            return "mrr-lp2" if "mrr-lp2" in self.policies else self.policies[0]
        for label in (name, re.sub(r":(\d+)", r"(\1)", name)):
            if label in self.policies:
                return label
        raise SweepError(f"--reference: no run of {name!r}; there are {', '.join(self.policies)}")


def _place(point: Point) -> tuple[bool, Point]:
    return isinstance(point, str), point


def _rank(policy: str) -> tuple[int, str]:
    usual = "mrr-ilp(4)" if policy.startswith("mrr-ilp(") else policy.removesuffix(PREEMPTIVE)
    return USUAL_ORDER.index(usual) if usual in USUAL_ORDER else len(USUAL_ORDER), policy
