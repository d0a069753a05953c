"""Reads protobuf messages into rows of cells, one for each field, and checks their ranges."""

from typing import Any

import numpy as np

from mrr_engine.support.compiled import Ints, inner
from mrr_engine.support.ordering import filled
from mrr_server.wire.faults import Fault, fail
from mrr_server.wire.memory import word_at
from mrr_server.wire.schema import (
    DELIMITED,
    FIXED32,
    FIXED64,
    HIGHEST,
    HIGHEST_CELLS,
    KIND_BY_TAG,
    KINDS,
    ROW_CELLS,
    VARINT,
    WIDTHS,
    Kind,
    Part,
)

BROKEN = 1 << 40
"""A position past the end of any message."""
_PACKET = Part.PACKET.value


@inner
def start_of(cell: int) -> int:
    return cell >> 32


@inner
def size_of(cell: int) -> int:
    return cell & 0xFFFFFFFF


@inner(inline=True)
def read_varint(data: bytes, at: int, end: int) -> tuple[int, int]:
    """The value, and the position after it."""
    if at < end and data[np.uint64(at)] < 0x80:
        return np.int64(data[np.uint64(at)]), at + 1  # type: ignore[return-value]
    value: Any = 0
    shift = 0
    while at < end and shift < 70:
        byte = np.int64(data[np.uint64(at)])
        value |= (byte & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if byte < 0x80:
            return value, at
    return 0, BROKEN


@inner(inline=True)
def _read_span(data: bytes, at: int, end: int) -> tuple[int, int]:
    size, at = read_varint(data, at, end)
    return (at << 32 | size, at + size) if 0 <= size <= end - at else (0, BROKEN)


@inner
def _skip_field(data: bytes, at: int, end: int) -> tuple[int, int]:
    """A field's number, and the position after it."""
    tag, at = read_varint(data, at, end)
    if tag & 7 == VARINT:
        return tag >> 3, read_varint(data, at, end)[1]
    if tag & 7 == DELIMITED:
        return tag >> 3, _read_span(data, at, end)[1]
    return tag >> 3, at + (8 if tag & 7 == FIXED64 else 4 if tag & 7 == FIXED32 else BROKEN)


@inner(inline=True)
def _read_if_next(data: bytes, at: int, end: int, number: int, cells: Ints) -> int:
    """Read one number of a packet, if it is the next field and in range."""
    kind, highest = KINDS[_PACKET, number - 1], HIGHEST_CELLS[_PACKET, number - 1]
    value, after = 0, BROKEN
    if kind != Kind.DOUBLE.value:
        if at < end and data[np.uint64(at)] == number << 3 | VARINT:
            value, after = read_varint(data, at + 1, end)
            value = size_of(value) if kind == Kind.UINT32.value else value
    elif at + 9 <= end and data[np.uint64(at)] == number << 3 | FIXED64:
        value, after = word_at(data, at + 1), at + 9
    if after == BROKEN or np.uint64(value) > highest:
        return at
    cells[number - 1] = value
    return after


@inner(inline=True)
def _read_message(data: bytes, span: int, part: int, cells: Ints) -> tuple[bool, bool]:
    """Whether it is regular, and whether a cell may be out of range."""
    at, end, doubtful = start_of(span), start_of(span) + size_of(span), False
    if part == _PACKET:  # Most of a request is these fields in this order, which needs no tables.
        at = _read_if_next(data, _read_if_next(data, at, end, 1, cells), end, 2, cells)
        at = _read_if_next(data, _read_if_next(data, at, end, 3, cells), end, 4, cells)
        at = _read_if_next(data, _read_if_next(data, at, end, 5, cells), end, 6, cells)
    given = 0
    while at < end:
        tag = data[np.uint64(at)]
        kind, i = KIND_BY_TAG[np.uint64(part), tag], np.uint64((tag >> 3) - 1)
        if kind == Kind.DOUBLE.value and at + 9 <= end:
            value, at = word_at(data, at + 1), at + 9
        elif kind <= Kind.UINT32.value:
            value, at = read_varint(data, at + 1, end)
            value = size_of(value) if kind == Kind.UINT32.value else value
        elif kind == Kind.SPAN.value and cells[i] == 0:
            value, at = _read_span(data, at + 1, end)
        elif kind == Kind.ITEMS.value:
            value = (cells[i] if cells[i] else at << 32) + 1
            at = _read_span(data, at + 1, end)[1]
        else:  # A field of a newer client is skipped.
            number, at = _skip_field(data, at, end)
            if not WIDTHS[part] < number < 1 << 29:
                return False, False
            continue
        cells[i] = value
        given |= 1 << (tag >> 3) - 1
        doubtful |= np.uint64(value) > HIGHEST_CELLS[np.uint64(part), i]
    cells[WIDTHS[part]] = given
    return at == end, doubtful


@inner
def _first_out_of_range(part: int, cells: Ints) -> int:
    for i in range(WIDTHS[part]):
        kind, cell = KINDS[part, i], cells[i]
        if kind == Kind.DOUBLE.value:
            value = np.int64(cell).view(np.float64)
        else:
            value = np.float64(np.uint64(cell if kind == Kind.UINT64.value else size_of(cell)))
        if not 0 <= value <= HIGHEST[part, i]:
            return i
    return -1


@inner(inline=True)
def _read_checked(data: bytes, span: int, part: Part, index: int, cells: Ints, fault: Ints) -> bool:
    regular, doubtful = _read_message(data, span, part.value, cells)
    if not regular:
        return fail(fault, Fault.IRREGULAR, part, index, 0, 0)
    wrong = _first_out_of_range(part.value, cells) if doubtful else -1
    return wrong < 0 or fail(fault, Fault.RANGE, part, index, cells[wrong], wrong)


@inner
def read_one(data: bytes, span: int, part: Part, cells: Ints, fault: Ints) -> None:
    """Read the message in a SPAN cell into a row of zeros."""
    _read_checked(data, span, part, 0, cells, fault)


@inner
def _read_list(data: bytes, items: int, part: Part, cells: Ints, fault: Ints) -> None:
    at, end, width = start_of(items), len(data), ROW_CELLS[part.value]
    tag = data[at]
    for index in range(size_of(items)):
        while data[np.uint64(at)] != tag:  # Reading the parent has shown that its fields are whole.
            at = _skip_field(data, at, end)[1]
        span, at = _read_span(data, at + 1, end)
        row = cells[np.uint64(index * width) : np.uint64((index + 1) * width)]
        if not _read_checked(data, span, part, index, row, fault):
            return


@inner
def read_rows(data: bytes, cell: int, listed: bool, part: Part, fault: Ints) -> Ints:
    """Read the list of messages in an ITEMS cell, or the one in a SPAN cell, row after row."""
    count = (0 if fault[0] else size_of(cell)) if listed else 1
    cells = filled(count * ROW_CELLS[part.value], 0)
    if not (fault[0] or listed):
        read_one(data, cell, part, cells, fault)
    elif not fault[0] and count:
        _read_list(data, cell, part, cells, fault)
    return cells


@inner
def fill_numbers(data: bytes, span: int, numbers: Ints, fault: Ints) -> int:
    """Read a packed list of uint32, as far as there is room, and return how many that is."""
    at, end, count = start_of(span), start_of(span) + size_of(span), 0
    while at < end and count < len(numbers):
        value, at = read_varint(data, at, end)
        numbers[count] = size_of(value)
        count += 1
    if at == BROKEN:
        fail(fault, Fault.IRREGULAR, Part.REQUEST, 0, 0, 0)
    return count


@inner
def read_numbers(data: bytes, span: int, limit: int, fault: Ints) -> Ints:
    numbers = np.empty(min(size_of(span), limit), np.int64)
    return numbers[: fill_numbers(data, span, numbers, fault)]
