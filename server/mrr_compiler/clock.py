"""A clock that compiled code can read."""

import time
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

_INT32, _INT64, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_TIMESPEC = ir.LiteralStructType([_INT64, _INT64])
_PROTOTYPE = ir.FunctionType(_INT32, [_INT32, _TIMESPEC.as_pointer()])


def clock_seconds() -> float:
    """A monotonic clock that reads the same in Python and in compiled code."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def _type_of_reading(context: Any) -> Callable[[], Any]:
    return lambda: types.float64


def _call_clock_gettime(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    function = builder.module.globals.get("clock_gettime")
    if function is None:
        function = ir.Function(builder.module, _PROTOTYPE, "clock_gettime")
    with builder.goto_entry_block():  # Anywhere else, a loop would grow the stack.
        timespec = builder.alloca(_TIMESPEC)
    builder.call(function, [_INT32(time.CLOCK_MONOTONIC), timespec])
    parts = builder.load(timespec)
    whole, nanos = (builder.sitofp(builder.extract_value(parts, i), _DOUBLE) for i in (0, 1))
    return builder.fadd(whole, builder.fmul(nanos, _DOUBLE(1e-9)))


type_callable(clock_seconds)(_type_of_reading)
lower_builtin(clock_seconds)(_call_clock_gettime)
