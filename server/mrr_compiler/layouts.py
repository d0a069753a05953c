"""Rows and structs: classes that mypy checks as written, and that Numba lays out in memory.

The bodies of the functions that make them are for Python. Each compiler supplies its own.
"""

import hashlib
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, Protocol, TypeAliasType, cast, get_args, get_origin, get_type_hints
from typing import overload as signature

import numba
import numpy as np
from numba import types

CELL_BYTES = 8


class Row:
    """A record of numbers in a `Table`. Indexing the table gives the record, not a copy."""


class Table[T](Protocol):
    """A one-dimensional array of rows."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[T]: ...
    def __setitem__(self, index: int, row: T) -> None: ...
    @signature
    def __getitem__(self, index: int) -> T: ...
    @signature
    def __getitem__(self, index: slice) -> Table[T]: ...


class Struct:
    """Numbers, arrays and other structs, passed by reference. To Python it is only a handle."""


class Layout[T]:
    """Stands for Numba's type of a `Row` or a `Struct`, which compiled code can name."""


class StructType(types.StructRef):  # type: ignore[misc]
    """Numba's type of a `Struct`."""

    name: str

    def __init__(self, label: str, fields: list[tuple[str, Any]]) -> None:
        super().__init__(fields)
        # Numba would spell out every nested field in each symbol that takes one.
        self.name = f"{label}_{hashlib.sha256(self.name.encode()).hexdigest()[:8]}"


def resolve_annotations(owner: Any) -> dict[str, Any]:
    """Return the annotations of `owner`, with each `type` alias replaced by its value."""
    hints = get_type_hints(owner, include_extras=True)
    return {name: _expand_alias(hint) for name, hint in hints.items()}


def _expand_alias(hint: Any) -> Any:
    return _expand_alias(hint.__value__) if isinstance(hint, TypeAliasType) else hint


def layout_of[T](kind: type[T]) -> Layout[T]:
    hints = resolve_annotations(kind)
    if issubclass(kind, Row):
        return cast(Layout[T], np.dtype((np.record, np.dtype(list(hints.items()), align=True))))
    fields = [(name, numba_type(hint)) for name, hint in hints.items()]
    return cast(Layout[T], StructType(kind.__name__, fields))


def numba_type(hint: Any) -> Any:
    """The type that compiled code gives to a value with this annotation."""
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    if get_origin(hint) is Table:
        return numba.from_dtype(layout_of(get_args(hint)[0]))[::1]
    if issubclass(hint, tuple):
        fields = resolve_annotations(hint).values()
        return types.BaseTuple.from_types([*map(numba_type, fields)], hint)
    return layout_of(hint) if issubclass(hint, Struct) else numba.typeof(hint())


def blank[T](layout: Layout[T]) -> T:
    """A struct of zeros and empty arrays."""
    fields = cast(Any, layout).field_dict
    zeros = {name: () if isinstance(kind, types.Array) else 0 for name, kind in fields.items()}
    return cast(T, SimpleNamespace(**zeros))


def unset_rows[T](count: int, layout: Layout[T]) -> Table[T]:
    return cast(Table[T], np.empty(count, cast(Any, layout)))


def zero_rows[T](count: int, layout: Layout[T]) -> Table[T]:
    return cast(Table[T], np.zeros(count, cast(Any, layout)))


def rows_in[T](cells: Any, layout: Layout[T]) -> Table[T]:
    """An array of 64-bit cells, seen as so many whole rows as it holds."""
    width = cast(Any, layout).itemsize // CELL_BYTES
    return cast(Table[T], cells[: len(cells) // width * width].view(layout))
