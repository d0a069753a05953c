"""Rows and structs, written straight as LLVM code. Numba's would be compiled for each layout."""

import functools
from collections.abc import Callable
from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.datamodel import default_manager, models
from numba.core.registry import cpu_target
from numba.core.types.misc import MemInfoPointer
from numba.core.typing.templates import AttributeTemplate, infer_global, make_intrinsic_template
from numba.experimental import structref
from numba.extending import (
    NativeValue,
    box,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    typeof_impl,
    unbox,
)
lazy from numba.np import arrayobj  # slow to import

from mrr_compiler.layouts import StructType, blank, rows_in, unset_rows, zero_rows
from mrr_driver.lowering import mark_access, member

_MEMINFO = MemInfoPointer(types.voidptr)
_DATA_OFFSET = 24  # in a meminfo, after the count, the destructor and its argument


class _Handle(tuple[Any, Any]):
    """A struct's type and memory. A kernel makes and reads a tuple without running any Python."""

    __slots__ = ()


def _compiled_as[F: Callable[..., Any]](function: Callable[..., Any]) -> Callable[[F], F]:
    """Make a Numba intrinsic what compiled code gets when it calls `function`."""

    def register(definition: F) -> F:
        template = make_intrinsic_template(function, definition, function.__name__)
        infer_global(function, types.Function(template))
        return definition

    return register


def _new_array(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    """Generates a call that makes an array, with its shape as the first argument."""
    kind, shape = arrayobj._parse_empty_args(context, builder, call, arguments)
    return arrayobj._empty_nd_impl(context, builder, kind, shape)._getvalue()


@_compiled_as(blank)
def _blank(typing_context: Any, layout: Any) -> Any:
    return structref.new._defn(typing_context, layout)


@_compiled_as(unset_rows)
def _unset_rows(typing_context: Any, count: Any, layout: Any) -> Any:
    return layout.dtype[::1](types.intp, layout), _new_array


@_compiled_as(zero_rows)
def _zero_rows(typing_context: Any, count: Any, layout: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        table = _new_array(context, builder, call, arguments)
        parts = context.make_array(call.return_type)(context, builder, table)
        cgutils.memset(builder, parts.data, builder.mul(parts.itemsize, parts.nitems), 0)
        return table

    return layout.dtype[::1](types.intp, layout), generate


@_compiled_as(rows_in)
def _rows_in(typing_context: Any, cells: Any, layout: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        source = context.make_array(cells)(context, builder, arguments[0])
        rows = context.make_array(call.return_type)(context, builder)
        size = source.itemsize.type(layout.dtype.size)
        count = builder.udiv(builder.mul(source.nitems, source.itemsize), size)
        data = builder.bitcast(source.data, rows.data.type)
        context.populate_array(
            rows, data=data, shape=[count], strides=[size], itemsize=size, meminfo=source.meminfo
        )
        return imputils.impl_ret_borrowed(context, builder, call.return_type, rows._getvalue())

    return (layout.dtype[::1](cells, layout), generate) if cells.is_c_contig else None


# Numba's own struct attributes need reference counting. These work without.


@functools.cache
def _offset(kind: Any, name: str) -> int:
    context = cpu_target.target_context
    payload = context.get_value_type(kind.get_data_type())
    return int(payload.get_element_offset(context.target_data, list(kind.field_dict).index(name)))


def _field(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    meminfo = builder.extract_value(struct, 0)
    data = builder.load(member(builder, meminfo, _DATA_OFFSET, cgutils.voidptr_t))
    data.set_metadata("invariant.load", builder.module.add_metadata([]))
    return member(builder, data, _offset(kind, name), context.get_value_type(kind.field_dict[name]))


def _get_field(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    value = mark_access(builder.load(_field(context, builder, kind, struct, name)), "structs")
    return imputils.impl_ret_borrowed(context, builder, kind.field_dict[name], value)


def _set_field(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    place = _field(context, builder, call.args[0], arguments[0], name)
    kind = call.args[0].field_dict[name]
    value = context.cast(builder, arguments[1], call.args[1], kind)
    if context.data_model_manager[kind].contains_nrt_meminfo():
        context.nrt.incref(builder, kind, value)
        context.nrt.decref(builder, kind, builder.load(place))
    mark_access(builder.store(value, place), "structs")


def _box(kind: Any, struct: Any, boxer: Any) -> Any:
    """Numba's own would unpickle the type and the class at each call."""
    constants = boxer.env_manager
    maker, label = (constants.read_const(constants.add_const(each)) for each in (_Handle, kind))
    meminfo = boxer.box(_MEMINFO, boxer.builder.extract_value(struct, 0))
    parts = boxer.pyapi.tuple_pack([label, meminfo])
    handle = boxer.pyapi.call_function_objargs(maker, [parts])
    boxer.pyapi.decref(parts)
    boxer.pyapi.decref(meminfo)
    return handle


def _unbox(kind: Any, handle: Any, boxer: Any) -> Any:
    meminfo = boxer.unbox(_MEMINFO, boxer.pyapi.tuple_getitem(handle, 1)).value
    struct = boxer.context.get_constant_null(kind)
    return NativeValue(boxer.builder.insert_value(struct, meminfo, 0))


class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.field_dict.get(name)


default_manager.register(StructType, models.StructRefModel)
typeof_impl.register(_Handle)(lambda handle, _: handle[0])
box(StructType)(_box)
unbox(StructType)(_unbox)
infer_getattr(_FieldTypes)
lower_getattr_generic(StructType)(_get_field)
lower_setattr_generic(StructType)(_set_field)
