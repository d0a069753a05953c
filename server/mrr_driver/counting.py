"""Decides whether a function must count references. One that need not is much faster."""

import functools
from collections.abc import Iterable
from typing import Any

from numba.core import ir, types
from numba.core.datamodel import default_manager

Field = tuple[str, str]
"""The names of a struct's type and of a field that holds an array or a struct."""

_BORROWING = {
    *("getattr", "getitem", "static_getitem", "typed_getitem", "build_tuple", "cast", "null"),
    *("getiter", "iternext", "pair_first", "pair_second", "exhaust_iter", "undef"),
}


def stored_fields(state: Any) -> set[Field]:
    return {
        (state.typemap[store.target.name].name, store.attr)
        for block in state.func_ir.blocks.values()
        for store in block.find_insts(ir.SetAttr)
        if is_counted(state.typemap[store.value.name])
    }


def must_count(state: Any, stored_by_callees: Iterable[Field]) -> bool:
    """Whether it makes, stores or returns a reference, or reads one that a callee may free."""
    if stored_fields(state) or is_counted(state.return_type):
        return True
    replaced = set(stored_by_callees)
    for block in state.func_ir.blocks.values():
        for statement in block.find_insts(ir.Assign):
            value, kind = statement.value, state.typemap[statement.target.name]
            if not isinstance(value, ir.Expr) or not is_counted(kind):
                continue
            if value.op == "getattr":
                if (state.typemap[value.value.name].name, value.attr) in replaced:
                    return True
            elif _is_new(state, value, kind):
                return True
    return False


def _is_new(state: Any, value: Any, kind: Any) -> bool:
    if value.op == "getitem":  # Indexing with an array makes a copy.
        index = state.typemap[value.index.name]
        return is_counted(index)
    return value.op not in _BORROWING and not isinstance(kind, types.IteratorType)


@functools.cache
def is_counted(kind: Any) -> bool:
    """Whether a value of this type holds a reference."""
    return bool(default_manager[kind].contains_nrt_meminfo())
