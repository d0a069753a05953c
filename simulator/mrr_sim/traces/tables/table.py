"""A table read a row at a time, with its columns found by format, by name or by content."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import BinaryIO, NamedTuple, TextIO

from mrr_client.text import is_legacy, text_stream
from mrr_sim.scenario.trace_files import TraceFiles
from mrr_sim.traces.reading import BadRow, Reading, TraceError
from mrr_sim.traces.tables import cells, formats, oai, omnet, records
from mrr_sim.traces.tables.layout import SAMPLE_ROWS, SEPARATORS, Sheet, text_sheet
from mrr_sim.traces.tables.names import Name, parse_name, rank

_MAX_LINE_CHARACTERS = 1 << 17
# Enough to get past what a program prints as it starts.
_HEAD_CHARACTERS = 1 << 17
_MOST_LISTED = 12
_MEASURES = {"packet": ("length",), "channel": ("cqi", "snr")}
_NOUNS = {"packet": "packets", "channel": "CQI or SNR"}
_INSTEAD = {
    "packet": "give a capture, MAC or PHY statistics, or any table of times and lengths",
    "channel": "give a SINR trace, srsUE's CSV, or any table of CQI or SNR",
}


class Column(NamedTuple):
    position: int
    title: str
    name: Name
    sample: list[str]
    """Its first values that are not missing."""

    def __str__(self) -> str:
        return repr(self.title[:40]) if self.title else f"column {self.position + 1}"

    def mostly(self, test: Callable[[str], object]) -> bool:
        return sum(map(bool, map(test, self.sample))) > len(self.sample) / 2


def listed(columns: Sequence[Column]) -> str:
    """The columns that a question is about."""
    *others, last = map(str, columns[:_MOST_LISTED])
    if len(columns) > _MOST_LISTED:
        others.append(last)
        last = f"{len(columns) - _MOST_LISTED:,} more"
    return f"{', '.join(others)} and {last}" if others else last


class Table:
    def __init__(self, file: BinaryIO, settings: TraceFiles, reading: Reading) -> None:
        self.settings, self.reading = settings, reading
        sheet = _open_sheet(file, settings, reading)
        head = list(itertools.islice(sheet.rows, SAMPLE_ROWS))
        if not head:
            raise TraceError("has a header but no rows")
        self._rows = itertools.chain(head, sheet.rows)
        self.separator, self.has_header = sheet.separator, bool(sheet.names)
        sample = [list(map(cells.clean, row)) for _, row in head]
        self.width = len(sheet.names) or max(map(len, sample))
        self.columns = [_column(sheet, position, sample) for position in range(self.width)]
        self.sample_rows = [row + [""] * (self.width - len(row)) for row in sample]
        self.format = sheet.format or formats.by_header(sheet.names)
        if not (sheet.names or settings.columns):
            self.format = formats.by_rows([" ".join(row).strip() for row in sample], reading.path)
        if self.format.name:
            reading.notes.insert(0, self.format.name)
        if self.format.holds not in ("", settings.kind) and not settings.columns:
            self._refuse_other_kind()

    def convert_rows[T](self, convert: Callable[[Sequence[str]], T]) -> Iterator[T]:
        """A row for which `convert` raises BadRow is counted and skipped."""
        title, pattern, why = self.format.skips
        marker = self._one_named(title)
        for line, row in self._rows:
            try:
                if len(row) != self.width:
                    if any(map(str.strip, row[self.width :])):
                        raise BadRow("with more cells than the header")
                    row += [""] * (self.width - len(row))
                if marker and re.fullmatch(pattern, cells.label_key(row[marker.position])):
                    raise BadRow(why)
                yield convert(row)
            except BadRow as reason:
                self.reading.skip(str(reason), line)
            except TraceError as error:
                raise TraceError(f"line {line}: {error}") from None

    def find(self, role: str) -> Column | None:
        """The one column that plays the role, if any."""
        found = self.find_all(role)
        if len(found) > 1:
            raise self.ask(role, f"{listed(found)} could each be the {role}")
        return found[0] if found else None

    def find_all(self, role: str) -> list[Column]:
        """The columns that the user or the format names, else those most usual for the role."""
        if (stated := self.stated(role)) is not None:
            return stated
        taken = [column for other in self.settings.columns for column in self.stated(other) or []]
        ranks = [None if column in taken else rank(role, column.name) for column in self.columns]
        best = min((found for found in ranks if found is not None), default=-1)
        return [column for column, found in zip(self.columns, ranks, strict=True) if found == best]

    def stated(self, role: str) -> list[Column] | None:
        """None where neither the user nor the format says."""
        if (text := self.settings.columns.get(role)) is None:
            options = map(self._named, self.format.columns.get(role, "").split("|"))
            return next((found for found in options if found is not None), None)
        if (found := self._named(text)) is None:
            raise self.ask(role, f"has no column {text!r}")
        return found

    def unit(self, role: str, column: Column, allowed: Mapping[str, float]) -> str | None:
        """From the user, else the header, what is typed beside the numbers, or the format."""
        typed = next(filter(None, map(cells.unit_in, column.sample)), None)
        usual = self.format.units.get(role)
        if usual == "ms" and any(value % 1 for value in self.sample_numbers(column)):
            usual = None  # the programs count whole ms, so this is a fork's or a script's
        unit = self.settings.units.get(role) or column.name.unit or typed or usual
        if unit and unit not in allowed:
            raise self.ask_unit(role, f"{column} is in {unit}, which is no unit of {role}", allowed)
        return unit

    def mark(self, column: Column, *, whole: bool = False) -> str | None:
        """The column's decimal mark, or None if only the user can tell. Counts are `whole`."""
        if self.settings.decimal != "auto":
            return "." if self.settings.decimal == "point" else ","
        for witness in (column, *self.columns):
            if mark := cells.decimal_mark(witness.sample):
                return mark
        uses_commas = any("," in cell for cell in column.sample)
        if self.separator == "," or not (whole or uses_commas or self.separator == ";"):
            return "."
        return None

    def sample_numbers(self, column: Column) -> list[float]:
        """The column's first numbers as they are written, for judging what it holds."""
        read = cells.Numbers(str(column), self.mark(column) or ".")
        plain = (
            cell for cell in column.sample if cells.is_number(cell) and not cells.unit_in(cell)
        )
        return [value for value in map(read, plain) if value is not None]

    def ask(self, role: str, problem: str, also: str = "") -> TraceError:
        value = "NAME" if self.has_header else "NUMBER"
        choices = " or ".join(f"{one}={value}" for one in (role, *also.split()))
        return TraceError(f"{problem}: give --{self.settings.kind}-column {choices} ({self})")

    def ask_unit(self, role: str, problem: str, allowed: Mapping[str, float]) -> TraceError:
        option = f"--{self.settings.kind}-unit {role}=UNIT"
        return TraceError(f"{problem}: give {option}, one of {', '.join(allowed)}")

    def __str__(self) -> str:
        titles = ", ".join(column.title[:40] for column in self.columns[:40] if column.title)
        unnamed = f"it has {self.width} unnamed column{'s' * (self.width > 1)}"
        return f"the columns are {titles}" if titles else unnamed

    def _refuse_other_kind(self) -> None:
        holds, kind = self.format.holds, self.settings.kind
        if holds in _NOUNS and any(map(self.find_all, _MEASURES[kind])):
            return  # somebody added the column
        advice = f"give it to --{holds}-trace" if holds in _NOUNS else _INSTEAD[kind]
        raise TraceError(
            f"{self.format.name}, which holds {_NOUNS.get(holds, holds)}, not {_NOUNS[kind]}: "
            f"{advice} ({self})"
        )

    def _named(self, text: str) -> list[Column] | None:
        """Columns by name or by number from 1, with commas between several."""
        if text == "none":
            return []
        for parts in (text.split(","), [text]):
            found = [self._one_named(part) for part in parts]
            if all(found):
                return list(filter(None, found))
        return None

    def _one_named(self, text: str) -> Column | None:
        for spelling in (cells.label_key, formats.letters):
            for column in self.columns:
                if spelling(text) and spelling(column.title) == spelling(text):
                    return column
        key = text.strip()
        return (
            self.columns[int(key) - 1] if key.isdecimal() and 0 < int(key) <= self.width else None
        )


def _open_sheet(file: BinaryIO, settings: TraceFiles, reading: Reading) -> Sheet:
    encoding = None if settings.encoding == "auto" else settings.encoding
    if not encoding and is_legacy(file):
        reading.notes.append("not UTF-8, so names are read as Windows-1252 (--trace-encoding)")
    text = text_stream(file, reading.path, encoding)
    start = text.read(_HEAD_CHARACTERS)
    text.seek(0)
    if records.JSON_START.match(start[:1000]):
        roles, noun = _MEASURES[settings.kind], _NOUNS[settings.kind]
        named = [settings.columns.get(role) for role in roles]

        def is_wanted(key: str) -> bool:
            return key in named or any(rank(role, parse_name(key)) is not None for role in roles)

        found = records.json_records(text.read(), is_wanted, reading)
        return records.as_sheet(found, f"is JSON with no {noun}: save the table as CSV")
    if vectors := omnet.sheet(text, start, settings):
        return vectors
    lines = _lines(text)
    if oai.is_log(start):
        return oai.sheet(lines)
    head = list(itertools.islice(lines, SAMPLE_ROWS))
    if any(map(records.console_header, head)):
        found = records.console_records(itertools.chain(head, lines))
        return records.as_sheet(found, "is srsRAN's console, with no rows of metrics")
    return text_sheet(head, lines, SEPARATORS.get(settings.separator), reading)


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(_MAX_LINE_CHARACTERS):
        if len(line) == _MAX_LINE_CHARACTERS:
            raise TraceError(f"has a line of over {_MAX_LINE_CHARACTERS:,} characters")
        yield line.replace("\0", "") or "\n"


def _column(sheet: Sheet, position: int, sample: Sequence[list[str]]) -> Column:
    title, unit = (row[position] if position < len(row) else "" for row in sheet[:2])
    name = parse_name(title)
    values = (row[position] for row in sample if position < len(row))
    return Column(
        position,
        title,
        name._replace(unit=name.unit or parse_name(unit).unit),
        [value for value in values if not cells.is_missing(value)],
    )
