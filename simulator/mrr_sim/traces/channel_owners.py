"""Whose a channel table's rows are. A known format says so; other tables must leave no doubt."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mrr_sim.traces.reading import TraceError
from mrr_sim.traces.tables import cells, labels, names
from mrr_sim.traces.tables.table import Column, Table, listed

# A scheduler turns from one UE or direction to another within milliseconds. A phone stays in a
# cell, and a speed test keeps its direction, for seconds.
_LONG_TURN_SECONDS = 1.0
# Devices that log side by side change places in nearly every row. A modulation's name does not.
_NEARLY_ALL = 0.9

_Seconds = Sequence[float]


def has_only_rntis(table: Table) -> bool:
    """Whether the subscribers would be told apart by RNTIs, which change as a phone moves."""
    if table.format.name or "subscriber" in table.settings.columns:
        return False
    return table.find("subscriber") in table.find_all("rnti")


def are_one_phone(table: Table, rntis: Collection[_Seconds]) -> bool:
    """Whether each RNTI ends before the next begins, given the times of each one's rows."""
    spans = sorted((min(seconds), max(seconds)) for seconds in rntis)
    if all(itertools.starmap(_follows, itertools.pairwise(spans))):
        return True
    if _take_long_turns(rntis):
        column = table.find_all("rnti")[0]
        raise TraceError(
            f"the RNTIs in {column} take turns, so they may be one phone's or several: "
            f"give --channel-column subscriber=none for one, or subscriber={column.title}"
        )
    return False


def _follows(earlier: tuple[float, float], later: tuple[float, float]) -> bool:
    """A coarse clock may stamp the rows before and after a handover alike."""
    return earlier[1] < later[0] or earlier[0] < earlier[1] == later[0] < later[1]


def _take_long_turns(rntis: Collection[_Seconds]) -> bool:
    times = np.concatenate([np.unique(seconds) for seconds in rntis])
    owners = np.repeat(np.arange(len(rntis)), [len(np.unique(seconds)) for seconds in rntis])
    if len(np.unique(times)) < len(times):
        return False  # two were there at once
    order = np.argsort(times)
    return bool(np.median(_turn_seconds(times[order], owners[order])) >= _LONG_TURN_SECONDS)


def _turn_seconds(times: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """From the first row to the last, for each stretch of rows that have one owner."""
    changes = np.flatnonzero(np.diff(owners))
    return np.asarray(times[np.append(changes, -1)] - times[np.append(0, changes + 1)])


def require_plain_directions(
    table: Table, column: Column, downlink: Mapping[str, _Seconds], uplink: Mapping[str, _Seconds]
) -> None:
    """Uplink rows may be skipped where they lie among the same subscriber's downlink rows.

    Where they stand in their place, the column may only say which way a test's traffic went.
    """
    if table.format.name or "direction" in table.settings.columns:
        return
    for name, seconds in uplink.items():
        down = np.unique(downlink.get(name, ()))
        up = np.setdiff1d(seconds, down)
        if not len(up):
            continue
        if not len(down) or _turn_seconds(up, down.searchsorted(up)).max() >= _LONG_TURN_SECONDS:
            raise TraceError(
                f"{column} may be the direction of the measurement or of a test's traffic: give "
                f"--channel-column direction={column.title or column.position + 1} to skip the "
                "uplink's rows, or direction=none to keep them"
            )


def require_no_hidden_subscriber(table: Table, time: Column, measured: Sequence[Column]) -> None:
    """Refuses a table in which several devices or carriers would be played as one channel."""
    if _is_settled(table):
        return
    subscriber = table.find("subscriber")
    known = [subscriber, labels.direction_column(table)]
    if subscriber in table.find_all("rnti"):
        known += table.find_all("cell")
    readers = [labels.label(column) for column in known]
    series = defaultdict[tuple[str, ...], list[list[str]]](list)
    for row in table.sample_rows:
        series[tuple(read(row) for read in readers)].append(row)
    rows = max(series.values(), key=len)
    suspects = [
        column
        for column in table.columns
        if column not in (time, *measured, *known)
        and not names.is_radio_figure(column.name)
        and not names.is_radio_counter(column.name)
        and _parts_rows(column, time, rows)
    ]
    if suspects:
        raise TraceError(
            f"its rows are divided by {listed(suspects)}, as those of several devices or carriers "
            "do: give --channel-column subscriber=NAME for a subscriber each, "
            "--channel-column carrier=NAME to keep only the first, "
            "or --channel-column carrier=none to play all the rows as they are"
        )


def _parts_rows(column: Column, time: Column, rows: Sequence[Sequence[str]]) -> bool:
    """Whether it has a few labels that come round again and again."""
    read = labels.label(column)
    keys = list(map(read, rows))
    label_count = len(set(keys))
    if "" in keys or not 2 <= label_count <= len(rows) / 2:
        return False
    if names.is_identifier(column.name):
        return True
    moments = itertools.groupby(rows, lambda row: row[time.position])
    shared = [one for _, group in moments if len(one := list(map(read, group))) > 1]
    if sum(map(len, shared)) > len(rows) / 2:
        # The rows of a moment each have a label of their own, and show most of the labels.
        parted = [one for one in shared if len(set(one)) == len(one) > label_count / 2]
        return len(parted) >= _NEARLY_ALL * len(shared)
    # Devices with clocks of their own share no moments. Only their names give them away.
    changes = sum(a != b for a, b in itertools.pairwise(keys))
    return not column.mostly(cells.is_value) and changes >= _NEARLY_ALL * (len(keys) - 1)


def require_one_device(table: Table) -> None:
    """For a table whose time restarts. An experiment's clock may do that, but not a wall clock."""
    if table.reading.absolute_time and not _is_settled(table):
        raise TraceError(
            "its dates start again, as they do where one device's rows follow another's: give "
            "--channel-column subscriber=NAME, or --channel-column carrier=none to play them one "
            f"after another ({table})"
        )


def _is_settled(table: Table) -> bool:
    return bool(table.format.name or {"subscriber", "carrier"} & table.settings.columns.keys())
