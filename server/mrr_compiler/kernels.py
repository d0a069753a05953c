"""A kernel is a compiled function that Python calls. This is all of it that no compiler owns."""

import functools
import inspect
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import numba

from mrr_compiler import cache
from mrr_compiler.arguments import Checker
from mrr_compiler.layouts import numba_type, resolve_annotations

Types = tuple[Any, ...]
Function = Callable[..., Any]

KERNELS: dict[str, Kernel] = {}
FUNCTIONS: dict[str, Function] = {}
"""Every function that can be compiled, by `name_of`."""
LISTENERS: list[Callable[[str], None]] = []
"""Each is told the name of a function as a compiler gets through it."""

_LOADING = threading.RLock()
"""Two threads must not load the same machine code."""


def name_of(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def resolve_lazy_globals(function: Any) -> None:
    """Import the lazy names that `function` reads. Numba would see their unresolved proxies."""
    for name in function.__code__.co_names:
        if isinstance(proxy := function.__globals__.get(name), types.LazyImportType):
            function.__globals__[name] = proxy.resolve()


class Compiler(Protocol):
    """What `mrr_compiler.public` and `mrr_driver.kernels` both offer."""

    def register(self, called: Function, function: Function, inline: bool, any_order: bool) -> None:
        """Let compiled code run `function` where its source calls `called`."""

    def key_of(self, function: Function, arguments: Types) -> str:
        """Its name in the cache."""

    def build(self, kernel: Kernel, arguments: Types) -> Any:
        """Compile a kernel to a program, which is anything that can be pickled."""

    def install(self, kernel: Kernel, arguments: Types, program: Any) -> Function:
        """Load a program into this process."""


class Kernel:
    """It is compiled for the types in its annotations, or without them for those of each call."""

    def __init__(self, function: Function, releases_gil: bool, compiler: Compiler) -> None:
        self.function, self.releases_gil, self._compiler = function, releases_gil, compiler
        self.name = name_of(function)
        self.face: Any = functools.update_wrapper(functools.partial(self._call), function)
        """What takes the function's place, for Python and for compiled code."""
        self._loaded: dict[Types, Function] = {}
        KERNELS[self.name] = self

    @functools.cached_property
    def _hints(self) -> dict[str, Any] | None:
        hints = resolve_annotations(self.function)
        parameters = inspect.signature(self.function).parameters
        if not all(name in hints for name in parameters):
            return None
        return {name: hints[name] for name in parameters}

    @functools.cached_property
    def arguments(self) -> Types:
        """The types in its annotations."""
        if self._hints is None:
            raise TypeError(f"{self.name} needs an annotation on each parameter")
        return tuple(map(numba_type, self._hints.values()))

    @functools.cached_property
    def _checked(self) -> Function:
        """The machine code for its annotations, behind a check of each value."""
        checker, run = Checker(self.name, self._hints or {}), self._ready(self.arguments)

        def checked(*values: object) -> object:
            checker.check(values)
            return run(*values)

        return checked

    def _call(self, *values: object) -> object:
        if self._hints is None:
            return self._ready(tuple(map(numba.typeof, values)))(*values)
        return self._checked(*values)

    def file(self, arguments: Types) -> str:
        return f"{self._compiler.key_of(self.function, arguments)}.kernel"

    def build(self, arguments: Types) -> Any:
        """Compile it into the cache."""
        program = self._compiler.build(self, arguments)
        cache.write(self.file(arguments), program)
        return program

    def load(self, arguments: Types, folder: Path = cache.CACHE_DIR) -> bool:
        """Whether it can now be called without compiling."""
        with _LOADING:
            if arguments not in self._loaded:
                program = cache.read(self.file(arguments), folder)
                if program is not None:
                    self._loaded[arguments] = self._compiler.install(self, arguments, program)
        return arguments in self._loaded

    def _ready(self, arguments: Types) -> Function:
        with _LOADING:
            if not self.load(arguments):
                program = self.build(arguments)
                self._loaded[arguments] = self._compiler.install(self, arguments, program)
        return self._loaded[arguments]

    def finish(self, checks: bool) -> None:
        """Compile it if need be, and point its face straight at the result.

        Checking the values costs more than a small kernel does, so only tests pay for it.
        """
        target = self._checked if checks else self._ready(self.arguments)
        self.face.__setstate__((target, (), {}, vars(self.face)))
