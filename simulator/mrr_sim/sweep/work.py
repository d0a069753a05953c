"""What a worker does, wherever it runs. It saves nothing: each record goes back to the sweep."""

import contextlib
import functools
import time
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import NamedTuple

from mrr_client import Client, Credentials, SchedulerError, Transport
from mrr_client.check import BrokenPlan
from mrr_sim.bound import utility_bound
from mrr_sim.cell.configuration import find_policy
from mrr_sim.scenario import ScenarioError
from mrr_sim.simulation import simulate
from mrr_sim.sweep.grid import Job
from mrr_sim.sweep.records import BoundRecord, Record, RunRecord, SweepError, trace_digests
lazy from mrr_server.local import LocalTransport  # seconds that only a planning process should pay


class Target(NamedTuple):
    """Who makes the plans. No servers means the worker's own process."""

    servers: Sequence[str]
    credentials: Credentials


def policy_versions(target: Target, names: Sequence[str]) -> dict[str, int]:
    """Of all the scheduler's policies, which must include `names`."""
    with _connect(target, "cannot start") as client:
        server = client.describe()
        for name in names:
            find_policy(server, name)
        return {info.name: info.version for info in server.policies}


def perform(
    target: Target, job: Job, *, explain: bool = True, check: bool = True, drain: bool = True
) -> Record:
    """The options are those of `simulate`."""
    scenario, seed = job.scenario, job.key.seed
    if job.policy is None:
        with _explained(str(job.key)):
            digests, started = trace_digests(scenario), time.thread_time()
            return BoundRecord(
                bound=utility_bound(scenario, seed),
                cpu_seconds=time.thread_time() - started,
                scenario=scenario,
                seed=seed,
                varies=job.varies,
                software=version("mrr-scheduler"),
                trace_sha256=digests,
            )
    with _connect(target, str(job.key)) as client:
        digests, started = trace_digests(scenario), time.thread_time()
        return RunRecord(
            result=simulate(
                scenario, job.policy, seed, client, explain=explain, check=check, drain=drain
            ),
            cpu_seconds=time.thread_time() - started,
            software=client.describe().version,
            varies=job.varies,
            trace_sha256=digests,
        )


@contextlib.contextmanager
def _connect(target: Target, place: str) -> Iterator[Client]:
    with (
        _explained(", ".join([place, *target.servers])),
        Client(target.servers or _local_transport(), credentials=target.credentials) as client,
    ):
        yield client


@contextlib.contextmanager
def _explained(place: str) -> Iterator[None]:
    try:
        yield
    except BrokenPlan as error:
        raise SweepError(f"{place}: the scheduler sent a broken plan: {error}") from None
    except (SchedulerError, ScenarioError, OSError) as error:
        raise SweepError(f"{place}: {error}") from None


@functools.cache
def _local_transport() -> Transport:
    return LocalTransport()
