"""Plain Numba functions, such as the simulator's, which are compiled when they are first called."""

import atexit
import contextlib
import functools
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba

from mrr_compiler import cache
from mrr_compiler.kernels import resolve_lazy_globals

_FOLDER = cache.CACHE_DIR / "lazy"
_CLOSED_TO_OTHERS = 0o700  # Numba's files get whatever mode the umask allows.


def compiled[F: Callable[..., Any]](function: F) -> F:
    """`numba.njit`, cached. Numba misses an edit to a callee, so keep that in the same file."""
    resolve_lazy_globals(function)
    folder = _writable_folder()
    if folder is not None:
        # Numba raises this where it finds no folder to write to.
        with contextlib.suppress(RuntimeError), cache.numba_caching_in(folder):
            return cast(F, numba.njit(cache=True)(function))
    return cast(F, numba.njit(function))


@functools.cache
def _writable_folder() -> Path | None:
    """Numba reads only a cache that it can write to, so a read-only one is copied."""
    if cache.objection():
        return None
    with contextlib.suppress(OSError):
        if cache.is_writable():
            _FOLDER.mkdir(_CLOSED_TO_OTHERS, exist_ok=True)
            return _FOLDER
        copy = Path(tempfile.mkdtemp(prefix="mrr-lazy-"))
        atexit.register(shutil.rmtree, copy, ignore_errors=True)
        for file in _FOLDER.glob("*/*"):
            (copy / file.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(file, copy / file.parent.name / file.name)
        return copy
    return None
