"""Loads every kernel. Those that the cache lacks are first compiled by child processes.

Children use all the cores, and take the compiler's hundreds of megabytes with them when they end.
Each runs this module with the kernels' names as its arguments. Nothing is answered until all are
loaded, so that a healthy server never makes a real-time caller wait for a compile.
"""

import contextlib
import functools
import gc
import importlib
import logging
import os
import selectors
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

from mrr_compiler import cache
from mrr_compiler.kernels import FUNCTIONS, KERNELS, LISTENERS, Kernel, name_of
from mrr_engine.support.compiled import CHECKS
from mrr_engine.support.compiler import COMPILER_NAME, COMPILER_NOTICE
from mrr_server.support import logs

Progress = Callable[[int], None]
"""Is told the percentage done: 0 as compiling starts, and then more every few seconds."""

_MAX_CHILDREN = 4  # more would only wait for the largest kernels
_PROGRESS_SECONDS = 3.0
_LINKED = " linked"
"""A child prints a function's name when it is lowered, and a kernel's with this."""
_DURATIONS = {"driver": "a minute or two", "numba": "several minutes"}


def is_cached() -> bool:
    """Whether every kernel is on disk, so that a start compiles nothing."""
    return all(cache.holds(kernel.file(kernel.arguments)) for kernel in _kernels())


def print_progress(percent: int) -> None:
    print(progress_message(percent), file=sys.stderr, flush=True)


def progress_message(percent: int) -> str:
    if percent:
        return f"compiling: {percent}%"
    return f"first start: compiling the kernels, which takes {_DURATIONS[COMPILER_NAME]}"


def load_kernels(progress: Progress) -> None:
    _warn_once()
    missing = _load(_kernels(), cache.CACHE_DIR)
    if missing:
        progress(0)
        with contextlib.suppress(OSError), _writable_cache() as folder:
            _compile_in_children(missing, folder, progress)
            missing = _load(missing, folder)
    if missing:
        message = "compiling in this process, since child processes could not"
        logs.log("compiling_here", message, logging.WARNING)
    for kernel in _kernels():  # This also raises any error that the children met.
        kernel.finish(CHECKS)


@functools.cache
def _warn_once() -> None:
    if COMPILER_NOTICE:
        logs.log("driver_not_used", COMPILER_NOTICE, logging.WARNING)
    if objection := cache.objection():
        logs.log("cache_not_used", objection, logging.WARNING)


def _kernels() -> list[Kernel]:
    return [kernel for name, kernel in KERNELS.items() if name.startswith("mrr_")]


def _load(kernels: list[Kernel], folder: Path) -> list[Kernel]:
    """Returns those that the folder lacks."""
    return [kernel for kernel in kernels if not kernel.load(kernel.arguments, folder)]


@contextlib.contextmanager
def _writable_cache() -> Iterator[Path]:
    if cache.is_writable():
        yield cache.CACHE_DIR
    else:
        with tempfile.TemporaryDirectory(prefix="mrr-kernels-") as folder:
            yield Path(folder)


def _sizes(name: str, found: dict[str, int]) -> dict[str, int]:
    """The bytes of bytecode in a function and in each that it calls: a guess at the work."""
    function = FUNCTIONS[name]
    found[name] = len(function.__code__.co_code)
    for used in map(function.__globals__.get, function.__code__.co_names):
        callee = name_of(used) if hasattr(used, "__qualname__") else None
        if callee in FUNCTIONS and callee not in found:
            _sizes(callee, found)
    return found


def _compile_in_children(kernels: list[Kernel], folder: Path, progress: Progress) -> None:
    work: dict[str, int] = {}
    for kernel in kernels:
        sizes = _sizes(kernel.name, {})
        work |= sizes | {kernel.name + _LINKED: sum(sizes.values()) // 2}
    # The largest go first, so that the children end together.
    names = sorted((kernel.name for kernel in kernels), key=lambda name: -work[name + _LINKED])
    total, told = sum(work.values()), time.monotonic()
    with contextlib.ExitStack() as stack, selectors.DefaultSelector() as running:
        for _ in range(min(os.process_cpu_count() or 1, len(names), _MAX_CHILDREN)):
            child = stack.enter_context(_child(names, folder))
            running.register(child, selectors.EVENT_READ)
        while running.get_map():
            for ready, _ in running.select(_PROGRESS_SECONDS / 4):
                line = ready.fileobj.readline()  # type: ignore[union-attr]
                work.pop(line.decode().strip(), None)
                if not line:
                    running.unregister(ready.fileobj)
            if time.monotonic() - told > _PROGRESS_SECONDS:
                told = time.monotonic()
                progress(min(max(100 - 100 * sum(work.values()) // total, 1), 99))


@contextlib.contextmanager
def _child(names: list[str], folder: Path) -> Iterator[Any]:
    """Gives the child's output."""
    settings = {
        "MRR_CACHE_DIR": str(folder),
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
    ) as child:
        try:
            yield child.stdout
        finally:
            child.kill()


def _end_with_parent() -> NoReturn:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _compile_one(name: str, wait: bool) -> bool:
    """False if it is left to another process."""
    importlib.import_module(name.rpartition(".")[0])
    kernel = KERNELS[name]
    arguments = kernel.arguments
    with cache.claim(kernel.file(arguments), wait=wait) as ours:
        if ours:
            if cache.read(kernel.file(arguments)) is None:
                with contextlib.suppress(Exception):  # The parent will meet it, and raise it.
                    kernel.build(arguments)
            print(name + _LINKED, flush=True)
    return ours


def _compile(names: list[str]) -> NoReturn:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.disable()  # The compiler makes millions of objects, and this process is soon over.
    LISTENERS.append(lambda name: print(name, flush=True))
    # First what nobody else is at. Then wait for the rest, in case another start gives up.
    for wait in (False, True):
        names = [name for name in names if not _compile_one(name, wait)]
    os._exit(0)  # Freeing the compiler's objects would take a second.


if __name__ == "__main__":
    _compile(sys.argv[1:])
