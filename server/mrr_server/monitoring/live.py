"""What the live page shows: a few minutes of history, and the last slot."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from mrr.v1.scheduler_pb2 import DecideResponse, Grant
from mrr_server.monitoring.counters import (
    BIN_SECONDS,
    BINS,
    CALLER_LATE_SLOTS,
    CALLER_MISSED_SLOTS,
    CALLER_SLOTS,
    CLASSES,
    DEGRADED,
    DIRECTIONS,
    DOWNLINK,
    OVERRUNS,
    UPLINK,
    WINDOW_SECONDS,
    Row,
    Slot,
)
from mrr_server.monitoring.metrics import URLLC_OUTCOMES
from mrr_server.monitoring.totals import Fleet, Totals

HISTORY_SECONDS = 180
_QUANTILES = (0.5, 0.99, 0.999)
_EDGES = np.array((0.0, *BIN_SECONDS, BIN_SECONDS[-1]))

Json = dict[str, Any]
_Waits = Mapping[tuple[str, str], float]


def quantile_seconds(row: Row) -> list[float] | None:
    """p50, p99 and p99.9, taking the calls in a bin to be spread evenly over it."""
    counts = row[:BINS]
    if not counts.any():
        return None
    below = counts.cumsum()
    ranks = below[-1] * np.array(_QUANTILES)
    bins = np.searchsorted(below, ranks)
    short_of_top = (below[bins] - ranks) / counts[bins]
    seconds = _EDGES[bins + 1] - short_of_top * (_EDGES[bins + 1] - _EDGES[bins])
    return [round(float(value), 7) for value in seconds]


def _summary(gain: Totals, waits: _Waits, seconds: float) -> Json:
    """The downlink's figures stand beside the server's. The uplink's are None if it is idle."""
    calls = np.sum(list(gain.methods.values()), axis=0)
    plans = gain.plans(*DIRECTIONS)
    uplink = _radio(gain, waits, UPLINK)
    return {
        "seconds": round(seconds, 3),
        "calls": calls[:BINS].sum(),
        "call_seconds": quantile_seconds(calls),
        "overruns": plans[OVERRUNS],
        "degraded": plans[DEGRADED],
        "errors": gain.errors.sum(),
        "caller": _caller(np.sum(list(gain.callers.values()), axis=0)),
        **_radio(gain, waits, DOWNLINK),
        "uplink": uplink if uplink["slots"] else None,
    }


def _caller(row: Row) -> Json | None:
    if not row[CALLER_SLOTS]:
        return None
    return {
        "slots": row[CALLER_SLOTS],
        "late": row[CALLER_LATE_SLOTS],
        "missed": row[CALLER_MISSED_SLOTS],
        "round_trip_seconds": quantile_seconds(row),
    }


def _radio(gain: Totals, waits: _Waits, direction: str) -> Json:
    plans = gain.plans(direction)

    def tally(name: str) -> float:
        return float(plans[gain.column(name)])

    classes = {
        kind: {
            "served_bits": round(tally(f"{kind.upper()}_SENT_BITS")),
            "late_bits": round(tally(f"{kind.upper()}_LATE_BITS")),
            "longest_wait_seconds": round(waits[direction, kind], 6),
        }
        for kind in CLASSES
    }
    offered = tally("RB_SLOTS_OFFERED")
    return {
        "slots": plans[:BINS].sum(),
        "rb_use": round(tally("RB_SLOTS_USED") / offered, 4) if offered else None,
        "completed": tally("PACKETS_COMPLETED"),
        "dropped": tally("PACKETS_EXPIRED"),
        "urllc": {outcome: tally(name) for outcome, name in URLLC_OUTCOMES.items()},
        "shortfalls": tally("GUARANTEE_SHORTFALLS"),
        "slice_use": {
            label: round(used / listed, 4)
            for (way, label), (used, listed) in gain.slices.items()
            if way == direction and listed
        },
        "classes": {kind: figures for kind, figures in classes.items() if any(figures.values())},
    }


def _histograms(gain: Totals) -> list[Json]:
    return [
        {
            "policy": policy,
            "solver": solver,
            "counts": row[:BINS].astype(int).tolist(),
            "solve_seconds": quantile_seconds(row),
        }
        for (policy, solver), row in gain.by_series(*DIRECTIONS).items()
        if row[:BINS].any()
    ]


class History:
    """Samples the counters once a second, so that a page opened later has a past to show."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._samples = deque([(time.monotonic(), Totals())])
        self._points: deque[Json] = deque(maxlen=HISTORY_SECONDS)
        self._view: Json = {"points": [], "window": None, "histograms": []}

    def start(self) -> None:
        threading.Thread(target=self._sample_forever, daemon=True).start()

    def view(self) -> Json:
        slot = self._fleet.last_slot()
        return {
            **self._view,
            "history_seconds": HISTORY_SECONDS,
            "bin_seconds": BIN_SECONDS,
            "slot_seconds": slot.slot_seconds if slot else None,
            "idle_seconds": time.monotonic() - slot.monotonic_seconds if slot else None,
            "workers": len(self._fleet.pids()),
            "restarts": self._fleet.restarts,
            "open_streams": self._fleet.open_streams(),
        }

    def _sample_forever(self) -> None:
        while True:
            time.sleep(1)
            now, totals = time.monotonic(), self._fleet.totals()
            last_time, last = self._samples[-1]
            self._samples.append((now, totals))
            # By age and not by number, since a busy machine samples less often.
            while len(self._samples) > 2 and round(now - self._samples[0][0]) > WINDOW_SECONDS:
                self._samples.popleft()
            if totals.series:
                first_time, first = self._samples[0]
                waits = self._fleet.longest_waits
                self._points.append(_summary(totals.since(last), waits(last_time), now - last_time))
                window = totals.since(first)
                self._view = {
                    "points": list(self._points),
                    "window": _summary(window, waits(first_time), now - first_time),
                    "histograms": _histograms(window),
                }


def _grant(grant: Grant) -> Json:
    return {
        "packet": str(grant.packet_id),  # JavaScript's numbers cannot hold every int64
        "rbs": list(grant.rbs),
        "start": grant.start,
        "fraction": grant.fraction,
        "bits": grant.bits,
    }


def slot_view(slot: Slot | None) -> Json:
    if slot is None:
        return {"note": "No slot has been planned yet."}
    if slot.reply is None:
        return {"note": "The latest plan is too large to draw."}
    plan = DecideResponse.FromString(slot.reply)
    return {
        "slot": str(plan.slot),
        "slot_seconds": slot.slot_seconds,
        "policy": slot.series[0],
        "solver": slot.series[1],
        "direction": slot.series[2],
        "rb_count": slot.rb_count,
        "solve_seconds": plan.solve_seconds,
        "degraded": plan.degraded,
        "grants": [_grant(grant) for grant in plan.grants],
        "punctures": [_grant(grant) for grant in plan.punctures],
        "blocks": [
            {"subscriber": str(block.subscriber), "rbs": list(block.rbs), "bytes": block.size_bytes}
            for block in plan.transport_blocks
        ],
    }
