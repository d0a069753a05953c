"""The compiler that stands on Numba's documented API, and so works with any version of it.

Numba's own cache misses an edit to a callee in another file, has no checksum, and must be writable
even to be read. So Numba gets a temporary folder, and what it leaves there is the kernel's program.
"""

import functools
import tempfile
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.experimental import structref
from numba.extending import overload

from mrr_compiler import cache
from mrr_compiler.kernels import LISTENERS, Function, Kernel, Types, name_of
from mrr_compiler.layouts import CELL_BYTES, StructType, blank, rows_in, unset_rows, zero_rows

_Files = dict[str, bytes]

_ERROR_MODEL = "numpy"  # A division by zero gives an infinity, and does not raise.
_ANY_ORDER = {"reassoc", "nnan", "nsz"}


def register(called: Function, function: Function, inline: bool, any_order: bool) -> None:
    """`inline` is left to LLVM: Numba would compile a forced function's callees a second time."""
    options = {"error_model": _ERROR_MODEL, "fastmath": _ANY_ORDER if any_order else False}

    # Unlike a function under `njit`, an overload is not compiled anew for each constant argument.
    @overload(called, jit_options=options, strict=False)  # type: ignore[untyped-decorator]
    def _body(*arguments: Any, **keywords: Any) -> Function:
        for listener in LISTENERS:
            listener(name_of(function))
        return function


@functools.cache
def _own_hash() -> str:
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    return cache.hash_of(Path(__file__).read_bytes(), __file__, cpu)  # Numba's keys hold paths.


def key_of(function: Function, arguments: Types) -> str:
    return cache.key_of(function, arguments, _own_hash())


def build(kernel: Kernel, arguments: Types) -> _Files:
    return _through_numba(kernel, arguments, {})[1]


def install(kernel: Kernel, arguments: Types, program: _Files) -> Function:
    dispatcher, files = _through_numba(kernel, arguments, program)
    if files != program:  # Numba compiled after all, perhaps as a source file's date has changed.
        cache.write(kernel.file(arguments), files)
    return dispatcher


def _through_numba(kernel: Kernel, arguments: Types, files: _Files) -> tuple[Function, _Files]:
    """Have Numba load the kernel from these files, or else compile it and add to them."""
    jit = numba.njit([arguments], cache=True, nogil=kernel.releases_gil, error_model=_ERROR_MODEL)
    with tempfile.TemporaryDirectory(prefix="mrr-numba-") as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        with cache.numba_caching_in(folder):
            dispatcher = jit(kernel.function)
        left = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        return dispatcher, {str(path.relative_to(folder)): path.read_bytes() for path in left}


class _Handle(structref.StructRefProxy):  # type: ignore[misc]
    """What Python holds of a struct."""


structref.register(StructType)
structref.define_boxing(StructType, _Handle)


def _blank(layout: Any) -> Function:
    return lambda layout: structref.new(layout)


def _unset_rows(count: Any, layout: Any) -> Function:
    return lambda count, layout: np.empty(count, layout)


def _zero_rows(count: Any, layout: Any) -> Function:
    return lambda count, layout: np.zeros(count, layout)


def _rows_in(cells: Any, layout: Any) -> Function:
    width = layout.dtype.size // CELL_BYTES
    return lambda cells, layout: cells[: len(cells) // width * width].view(layout)


overload(blank, strict=False)(_blank)
overload(unset_rows, strict=False)(_unset_rows)
overload(zero_rows, strict=False)(_zero_rows)
overload(rows_in, strict=False)(_rows_in)
