"""Structs that Python fills through ctypes and that kernels pass around as one pointer.

Unlike arrays they carry no reference count, on which threads would contend at every call.
A struct's fields are `float`, `int`, `Lanes`, `Column`, other structs, or a `Span` of those.
"""

from __future__ import annotations

import ctypes
import operator
from typing import Annotated, Any, ClassVar, Generic, TypeVar, get_args, get_origin, get_type_hints

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from .builtins import builtin, declare
from .lanes import LANES, VECTOR, WIDTH, Lanes

Item = TypeVar("Item")
Int8 = Annotated[int, 8]
Int32 = Annotated[int, 32]


class Span(Generic[Item]):
    """A run of items in memory that someone else keeps alive. Indices never wrap around."""

    def __getitem__(self, index: int) -> Item:
        raise TypeError("spans are indexed only inside kernels")

    def __setitem__(self, index: int, item: Item) -> None:
        raise TypeError("spans are indexed only inside kernels")

    def __len__(self) -> int:
        raise TypeError("spans are measured only inside kernels")


class Column(Span[float]):
    """Room for one float per lane inside a struct, to be filled one lane at a time."""


class SpanLayout(ctypes.Structure):
    """A span as Python sees it."""

    _fields_ = (("address", ctypes.c_void_p), ("length", ctypes.c_int64))


class _StructType(types.Type):
    pass


class _SpanType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"span of {item}")


_BYTE_POINTER, _INT = ir.IntType(8).as_pointer(), ir.IntType(64)
_SPAN = ir.LiteralStructType([_BYTE_POINTER, _INT])
_FLOATS = _SpanType(types.float64)
register_model(_StructType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _BYTE_POINTER)
)
register_model(_SpanType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _SPAN))

_STRUCTS: dict[str, type[Struct]] = {}
_PLAIN: dict[Any, tuple[Any, Any]] = {
    float: (types.float64, ctypes.c_double),
    int: (types.int64, ctypes.c_int64),
    Int8: (types.int8, ctypes.c_int8),
    Int32: (types.int32, ctypes.c_int32),
    Lanes: (LANES, ctypes.c_double * WIDTH),
    Column: (_FLOATS, ctypes.c_double * WIDTH),
    type(None): (types.void, None),
}


class Struct:
    """Base of all structs. `layout` is the ctypes class with the annotated fields."""

    layout: ClassVar[Any]
    annotations: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        cls.annotations = {name: hints[name] for name in cls.__annotations__}
        fields = [(name, _ctypes_type(hint)) for name, hint in cls.annotations.items()]
        cls.layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": fields})
        _STRUCTS[cls.__name__] = cls


def numba_type(hint: Any) -> Any:
    """The Numba type for an annotation."""
    if hint in _PLAIN:
        return _PLAIN[hint][0]
    if get_origin(hint) is Span:
        return _SpanType(numba_type(get_args(hint)[0]))
    return _StructType(hint.__name__)


def _ctypes_type(hint: Any) -> Any:
    if hint in _PLAIN:
        return _PLAIN[hint][1]
    return SpanLayout if get_origin(hint) is Span else hint.layout


def _size(kind: Any) -> int:
    if isinstance(kind, _StructType):
        return ctypes.sizeof(_STRUCTS[kind.name].layout)
    return int(kind.bitwidth) // 8


def _read(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    if isinstance(kind, _StructType):
        return pointer
    typed = builder.bitcast(pointer, context.get_value_type(kind).as_pointer())
    return builder.load(typed, align=1)


def _write(builder: Any, value: Any, pointer: Any) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)


def _span(builder: Any, pointer: Any, length: Any) -> Any:
    return builder.insert_value(builder.insert_value(_SPAN(ir.Undefined), pointer, 0), length, 1)


def _field(builder: Any, kind: Any, struct: Any, name: str) -> tuple[Any, Any]:
    owner = _STRUCTS[kind.name]
    return owner.annotations[name], builder.gep(struct, [_INT(getattr(owner.layout, name).offset)])


def _item(context: Any, builder: Any, kind: Any, span: Any, index: Any, reach: int = 1) -> Any:
    """Pointer to `span[index]`, from which `reach` items are about to be touched."""
    if numba.config.BOUNDSCHECK:
        room = builder.sub(builder.extract_value(span, 1), _INT(reach - 1))
        cgutils.do_boundscheck(context, builder, index, room)
    return builder.gep(builder.extract_value(span, 0), [builder.mul(index, _INT(_size(kind.item)))])


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        hint = _STRUCTS[kind.name].annotations.get(name)
        return None if hint is None else numba_type(hint)


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    hint, pointer = _field(builder, kind, struct, name)
    if hint is Column:
        return _span(builder, pointer, _INT(WIDTH))
    return _read(context, builder, numba_type(hint), pointer)


@lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    hint, pointer = _field(builder, signature.args[0], args[0], name)
    _write(builder, context.cast(builder, args[1], signature.args[1], numba_type(hint)), pointer)


def _for_spans(typer: Any) -> Any:
    return lambda span, *rest: typer(span, *rest) if isinstance(span, _SpanType) else None


def part(span: Span[Item], start: int, length: int) -> Span[Item]:
    """The `length` items of `span` from `start` on."""
    raise TypeError("spans are cut only inside kernels")


def load(span: Span[float], start: int) -> Lanes:
    """The sixteen floats of `span` from `start` on."""
    raise TypeError("lanes are loaded only inside kernels")


def store(span: Span[float], start: int, values: Lanes) -> None:
    """Write sixteen floats to `span` from `start` on."""
    raise TypeError("lanes are stored only inside kernels")


def prefetch(span: Span[float], index: int) -> None:
    """Hint that `span[index]` will be read soon. Harmless beyond the span's end."""
    raise TypeError("memory is prefetched only inside kernels")


def floats_of(struct: Struct) -> Span[float]:
    """A struct's memory as floats, to reach fields by their offset."""
    raise TypeError("structs are viewed only inside kernels")


def fetch_add(counter: Span[int], amount: int) -> int:
    """Add to `counter[0]` atomically and return what it was."""
    raise TypeError("counters are advanced only inside kernels")


declare(operator.getitem, _for_spans(lambda span, index: span.item(span, types.int64)))
declare(
    operator.setitem, _for_spans(lambda span, i, item: types.void(span, types.int64, span.item))
)
declare(len, _for_spans(lambda span: types.int64(span)))
declare(part, _for_spans(lambda span, start, length: span(span, types.int64, types.int64)))
declare(load, lambda span, start: LANES(_FLOATS, types.int64))
declare(store, lambda span, start, values: types.void(_FLOATS, types.int64, LANES))
declare(prefetch, lambda span, index: types.void(_FLOATS, types.int64))
declare(floats_of, lambda struct: _FLOATS(struct))
builtin(
    fetch_add,
    [types.int64(_SpanType(types.int64), types.int64)],
    lambda builder, span, amount: builder.atomic_rmw(
        "add",
        builder.bitcast(builder.extract_value(span, 0), _INT.as_pointer()),
        amount,
        "monotonic",
    ),
)


@lower_builtin(operator.getitem, _SpanType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    return _read(context, builder, kind.item, _item(context, builder, kind, *args))


@lower_builtin(operator.setitem, _SpanType, types.int64, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    pointer = _item(context, builder, kind, args[0], args[1])
    if isinstance(kind.item, _StructType):
        cgutils.raw_memmove(builder, pointer, args[2], _INT(_size(kind.item)), 1)
    else:
        _write(builder, args[2], pointer)
    return context.get_dummy_value()


@lower_builtin(len, _SpanType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(part, _SpanType, types.int64, types.int64)
def _part(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    span, start, length = args
    kind = signature.args[0]
    _item(context, builder, kind, span, builder.add(start, length), reach=0)
    return _span(builder, _item(context, builder, kind, span, start, reach=0), length)


@lower_builtin(load, _FLOATS, types.int64)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _item(context, builder, _FLOATS, args[0], args[1], reach=WIDTH)
    return builder.load(builder.bitcast(pointer, VECTOR.as_pointer()), align=1)


@lower_builtin(store, _FLOATS, types.int64, LANES)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    _write(builder, args[2], _item(context, builder, _FLOATS, args[0], args[1], reach=WIDTH))
    return context.get_dummy_value()


@lower_builtin(prefetch, _FLOATS, types.int64)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [_BYTE_POINTER, word, word, word])
    pointer = builder.gep(builder.extract_value(args[0], 0), [builder.mul(args[1], _INT(8))])
    read, keep_near, data = word(0), word(3), word(1)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, read, keep_near, data])
    return context.get_dummy_value()


@lower_builtin(floats_of, _StructType)
def _floats_of(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _span(builder, args[0], _INT(_size(signature.args[0]) // 8))
