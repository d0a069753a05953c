"""Compiled code on disk. The cache may be in use by other processes, read-only, missing or damaged.

It holds pickles and machine code, so whoever can write to it can run code as us. A folder that
another user can write to is therefore neither read nor written.
"""

import contextlib
import fcntl
import functools
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from mrr_compiler import imports
from mrr_compiler.ownership import open_to_others

_USERS_CACHE = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
CACHE_DIR = Path(
    os.path.realpath(os.environ.get("MRR_CACHE_DIR") or Path(_USERS_CACHE, "mrr-scheduler"))
)

_FOLDER_MODE, _FILE_MODE = 0o755, 0o644  # Only we may write, whatever the umask allows.
_CHECKSUM_BYTES = 4
_STARTED = time.time()


def hash_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def key_of(function: Any, arguments: tuple[Any, ...], compiler: str) -> str:
    """Names a function as compiled for these types: a path in the cache, and a symbol.

    `compiler` is a hash of the compiler's own source and of the CPU that it compiles for.
    """
    module = function.__module__
    folder = f"{module}-{hash_of(_hash_module(module), _settings(), compiler)}"
    return f"{folder}/{function.__name__}-{hash_of(*map(str, arguments))}"


@functools.cache
def _settings() -> str:
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return hash_of(versions, numba.config.BOUNDSCHECK, os.environ.get("MRR_CHECKS") == "1")


@functools.cache
def _hash_module(module_name: str) -> str:
    """Hash a module's source with that of all that it imports, directly or not."""
    module = sys.modules[module_name]
    pending = [imports.SourceFile(module.__package__ or "", Path(inspect.getfile(module)))]
    visited = set(pending)
    while pending:
        unvisited = _find_dependencies(pending.pop()) - visited
        visited |= unvisited
        pending += unvisited
    return hash_of(*(_hash_file(file.path) for file in sorted(visited)))


@functools.cache
def _hash_file(path: Path) -> str:
    """A file saved while this process ran may not be what it imported, so gets a random hash."""
    source = path.read_bytes()
    if _STARTED < os.path.getmtime(path) <= time.time():
        return uuid.uuid4().hex
    return hashlib.sha256(source).hexdigest()


@functools.cache
def _find_dependencies(file: imports.SourceFile) -> set[imports.SourceFile]:
    """Return the files of this project, or of its own top-level package, that `file` imports."""
    source = file.path.read_bytes()
    # Parsing the engine would add 0.2 s to every start, so the names are cached too.
    entry = f"imports/{hash_of(source, file.package, _hash_file(Path(imports.__file__)))}"
    if (names := read(entry)) is None:
        write(entry, names := imports.list_imported_names(source, file.package))
    prefixes = ("mrr_", "mrr.", file.package.partition(".")[0] + ".")
    tracked_names = (name for name in names if f"{name}.".startswith(prefixes))
    return set().union(*map(imports.find_source_files, tracked_names))


@functools.cache
def objection(folder: Path = CACHE_DIR) -> str | None:
    """Why the folder must not be used, in words for the user. None if it may."""
    with contextlib.suppress(OSError):  # Made first, or another user could make it afterwards.
        _make(folder)
    exposed = open_to_others(folder)
    if exposed is None:
        return None
    return (
        f"the kernel cache {folder} is not used, because another user can write to {exposed}. "
        "Every start compiles until MRR_CACHE_DIR names a folder that only you can write to"
    )


def _make(folder: Path) -> None:
    if not folder.is_dir():
        _make(folder.parent)
        folder.mkdir(_FOLDER_MODE, exist_ok=True)


def holds(name: str) -> bool:
    return not objection() and os.path.exists(CACHE_DIR / name)


def read(name: str, folder: Path = CACHE_DIR) -> Any:
    """What was written, or None. Damaged machine code would crash, so it has a checksum."""
    if objection(folder):
        return None
    try:
        content = (folder / name).read_bytes()
    except OSError:
        return None
    checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return pickle.loads(data) if data and checksum == _checksum(data) else None


def write(name: str, value: object) -> None:
    """Does nothing where the cache cannot be written."""
    if objection():
        return
    data, target = pickle.dumps(value), CACHE_DIR / name
    with contextlib.suppress(OSError):
        _make(target.parent)
        # A draft is renamed when it is whole. If that has happened, deleting it fails harmlessly.
        with tempfile.NamedTemporaryFile(dir=target.parent) as draft:
            draft.write(_checksum(data) + data)
            draft.flush()
            os.chmod(draft.name, _FILE_MODE)
            os.replace(draft.name, target)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


def is_writable() -> bool:
    if objection():
        return False
    try:
        tempfile.TemporaryFile(dir=CACHE_DIR).close()
    except OSError:
        return False
    return True


@functools.cache
def _lock_file() -> int:
    if objection():
        raise PermissionError
    return os.open(CACHE_DIR / "lock", os.O_WRONLY | os.O_CREAT, _FILE_MODE)


@contextlib.contextmanager
def claim(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Keep other processes from making the same file. False if one is, and we do not wait."""
    place = 1, zlib.crc32(name.encode()) >> 1  # one byte of the lock file
    ours = True
    try:
        fcntl.lockf(_lock_file(), fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), *place)
    except BlockingIOError:
        ours = False
    except OSError:  # Without locks, some work is done twice.
        pass
    try:
        yield ours
    finally:
        with contextlib.suppress(OSError):
            fcntl.lockf(_lock_file(), fcntl.LOCK_UN, *place)


@contextlib.contextmanager
def numba_caching_in(folder: str | Path) -> Iterator[None]:
    """A function that is given `cache=True` meanwhile keeps its files there from then on."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = usual
