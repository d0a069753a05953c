"""Text files as people save them: with a byte-order mark, in UTF-16, or in a legacy code page."""

import codecs
import io
import os
import re
from typing import BinaryIO, TextIO

_SNIFF_BYTES = 4096
# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = re.compile(rb"[\x01-\x06].*?[\x01-\x06]", re.DOTALL)
_AS_WINDOWS_1252 = "mrr-windows-1252"


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A whole file, with `\\n` for line ends. Raises OSError, or ValueError if it is not text."""
    with open(path, "rb") as file:
        return decode_text(file.read(), os.fspath(path), encoding)


def decode_text(raw: bytes, name: str, encoding: str | None = None) -> str:
    """The same for bytes in hand. `name` is for the error."""
    # DOS tools end a file with Ctrl-Z, and an editor may add a second mark.
    return text_stream(io.BytesIO(raw), name, encoding).read().lstrip("\ufeff").rstrip("\x1a")


def text_stream(file: BinaryIO, name: str, encoding: str | None = None) -> TextIO:
    """Decodes a seekable file as it is read.

    A mark settles the encoding, then `encoding` does. Failing both, bytes that are not UTF-8 read
    as Windows-1252. Digits and ASCII names are the same in every code page, so that guess can
    misspell a label but cannot change a number.
    """
    head = file.read(_SNIFF_BYTES)
    file.seek(0)
    marked = next((codec for mark, codec in _MARKS if head.startswith(mark)), None)
    codec = marked or encoding or _unmarked_codec(head, name)
    errors = _AS_WINDOWS_1252 if codec.startswith("utf-8") else "replace"
    try:
        return io.TextIOWrapper(file, codec, errors)
    except LookupError:
        raise ValueError(f"{name}: {codec!r} is not a known encoding") from None


def is_legacy(file: BinaryIO) -> bool:
    """Whether `text_stream` would have to guess a code page, by the start of a seekable file."""
    head = file.read(_SNIFF_BYTES)
    file.seek(0)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _is_narrow(head)
    return False


def _is_narrow(head: bytes) -> bool:
    """Text of a byte a letter may have a stray zero, or end in zeros where its writer died."""
    return head.rstrip(b"\0").count(0) <= len(head) / 50


def _unmarked_codec(head: bytes, name: str) -> str:
    if _is_narrow(head) and not _BINARY.search(head):
        return "utf-8"
    # In UTF-16, mostly ASCII text has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    raise ValueError(f"{name}: is not a text file")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS_1252, _as_windows_1252)
