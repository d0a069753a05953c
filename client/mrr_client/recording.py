"""The file that `mrr-server --record` writes and `mrr-call replay` reads.

It is `HEADER`, then records until the file ends. All numbers are little-endian.

    header  "MRRREC\\r\\n", u32 version
    record  u32 CRC-32 of the rest, u8 method, u8 status code, f64 Unix time, f64 call seconds,
            u32 request bytes, u32 reply bytes, the request, the reply
"""

import enum
import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from mrr_client.channel import MAX_MESSAGE_BYTES

VERSION = 1
_MAGIC = b"MRRREC\r\n"
_U32 = struct.Struct("<I")
_FIELDS = struct.Struct("<BBddII")
HEADER = _MAGIC + _U32.pack(VERSION)
RECORD_OVERHEAD_BYTES = _U32.size + _FIELDS.size


class Method(enum.IntEnum):
    DECIDE = 1
    PREEMPT = 2


class Record(NamedTuple):
    """One call. Where `code` is not 0 (OK) it failed, and `reply` is the message in UTF-8."""

    method: Method
    request: bytes
    reply: bytes
    unix_seconds: float = 0.0
    call_seconds: float = 0.0
    code: int = 0

    def encode(self) -> bytes:
        lengths = len(self.request), len(self.reply)
        fields = _FIELDS.pack(
            self.method, self.code, self.unix_seconds, self.call_seconds, *lengths
        )
        body = fields + self.request + self.reply
        return _U32.pack(zlib.crc32(body)) + body


class RecordingError(ValueError):
    """The file is not a recording that this release can read."""


class Recording:
    """The records of a file, read one at a time, up to its end or to the first broken one."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self.unread_bytes = 0
        """After iterating: what lay beyond the last whole record."""
        with open(path, "rb") as file:
            header = file.read(len(HEADER))
        if len(header) < len(HEADER) or not header.startswith(_MAGIC):
            raise RecordingError(f"{path}: is not a recording from mrr-server --record")
        (version,) = _U32.unpack_from(header, len(_MAGIC))
        if version != VERSION:
            raise RecordingError(
                f"{path}: is a version {version} recording and this release reads version "
                f"{VERSION}: upgrade mrr-scheduler"
            )

    def __iter__(self) -> Iterator[Record]:
        with open(self._path, "rb") as file:
            # A replay against the server that is recording would else chase its own calls.
            size = file.seek(0, os.SEEK_END)
            end = file.seek(len(HEADER))
            while end < size and (record := _read_record(file)):
                end = file.tell()
                yield record
            self.unread_bytes = max(size - end, 0)


def _read_record(file: BinaryIO) -> Record | None:
    head = file.read(RECORD_OVERHEAD_BYTES)
    if len(head) < RECORD_OVERHEAD_BYTES:
        return None
    fields = head[_U32.size :]
    method, code, unix_seconds, call_seconds, request_bytes, reply_bytes = _FIELDS.unpack(fields)
    if max(request_bytes, reply_bytes) > MAX_MESSAGE_BYTES or method not in tuple(Method):
        return None
    request, reply = file.read(request_bytes), file.read(reply_bytes)
    if _U32.pack(zlib.crc32(fields + request + reply)) != head[: _U32.size]:
        return None
    return Record(Method(method), request, reply, unix_seconds, call_seconds, code)
