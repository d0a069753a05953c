"""JSON and srsRAN's console, as the rows of a table."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from mrr_sim.traces.reading import Reading, TraceError
from mrr_sim.traces.tables.cells import clean
from mrr_sim.traces.tables.layout import SAMPLE_ROWS, Sheet

_Records = Iterator[tuple[int, Mapping[str, str]]]
JSON_START = re.compile(r'(?:[\s\ufeff\[]|(?:#|//|```).*\n)*\{\s*"')
_OPENING = re.compile(r'\{\s*("\w*")?')
# Docker and loggers put a name or a time in front of each line.
_CONSOLE_HEADER = re.compile(
    r"(.*?[\d|\]]\s|)\s*((?:rat |cc |pci |\s)*(?:rnti[\s|]+cqi|rsrp\s+pl\s+cfo)\s.*brate.*)"
)
_CONSOLE_ROW = re.compile(r"(?:(?:lte|nr|n/a|-?[\da-fx.]+[^\W\d]?) ){4}")
_MAX_DAMAGED = 100


def as_sheet(records: _Records, otherwise: str) -> Sheet:
    head = list(itertools.islice(records, SAMPLE_ROWS))
    if not head:
        raise TraceError(otherwise)
    names = list(dict.fromkeys(name for _, record in head for name in record))
    rows = itertools.chain(head, records)
    return Sheet(names, [], ",", ((n, [row.get(name, "") for name in names]) for n, row in rows))


def console_header(line: str) -> re.Match[str] | None:
    return _CONSOLE_HEADER.fullmatch(clean(line)[:400]) if "brate" in line else None


def console_records(lines: Iterable[str]) -> _Records:
    """Each row under the header before it. Other output comes between them."""
    names: list[str] = []
    for number, line in enumerate(map(clean, lines), start=1):
        words = line.replace("|", " ").split()
        if header := console_header(line):
            names = header[2].replace("|", " ").split()
            start = len(words) - len(names)
        elif names and _CONSOLE_ROW.match(" ".join(words[start:])):
            # The downlink's columns come first, and the uplink's repeat their names.
            yield number, dict(reversed(list(zip(names, words[start:], strict=False))))


def json_records(text: str, is_wanted: Callable[[str], bool], reading: Reading) -> _Records:
    """Objects may stand in a list or one after another, on one line or many."""
    decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).raw_decode
    line, start, end = 1, 0, 0
    while (found := text.find("{", end)) >= 0:
        line, start = line + text.count("\n", start, found), found
        try:
            value, end = decode(text, start)
            yield from ((line, record) for record in _flattened(value, {}, is_wanted))
        except json.JSONDecodeError, RecursionError:
            reading.skip("of unreadable JSON", line)
            if reading.skipped["of unreadable JSON"] > _MAX_DAMAGED:
                raise TraceError(f"line {line}: has too much unreadable JSON") from None
            # The next report opens as this one does.
            opening = _OPENING.match(text, start)
            end = text.find(opening[0] if opening else "{", start + 1) % (len(text) + 1)


def _flattened(
    value: Any, outer: dict[str, str], is_wanted: Callable[[str], bool]
) -> Iterator[dict[str, str]]:
    """Each object that has a wanted key, with the keys of those around it."""
    if isinstance(value, dict):
        plain = {key: str(one) for key, one in value.items() if not isinstance(one, dict | list)}
        outer = outer | dict.fromkeys(value, "") | plain
        if any(map(is_wanted, plain)):
            yield outer
        else:
            yield from _flattened(list(value.values()), outer, is_wanted)
    elif isinstance(value, list):
        for item in value:
            yield from _flattened(item, outer, is_wanted)
