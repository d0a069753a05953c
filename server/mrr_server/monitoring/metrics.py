"""The counters as Prometheus metrics.

A metric of the server's own work covers every call. One of the radio is either the downlink's, with
a twin named `mrr_uplink_...`, or has the label `direction`: to mix the two would mean nothing.
"""

import contextlib
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence

import psutil
from grpc import StatusCode
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from mrr_server.monitoring.counters import (
    BIN_SECONDS,
    BINS,
    BUCKET_SECONDS,
    CALLER_LATE_SLOTS,
    CALLER_MISSED_SLOTS,
    CALLER_SLOTS,
    CLASSES,
    DEGRADED,
    DIRECTIONS,
    DOWNLINK,
    OVERRUNS,
    SUM,
    UPLINK,
    WINDOW_SECONDS,
    Row,
    Series,
)
from mrr_server.monitoring.totals import Fleet, Totals

_SERIES = ["policy", "solver"]
_BUCKET_BINS = {str(float(edge)): BIN_SECONDS.index(edge) for edge in BUCKET_SECONDS} | {"+Inf": -1}
_ERRORS = (
    StatusCode.CANCELLED,
    StatusCode.INVALID_ARGUMENT,
    StatusCode.DEADLINE_EXCEEDED,
    StatusCode.RESOURCE_EXHAUSTED,
    StatusCode.FAILED_PRECONDITION,
    StatusCode.INTERNAL,
    StatusCode.UNAUTHENTICATED,
)
_WORK_TALLIES = {
    "mrr_decisions": ("DECISIONS", "Runs of the policy; several fill a slot."),
    "mrr_pruned_sets": ("PRUNED_SETS", "Sets of packets that a bound kept away from the solver."),
    "mrr_states_from_later_slots": (
        "STATES_FROM_LATER_SLOTS",
        "Requests whose state came from a later slot: a clock has wrapped or restarted.",
    ),
}
_PREFIXES = {DOWNLINK: "mrr", UPLINK: "mrr_uplink"}
_RADIO_TALLIES = {
    "rb_slots_used": ("RB_SLOTS_USED", "RB time that was granted, in RBs x slots"),
    "rb_slots_offered": ("RB_SLOTS_OFFERED", "RB time that could be granted, in RBs x slots"),
    "packets_granted": ("PACKETS_GRANTED", "Packets with a grant, once for each slot"),
    "packets_completed": ("PACKETS_COMPLETED", "Packets whose last bit was granted"),
    "packets_dropped": ("PACKETS_EXPIRED", "Packets that expired, URLLC aside"),
    "guarantee_shortfalls": (
        "GUARANTEE_SHORTFALLS",
        "Flows behind their guaranteed rate, once for each slot",
    ),
}
_SLICE_TEXTS = {
    "used": "RB time that a slice was granted, in RBs x slots",
    "offered": "RB time of the cells that list a slice, in RBs x slots",
}
_CLASS_TALLIES = {
    "mrr_served_bytes": ("SENT_BITS", "Payload in the plans."),
    "mrr_late_bytes": ("LATE_BITS", "Payload that was planned after its deadline, or dropped."),
}
_CALLER_COUNTS = {
    "mrr_caller_slots": (CALLER_SLOTS, "Slots that callers have reported on."),
    "mrr_caller_late_slots": (
        CALLER_LATE_SLOTS,
        "Slots that callers reported as missed, or whose round trip took longer than the slot.",
    ),
    "mrr_caller_missed_slots": (CALLER_MISSED_SLOTS, "Slots that callers reported as missed."),
}
_BACKENDS = {"glop": "GLOP_SOLVES", "cp_sat": "CPSAT_SOLVES"}
URLLC_OUTCOMES = {
    outcome: f"URLLC_{outcome.upper()}"
    for outcome in ("served", "expired", "exceeds_band", "crowded_out")
}


def _histogram(
    name: str, text: str, labels: Sequence[str], rows: Iterable[tuple[Sequence[str], Row]]
) -> Metric:
    family = HistogramMetricFamily(name, text, labels=labels)
    for values, row in rows:
        below = row[:BINS].cumsum()
        family.add_metric(values, [(le, below[at]) for le, at in _BUCKET_BINS.items()], row[SUM])
    return family


def _counter(name: str, text: str, rows: Mapping[Series, Row], column: int) -> Metric:
    family = CounterMetricFamily(name, text, labels=_SERIES)
    for series, row in rows.items():
        family.add_metric(series, row[column])
    return family


def _split_counter(
    name: str, text: str, rows: Mapping[Series, Row], label: str, columns: Mapping[str, int]
) -> Metric:
    family = CounterMetricFamily(name, text, labels=[*_SERIES, label])
    for series, row in rows.items():
        for value, column in columns.items():
            family.add_metric([*series, value], row[column])
    return family


def _radio(totals: Totals, direction: str) -> Iterator[Metric]:
    prefix = _PREFIXES[direction]
    rows = totals.by_series(direction)
    for name, (tally, text) in _RADIO_TALLIES.items():
        yield _counter(f"{prefix}_{name}", f"{text} ({direction}).", rows, totals.column(tally))
    for column, (name, text) in enumerate(_SLICE_TEXTS.items()):
        family = CounterMetricFamily(
            f"{prefix}_slice_rb_slots_{name}", f"{text} ({direction}).", labels=["slice"]
        )
        for (way, label), row in totals.slices.items():
            if way == direction:
                family.add_metric([label], row[column])
        yield family


def _traffic(totals: Totals, waits: Mapping[tuple[str, str], float]) -> Iterator[Metric]:
    plans = {direction: totals.plans(direction) for direction in DIRECTIONS}
    slots = CounterMetricFamily("mrr_planned_slots", "Slots planned.", labels=["direction"])
    for direction, row in plans.items():
        slots.add_metric([direction], row[:BINS].sum())
    yield slots
    for name, (tally, text) in _CLASS_TALLIES.items():
        family = CounterMetricFamily(name, text, labels=["direction", "class"])
        for direction, row in plans.items():
            for kind in CLASSES:
                bits = row[totals.column(f"{kind.upper()}_{tally}")]
                family.add_metric([direction, kind], bits / 8)
        yield family
    longest = GaugeMetricFamily(
        "mrr_longest_wait_seconds",
        f"The longest that a backlogged queue went unserved, in the last {WINDOW_SECONDS} s.",
        labels=["direction", "class"],
    )
    for labels, seconds in waits.items():
        longest.add_metric(labels, seconds)
    yield longest


def _callers(totals: Totals) -> Iterator[Metric]:
    yield _histogram(
        "mrr_caller_round_trip_seconds",
        "Time from sending a request to having its reply, as callers report it.",
        ["direction"],
        [([direction], row) for direction, row in totals.callers.items()],
    )
    for name, (column, text) in _CALLER_COUNTS.items():
        family = CounterMetricFamily(name, text, labels=["direction"])
        for direction, row in totals.callers.items():
            family.add_metric([direction], row[column])
        yield family


def _urllc(totals: Totals) -> Metric:
    """The uplink has none."""
    outcomes = {outcome: totals.column(tally) for outcome, tally in URLLC_OUTCOMES.items()}
    text = "URLLC packets, by how they ended."
    return _split_counter(
        "mrr_urllc_packets", text, totals.by_series(DOWNLINK), "outcome", outcomes
    )


def _work(totals: Totals) -> Iterator[Metric]:
    rows = totals.by_series(*DIRECTIONS)
    yield _histogram("mrr_solve_seconds", "Time to plan one slot.", _SERIES, rows.items())
    yield _histogram(
        "mrr_call_seconds",
        "Time from a request's arrival to its plan's departure, waiting included.",
        ["method"],
        [([method], row) for method, row in totals.methods.items()],
    )
    yield _counter("mrr_slot_overruns", "Calls that took longer than their slot.", rows, OVERRUNS)
    yield _counter("mrr_degraded_replies", "Plans made after time ran out.", rows, DEGRADED)
    for name, (tally, text) in _WORK_TALLIES.items():
        yield _counter(name, text, rows, totals.column(tally))
    backends = {backend: totals.column(tally) for backend, tally in _BACKENDS.items()}
    yield _split_counter(
        "mrr_ortools_solves", "Problems given to OR-Tools.", rows, "backend", backends
    )
    errors = CounterMetricFamily("mrr_errors", "Failed requests, in streams too.", labels=["code"])
    for code in StatusCode:
        count = totals.errors[code.value[0]]
        if count or code in _ERRORS:
            errors.add_metric([code.name], count)
    yield errors


class FleetCollector(Collector):
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def collect(self) -> Iterator[Metric]:
        fleet, totals, pids = self._fleet, self._fleet.totals(), self._fleet.pids()
        if totals.series:
            yield from _work(totals)
            yield from _callers(totals)
            yield from _traffic(totals, fleet.longest_waits(time.monotonic() - WINDOW_SECONDS))
            for direction in DIRECTIONS:
                yield from _radio(totals, direction)
            yield _urllc(totals)
        if slot := fleet.last_slot():
            yield GaugeMetricFamily(
                "mrr_slot_seconds", "The length of the last slot planned.", slot.slot_seconds
            )
        yield GaugeMetricFamily("mrr_open_streams", "Open streams.", fleet.open_streams())
        yield GaugeMetricFamily("mrr_workers", "Workers that are serving.", len(pids))
        yield CounterMetricFamily("mrr_worker_restarts", "Workers that died.", fleet.restarts)

        memory = GaugeMetricFamily(
            "mrr_worker_resident_bytes", "A worker's resident memory.", labels=["worker"]
        )
        for index, pid in pids.items():
            with contextlib.suppress(psutil.Error):
                memory.add_metric([str(index)], psutil.Process(pid).memory_info().rss)
        yield memory

        recorded = CounterMetricFamily(
            "mrr_recorded_requests", "Requests offered to --record.", labels=["outcome"]
        )
        recorded.add_metric(["written"], fleet.recording["written"])
        recorded.add_metric(["skipped"], fleet.recording["skipped"] + totals.unrecorded)
        yield recorded
