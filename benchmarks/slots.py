"""Requests recorded from the simulator, and the time that the scheduler takes for them."""

import functools
import math
import time
from collections.abc import Sequence
from typing import Any

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client
from mrr_server.local import LocalTransport
from mrr_server.scheduler import Scheduler
from mrr_sim.scenario_file import load_scenario
from mrr_sim.simulation import simulate

_PHONES = 2  # beside the headsets of nr-xr


@functools.cache
def _client() -> Client:
    return Client(LocalTransport("native"))


def record(policy: str, slots: int, values: dict[str, Any], name: str = "paper") -> list[bytes]:
    """The requests of so many slots, after as many again to fill the queues."""
    scenario, requests = load_scenario(name), list[bytes]()
    seconds = 2 * slots / 1000 / 2**scenario.carrier.numerology
    values = {"run.packets": 0, "run.seconds": seconds, "run.warmup_seconds": 0, **values}
    simulate(scenario.with_values(values), policy, 1, _client(), on_request=requests.append)
    return [
        rewritten(request, solver="native")
        for request in requests
        if slots <= pb.DecideRequest.FromString(request).slot < 2 * slots
    ]


def record_xr(
    slots: int, subscribers: int = 32, bearers: bool = False, contiguous: bool = False
) -> list[bytes]:
    """`nr-xr` under `mrr-priced`. One slot in five is uplink, and has no request."""
    values = {
        "subscribers.groups.headsets": subscribers - _PHONES,
        "cell.bearers": bearers,
        "cell.contiguous": contiguous,
    }
    return record("mrr-priced", slots, values, "nr-xr")


def scaled(subscribers: int, prbs: int, rate: float = 8000) -> dict[str, Any]:
    """The paper's cell. Traffic and power grow with the band, so that the load stays the same."""
    return {
        "subscribers.count": subscribers,
        "carrier.prbs": prbs,
        "carrier.power_dbm": 42 + 10 * math.log10(prbs / 15),
        "traffic.rate_per_second": rate * prbs / 15,
    }


def rewritten(request: bytes, **policy: Any) -> bytes:
    snapshot = pb.DecideRequest.FromString(request)
    snapshot.policy.MergeFrom(pb.Policy(**policy))
    return snapshot.SerializeToString()


def time_calls(scheduler: Scheduler, requests: Sequence[bytes]) -> list[tuple[float, float]]:
    """Return, for each request, the seconds from bytes to bytes and the reply's `solve_seconds`."""
    timings = []
    for request in requests:
        started = time.perf_counter()
        result = scheduler.decide(request)
        timings.append((time.perf_counter() - started, result.solve_seconds))
    return timings
