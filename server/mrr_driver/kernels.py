"""The back end: a kernel and all that it calls as machine code, and the way to it from Python."""

from typing import Any, NamedTuple, cast

import llvmlite.binding as llvm
from numba import _dynfunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import infer_global

import mrr_driver.layouts  # noqa: F401 (it teaches Numba our rows and structs)
from mrr_compiler.kernels import Function, Kernel, Types
from mrr_driver.pieces import SOURCES, Piece, Source, Unoptimised, describe, flags, key_of

__all__ = ["build", "install", "key_of", "register"]


class _Program(NamedTuple):
    machine_code: bytes
    returns: Any
    constants: list[object]
    """Python objects that it needs to hand its results over."""


def register(called: Function, function: Function, inline: bool, any_order: bool) -> None:
    infer_global(called, Source(function, inline, any_order))


def build(kernel: Kernel, arguments: Types) -> _Program:
    source = SOURCES[kernel.name]
    with global_compiler_lock:
        context, piece = cpu_target.target_context, source.piece(arguments)
        context.refresh()
        descriptor = describe(source, piece.key, arguments, piece.returns)
        environment = Environment(source.function.__globals__)
        library = Unoptimised(context.codegen(), piece.key)
        context = context.subtarget(enable_nrt=True, environment=environment, fndesc=descriptor)
        with ConfigStack().enter(flags()), context.push_code_library(library):
            context.create_cpython_wrapper(
                library, descriptor, environment, None, kernel.releases_gil
            )
        module = library.module()
        for each in _with_callees(piece, {}).values():
            module.link_in(llvm.parse_bitcode(each.bitcode))
        module.link_in(rtsys.library._get_module_for_linking(), preserve=True)
        exported = descriptor.llvm_cpython_wrapper_name, descriptor.env_name
        return _Program(_machine_code(module, exported), piece.returns, environment.consts)


def install(kernel: Kernel, arguments: Types, program: _Program) -> Function:
    source, context = SOURCES[kernel.name], cpu_target.target_context
    with global_compiler_lock:
        rtsys.initialize(context)  # The rest of Numba's library takes 30 MB, and only compiles.
        key = key_of(source.function, arguments)
        descriptor = describe(source, key, arguments, program.returns)
        environment = Environment(source.function.__globals__)
        environment.consts[:] = program.constants
        engine = context.codegen()._engine._ee
        engine.add_object_file(llvm.ObjectFileRef.from_data(program.machine_code))
        engine.finalize_object()
        context.codegen().set_env(descriptor.env_name, environment)
        address = engine.get_function_address(descriptor.llvm_cpython_wrapper_name)
        name = source.function.__name__
        module = descriptor.lookup_module()
        return cast(Function, _dynfunc.make_function(module, name, "", address, environment, ()))


def _with_callees(piece: Piece, found: dict[str, Piece]) -> dict[str, Piece]:
    if piece.key not in found:
        found[piece.key] = piece
        for name, arguments in piece.callees:
            _with_callees(SOURCES[name].piece(arguments), found)
    return found


def _machine_code(module: Any, exported: tuple[str, ...]) -> bytes:
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name not in exported:
            symbol.linkage = "internal"
    module.verify()
    codegen = cpu_target.target_context.codegen()
    # Level 3 and unrolling take a quarter longer, for code that is no faster.
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(codegen._tm, tuning)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)
    return bytes(codegen._tm.emit_object(module))
