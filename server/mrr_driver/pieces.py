"""The front end: one function, for one set of argument types, as LLVM bitcode."""

import functools
import inspect
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba.core import cgutils, codegen, compiler, funcdesc, typed_passes, types, untyped_passes
from numba.core.bytecode import ByteCode, FunctionIdentity
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu_options import FastMathOptions
from numba.core.itanium_mangler import mangle
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack
from numba.core.types.misc import Omitted, unliteral
from numba.core.typing import signature
from numba.extending import models, register_model

from mrr_compiler import cache
from mrr_compiler.kernels import LISTENERS, Function, Types, name_of
from mrr_driver.counting import Field, must_count, stored_fields
from mrr_driver.lowering import Lower, has_closures

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.InlineClosureLikes,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
)
"""Of Numba's passes, those that code without generators, `with` or branches on types needs."""

_MAX_INLINED_BLOCKS = 20
"""LLVM would inline any function that has one caller, and optimise it again at each level."""


class Piece(NamedTuple):
    key: str
    arguments: Types
    returns: Any
    bitcode: bytes
    callees: list[tuple[str, Types]]
    stores: set[Field]
    """By itself or through its callees."""
    counts_references: bool


class Source(types.Callable, types.Dummy):
    """A function to compile, which is also its Numba type in the code that calls it."""

    def __init__(self, function: Any, inline: bool = False, any_order: bool = False) -> None:
        super().__init__(name_of(function))
        self.function, self.inline, self.any_order = function, inline, any_order
        self._pieces: dict[Types, Piece] = {}
        SOURCES[self.name] = self

    @property
    def key(self) -> Any:
        return self.function

    @functools.cached_property
    def _parameters(self) -> inspect.Signature:
        return inspect.signature(self.function)

    def piece(self, arguments: Types) -> Piece:
        if arguments not in self._pieces:
            key = key_of(self.function, arguments)
            with global_compiler_lock, cache.claim(f"{key}.piece"):
                piece = cache.read(f"{key}.piece")
                if piece is None:
                    piece = _lower(self, key, arguments)
                    cache.write(f"{key}.piece", piece)
            self._pieces[arguments] = piece
            callee = describe(self, key, arguments, piece.returns)
            cpu_target.target_context.insert_user_function(key, callee)
            for listener in LISTENERS:
                listener(self.name)
        return self._pieces[arguments]

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        parameters = self._parameters
        try:
            bound = parameters.bind(*args, **kws)
        except TypeError:
            return None
        # Without `unliteral`, each constant that a caller passes would get a copy.
        arguments = tuple(
            unliteral(bound.arguments[name])
            if name in bound.arguments
            else Omitted(parameter.default)
            for name, parameter in parameters.parameters.items()
        )
        return signature(self.piece(arguments).returns, *arguments).replace(pysig=parameters)

    def get_call_signatures(self) -> tuple[Types, bool]:
        return (), True

    def get_impl_key(self, call: Any) -> str:
        return self.piece(call.args).key


register_model(Source)(models.OpaqueModel)

SOURCES: dict[str, Source] = {}


@functools.cache
def _own_hash() -> str:
    source = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    return cache.hash_of(source, cpu_target.target_context.codegen().magic_tuple())


def key_of(function: Function, arguments: Types) -> str:
    return cache.key_of(function, arguments, _own_hash())


class Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Gathers LLVM modules, and neither optimises them nor makes machine code."""

    def add_linking_library(self, library: Any) -> None:
        if library is not rtsys.library:  # A kernel links that once.
            super().add_linking_library(library)

    def add_ir_module(self, module: Any) -> None:
        self.add_llvm_module(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def module(self) -> Any:
        self.finalize()
        return self._final_module


def describe(source: Source, key: str, arguments: Types, returns: Any, typed: Any = None) -> Any:
    """Numba's descriptor, with a symbol that is the same in every process."""
    function = source.function
    return funcdesc.PythonFunctionDescriptor(
        native=True,
        modname=function.__module__,
        qualname=function.__qualname__,
        unique_name=key,
        doc="",
        typemap=typed and typed.typemap,
        restype=returns,
        calltypes=typed and typed.calltypes,
        args=list(inspect.signature(function).parameters),
        kws=(),
        mangler=lambda *args, **kws: mangle(f"mrr.{key}", ()),
        argtypes=arguments,
        inline=source.inline,
        env_name=f"{key}.environment",
    )


def flags() -> Any:
    """Numba's own helpers inherit these."""
    chosen = compiler.Flags()
    chosen.nrt, chosen.error_model = True, "numpy"
    return chosen


def _lower(source: Source, key: str, arguments: Types) -> Piece:
    with ConfigStack().enter(flags()):
        state = _typed(source.function, arguments)
        callees = _callees(state)
        stores = {field for name, kinds in callees for field in SOURCES[name].piece(kinds).stores}
        counts = must_count(state, stores)
        context = state.targetctx.subtarget(enable_nrt=counts)
        if source.any_order:
            context = context.subtarget(fastmath=FastMathOptions({"reassoc", "nnan", "nsz"}))
        if counts:  # This marks where each variable dies.
            typed_passes.IRLegalization().run_pass(state)
        library = Unoptimised(context.codegen(), key)
        descriptor = describe(source, key, arguments, state.return_type, state)
        with context.push_code_library(library):
            Lower(context, library, descriptor, state.func_ir, metadata={}).lower()
    module = _tidied(library.module(), descriptor.mangled_name)
    function = module.get_function(descriptor.mangled_name)
    if not source.inline and len([*function.blocks]) > _MAX_INLINED_BLOCKS:
        function.add_function_attribute("noinline")
    bitcode = module.as_bitcode()
    stores |= stored_fields(state)
    return Piece(key, arguments, state.return_type, bitcode, callees, stores, counts)


def _typed(function: Any, arguments: Types) -> Any:
    contexts = cpu_target.typing_context, cpu_target.target_context
    state = compiler.Compiler(*contexts, None, arguments, None, flags(), {}).state
    state.func_id = FunctionIdentity.from_function(function)
    state.bc = ByteCode(state.func_id)
    for step in _PASSES:
        if step is not untyped_passes.InlineClosureLikes or has_closures(function.__code__):
            step().run_pass(state)
    return state


def _callees(state: Any) -> list[tuple[str, Types]]:
    calls = [
        (state.typemap[call.func.name], state.calltypes[call].args)
        for block in state.func_ir.blocks.values()
        for call in block.find_exprs("call")
    ]
    return [*{(callee.name, kinds): 0 for callee, kinds in calls if isinstance(callee, Source)}]


def _tidied(module: Any, own_name: str) -> Any:
    """A quick clean-up, which spares each kernel that links the piece most of its bulk."""
    for function in module.functions:
        # The names of Numba's own helpers are unique only within a process.
        if not function.is_declaration and function.name[:2] == "_Z" and function.name != own_name:
            function.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_instruction_combine_pass()
    passes.add_refprune_pass()
    passes.run(module, cpu_target.target_context.codegen()._pass_builder())
    return module
