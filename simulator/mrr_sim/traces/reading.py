"""Opening a trace file, and the account of how it was read."""

import bz2
import contextlib
import csv
import gzip
import lzma
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO
lazy from compression import zstd  # absent from a Python that was built without libzstd

from mrr_sim.scenario.errors import ScenarioError

_UNPACKERS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: zstd.open(file),
    b"\x50\x2a\x4d\x18": lambda file: zstd.open(file),  # pzstd starts with a skippable frame
}
_FLAWED = re.compile("unreadable|out of range|more cells")
_OTHER_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive: save it as CSV, or unpack it",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML: download the raw table",
    rb"version https://git-lfs": "a Git LFS pointer: fetch the file with `git lfs pull`",
    rb"file \d+ \d+\s+version \d": "OMNeT++'s index of a vector file: give the .vec file",
    rb"PAR1|ARROW1": "a Parquet or Arrow table: save it as CSV, as pandas' `to_csv` does",
    rb"\x93NUMPY|MATLAB \d|\x89HDF|SQLite f": "NumPy, MATLAB, HDF5 or SQLite data: save it as CSV",
}


class TraceError(ScenarioError):
    """A trace cannot be used as it stands. The message names the cause and what settles it."""


class BadRow(Exception):
    """One row cannot be used. The message is the reason, under which such rows are counted."""


@dataclass
class Reading:
    """How one file was read."""

    path: str
    noun: str = "row"
    notes: list[str] = field(default_factory=list)
    absolute_time: bool = False
    """Whether times are a wall clock's, which does not restart."""
    used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    assumed: Counter[str] = field(default_factory=Counter)
    first_places: dict[str, int] = field(default_factory=dict)

    def skip(self, reason: str, place: int = 0, count: int = 1) -> None:
        self.skipped[reason] += count
        self.first_places.setdefault(reason, place)

    def require_rows(self) -> None:
        """Refuses a file that gave nothing, or that is more likely misread than flawed."""
        if not self.used:
            reasons = f" ({self._reasons()})" if self.skipped else ""
            raise TraceError(f"has no usable {self.noun}s{reasons}")
        if sum(n for why, n in self.skipped.items() if _FLAWED.search(why)) > self.used:
            raise TraceError(
                f"most {self.noun}s cannot be used ({self._reasons()}); read as "
                + "; ".join(self.notes)
            )

    def _reasons(self) -> str:
        where = "line" if self.noun == "row" else self.noun
        return "; ".join(
            f"{count:,} {reason}"
            + (f", first at {where} {place}" if (place := self.first_places[reason]) else "")
            for reason, count in self.skipped.most_common()
        )

    def __str__(self) -> str:
        counts = f"{self.used:,} {self.noun}s used, {self.skipped.total():,} skipped"
        reasons = f" ({self._reasons()})" if self.skipped else ""
        assumed = [f"{count:,} {what}" for what, count in self.assumed.items()]
        return f"{self.path}: " + "; ".join([*self.notes, *assumed, counts + reasons])


@contextlib.contextmanager
def open_trace(path: str) -> Iterator[BinaryIO]:
    """The file's bytes, unpacked. Whatever goes wrong in the block names the file."""
    try:
        with open(path, "rb") as file:
            if not file.seekable():
                raise TraceError("is a pipe: save it to a file first")
            magic = file.peek()
            for pattern, what in _OTHER_FORMATS.items():
                if re.match(pattern, magic):
                    raise TraceError(f"is {what}")
            unpack = next((_UNPACKERS[key] for key in _UNPACKERS if magic.startswith(key)), None)
            with unpack(file) if unpack else file as unpacked:
                yield unpacked
    except OSError as error:
        raise TraceError(f"{path}: {error.strerror or error}") from None
    except (ValueError, EOFError, csv.Error, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
        raise TraceError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
