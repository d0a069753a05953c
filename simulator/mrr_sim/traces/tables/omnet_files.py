"""The samples in OMNeT++'s vector files, and in the CSV that `opp_scavetool export` makes of them.

The layouts are those of omnetppvectorfilewriter.cc, csvrecexporter.cc and csvspreadexporter.cc.
"""

import csv
import itertools
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from mrr_sim.traces.reading import TraceError
from mrr_sim.traces.tables.cells import clean
from mrr_sim.traces.tables.formats import letters

_VEC = re.compile(r"^\W?version \d\s+run \S|^vector\s+\d+\s+\S+\s+\S", re.MULTILINE)
_DECLARATION = re.compile(r'vector\s+(\d+)\s+("[^"]*"|\S+)\s+("[^"]*"|\S+)\s*([ETV]*)')
_CSV_MARK = re.compile(r"module|:vector|#\d+ - |\*\*\*\* ", re.IGNORECASE)
_SEPARATORS = ",;\t|:"
# A CSV-S file with several kinds of result has a part for each.
_PART = re.compile(r"\*\*\*\* (SCALARS|PARAMETERS|VECTORS|STATISTICS|HISTOGRAMS) \*\*\*\*")
_TITLE = re.compile(r"(?P<name>[^,;\t|]+?) (?P<module>[^\s(]\S*) \((?P<run>.*)\)")
_TITLE_MARK = re.compile(r":vector|#\d+ - ", re.IGNORECASE)
_NO_TITLE = re.compile(r"(Unnamed: \d+)?")  # as pandas saves a blank one
_MAX_TITLE_CHARACTERS = 2000


class Vector(NamedTuple):
    run: str
    module: str
    name: str


class Sample(NamedTuple):
    line: int
    vector: Vector
    time: str
    value: str


_Rows = Iterator[tuple[int, list[str]]]
_Layout = Callable[[list[str], _Rows], Iterator[Sample]]


def is_vec(head: str) -> bool:
    return bool(_VEC.search(head))


def vec_samples(lines: Iterable[str]) -> Iterator[Sample]:
    """A line declares a vector, and later lines give its number, event, time and value."""
    declared: dict[str, tuple[Vector, str]] = {}
    run = ""
    for number, line in enumerate(lines, start=1):
        key, *fields = line.split() or [""]
        if key in declared:
            vector, columns = declared[key]
            # A simulation that was killed leaves its last line unfinished.
            cells = dict(zip(columns, fields, strict=False))
            yield Sample(number, vector, cells.get("T", ""), cells.get("V", ""))
        elif key == "run":
            run = " ".join(fields)
        elif found := _DECLARATION.match(line.strip()):
            vector = Vector(run, found[2].strip('"'), found[3].strip('"'))
            declared[found[1]] = vector, found[4] or "TV"


def csv_separator(head: str) -> str | None:
    """None if this is not the start of one of OMNeT++'s CSV files."""
    for line in filter(_CSV_MARK.search, head.splitlines()):
        headers = {mark: next(_rows([line], mark))[1] for mark in _SEPARATORS}
        if fitting := [mark for mark, header in headers.items() if _layout(header)]:
            return max(fitting, key=lambda mark: len(headers[mark]))
    if part := _PART.search(head):
        # The vectors lie further down. The first part's header starts with `run`.
        header = re.search(rf'run"?([{_SEPARATORS}])', head[part.end() :])
        return header[1] if header else ","
    return None


def csv_samples(lines: Iterable[str], separator: str) -> Iterator[Sample]:
    rows = _rows(lines, separator)
    for _, header in rows:
        if layout := _layout(header):
            yield from layout(list(map(clean, header)), _until_next_part(rows))


def _rows(lines: Iterable[str], separator: str) -> _Rows:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    while True:
        # CSV-R holds a whole vector in one cell. The limit is the process's, so it is put back.
        usual_limit = csv.field_size_limit(sys.maxsize)
        try:
            row = next(reader, None)
        finally:
            csv.field_size_limit(usual_limit)
        if row is None:
            return
        yield reader.line_num, row


def _until_next_part(rows: _Rows) -> _Rows:
    return itertools.takewhile(lambda row: not (row[1] and _PART.match(row[1][0])), rows)


def _layout(header: list[str]) -> _Layout | None:
    header = [clean(cell[:_MAX_TITLE_CHARACTERS]) for cell in header]
    names = set(map(letters, header))
    if {"module", "name", "rowtype"} <= names:
        return _row_pairs
    if {"module", "name"} <= names and names & {"vectime", "attrname"}:
        return _records
    return _column_pairs if _titled_vectors(header) else None


def _records(header: list[str], rows: _Rows) -> Iterator[Sample]:
    """CSV-R: a row for each vector, with all its times in one cell and its values in the next."""
    names = list(map(letters, header))
    for line, row in rows:
        record = dict(zip(names, row, strict=False))
        if list(map(letters, row[:2])) == names[:2]:
            continue  # the header of a second file
        times = record.get("vectime", "").strip("[]").split()
        values = record.get("vecvalue", "").strip("[]").split()
        if "..." in times:
            raise TraceError(f"line {line}: NumPy has cut this vector short: give the .vec file")
        yield from _paired(line, _vector(record), times, values)


def _row_pairs(header: list[str], rows: _Rows) -> Iterator[Sample]:
    """Horizontal CSV-S: a row of times, then a row of values."""
    names = list(map(letters, header))
    first_sample = names.index("rowtype") + 1
    times: list[str] = []
    for line, row in rows:
        record = dict(zip(names, row, strict=False))
        cells = [cell for cell in row[first_sample:] if cell.strip()]
        kind = letters(record.get("rowtype", ""))
        if kind == "time":
            times = cells
        elif kind == "value":
            yield from _paired(line, _vector(record), times, cells)


def _column_pairs(header: list[str], rows: _Rows) -> Iterator[Sample]:
    """Vertical CSV-S: a titled column of times, then a column of values with no title."""
    vectors = _titled_vectors(header)
    for line, row in rows:
        if titled := _titled_vectors(row):
            vectors = titled  # the header of a second file
            continue
        for position, vector in vectors.items():
            time, value, *_ = *row[position : position + 2], "", ""
            if time.strip():
                yield Sample(line, vector, time, value)


def _titled_vectors(header: list[str]) -> dict[int, Vector]:
    """By the position of their times. A title is the name, the module, and the run in brackets."""
    vectors = {}
    for position, (title, beside) in enumerate(itertools.pairwise([*header, ""])):
        found = ")" in title and _TITLE.fullmatch(clean(title[:_MAX_TITLE_CHARACTERS]))
        if not (found and _TITLE_MARK.search(title)):
            continue
        if not _NO_TITLE.fullmatch(beside.strip()):
            return {}  # somebody has rearranged the columns
        vectors[position] = Vector(found["run"], found["module"], found["name"])
    # A spreadsheet may drop the last blank title. But after other columns, it heads its values.
    heads_values = len(header) - 1 in vectors and 0 not in vectors
    return {} if heads_values else vectors


def _vector(record: dict[str, str]) -> Vector:
    run = record.get("run") or record.get("runid", "")
    return Vector(clean(run), clean(record.get("module", "")), clean(record.get("name", "")))


def _paired(line: int, vector: Vector, times: list[str], values: list[str]) -> Iterator[Sample]:
    if len(times) != len(values):
        raise TraceError(
            f"line {line}: {vector.name[:80]!r} has {len(times):,} times and {len(values):,} "
            "values: the file is cut short or was saved by a spreadsheet, so export it again"
        )
    for time, value in zip(times, values, strict=True):
        yield Sample(line, vector, time, value)
