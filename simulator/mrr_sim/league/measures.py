"""What the league can judge a run by. Each is taken between the warm-up and the last arrival."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mrr_sim.results.run import RunResult

# 10% of the downloads' rate is worth 1% of the deadline traffic, which is all that TR 38.838 lets a
# satisfied subscriber lose. So deadlines come first, and yet a starved download gives a score of 0.
_ELASTIC_EXPONENT = 0.1
_ELASTIC_UNIT_BPS = 100e6  # it scales all of a cell's scores alike


class Measure(NamedTuple):
    title: str
    of_run: Callable[[RunResult], float | None]
    spec: str
    sign: int  # 1 where more is better
    indifference: float  # a lead that is surely smaller than this is a tie


def score(run: RunResult) -> float | None:
    """The share of reward earned, times a power of the elastic senders' geometric mean rate."""
    reward, elastic_bps = run.utility_steady_state, run.elastic_geometric_mean_bps
    if reward is None or elastic_bps is None:
        return reward
    return reward * math.pow(elastic_bps / _ELASTIC_UNIT_BPS, _ELASTIC_EXPONENT)


def _field(name: str, scale: float = 1) -> Callable[[RunResult], float | None]:
    def of_run(run: RunResult) -> float | None:
        value: float | None = getattr(run, name)
        return None if value is None else scale * value

    return of_run


MEASURES = {
    "score": Measure("Score", score, ".4f", sign=1, indifference=0.002),
    "reward": Measure(
        "Reward earned over reward offered",
        _field("utility_steady_state"),
        ".4f",
        sign=1,
        indifference=0.002,
    ),
    "late_share": Measure(
        "Share of packets late",
        _field("late_share_steady_state"),
        ".4f",
        sign=-1,
        indifference=0.0005,
    ),
    "mean_delay_ms": Measure(
        "Mean delay (ms)",
        _field("mean_delay_steady_state_seconds", 1e3),
        ".1f",
        sign=-1,
        indifference=0.1,
    ),
    "elastic_mbps": Measure(
        "Geometric mean of the elastic senders' rates (Mbit/s)",
        _field("elastic_geometric_mean_bps", 1e-6),
        ".1f",
        sign=1,
        indifference=0.1,
    ),
    "worst_elastic_mbps": Measure(
        "The slowest elastic sender's rate (Mbit/s)",
        _field("elastic_worst_bps", 1e-6),
        ".1f",
        sign=1,
        indifference=0.1,
    ),
}
