"""Short LLVM code for the commonest operations.

Numba copies an array to the stack to read one element, and leaves the mess to LLVM. Writing,
parsing and clearing up that code would be a third of the time that compiling takes.
"""

import functools
from types import CodeType
from typing import Any

from llvmlite import ir as llvm
from numba.core import cgutils, ir, lowering, types
from numba.core.registry import cpu_target
from numba.core.types.common import Buffer
from numba.core.types.containers import BaseTuple

from mrr_driver.counting import is_counted

_INT = llvm.IntType(64)
_ARRAY = cpu_target.target_context.data_model_manager[types.int64[::1]]
_DATA, _SHAPE = map(_ARRAY.get_field_position, ("data", "shape"))


def has_closures(code: CodeType) -> bool:
    return any(isinstance(constant, CodeType) for constant in code.co_consts)


def mark_access(access: Any, region: str) -> Any:
    """Tell LLVM that a load or store cannot touch the other regions of memory."""
    access.set_metadata("tbaa", _region_tag(access.parent.module, region))
    return access


@functools.lru_cache(maxsize=8)
def _region_tag(module: Any, region: str) -> Any:
    kind = module.add_metadata([region, module.add_metadata(["regions"])])
    return module.add_metadata([kind, kind, _INT(0)])


def member(builder: Any, start: Any, offset: int, kind: Any) -> Any:
    """A pointer into a row or a struct. Naming its type instead would spell out every field."""
    place = builder.gep(builder.bitcast(start, cgutils.voidptr_t), [_INT(offset)], inbounds=True)
    return builder.bitcast(place, kind.as_pointer())


class Lower(lowering.Lower):  # type: ignore[misc]
    def init(self) -> None:
        super().init()
        code = self.func_ir.func_id.code
        # Comprehensions and `iter` would hand our iterators to Numba's own code.
        self._has_plain_loops = "iter" not in code.co_names and not has_closures(code)

    def lower_expr(self, kind: Any, expr: Any) -> Any:
        short = getattr(self, f"_short_{expr.op}", None)
        value = short(kind, expr) if short else None
        return super().lower_expr(kind, expr) if value is None else value

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.SetItem | ir.StaticSetItem):
            array = self.typeof(inst.target.name)
            index = inst.index if isinstance(inst, ir.SetItem) else inst.index_var
            if self._is_element(array, index) and _is_number(array.dtype):
                return self._store(inst.value, array.dtype, self._element(inst.target, index))
        elif isinstance(inst, ir.SetAttr) and self._is_row_number(inst.target, inst.attr):
            row = self.typeof(inst.target.name)
            return self._store(
                inst.value, row.typeof(inst.attr), self._cell(inst.target, inst.attr)
            )
        super().lower_inst(inst)
        return None

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if self._counts(self.typeof(name)) or name in self._singly_assigned_vars:
            super().storevar(value, name)
        else:
            self.builder.store(value, self.getvar(name))

    def delvar(self, name: str) -> None:
        if self._counts(self.typeof(name)):
            super().delvar(name)

    def incref(self, kind: Any, value: Any) -> None:
        if self._counts(kind):
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if self._counts(kind):
            super().decref(kind, value)

    def alloca(self, name: str, kind: Any) -> Any:
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))

    def _counts(self, kind: Any) -> bool:
        return bool(self.context.enable_nrt) and is_counted(kind)

    # Elements of arrays, and cells of rows

    def _short_getitem(self, kind: Any, expr: Any) -> Any:
        array = self.typeof(expr.value.name)
        index = expr.index if expr.op == "getitem" else expr.index_var
        if not self._is_element(array, index) or kind != array.dtype:
            return None
        place = self._element(expr.value, index)
        return self._load(kind, place) if _is_number(kind) else place

    _short_static_getitem = _short_getitem

    def _short_getattr(self, kind: Any, expr: Any) -> Any:
        if self._is_row_number(expr.value, expr.attr):
            stored = self.typeof(expr.value.name).typeof(expr.attr)
            value = self._load(stored, self._cell(expr.value, expr.attr))
            return self.context.cast(self.builder, value, stored, kind)
        return None

    def _is_element(self, array: Any, index: Any) -> bool:
        if index is None or self.context.enable_boundscheck or not isinstance(array, Buffer):
            return False
        kinds = _parts(self.typeof(index.name))
        return (
            array.layout == "C"
            and (_is_number(array.dtype) or isinstance(array.dtype, types.Record))
            and len(kinds) == array.ndim
            and all(isinstance(kind, types.Integer) for kind in kinds)
        )

    def _element(self, array: Any, index: Any) -> Any:
        builder, parts, value = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        whole, offset = self.typeof(index.name), None
        for axis, kind in enumerate(_parts(whole)):
            size = builder.extract_value(parts, [_SHAPE, axis])
            at = value if kind is whole else builder.extract_value(value, axis)
            at = self.context.cast(builder, at, kind, types.intp if kind.signed else types.uintp)
            if kind.signed:  # A negative index counts from the end.
                at = builder.select(
                    builder.icmp_signed("<", at, _INT(0)), builder.add(at, size), at
                )
            offset = at if offset is None else builder.add(builder.mul(offset, size), at)
        return builder.gep(builder.extract_value(parts, _DATA), [offset], inbounds=True)

    def _is_row_number(self, row: Any, name: str) -> bool:
        kind = self.typeof(row.name)
        is_row = isinstance(kind, types.Record) and kind.aligned and name in kind.fields
        return is_row and _is_number(kind.typeof(name))

    def _cell(self, row: Any, name: str) -> Any:
        kind = self.typeof(row.name)
        stored = self.context.get_data_type(kind.typeof(name))
        return member(self.builder, self.loadvar(row.name), kind.offset(name), stored)

    def _load(self, kind: Any, place: Any) -> Any:
        value = mark_access(self.builder.load(place), "arrays")
        return self.builder.trunc(value, cgutils.bool_t) if kind == types.boolean else value

    def _store(self, variable: Any, kind: Any, place: Any) -> None:
        value = self._cast_var(variable, kind)
        if kind == types.boolean:
            value = self.builder.zext(value, place.type.pointee)
        mark_access(self.builder.store(value, place), "arrays")

    # Calls and loops

    def _short_call(self, kind: Any, expr: Any) -> Any:
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        if expr.vararg or expr.kws:
            return None
        if function is bool and self.typeof(expr.args[0].name) == kind:  # as in each `if`
            return self.loadvar(expr.args[0].name)
        if function is len and isinstance(self.typeof(expr.args[0].name), Buffer):
            length = self.builder.extract_value(self.loadvar(expr.args[0].name), [_SHAPE, 0])
            return self.context.cast(self.builder, length, types.intp, kind)
        if function is range and kind == types.range_state64_type:
            given = [self._cast_var(each, types.int64) for each in expr.args]
            bounds = [_INT(0), *given] if len(given) == 1 else given
            return self._pack(kind, *[*bounds, _INT(1)][:3])
        return None

    def _short_getiter(self, kind: Any, expr: Any) -> Any:
        """Numba's iterator, less its count of steps left, since only `_short_iternext` reads it."""
        if not self._has_plain_loops or self.typeof(expr.value.name) != types.range_state64_type:
            return None
        start, stop, step = cgutils.unpack_tuple(self.builder, self.loadvar(expr.value.name), 3)
        return self._pack(kind, cgutils.alloca_once_value(self.builder, start), stop, step)

    def _short_iternext(self, kind: Any, expr: Any) -> Any:
        if not self._has_plain_loops or self.typeof(expr.value.name) != types.range_iter64_type:
            return None
        builder = self.builder
        position, stop, step = cgutils.unpack_tuple(builder, self.loadvar(expr.value.name), 3)
        at = builder.load(position)
        builder.store(builder.add(at, step, flags=["nsw"]), position)
        below, above = (builder.icmp_signed(side, at, stop) for side in "<>")
        forwards = builder.icmp_signed(">=", step, _INT(0))
        return self._pack(kind, at, builder.select(forwards, below, above))

    def _short_pair_first(self, kind: Any, expr: Any) -> Any:
        value = self.builder.extract_value(self.loadvar(expr.value.name), 0)
        self.incref(kind, value)
        return value

    def _short_pair_second(self, kind: Any, expr: Any) -> Any:
        return self.builder.extract_value(self.loadvar(expr.value.name), 1)

    def _pack(self, kind: Any, *members: Any) -> Any:
        packed = self.context.get_constant_null(kind)
        for place, value in enumerate(members):
            packed = self.builder.insert_value(packed, value, place)
        return packed


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float | types.Boolean)


def _parts(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, BaseTuple) else (index,)
