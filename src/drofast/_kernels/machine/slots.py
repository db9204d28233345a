"""Steps that are chosen per call, through a table of function addresses.

Each step is compiled and cached on its own. So the drivers exist once however many families and
losses there are, a call compiles only the steps it uses, and serial and parallel runs execute
the very same machine code.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, get_type_hints

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from .builtins import builtin
from .compile import FLAGS, Function, compile_cached
from .structs import numba_type

# Each slot's place in the table, and its signature.
SLOTS: dict[Any, tuple[int, Any]] = {}
_LLVM = {types.void: ir.IntType(8).as_pointer(), types.float64: ir.DoubleType()}


def _call(builder: Any, address: Any, result: Any, values: Any) -> Any:
    kind = ir.FunctionType(_LLVM[result], [value.type for value in values])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), values)


def slot(declaration: Function) -> Function:
    """Declare a step. Its first argument is a struct that begins with the table's address."""
    *arguments, result = map(numba_type, get_type_hints(declaration).values())
    index = len(SLOTS)
    SLOTS[declaration] = index, result(*arguments)

    def emit(builder: Any, *values: Any) -> Any:
        word = ir.IntType(64)
        table = builder.load(builder.bitcast(values[0], word.as_pointer().as_pointer()))
        return _call(builder, builder.load(builder.gep(table, [word(index)])), result, values)

    builtin(declaration, [result(*arguments)], emit)
    return declaration


class Step:
    """One way to fill a slot, compiled when its address is first asked for."""

    def __init__(self, declaration: Any, function: Callable[..., Any]) -> None:
        self.index, self.signature = SLOTS[declaration]
        self.function = function

    @cached_property
    def compiled(self) -> Any:
        """The compiled function, which owns the machine code."""
        return compile_cached(self.function, numba.cfunc, self.signature, **FLAGS)


def fills(declaration: Function) -> Callable[[Function], Step]:
    """Mark a function as a way to do the declared step."""
    return lambda function: Step(declaration, function)


@intrinsic
def call_at(typing_context: Any, function_address: Any, struct_address: Any) -> Any:
    """Call a function of one struct that returns nothing; the struct may be a bare address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        struct = args[1]
        if isinstance(struct.type, ir.IntType):
            struct = builder.inttoptr(struct, ir.IntType(8).as_pointer())
        _call(builder, args[0], types.void, [struct])
        return context.get_dummy_value()

    return types.void(types.int64, struct_address), emit
