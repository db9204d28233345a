"""Steps that are chosen per call. A struct declares each as a method, and holds its address.

Each step is compiled and cached on its own. So the loops exist once however many families and
losses there are, a call compiles only the steps it uses, and serial and parallel runs execute
the very same machine code.
"""

import inspect
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, TypeVar, get_type_hints

from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, signature
from numba.extending import intrinsic, lower_builtin

from .compile import cached_step
from .spans import BYTE_POINTER, StructType, read
from .structs import Struct, field_pointer, numba_type

Owner = TypeVar("Owner", bound=type[Struct])
_OWNERS: dict[Any, type[Struct]] = {}


def _hints(function: Any) -> list[Any]:
    return list(get_type_hints(function, include_extras=True).values())


@cache
def signature_of(slot: Any) -> Any:
    """Return Numba's signature of a declared step, without the struct that holds it."""
    *arguments, result = map(numba_type, _hints(slot))
    return result(*arguments)


def _call(builder: Any, address: Any, result: Any, values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), values)


def _make_callable(owner: type[Struct], slot: Any) -> None:
    def generic(self: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        wanted = signature_of(slot)
        fits = len(args) == len(wanted.args) and not keywords
        if fits and all(map(self.context.can_convert, args, wanted.args)):
            return signature(wanted.return_type, *wanted.args, recvr=self.this)
        return None

    template = type("Template", (AbstractTemplate,), {"key": slot, "generic": generic})
    owner.bind_step[slot.__name__] = lambda kind: types.BoundFunction(template, kind)

    @lower_builtin(slot, StructType, types.VarArg(types.Any))
    def emit(context: Any, builder: Any, found: Any, values: Any) -> Any:
        pointer = field_pointer(builder, found.args[0], values[0], slot.__name__)
        address = read(context, builder, types.int64, pointer)
        return _call(builder, address, context.get_value_type(found.return_type), values[1:])


def with_steps(owner: Owner) -> Owner:
    """Let kernels call this struct's methods, at the addresses that it holds."""
    for slot in filter(inspect.isfunction, vars(owner).values()):
        _OWNERS[slot] = owner
        _make_callable(owner, slot)
    return owner


class Step:
    """One way to fill a slot, compiled when its address is first asked for."""

    def __init__(self, slot: Any, function: Callable[..., Any]) -> None:
        self.slot, self.owner, self.function = slot, _OWNERS[slot], function

    @property
    def signature(self) -> Any:
        """The signature of the step's slot, which the function has to repeat."""
        if _hints(self.function) != _hints(self.slot):
            raise TypeError(f"{self.function.__name__} differs from {self.slot.__qualname__}")
        return signature_of(self.slot)

    @cached_property
    def compiled(self) -> Any:
        """The compiled function, which owns the machine code."""
        return cached_step(self.function, self.signature)


def fills(slot: Any) -> Callable[[Callable[..., Any]], Step]:
    """Mark a function as a way to do the declared step."""
    return lambda function: Step(slot, function)


@intrinsic
def call_at(typing_context: Any, function_address: Any, struct_address: Any) -> Any:
    """Call a step of one struct that returns nothing, given two bare addresses."""

    def emit(context: Any, builder: Any, found: Any, args: Any) -> Any:
        _call(builder, args[0], BYTE_POINTER, [builder.inttoptr(args[1], BYTE_POINTER)])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), emit
