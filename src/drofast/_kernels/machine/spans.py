"""`Span`: a run of numbers or structs in memory that someone else keeps alive."""

from __future__ import annotations

import ctypes
import operator
from typing import Any, Generic, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from .builtins import builtin, declare
from .lanes import LANES, VECTOR, WIDTH, Lanes

Item = TypeVar("Item")


class Span(Generic[Item]):
    """A run of items in memory. Its indices never wrap around."""

    def __getitem__(self, index: int) -> Item:
        raise TypeError("spans are indexed only inside kernels")

    def __setitem__(self, index: int, item: Item) -> None:
        raise TypeError("spans are indexed only inside kernels")

    def __len__(self) -> int:
        raise TypeError("spans are measured only inside kernels")


class Column(Span[float]):
    """Room for one float per lane inside a struct, to be filled one lane at a time."""


class Indices(Span[int]):
    """Room for one integer per lane inside a struct, to be filled one lane at a time."""


class SpanLayout(ctypes.Structure):
    """A span as Python sees it."""

    _fields_ = (("address", ctypes.c_void_p), ("length", ctypes.c_int64))


class _PointerType(types.Type):
    """A pointer's type. A writable one also serves where it is only read, but not the reverse."""

    def __init__(self, target: str, writable: bool) -> None:
        self.target, self.writable = target, writable
        super().__init__(f"out {target}" if writable else target)

    def _is_like(self, other: Any) -> bool:
        return isinstance(other, _PointerType) and other.target == self.target

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self._is_like(other) and not other.writable else None

    def unify(self, context: Any, other: Any) -> Any:
        return (other if self.writable else self) if self._is_like(other) else None


class StructType(_PointerType):
    """Numba's type of a pointer to a struct."""

    def __init__(self, struct: str, size: int, writable: bool) -> None:
        self.struct, self.size = struct, size
        super().__init__(struct, writable)


class SpanType(_PointerType):
    """Numba's type of a span."""

    def __init__(self, item: Any, writable: bool) -> None:
        self.item = item
        super().__init__(f"span of {getattr(item, 'target', item)}", writable)


BYTE_POINTER, INT = ir.IntType(8).as_pointer(), ir.IntType(64)
_SPAN = ir.LiteralStructType([BYTE_POINTER, INT])
FLOATS, OUT_FLOATS = SpanType(types.float64, False), SpanType(types.float64, True)
register_model(StructType)(lambda manager, kind: models.PrimitiveModel(manager, kind, BYTE_POINTER))
register_model(SpanType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _SPAN))


@lower_cast(_PointerType, _PointerType)
def _give_up_writing(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    if not source.can_convert_to(context, target):
        raise TypeError(f"{source} is given where {target} is needed")
    return value


def _size(kind: Any) -> int:
    return int(kind.size if isinstance(kind, StructType) else kind.bitwidth // 8)


def read(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    """Return the value of this type at an address."""
    if isinstance(kind, StructType):
        return pointer
    typed = builder.bitcast(pointer, context.get_value_type(kind).as_pointer())
    return builder.load(typed, align=1)


def write(builder: Any, value: Any, pointer: Any) -> None:
    """Store a value at an address."""
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)


def make_span(builder: Any, pointer: Any, length: Any) -> Any:
    """Build the LLVM value of a span from its pointer and its length."""
    return builder.insert_value(builder.insert_value(_SPAN(ir.Undefined), pointer, 0), length, 1)


def item_pointer(
    context: Any, builder: Any, kind: Any, span: Any, index: Any, reach: int = 1
) -> Any:
    """Return a pointer to `span[index]`, from which `reach` items are about to be touched."""
    if numba.config.BOUNDSCHECK:
        room = builder.sub(builder.extract_value(span, 1), INT(reach - 1))
        cgutils.do_boundscheck(context, builder, index, room)
    return builder.gep(builder.extract_value(span, 0), [builder.mul(index, INT(_size(kind.item)))])


def _for_spans(typer: Any) -> Any:
    return lambda span, *rest: typer(span, *rest) if isinstance(span, SpanType) else None


def part(span: Span[Item], start: int, length: int) -> Span[Item]:
    """Return the `length` items of `span` from `start` on."""
    raise TypeError("spans are cut only inside kernels")


def load(span: Span[float], start: int) -> Lanes:
    """Return the sixteen floats of `span` from `start` on."""
    raise TypeError("lanes are loaded only inside kernels")


def store(span: Span[float], start: int, values: Lanes) -> None:
    """Write sixteen floats to `span` from `start` on."""
    raise TypeError("lanes are stored only inside kernels")


def prefetch(span: Span[float], index: int) -> None:
    """Hint that `span[index]` will be read soon. Harmless beyond the span's end."""
    raise TypeError("memory is prefetched only inside kernels")


def fetch_add(counter: Span[int], amount: int) -> int:
    """Add to `counter[0]` atomically and return what it was."""
    raise TypeError("counters are advanced only inside kernels")


declare(operator.getitem, _for_spans(lambda span, index: span.item(span, types.int64)))
declare(
    operator.setitem,
    _for_spans(
        lambda span, index, item: (
            types.void(span, types.int64, span.item) if span.writable else None
        )
    ),
)
declare(len, _for_spans(lambda span: types.int64(span)))
declare(part, _for_spans(lambda span, start, length: span(span, types.int64, types.int64)))
declare(load, lambda span, start: LANES(FLOATS, types.int64))
declare(store, lambda span, start, values: types.void(OUT_FLOATS, types.int64, LANES))
declare(prefetch, lambda span, index: types.void(FLOATS, types.int64))
builtin(
    fetch_add,
    [types.int64(SpanType(types.int64, True), types.int64)],
    lambda builder, span, amount: builder.atomic_rmw(
        "add",
        builder.bitcast(builder.extract_value(span, 0), INT.as_pointer()),
        amount,
        "monotonic",
    ),
)


@lower_builtin(operator.getitem, SpanType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    return read(context, builder, kind.item, item_pointer(context, builder, kind, *args))


@lower_builtin(operator.setitem, SpanType, types.int64, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    pointer = item_pointer(context, builder, kind, args[0], args[1])
    if isinstance(kind.item, StructType):
        cgutils.raw_memmove(builder, pointer, args[2], INT(_size(kind.item)), 1)
    else:
        write(builder, args[2], pointer)
    return context.get_dummy_value()


@lower_builtin(len, SpanType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(part, SpanType, types.int64, types.int64)
def _part(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    span, start, length = args
    kind = signature.args[0]
    item_pointer(context, builder, kind, span, builder.add(start, length), reach=0)
    return make_span(builder, item_pointer(context, builder, kind, span, start, reach=0), length)


@lower_builtin(load, FLOATS, types.int64)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = item_pointer(context, builder, FLOATS, args[0], args[1], reach=WIDTH)
    return builder.load(builder.bitcast(pointer, VECTOR.as_pointer()), align=1)


@lower_builtin(store, OUT_FLOATS, types.int64, LANES)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    write(builder, args[2], item_pointer(context, builder, FLOATS, args[0], args[1], reach=WIDTH))
    return context.get_dummy_value()


@lower_builtin(prefetch, FLOATS, types.int64)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [BYTE_POINTER, word, word, word])
    pointer = builder.gep(builder.extract_value(args[0], 0), [builder.mul(args[1], INT(8))])
    reading, keep_near, data = word(0), word(3), word(1)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, reading, keep_near, data])
    return context.get_dummy_value()


@intrinsic(prefer_literal=True)
def scratch(typing_context: Any, rows: Any) -> Any:
    """Reserve a constant number of rows of sixteen floats on the calling kernel's stack."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with builder.goto_entry_block():  # Numba's own helper would fill it with zeros
            room = builder.alloca(ir.ArrayType(VECTOR, rows.literal_value))
        return make_span(
            builder, builder.bitcast(room, BYTE_POINTER), INT(WIDTH * rows.literal_value)
        )

    return (OUT_FLOATS(rows), emit) if isinstance(rows, types.IntegerLiteral) else None
