"""Compiling the steps that are inlined into kernels, in about half the time that numba's own way takes.

numba would optimise every step and turn it into machine code, only to do both again in its caller. It would also pass
each field of a named tuple as an argument of its own. Here a step stays LLVM code, and gets a pointer to the tuple.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.core.types.abstract import Type
from numba.core.types.containers import BaseNamedTuple
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

_ONLY_INLINED = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}


def step_typer(function: Callable[..., Any], options: Mapping[str, Any]) -> Callable[..., Any]:
    """Return the definition of an intrinsic that calls this function, which it compiles for its arguments' types."""

    @cache
    def compiled_for(kinds: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {**options, **_ONLY_INLINED})
        flags.no_compile = True
        context = cpu_target.target_context
        library = _LibraryForLinking(context.codegen(), function.__qualname__)
        return compiler.compile_extra(cpu_target.typing_context, context, function, kinds, None, flags, {}, library)

    def typer(_: Any, *kinds: Any) -> tuple[Any, Callable[..., Any]]:
        step = compiled_for(tuple(map(_as_passed, kinds)))

        def call(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            passed = [
                cgutils.alloca_once_value(builder, value) if isinstance(kind, BaseNamedTuple) else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            context.add_linking_libs([step.library])
            return context.call_internal(builder, step.fndesc, step.signature, passed)

        return step.signature.return_type(*map(unliteral, kinds)), call

    context_parameter = inspect.Parameter("_", inspect.Parameter.POSITIONAL_ONLY)
    parameters = inspect.signature(function).parameters.values()
    vars(typer)["__signature__"] = inspect.Signature([context_parameter, *parameters])
    return typer


class _LibraryForLinking(codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into other code, and optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _TuplePointer(Type):
    """A named tuple as a step sees it. The step can read its fields by name and pass it on, but cannot unpack it."""

    def __init__(self, pointee: Any) -> None:
        super().__init__(name=f"pointer to {pointee.instance_class.__name__}")
        self.pointee = pointee

    @property
    def key(self) -> Any:
        return self.pointee

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "pointer", (self.pointee,)


def _as_passed(kind: Any) -> Any:
    return _TuplePointer(kind) if isinstance(kind, BaseNamedTuple) else unliteral(kind)


@register_model(_TuplePointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: _TuplePointer) -> None:
        super().__init__(manager, pointer, manager.lookup(pointer.pointee).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _TuplePointer

    def generic_resolve(self, pointer: _TuplePointer, name: str) -> Any:
        fields = dict(zip(pointer.pointee.fields, pointer.pointee, strict=True))
        return _as_passed(fields[name]) if name in fields else None


@lower_getattr_generic(_TuplePointer)
def _read_field(context: Any, builder: Any, pointer: _TuplePointer, address: Any, name: str) -> Any:
    number = pointer.pointee.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, number)
    return field if isinstance(pointer.pointee[number], BaseNamedTuple) else builder.load(field)
