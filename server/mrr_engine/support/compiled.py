"""The decorators that compile the engine, its array types and its clock."""

import functools
import os
from collections.abc import Callable
from typing import Annotated, Any, overload

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from mrr_compiler.clock import clock_seconds as clock_seconds
from mrr_compiler.kernels import FUNCTIONS, Function, Kernel, name_of, resolve_lazy_globals
from mrr_engine.support.compiler import COMPILER

CHECKS = os.environ.get("MRR_CHECKS") == "1"
"""Whether invariants are asserted, as they are in tests and fuzzing. Write `if CHECKS:`."""

Floats = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Ints = Annotated[NDArray[Any], types.int64[::1]]
IntMatrix = Annotated[NDArray[Any], types.int64[:, ::1]]


@overload
def kernel[F: Callable[..., Any]](function: F, /) -> F: ...
@overload
def kernel[F: Callable[..., Any]](*, releases_gil: bool) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, releases_gil: bool = False) -> Any:
    """Compile a function that Python calls, by position, for the types in its annotations.

    Only a broken invariant may raise in it, because the arrays that it holds would leak.
    `releases_gil` is only for a search that may run until its deadline: winning the GIL back costs
    more than most kernels take.
    """
    if function is None:
        return functools.partial(kernel, releases_gil=releases_gil)
    if numba.config.DISABLE_JIT:
        return function
    face = Kernel(function, releases_gil, COMPILER).face
    _register_function(face, function, inline=False, any_order=False)
    return face


@overload
def inner[F: Callable[..., Any]](function: F, /) -> F: ...
@overload
def inner[F: Callable[..., Any]](
    *, inline: bool = False, any_order: bool = False
) -> Callable[[F], F]: ...
def inner(function: Any = None, /, *, inline: bool = False, any_order: bool = False) -> Any:
    """Compile a function into the kernels that call it.

    Under the driver, one that does not make, store or return an array or a struct is much faster,
    since it counts no references. `inline` is for a large one that is called for every packet, and
    `any_order` for sums of finite numbers that may be added in any order.
    """
    if function is None:
        return functools.partial(inner, inline=inline, any_order=any_order)
    _register_function(function, function, inline, any_order)
    return function


def _register_function(called: Function, function: Function, inline: bool, any_order: bool) -> None:
    """Let compiled code run `function` where its source calls `called`."""
    resolve_lazy_globals(function)
    FUNCTIONS[name_of(function)] = function
    COMPILER.register(called, function, inline, any_order)
