"""The numbers that a report takes from each run."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from mrr_sim.bound import Bound
from mrr_sim.report.statistics import NOT_NEGATIVE, SHARE, Limits
from mrr_sim.results.histogram import Histogram
from mrr_sim.results.run import RunResult


class Measure(NamedTuple):
    column: str  # in the CSV files
    title: str
    of_run: Callable[[RunResult], float | None]
    of_bound: Callable[[Bound], float | None] = lambda _: None
    is_share: bool = True  # else a time or a rate

    @property
    def limits(self) -> Limits:
        return SHARE if self.is_share else NOT_NEGATIVE


def _utility(column: str, title: str) -> Measure:
    return Measure(column, title, attrgetter(column), attrgetter(column))


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _delays(run: RunResult) -> Histogram:
    return Histogram.merged(kind.delay for kind in run.types if not (kind.urllc or kind.elastic))


def _worst_subscriber(run: RunResult) -> float | None:
    return min((one for one in run.subscriber_utilities if one is not None), default=None)


def _on_time_in_steady_state(run: RunResult) -> float | None:
    late = run.late_share_steady_state
    return None if late is None else 1 - late


UTILITIES = {
    "last-arrival": _utility("utility", "Utility at the last arrival"),
    "after-drain": _utility("utility_after_drain", "Utility after the drain"),
    "steady-state": _utility("utility_steady_state", "Utility in steady state"),
}
BYTES = (
    Measure(
        "bytes_share_at_last_arrival",
        "Share of bytes delivered by the last arrival",
        lambda run: _share(run.delivered_bytes_at_last_arrival, run.arrived_bytes),
    ),
    Measure(
        "bytes_share_after_drain",
        "Share of bytes delivered after the drain",
        lambda run: _share(run.delivered_bytes, run.arrived_bytes),
    ),
)
FAIRNESS = (
    Measure("fairness", "Jain's index of the subscribers' utilities", attrgetter("fairness")),
    Measure("worst_subscriber_utility", "The worst subscriber's utility", _worst_subscriber),
)
SATISFIED = Measure(
    "satisfied_share", "Share of subscribers satisfied", attrgetter("satisfied_share")
)
CAPACITY_SATISFIED_SHARE = 0.9
DELAY = (
    Measure(
        "delay_mean_ms",
        "Mean delay (ms)",
        lambda run: _scaled(_delays(run).mean_seconds, 1e3),
        is_share=False,
    ),
    Measure(
        "delay_p99_ms",
        "99th percentile of delay (ms)",
        lambda run: _scaled(_delays(run).quantile(0.99), 1e3),
        is_share=False,
    ),
)
LATENCY = (
    Measure(
        "solve_p50_us",
        "Median time to plan a slot (µs)",
        lambda run: _scaled(run.timing.solve.quantile(0.5), 1e6),
        is_share=False,
    ),
    Measure(
        "solve_p99_us",
        "99th percentile of the time to plan a slot (µs)",
        lambda run: _scaled(run.timing.solve.quantile(0.99), 1e6),
        is_share=False,
    ),
)
ON_TIME = Measure(
    "on_time_share_steady_state",
    "Share of packets on time in steady state, URLLC and downloads aside",
    _on_time_in_steady_state,
)
ELASTIC = (
    Measure(
        "elastic_mbps",
        "All elastic senders together (Mbit/s)",
        lambda run: _scaled(run.elastic_bps, 1e-6),
        is_share=False,
    ),
    Measure(
        "elastic_worst_mbps",
        "The slowest elastic sender (Mbit/s)",
        lambda run: _scaled(run.elastic_worst_bps, 1e-6),
        is_share=False,
    ),
)
MEASURES = (*UTILITIES.values(), *BYTES, *FAIRNESS, *DELAY, *LATENCY, SATISFIED, ON_TIME, *ELASTIC)


def on_time_share(name: str, urllc: bool) -> Measure:
    def of_run(run: RunResult) -> float | None:
        found = (kind for kind in run.types if (kind.name, kind.urllc) == (name, urllc))
        return next((kind.on_time_share for kind in found), None)

    return Measure("on_time_share", name, of_run)
