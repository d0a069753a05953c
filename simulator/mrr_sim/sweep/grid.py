"""Which runs a sweep is made of."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mrr_sim.scenario import PolicyOptions, Scenario
from mrr_sim.sweep.records import (
    PREEMPTIVE,
    RATE,
    Key,
    SweepError,
    identity,
    key_of,
    trace_digests,
    with_absolute_paths,
)

MAX_RUNS = 100_000
_PAPER_POLICIES = ("mrr-lp2", "mrr-ilp:4", "mxrate", "mud", "edf", "mlwdf")
_XR_RIVALS = ("fitting", "qos-pf", "pf")
_WITH_SET_SIZE = re.compile(r"mrr-ilp(?::(\d{1,9})|\((\d{1,9})\))")


class Preset(NamedTuple):
    """What a sweep does unless told otherwise. No values, or no seconds, means the scenario's."""

    policies: Sequence[str] = (*_PAPER_POLICIES, "mrr-priced")
    values: Sequence[float] = ()
    seeds: int = 5
    seconds: float = 0.0
    scenario: str = "paper"
    varies: str = RATE


PRESETS = {
    "paper": Preset(_PAPER_POLICIES, (4000, 5000, 6000, 7000, 8000), seeds=50),
    "steady": Preset(values=(4000, 6000, 8000), seeds=10, seconds=8.0),
    "xr": Preset(
        ("mrr-priced", *(name + mode for name in _XR_RIVALS for mode in ("", PREEMPTIVE))),
        (4, 6, 8, 10, 12),
        seeds=20,
        scenario="nr-xr",
        varies="subscribers.groups.headsets",
    ),
}


class Job(NamedTuple):
    scenario: Scenario  # at one point
    policy: PolicyOptions | None  # None asks for the bound
    varies: str
    key: Key


class Grid:
    """Raises `SweepError` or `ScenarioError`. No values means the scenario as it is."""

    def __init__(
        self,
        scenario: Scenario,
        policies: Sequence[str],
        values: Sequence[Any],
        seeds: range,
        varies: str = RATE,
    ) -> None:
        self.scenario, self.varies, self.seeds = _prepared(scenario, varies, values), varies, seeds
        if (runs := len(policies) * max(len(values), 1) * (seeds.stop - seeds.start)) > MAX_RUNS:
            raise SweepError(f"that is {runs:,} runs, and a sweep takes at most {MAX_RUNS:,}")
        self._jobs: dict[Key, Job] = {}  # of one seed
        for point in [self.scenario.with_values({varies: v}) for v in values] or [self.scenario]:
            if not (point.run.packets or point.run.seconds):
                raise SweepError("a sweep's runs must end: give --packets or --seconds above 0")
            for one, policy in [*(_with_policy(point, text) for text in policies), (point, None)]:
                key = key_of(one, policy, varies, 0)
                self._jobs[key] = Job(one, policy, varies, key)
        self.points = list(dict.fromkeys(key.point for key in self._jobs))
        self.policies = {
            key.policy: job.policy for key, job in self._jobs.items() if key.policy and job.policy
        }

    def identity(self) -> dict[str, Any]:
        scenario = next(iter(self._jobs.values())).scenario
        return identity(scenario, self.varies, trace_digests(scenario))

    def jobs(self, *, bounds: bool) -> Iterator[Job]:
        """Seed by seed, so that a sweep cut short still compares like with like."""
        for seed in self.seeds:
            for key, job in self._jobs.items():
                if job.policy or bounds:
                    yield job._replace(key=key._replace(seed=seed))


def has_poisson_traffic(scenario: Scenario) -> bool:
    return not scenario.packet_trace.files and any(kind.share for kind in scenario.traffic.types)


def _prepared(scenario: Scenario, varies: str, values: Sequence[Any]) -> Scenario:
    if varies in ("policy", "policy.name", "policy.max_set_size"):
        raise SweepError(f"{varies}: vary it with --policies, as in edf,mrr-ilp:2")
    if varies.partition(".")[2].startswith("files") or "." not in varies:
        raise SweepError(f"{varies}: a sweep cannot vary a whole table, or the trace files")
    if varies == RATE and values and scenario.packet_trace.files:
        scenario = scenario.with_values({"packet_trace.match_rate": True})
    elif varies == RATE and values and not has_poisson_traffic(scenario):
        raise SweepError("--rates sets Poisson arrivals, and all of this traffic is periodic")
    elif varies in ("run.packets", "run.seconds"):
        scenario = scenario.with_values({"run.packets": 0, "run.seconds": 0})
    # Left to a server's default, the solver would depend on where the sweep runs.
    solver = scenario.policy.solver or "native"
    return with_absolute_paths(scenario).with_values({"policy.solver": solver})


def _with_policy(scenario: Scenario, text: str) -> tuple[Scenario, PolicyOptions]:
    name = text.removesuffix(PREEMPTIVE)
    values: dict[str, Any] = {"policy.name": name}
    if sized := _WITH_SET_SIZE.fullmatch(name):
        values = {"policy.name": "mrr-ilp", "policy.max_set_size": int(sized[1] or sized[2])}
    scenario = scenario.with_values(values)
    return scenario, scenario.policy.model_copy(update={"preemptive": True} if name != text else {})
