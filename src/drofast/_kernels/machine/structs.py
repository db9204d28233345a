"""Structs that Python fills through ctypes and that kernels pass around as one pointer.

Unlike arrays they carry no reference count, on which threads would contend at every call.
A struct's fields are `float`, `int`, `Lanes`, `Column`, other structs, or a `Span` of those. Its
methods declare steps; see `slots`.

A step may write only to the arguments that it marks `Out[...]`, and never to a field that is
`ReadOnly[...]`. Anything else fails to compile.
"""

from __future__ import annotations

import ctypes
import inspect
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin, get_type_hints

from numba.core import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic

from .builtins import declare
from .lanes import LANES, WIDTH, Lanes
from .spans import (
    INT,
    Column,
    Indices,
    Span,
    SpanLayout,
    SpanType,
    StructType,
    make_span,
    read,
    write,
)

Part = TypeVar("Part")
Out = Annotated[Part, "out"]
ReadOnly = Annotated[Part, "read only"]
Int8 = Annotated[int, 8]
Int32 = Annotated[int, 32]

_STRUCTS: dict[str, type[Struct]] = {}
_CACHE_LINE = 64
_PLAIN: dict[Any, tuple[Any, Any]] = {
    float: (types.float64, ctypes.c_double),
    int: (types.int64, ctypes.c_int64),
    Int8: (types.int8, ctypes.c_int8),
    Int32: (types.int32, ctypes.c_int32),
    Lanes: (LANES, ctypes.c_double * WIDTH),
    type(None): (types.void, None),
}


def _unmarked(hint: Any) -> tuple[Any, Any]:
    """Return an annotation without its `Out` or `ReadOnly`, and that mark."""
    mark = getattr(hint, "__metadata__", (None,))[-1]
    return (get_args(hint)[0], mark) if isinstance(mark, str) else (hint, None)


def numba_type(hint: Any, writable: bool = False) -> Any:
    """Return the Numba type for an annotation; `writable` tells whether what holds it is."""
    hint, mark = _unmarked(hint)
    writable = writable if mark is None else mark == "out"
    if hint in _PLAIN:
        return _PLAIN[hint][0]
    if hint in (Column, Indices):
        return SpanType(types.float64 if hint is Column else types.int64, writable)
    if get_origin(hint) is Span:
        return SpanType(numba_type(get_args(hint)[0], writable), writable)
    return StructType(hint.__name__, ctypes.sizeof(hint.layout), writable)


def _ctypes_type(hint: Any) -> tuple[Any, bool]:
    """Return an annotation's ctypes layout, and whether it should start on a cache line."""
    hint, _ = _unmarked(hint)
    if hint in (Lanes, Column, Indices):
        return _PLAIN[Lanes][1], True
    if hint in _PLAIN:
        return _PLAIN[hint][1], False
    return (SpanLayout, False) if get_origin(hint) is Span else (hint.layout, hint.holds_lanes)


class Struct:
    """Base of all structs. `layout` is the ctypes class with its fields and steps' addresses."""

    layout: ClassVar[Any]
    holds_lanes: ClassVar[bool]
    annotations: ClassVar[dict[str, Any]]
    # Numba's type of each step as an attribute of a struct's type; `slots` adds them.
    bind_step: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        if cls.__name__ in _STRUCTS:
            raise TypeError(f"two structs are named {cls.__name__}, and Numba knows them by name")
        hints = get_type_hints(cls, include_extras=True)
        cls.annotations, cls.bind_step = {name: hints[name] for name in cls.__annotations__}, {}
        members = [(name, *_ctypes_type(hint)) for name, hint in cls.annotations.items()]
        steps = [each for each in vars(cls).values() if inspect.isfunction(each)]
        members += [(step.__name__, ctypes.c_int64, False) for step in steps]
        members.sort(key=lambda member: not member[2])
        fields = [member[:2] for member in members]
        cls.holds_lanes = members[0][2]
        if cls.holds_lanes:
            size = sum(ctypes.sizeof(kind) for _, kind in fields)
            fields.append(("padding", ctypes.c_int8 * (-size % _CACHE_LINE)))
        cls.layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": fields})
        _STRUCTS[cls.__name__] = cls


def offset_of(struct: type[Struct], path: str) -> int:
    """Return the offset in bytes of a field like ``"region.first.low"``."""
    name, _, rest = path.partition(".")
    inner = offset_of(_unmarked(struct.annotations[name])[0], rest) if rest else 0
    return int(getattr(struct.layout, name).offset) + inner


def path_to(struct: type[Struct], part: type[Struct]) -> str:
    """Return the dotted prefix of the fields of the one `part` inside a struct."""
    pending = [("", struct)]
    for path, holder in pending:
        if holder is part:
            return path
        members = ((name, _unmarked(hint)[0]) for name, hint in holder.annotations.items())
        pending += [(f"{path}{name}.", kind) for name, kind in members if kind in _STRUCTS.values()]
    raise LookupError(f"{struct.__name__} holds no {part.__name__}")


def field_pointer(builder: Any, kind: Any, struct: Any, name: str) -> Any:
    """Return a pointer to a field, or to a step's address."""
    return builder.gep(struct, [INT(offset_of(_STRUCTS[kind.struct], name))])


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        owner = _STRUCTS[kind.struct]
        if name in owner.bind_step:
            return owner.bind_step[name](kind)
        hint = owner.annotations.get(name)
        return None if hint is None else numba_type(hint, kind.writable)


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: Any, struct: Any, name: str) -> Any:
    hint, pointer = (
        _STRUCTS[kind.struct].annotations[name],
        field_pointer(builder, kind, struct, name),
    )
    if _unmarked(hint)[0] in (Column, Indices):
        return make_span(builder, pointer, INT(WIDTH))
    return read(context, builder, numba_type(hint), pointer)


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    hint = _STRUCTS[kind.struct].annotations[name]
    bare, mark = _unmarked(hint)
    # A read-only span may be pointed elsewhere; it is its items that stay.
    if not kind.writable or (mark and get_origin(bare) is not Span):
        raise TypeError(f"{kind.struct}.{name} is read-only here")
    value = context.cast(builder, args[1], given, numba_type(hint, writable=True))
    write(builder, value, field_pointer(builder, kind, args[0], name))


def floats_of(struct: Struct) -> Span[float]:
    """View a struct's memory as floats, to reach fields by their offset."""
    raise TypeError("structs are viewed only inside kernels")


declare(floats_of, lambda struct: SpanType(types.float64, struct.writable)(struct))


@lower_builtin(floats_of, StructType)
def _floats_of(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return make_span(builder, args[0], INT(signature.args[0].size // 8))
