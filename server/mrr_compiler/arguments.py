"""Checks the values that a kernel is given against its annotations.

Machine code takes them on trust: it would read an array of integers as one of floats. Numba's own
dispatcher is not enough either, since it cuts a float down to an integer without a word.
"""

from collections.abc import Callable, Sequence
from typing import Any, get_args, get_origin

import numba
import numpy as np

from mrr_compiler.layouts import Struct, Table, layout_of, numba_type, resolve_annotations

_Test = Callable[[Any], bool]

_FLAGS = (bool, np.bool_)
_INTEGERS = (int, np.integer, *_FLAGS)
_NUMBERS = {bool: _FLAGS, int: _INTEGERS, float: (float, np.floating, *_INTEGERS)}
"""The classes that may stand for each kind of number, since they lose nothing."""


class Checker:
    def __init__(self, kernel_name: str, hints: dict[str, Any]) -> None:
        self._kernel_name = kernel_name
        self._parameters = [(name, hint, _test_for(hint)) for name, hint in hints.items()]

    def check(self, values: Sequence[object]) -> None:
        """Raises TypeError unless the values are those that the kernel was compiled for."""
        if len(values) != len(self._parameters):
            wanted = len(self._parameters)
            raise TypeError(f"{self._kernel_name} takes {wanted} arguments, not {len(values)}")
        for (name, hint, fits), value in zip(self._parameters, values, strict=True):
            if not fits(value):
                raise TypeError(
                    f"{self._kernel_name}: {name} must be {numba_type(hint)}, not {_kind_of(value)}"
                )


def _kind_of(value: object) -> object:
    try:
        return numba.typeof(value)
    except ValueError:
        return type(value).__name__


def _test_for(hint: Any) -> _Test:
    """`numba.typeof` could tell arrays apart too, but it takes longer than most kernels do."""
    if hasattr(hint, "__metadata__"):
        array = numba_type(hint)
        return _array_test(np.dtype(str(array.dtype)), array.ndim)
    if get_origin(hint) is Table:
        return _array_test(layout_of(get_args(hint)[0]), 1)
    if issubclass(hint, tuple):
        tests = [*map(_test_for, resolve_annotations(hint).values())]
        return lambda value: (
            isinstance(value, hint)
            and all(fits(field) for fits, field in zip(tests, value, strict=True))
        )
    if issubclass(hint, Struct):
        layout = layout_of(hint)
        return lambda value: _kind_of(value) == layout
    return lambda value: isinstance(value, _NUMBERS.get(hint, hint))


def _array_test(dtype: object, dimensions: int) -> _Test:
    return lambda value: (
        isinstance(value, np.ndarray)
        and value.dtype == dtype
        and value.ndim == dimensions
        and value.flags.carray  # contiguous, aligned and writable
    )
