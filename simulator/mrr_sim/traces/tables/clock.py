"""A table's time column, as seconds."""

import itertools
import statistics
from collections.abc import Callable, Sequence

from mrr_sim.traces.reading import BadRow
from mrr_sim.traces.tables import cells
from mrr_sim.traces.tables.dates import Calendar, is_day, is_moment
from mrr_sim.traces.tables.table import Column, Table, listed

# Unix times from 1995 to 2065.
_UNIX_SECONDS = (8e8, 3e9)


def time_scales(slot_seconds: float) -> dict[str, float]:
    return cells.SECONDS_PER_UNIT | {"slots": slot_seconds}


class Clock:
    """Seconds from some fixed moment, for each row in turn."""

    def __init__(self, table: Table, role: str, column: Column, slot_seconds: float) -> None:
        self._role, self.column, self._reading = role, column, table.reading
        if role != "time" and not column.sample:
            raise table.ask(role, f"{column} is empty", also="time")
        self._elapsed = 0.0
        self._day: Column | None = None
        self.read: Callable[[str], float | None]
        """Reads a cell that is spelt like this column's."""
        scales = time_scales(slot_seconds)
        if role == "time" and (column.mostly(is_moment) or column.mostly(cells.is_date)):
            days = [day for day in table.find_all("date") if day.mostly(cells.is_date)]
            days += [day for day in table.columns if not day.title and day.mostly(is_day)]
            self._day = next((day for day in days if day != column), None)
            self.read = Calendar(table.settings.date_order, (self._day or column).sample)
            self.unit, table.reading.absolute_time = "dates", True
        else:
            self.unit = table.unit(role, column, scales) or _usual_unit(table, role, column, scales)
            self.read = cells.Numbers(role, table.mark(column), self.unit, scales)
        meaning = {"time": "time", "gap": "gap before", "gap_after": "gap after"}[role]
        table.reading.notes.append(f"{meaning} {column} in {self.unit}")

    def __call__(self, row: Sequence[str]) -> float:
        cell = row[self.column.position]
        seconds = self.read(f"{row[self._day.position]} {cell}" if self._day else cell)
        if self._role == "time":
            if seconds is None:
                raise BadRow("with no time")
            return seconds
        if seconds is None:
            self._reading.assumed["gaps missing and taken as 0"] += 1
        gap = seconds or 0.0
        if gap < 0:
            raise BadRow("with a negative gap")
        before, self._elapsed = self._elapsed, self._elapsed + gap
        return before if self._role == "gap_after" else self._elapsed


def find_clock(table: Table, slot_seconds: float) -> Clock | None:
    """By its name. Else a column of dates, or an unnamed one that looks like a time."""
    roles = ["time", "gap_after", "gap"]
    for role in sorted(roles, key=lambda role: role not in table.settings.columns):
        if column := table.find(role):
            return Clock(table, role, column, slot_seconds)
    if table.stated("time") is not None:
        return None
    dates = [column for column in table.columns if column.mostly(is_moment)]
    dates = [column for column in dates if not column.mostly(is_day)] or dates
    dates = [column for column in dates if column in table.find_all("date")] or dates
    # A column that holds one date throughout says when the file was made.
    dates = [column for column in dates if len(set(column.sample)) > 1 or not column.sample[1:]]
    if len(dates) > 1:
        raise table.ask("time", f"{listed(dates)} could each be the time")
    if not dates and not table.has_header and table.width > 1:
        stated = [one for role in table.settings.columns for one in table.stated(role) or []]
        # Any column of a channel trace may be a rising SNR, so only the first is a time.
        columns = table.columns[: 1 if table.settings.kind == "channel" else None]
        dates = [one for one in columns if one not in stated and _looks_like_time(table, one)]
    return Clock(table, "time", dates[0], slot_seconds) if len(dates) == 1 else None


def _looks_like_time(table: Table, column: Column) -> bool:
    """Fractions or Unix times that never fall."""
    times = table.sample_numbers(column)
    rises = all(a <= b for a, b in itertools.pairwise(times)) and len(set(times)) > 1
    return rises and any(value % 1 or value > 1e8 for value in times)


def _usual_unit(table: Table, role: str, column: Column, scales: dict[str, float]) -> str:
    values = table.sample_numbers(column)
    if not values:
        return "s"
    typical = statistics.median(values)
    fractional = any(value % 1 for value in values)
    if role == "time":
        for unit in ("s", "ms", "us", "ns"):
            if _UNIX_SECONDS[0] < typical * scales[unit] < _UNIX_SECONDS[1]:
                return unit
        # A spreadsheet that has lost its format shows dates as days since 1900.
        if fractional and min(values) > 36_000 and max(values) < min(min(values) + 1, 60_000):
            raise table.ask_unit(role, f"{column} may be seconds or a spreadsheet's days", scales)
        # Packets may be minutes apart, but channel reports 1000 apart are not in seconds.
        steps = [b - a for a, b in itertools.pairwise(sorted(set(values)))]
        too_slow = table.settings.kind == "channel" and statistics.median_low(steps or [0]) >= 100
        if (column.name.words == ("time",) or fractional) and not too_slow:
            return "s"
    elif fractional and typical < 0.5:
        return "s"
    raise table.ask_unit(role, f"{column} does not say its unit", scales)
