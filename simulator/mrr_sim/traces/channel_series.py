"""The CQI or SNR of each subscriber in one file, over time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrr_sim.scenario.trace_files import ChannelTrace
from mrr_sim.traces.channel_columns import measured_columns, require_no_hidden_time
from mrr_sim.traces.channel_owners import require_one_device
from mrr_sim.traces.channel_rows import ChannelRows
from mrr_sim.traces.packets import capture
from mrr_sim.traces.reading import Reading, TraceError, open_trace
from mrr_sim.traces.restarts import Restarts, restart_note
from mrr_sim.traces.tables.clock import find_clock
from mrr_sim.traces.tables.table import Column, Table

_SILENCE_STEPS = 10


class Series(NamedTuple):
    """Each value holds from its time to the next one, and the last up to `period_seconds`."""

    is_cqi: bool
    seconds: NDArray[np.float64]
    values: NDArray[np.float64]
    """CQI, or linear SNR."""
    period_seconds: float


def read_series(
    path: str, settings: ChannelTrace, slot_seconds: float
) -> tuple[list[Series], Reading]:
    reading = Reading(path)
    with open_trace(path) as file:
        if capture.is_capture(file):
            raise TraceError("is a packet capture, with no CQI or SNR: give it to --packet-trace")
        table = Table(file, settings, reading)
        clock = find_clock(table, slot_seconds)
        unit, columns = measured_columns(table, clock)
        row_seconds = 0.0 if clock else _row_seconds(table, settings, columns)
        samples = ChannelRows(table, clock, row_seconds, unit, columns).read()
        reading.require_rows()
        times = [np.array(one.seconds) for one in samples]
        if restarts := max(map(_put_runs_in_turn, times)):
            require_one_device(table)
    series, cut_seconds = [], 0.0
    for seconds, (_, values) in zip(times, samples, strict=True):
        order = np.argsort(seconds, kind="stable")
        seconds, period, cut = _timeline(seconds[order], settings.max_gap_seconds)
        measured = np.array(values)[order]
        measured = 10 ** (measured / 10) if unit == "db" else measured
        series.append(Series(unit == "CQI", seconds, measured, period))
        cut_seconds = max(cut_seconds, cut)
    if restarts:
        reading.notes.append(restart_note(restarts))
    if cut_seconds:
        reading.notes.append(f"{cut_seconds:,.0f} s of silence cut (--channel-max-gap-seconds)")
    reading.notes.append(f"{len(series)} subscriber{'s' * (len(series) > 1)}")
    reading.notes.append(f"lasts {max(one.period_seconds for one in series):,.3f} s")
    return series, reading


def _row_seconds(table: Table, settings: ChannelTrace, measured: list[Column]) -> float:
    """How long a row lasts in a table with no times."""
    interval_ms = settings.interval_ms
    if interval_ms == ChannelTrace().interval_ms:
        if table.format.interval_ms:
            interval_ms = table.format.interval_ms
        elif table.stated("time") is None:
            require_no_hidden_time(table, measured)
    note = f"no time column, so {interval_ms:g} ms a row (--channel-interval-ms)"
    table.reading.notes.append(note)
    return interval_ms / 1000


def _put_runs_in_turn(seconds: NDArray[np.float64]) -> int:
    """Returns the number of restarts."""
    restarts = Restarts()
    for time in seconds.tolist() if (np.diff(seconds) < 0).any() else ():
        restarts.add(time)
    for first, end, shift in (shifts := restarts.shifts()):
        seconds[first:end] += shift
    return len(shifts)


def _timeline(
    seconds: NDArray[np.float64], max_gap_seconds: float
) -> tuple[NDArray[np.float64], float, float]:
    """Sorted times counted from zero, the length of it all, and the seconds cut out of it.

    A silence shrinks to the usual step, and rows with one timestamp share its step evenly.
    """
    stamps, repeats = np.unique(np.round(seconds - seconds[0], 6), return_counts=True)
    gaps = np.diff(stamps)
    usual = float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else 1.0
    silent = gaps > max(max_gap_seconds, _SILENCE_STEPS * usual)
    steps = np.append(np.where(silent, usual, gaps), usual)
    ends = np.cumsum(np.repeat(steps / repeats, repeats))
    return np.append(0.0, ends[:-1]), float(ends[-1]), float((gaps[silent] - usual).sum())
