"""Moves whole words in and out of a message, lowest byte first.

The bytes are written out one by one, since LLVM then joins them into a single instruction.
"""

import numpy as np
from numpy.typing import NDArray

from mrr_engine.support.compiled import inner

Buffer = NDArray[np.uint8]


@inner(inline=True)
def _byte_of_word(data: bytes, at: int, place: int) -> int:
    # Numba would test a signed index for being negative, which keeps the bytes apart.
    return int(np.int64(data[np.uint64(at + place)]) << 8 * place)


@inner(inline=True)
def word_at(data: bytes, at: int) -> int:
    return (
        _byte_of_word(data, at, 0)
        | _byte_of_word(data, at, 1)
        | _byte_of_word(data, at, 2)
        | _byte_of_word(data, at, 3)
        | _byte_of_word(data, at, 4)
        | _byte_of_word(data, at, 5)
        | _byte_of_word(data, at, 6)
        | _byte_of_word(data, at, 7)
    )


@inner(inline=True)
def _put_byte_of_word(out: Buffer, at: int, place: int, word: np.int64) -> None:
    out[np.uint64(at + place)] = word >> 8 * place & 0xFF


@inner(inline=True)
def put_word(out: Buffer, at: int, value: float) -> None:
    word = np.float64(value).view(np.int64)
    _put_byte_of_word(out, at, 0, word)
    _put_byte_of_word(out, at, 1, word)
    _put_byte_of_word(out, at, 2, word)
    _put_byte_of_word(out, at, 3, word)
    _put_byte_of_word(out, at, 4, word)
    _put_byte_of_word(out, at, 5, word)
    _put_byte_of_word(out, at, 6, word)
    _put_byte_of_word(out, at, 7, word)


@inner
def as_bytes(out: Buffer) -> bytes:
    """A kernel hands these over far more quickly than an array."""
    return out.tobytes()
