"""`Lanes`: sixteen floats that kernels treat as one number.

Arithmetic on them is LLVM vector arithmetic, so it is SIMD on any processor without relying on
the loop vectoriser. Sixteen fill several registers, which hides the latency of long polynomials.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, Protocol

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model

from .builtins import builtin, declare

WIDTH = 16


class Mask(Protocol):
    """A vector of one truth value per lane."""

    def __and__(self, other: Mask) -> Mask: ...
    def __or__(self, other: Mask) -> Mask: ...
    def __invert__(self) -> Mask: ...


class Lanes(Protocol):
    """A vector of one float per lane. A plain float in an expression stands in every lane."""

    def __add__(self, other: Lanes | float) -> Lanes: ...
    def __radd__(self, other: float) -> Lanes: ...
    def __sub__(self, other: Lanes | float) -> Lanes: ...
    def __rsub__(self, other: float) -> Lanes: ...
    def __mul__(self, other: Lanes | float) -> Lanes: ...
    def __rmul__(self, other: float) -> Lanes: ...
    def __truediv__(self, other: Lanes | float) -> Lanes: ...
    def __rtruediv__(self, other: float) -> Lanes: ...
    def __neg__(self) -> Lanes: ...
    def __abs__(self) -> Lanes: ...
    def __lt__(self, other: Lanes | float) -> Mask: ...
    def __le__(self, other: Lanes | float) -> Mask: ...
    def __gt__(self, other: Lanes | float) -> Mask: ...
    def __ge__(self, other: Lanes | float) -> Mask: ...
    def __eq__(self, other: Lanes | float) -> Mask: ...  # type: ignore[override]
    def __ne__(self, other: Lanes | float) -> Mask: ...  # type: ignore[override]
    def __getitem__(self, lane: int) -> float: ...


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


LANES, _MASK, _FLOAT = _LanesType("lanes"), _MaskType("mask"), types.float64
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
FUSE = ("contract",)

register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def _vector(builder: Any, value: Any) -> Any:
    if value.type == VECTOR:
        return value
    first = builder.insert_element(VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, *values: emit(builder, *(_vector(builder, each) for each in values))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(VECTOR, [VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        )
        return builder.call(function, [value])

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=FUSE)


def _comparison(symbol: str) -> Callable[..., Any]:
    method = "fcmp_unordered" if symbol == "!=" else "fcmp_ordered"
    return lambda builder, a, b: getattr(builder, method)(symbol, a, b)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        # A fixed tree, so that the rounding does not depend on the processor's register width.
        size = WIDTH
        while size > 1:
            size //= 2
            kind = ir.VectorType(ir.IntType(32), size)
            halves = (kind(list(range(start, start + size))) for start in (0, size))
            value = combine(builder, *[builder.shuffle_vector(value, value, h) for h in halves])
        return builder.extract_element(value, ir.IntType(32)(0))

    return emit


def _as_integer(builder: Any, mask: Any) -> Any:
    return builder.bitcast(mask, ir.IntType(WIDTH))


def _bits(value: int) -> Any:
    return _BITS([value] * WIDTH)


def _power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.fadd(exponent, VECTOR([2.0**52 + 1023] * WIDTH))
    return builder.bitcast(builder.shl(builder.bitcast(biased, _BITS), _bits(52)), VECTOR)


def _binary_exponent(builder: Any, value: Any) -> Any:
    field = builder.lshr(builder.bitcast(value, _BITS), _bits(52))
    as_float = builder.bitcast(builder.or_(field, _bits(0x433 << 52)), VECTOR)
    return builder.fsub(as_float, VECTOR([2.0**52 + 1023] * WIDTH))


def _mantissa(builder: Any, value: Any) -> Any:
    fraction = builder.and_(builder.bitcast(value, _BITS), _bits(2**52 - 1))
    return builder.bitcast(builder.or_(fraction, _bits(1023 << 52)), VECTOR)


def _define(signatures: list[Any], emit: Callable[..., Any]) -> Callable[..., Any]:
    def name_only(*args: Any) -> Any:
        raise TypeError("lane operations exist only inside kernels")

    builtin(name_only, signatures, emit)
    return name_only


_MIXED = [(LANES, LANES), (LANES, _FLOAT), (_FLOAT, LANES)]
_UNARY = [LANES(LANES)]
_BINARY = [LANES(*pair) for pair in _MIXED]

for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        builtin(_operator, _BINARY, _on_vectors(_arithmetic(_name)))
for _symbol, _name in {
    "<": "lt",
    "<=": "le",
    ">": "gt",
    ">=": "ge",
    "==": "eq",
    "!=": "ne",
}.items():
    builtin(
        getattr(operator, _name),
        [_MASK(*pair) for pair in _MIXED],
        _on_vectors(_comparison(_symbol)),
    )
builtin(operator.neg, _UNARY, lambda builder, a: builder.fneg(a))
builtin(abs, _UNARY, _llvm("fabs"))
builtin(operator.and_, [_MASK(_MASK, _MASK)], lambda builder, a, b: builder.and_(a, b))
builtin(operator.or_, [_MASK(_MASK, _MASK)], lambda builder, a, b: builder.or_(a, b))
builtin(operator.invert, [_MASK(_MASK)], lambda builder, a: builder.not_(a))
builtin(
    operator.getitem,
    [_FLOAT(LANES, types.int64)],
    lambda builder, a, lane: builder.extract_element(a, lane),
)

splat: Callable[[float], Lanes] = _define([LANES(_FLOAT)], _vector)
lane_numbers: Callable[[], Lanes] = _define(
    [LANES()], lambda builder: VECTOR([float(lane) for lane in range(WIDTH)])
)
where: Callable[[Mask, Lanes | float, Lanes | float], Lanes] = _define(
    [LANES(_MASK, *pair) for pair in product((LANES, _FLOAT), repeat=2)],
    lambda builder, mask, a, b: builder.select(mask, _vector(builder, a), _vector(builder, b)),
)
# A NaN first argument is kept and a NaN second argument is ignored.
minimum: Callable[[Lanes | float, Lanes | float], Lanes] = _define(_BINARY, _on_vectors(_pick("<")))
maximum: Callable[[Lanes | float, Lanes | float], Lanes] = _define(_BINARY, _on_vectors(_pick(">")))
sqrt: Callable[[Lanes], Lanes] = _define(_UNARY, _llvm("sqrt"))
floor: Callable[[Lanes], Lanes] = _define(_UNARY, _llvm("floor"))
total: Callable[[Lanes], float] = _define([_FLOAT(LANES)], _reduction(_arithmetic("fadd")))
largest: Callable[[Lanes], float] = _define([_FLOAT(LANES)], _reduction(_pick(">")))
any_lane: Callable[[Mask], bool] = _define(
    [types.boolean(_MASK)],
    lambda builder, mask: cgutils.is_true(builder, _as_integer(builder, mask)),
)
# The lowest lane that is set; WIDTH if none is.
first_lane: Callable[[Mask], int] = _define(
    [types.int64(_MASK)],
    lambda builder, mask: builder.zext(
        builder.cttz(_as_integer(builder, mask), cgutils.false_bit), ir.IntType(64)
    ),
)
# 2**k for whole k in [-1022, 1023], and the two parts of a positive normal float.
power_of_two: Callable[[Lanes], Lanes] = _define(_UNARY, _power_of_two)
binary_exponent: Callable[[Lanes], Lanes] = _define(_UNARY, _binary_exponent)
mantissa: Callable[[Lanes], Lanes] = _define(_UNARY, _mantissa)


def from_tuple(values: tuple[float, ...]) -> Lanes:
    """Return the lanes that hold these sixteen floats."""
    raise TypeError("lane operations exist only inside kernels")


def _from_tuple(builder: Any, values: Any) -> Any:
    vector = VECTOR(ir.Undefined)
    for lane, value in enumerate(cgutils.unpack_tuple(builder, values)):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


builtin(from_tuple, [LANES(types.UniTuple(_FLOAT, WIDTH))], _from_tuple)


def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Sum of `coefficients[k] * x**k`, by Horner's method on the even and the odd powers."""
    raise TypeError("lane operations exist only inside kernels")


declare(polynomial, lambda x, coefficients: LANES(x, coefficients))


@lower_builtin(polynomial, LANES, types.UniTuple)
def _polynomial(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    x = args[0]
    coefficients = [_vector(builder, each) for each in cgutils.unpack_tuple(builder, args[1])]

    def horner(variable: Any, terms: list[Any]) -> Any:
        value = terms[-1]
        for term in reversed(terms[:-1]):
            value = builder.fadd(builder.fmul(value, variable, flags=FUSE), term, flags=FUSE)
        return value

    square = builder.fmul(x, x)
    return horner(x, [horner(square, coefficients[0::2]), horner(square, coefficients[1::2])])
