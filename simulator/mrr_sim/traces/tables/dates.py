"""Dates and times of day, in any of their spellings."""

import datetime
import functools
import re
import warnings
from collections.abc import Sequence

from dateutil import parser as date_parser

from mrr_sim.traces.reading import BadRow, TraceError
from mrr_sim.traces.tables import cells

_DAY_SECONDS = 86400
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)[T_-]?([0-2]\d)(\d\d)(\d\d(?:[.,]\d+)?)")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})")
_STAMP = re.compile(
    r"(?P<date>.*?)(?:^|[T_ -])(?P<hour>\d\d?)[:.-](?P<minute>\d\d)"
    r"(?:[:.-](?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?(?: ?(?P<half>[AP])M)?"
    r"(?: ?(?:Z|UTC|GMT)? ?(?P<sign>[-+])(?P<east_hours>\d\d):?(?P<east_minutes>\d\d)?)?"
    r"(?: ?[A-Z][A-Z ]*)?(?P<year> \d{4})?",
    re.IGNORECASE,
)


def is_moment(cell: str) -> bool:
    """Whether it is a date, a time of day, or both."""
    is_stamp = cells.is_date(cell) and _STAMP.fullmatch(cell)
    return bool(is_stamp or _COMPACT.fullmatch(cell) or is_day(cell))


def is_day(cell: str) -> bool:
    """Whether it is a date alone. `12.10.03` may be a time of day."""
    date = _NUMERIC_DATE.fullmatch(cell)
    return bool(date and (date[2] == "/" or 4 in (len(date[1]), len(date[4]))))


class Calendar:
    """Reads dates and times of day. It counts from the first one's midnight, to keep precision."""

    def __init__(self, order: str, sample: Sequence[str]) -> None:
        self._orders = ["day-first", "month-first"] if order == "auto" else [order]
        self._first_date: str | None = None
        self._last_clock = self._midnights = 0.0
        self._days_since_first = functools.lru_cache(maxsize=64)(self._count_days)
        for cell in sample:
            if date := _NUMERIC_DATE.match(cell):
                self._orders = [o for o in self._orders if _day(date[0], o)] or self._orders

    def __call__(self, cell: str) -> float | None:
        cell = cells.clean(cell)
        if cells.is_missing(cell):
            return None
        if compact := _COMPACT.fullmatch(cell):
            cell = "{}-{}-{} {}:{}:{}".format(*compact.groups())
        stamp = _STAMP.fullmatch(f"{cell} 0:00" if is_day(cell) else cell)
        if not stamp or int(stamp["hour"]) > 24 + 75 * (not stamp["date"]):
            raise BadRow("with an unreadable time")
        if not (stamp["date"] or stamp["second"]) and "." in cell:
            raise BadRow("with an unreadable time")
        seconds = _clock_seconds(stamp)
        if date := (stamp["date"] + (stamp["year"] or "")).strip(" ,"):
            return self._days_since_first(date) * _DAY_SECONDS + seconds
        if seconds < self._last_clock - _DAY_SECONDS / 2:
            self._midnights += 1
        self._last_clock = seconds
        return self._midnights * _DAY_SECONDS + seconds

    def _count_days(self, date: str) -> int:
        counts = {}
        for order in self._orders:
            day, first = _day(date, order), _day(self._first_date or date, order)
            if day and first:
                counts[order] = (day - first).days
        if not counts:
            raise BadRow("with an unreadable time")
        if len(set(counts.values())) > 1:
            raise TraceError(
                f"{date!r} may have the day or the month first: "
                "give --trace-date-order day-first or --trace-date-order month-first"
            )
        self._first_date, self._orders = self._first_date or date, list(counts)
        return counts[self._orders[0]]


def _clock_seconds(stamp: re.Match[str]) -> float:
    hour = int(stamp["hour"])
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "P")
    seconds = 3600 * hour + 60 * int(stamp["minute"]) + int(stamp["second"] or 0)
    if stamp["sign"]:
        east = 3600 * int(stamp["east_hours"]) + 60 * int(stamp["east_minutes"] or 0)
        seconds -= east if stamp["sign"] == "+" else -east
    return seconds + float("0." + (stamp["fraction"] or "0"))


def _day(date: str, order: str) -> datetime.date | None:
    try:
        if not (numeric := _NUMERIC_DATE.fullmatch(date)):
            with warnings.catch_warnings(action="ignore"):
                return date_parser.parse(date, default=datetime.datetime(2000, 1, 1)).date()
        first, second, third = (int(numeric[group]) for group in (1, 3, 4))
        if len(numeric[1]) == 4:
            return datetime.date(first, second, third)
        year = third + 2000 * (third < 100)
        if order == "day-first":
            return datetime.date(year, second, first)
        return datetime.date(year, first, second)
    except ValueError, OverflowError:
        return None
