"""Writes protobuf fields as its own serializer does. Each function returns the next position."""

import numpy as np

from mrr_engine.support.compiled import Ints, inner
from mrr_server.wire.memory import Buffer, put_word
from mrr_server.wire.schema import DELIMITED, FIXED64, VARINT


@inner(inline=True)
def put_varint(out: Buffer, at: int, value: int) -> int:
    rest = np.uint64(np.int64(value))
    while rest >= 0x80:
        out[at], rest = rest & np.uint64(0x7F) | np.uint64(0x80), rest >> np.uint64(7)
        at += 1
    out[at] = rest
    return at + 1


@inner(inline=True)
def put_int(out: Buffer, at: int, field: int, value: int) -> int:
    if value == 0:
        return at
    out[at] = field << 3 | VARINT
    return put_varint(out, at + 1, value)


@inner
def put_optional(out: Buffer, at: int, field: int, value: int) -> int:
    """An `optional` field is written even if it is 0. One below 0 is left out."""
    if value < 0:
        return at
    out[at] = field << 3 | VARINT
    return put_varint(out, at + 1, value)


@inner
def put_double(out: Buffer, at: int, field: int, value: float) -> int:
    if value == 0:
        return at
    out[at] = field << 3 | FIXED64
    put_word(out, at + 1, value)
    return at + 9


@inner
def begin(out: Buffer, at: int, field: int) -> int:
    """Start a message or a list, with one byte kept for its size."""
    out[at] = field << 3 | DELIMITED
    return at + 2


@inner(inline=True)
def end(out: Buffer, begun: int, at: int) -> int:
    out[begun - 1] = at - begun & 0x7F
    return at if at - begun < 0x80 else _make_room_for_size(out, begun, at)


@inner
def _make_room_for_size(out: Buffer, begun: int, at: int) -> int:
    size, extra = at - begun, 1
    while size >> 7 * (extra + 1):
        extra += 1
    for i in range(at - 1, begun - 1, -1):
        out[i + extra] = out[i]
    return put_varint(out, begun - 1, size) + size


@inner
def put_list(out: Buffer, at: int, field: int, values: Ints, first: int, last: int) -> int:
    if first == last:
        return at
    begun = at = begin(out, at, field)
    for i in range(first, last):
        at = put_varint(out, at, values[i])
    return end(out, begun, at)
