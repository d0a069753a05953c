"""Where a table starts in a text file, what separates its cells, and what its columns are named."""

import csv
import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mrr_sim.scenario.units import UNIT_BY_WORD
from mrr_sim.traces.reading import Reading, TraceError
from mrr_sim.traces.tables import cells
from mrr_sim.traces.tables.formats import Format
from mrr_sim.traces.tables.names import is_known

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\0"}
_COMMENT = re.compile(r"""[\s\ufeff"]*(#(?!N/A|[A-Z/0]+[!?])|%|//|```|\x1a)""")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
SAMPLE_ROWS = 1000
# What marks a file, and what to take out of each of its lines. tshark does not quote the comma in
# `Jun 15, 2025 17:06`, and older mmWave releases write a blank cell into downlink rows.
_DATE_COMMA = r"(?<=[a-z] [ \d]\d),(?= \d{4} \d)|(?<=[a-z] \d),(?= \d{4} \d)"
_STRAY = {_DATE_COMMA: _DATE_COMMA, r"\tsymbol#\t": r"(?<=\t) \t"}
_TOTALS = frozenset({"total", "totals", "sum", "average", "mean"})
_MAX_LINES_IN_A_ROW = 10


class Sheet(NamedTuple):
    names: list[str]
    """Empty where the table has no header."""
    units: list[str]
    """From a row below the header. Empty where there is none."""
    separator: str
    rows: Iterator[tuple[int, list[str]]]
    """Each with the number of its line."""
    format: Format | None = None
    """Where the reader of one program's files made the sheet."""


class _Row(NamedTuple):
    line: int
    cells: list[str]


def text_sheet(
    head: list[str], rest: Iterator[str], separator: str | None, reading: Reading
) -> Sheet:
    """Judges from the first lines of a file."""
    for mark, stray in _STRAY.items():
        if re.search(mark, "".join(head)):
            mend = functools.partial(re.compile(stray).sub, "")
            head, rest = list(map(mend, head)), map(mend, rest)
    hint = _EXCEL_HINT.fullmatch(head[0]) if head else None
    body = {
        number: line
        for number, line in enumerate(head)
        if line.strip(' \t\n,;"') and not _COMMENT.match(line) and not (hint and number == 0)
    }
    if not body:
        raise TraceError("has only comments or a header" if "".join(head).strip() else "is empty")
    separator = separator or (hint[1] if hint else _find_separator(list(body.values())))
    rows = [_Row(number, _split(line, separator)) for number, line in body.items()]
    names, units, above = _heading(rows, head)
    lines = itertools.chain(head[above:], rest)
    return Sheet(names, units, separator, _data_rows(lines, above, separator, names, reading))


def _data_rows(
    lines: Iterator[str], above: int, separator: str, names: list[str], reading: Reading
) -> Iterator[tuple[int, list[str]]]:
    numbers: list[int] = []

    def uncommented() -> Iterator[str]:
        for number, line in enumerate(lines, start=above + 1):
            if line[0].isdigit() or not _COMMENT.match(line):
                numbers.append(number)
                yield line

    for row in _split_lines(uncommented(), separator):
        line = numbers[0]
        if len(numbers) > _MAX_LINES_IN_A_ROW:
            raise TraceError(f"line {line}: a quote is not closed")
        numbers.clear()
        first = next(filter(None, map(str.strip, row)), "")
        if first.casefold().rstrip(":") in _TOTALS:
            reading.skip("of totals", line)
        elif first.lstrip("\ufeff") in names and list(map(cells.clean, row)) == names:
            reading.skip("repeating the header", line)
        elif first:
            yield line, row


def _split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == "\0":
        return ([line.strip().strip('"')] for line in lines)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _heading(rows: Sequence[_Row], lines: Sequence[str]) -> tuple[list[str], list[str], int]:
    """The names, the units, and the number of lines above the data."""
    value_columns = _value_columns(rows)
    text_rows = [row for row in rows if not _is_data(row, value_columns)]
    first_data = next((row.line for row in rows if _is_data(row, value_columns)), len(lines))
    header = _header(text_rows, first_data, value_columns)
    if header is None:
        if not value_columns:
            raise TraceError("holds no numbers")
        sample = next(row.cells for row in rows if row.line == first_data)
        # Flawed rows at the top are data too, and must be counted.
        flawed = (row for row in text_rows if len(row.cells) == len(sample) and _is_flawed(row))
        first_data = min([first_data, *(row.line for row in flawed)])
        return _comment_names(lines[:first_data], sample), [], first_data
    below = next((row for row in rows if row.line > header.line), None)
    if below and _is_units(below):
        return header.cells, below.cells, below.line + 1
    return header.cells, [], header.line + 1


def _split(line: str, separator: str) -> list[str]:
    return [cells.clean(cell) for cell in next(_split_lines([line], separator), [])]


def _find_separator(lines: Sequence[str]) -> str:
    """The one under which most lines have the same width and the fewest cells are jumbled."""
    data = [line for line in lines if re.search(r"\d", line)][-50:] or lines
    heading = [line for line in lines if not re.search(r"\d", line)]
    one_column = all(
        cells.is_value(cells.clean(line).strip('"')) for line in data[len(data) // 2 :]
    )
    # `8,5` is one number where a header names one column, or where other lines have no comma.
    if one_column and not any("," in line for line in heading):
        with_comma = ["," in line for line in data if cells.is_value(cells.clean(line).strip('"'))]
        has_date = any(map(cells.is_date, data))
        if (
            not has_date
            and any(with_comma)
            and (any(map(is_known, heading)) or not all(with_comma))
        ):
            return "\0"
    best, best_score = "\0", (False, 0.0)
    for separator in "\t;|, ":
        table = [_split(line, separator) for line in data]
        width, count = Counter(map(len, table)).most_common(1)[0]
        filled = [cell for row in table for cell in row if re.search(r"\d", cell)]
        values = sum(map(cells.is_value, filled))
        regular = count >= len(table) / 2
        if width < 2 or (separator == " " and any(map(_keeps_separator, filled))):
            continue
        if separator == " " and all(cells.unit_in(cells.clean(line)) for line in data):
            continue
        if separator in "\t;|" and regular and values:
            return separator
        score = (regular, values / max(len(filled), 1))
        if score > best_score:
            best, best_score = separator, score
    return best


def _keeps_separator(cell: str) -> bool:
    return cell.endswith(",") or (cell.count(",") > 0 and not cells.is_number(cell))


def _value_columns(rows: Sequence[_Row]) -> list[int]:
    """The columns that hold numbers or dates in the body of the table."""
    patterns = Counter(
        tuple(index for index, cell in enumerate(row.cells) if cells.is_value(cell))
        for row in reversed(rows[-200:])
    )
    del patterns[()]
    return list(max(patterns, key=lambda found: patterns[found] * len(found), default=()))


def _is_data(row: _Row, value_columns: Sequence[int]) -> bool:
    if not value_columns:
        return all(map(cells.is_missing, row.cells))
    found = [row.cells[index] for index in value_columns if index < len(row.cells)]
    return len(found) == len(value_columns) and all(
        cells.is_value(cell) or cells.is_missing(cell) for cell in found
    )


def _is_flawed(row: _Row) -> bool:
    """Whether it starts as data does, though not all of it is."""
    return cells.is_value(row.cells[0]) or row.cells[0].casefold().lstrip("+-") == "inf"


def _is_units(row: _Row) -> bool:
    words = [cell.strip("[]()").casefold() for cell in row.cells if not cells.is_missing(cell)]
    return any(word in UNIT_BY_WORD for word in words) and not any(
        cells.is_value(word) for word in words
    )


def _header(text_rows: Sequence[_Row], first_data: int, value_columns: list[int]) -> _Row | None:
    """The row with the most usual names, else the last row above the data that names them all."""
    wide = [row for row in text_rows[:100] if len(row.cells) > max(value_columns, default=0)]
    above = [row for row in wide if row.line < first_data]

    def merit(row: _Row) -> tuple[int, int]:
        names = [cell for cell in row.cells if cell.casefold() not in UNIT_BY_WORD]
        bare_units = len(row.cells) - len(names)
        return 2 * sum(map(is_known, names)) + bare_units, min(row.line, first_data)

    # A line of export details can pass for data, so a header of two usual names may lie below it.
    below = [row for row in wide[len(above) :] if not any(map(cells.is_value, row.cells))]
    best = max(above, key=merit, default=None)
    if best is None or not merit(best)[0]:
        best = next((row for row in below if merit(row)[0] > 3), best)
    if best and merit(best)[0]:
        return best
    named = [row for row in above if all(row.cells[index] for index in value_columns[1:])]
    return next((row for row in reversed(named) if not _is_flawed(row)), None)


def _comment_names(lines: Sequence[str], row: Sequence[str]) -> list[str]:
    """From a comment such as `# time length` or `# Format: bytes, seconds`."""
    filled = max(index for index, cell in enumerate(row, start=1) if cell or index == 1)
    for line in reversed(lines):
        if comment := _COMMENT.match(line):
            text = line[comment.end() :].rpartition(":")[2].lstrip("#%/")
            for separator in "\t;|, ":
                names = _split(text, separator)
                if filled <= len(names) <= len(row) and any(map(is_known, names)):
                    return names
    return []
