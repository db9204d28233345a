"""Moves between rows of memory and lanes, for paths that put an instance in each lane."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin

from .builtins import declare
from .lanes import FUSE, LANES, WIDTH, Lanes
from .spans import FLOATS, INT, OUT_FLOATS, Span, SpanType, item_pointer, write

# Of a table's polynomials: how many are evaluated together, and their length.
FUNCTIONS, TERMS = 8, 10
_INTS = SpanType(types.int64, False)


def four_columns(
    values: Span[float], starts: Span[int], offset: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Gather four columns, of which column k holds `values[starts[lane] + offset + k]`."""
    raise TypeError("columns are loaded only inside kernels")


def store_whole(span: Span[int], start: int, values: Lanes) -> None:
    """Write sixteen whole numbers to a span of integers."""
    raise TypeError("lanes are stored only inside kernels")


def evaluate_eight(
    coefficients: Span[float], start: int, t: float, target: Span[float], position: int
) -> None:
    """Write FUNCTIONS polynomials' values at t; their coefficients lie side by side, rising."""
    raise TypeError("polynomials are evaluated only inside kernels")


declare(four_columns, lambda *_: types.UniTuple(LANES, 4)(FLOATS, _INTS, types.int64))
declare(
    store_whole, lambda span, *_: types.void(span, types.int64, LANES) if span.writable else None
)
declare(
    evaluate_eight,
    lambda *_: types.void(FLOATS, types.int64, types.float64, OUT_FLOATS, types.int64),
)


def _shuffle(builder: Any, left: Any, right: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _load(context: Any, builder: Any, span: Any, index: Any, count: int) -> Any:
    pointer = item_pointer(context, builder, FLOATS, span, index, reach=count)
    kind = ir.VectorType(ir.DoubleType(), count)
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)


@lower_builtin(four_columns, FLOATS, _INTS, types.int64)
def _four_columns(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    values, starts, offset = args
    rows = []
    for lane in range(WIDTH):
        pointer = item_pointer(context, builder, _INTS, starts, INT(lane))
        start = builder.load(builder.bitcast(pointer, INT.as_pointer()))
        rows.append(_load(context, builder, values, builder.add(start, offset), 4))

    def joined(first: int) -> Any:
        halves = [_shuffle(builder, rows[at], rows[at + 4], range(8)) for at in (first, first + 8)]
        return _shuffle(builder, halves[0], halves[1], range(WIDTH))

    def shuffled(left: Any, right: Any, picks: tuple[int, ...]) -> Any:
        return _shuffle(
            builder, left, right, (at + pick for at in range(0, WIDTH, 4) for pick in picks)
        )

    # Four 4-by-4 transposes side by side, which is what processors shuffle fastest.
    a, b, c, d = map(joined, range(4))
    even, odd = (
        [shuffled(*pair, (k, k + 16, k + 2, k + 18)) for pair in ((a, b), (c, d))] for k in (0, 1)
    )
    columns = [
        shuffled(half[0], half[1], (k, k + 1, k + 16, k + 17))
        for k in (0, 2)
        for half in (even, odd)
    ]
    return context.make_tuple(builder, signature.return_type, columns)


@lower_builtin(store_whole, SpanType, types.int64, LANES)
def _store_whole(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    whole = builder.fptosi(args[2], ir.VectorType(ir.IntType(max(kind.item.bitwidth, 32)), WIDTH))
    if kind.item.bitwidth < 32:
        whole = builder.trunc(whole, ir.VectorType(ir.IntType(kind.item.bitwidth), WIDTH))
    write(builder, whole, item_pointer(context, builder, kind, args[0], args[1], reach=WIDTH))
    return context.get_dummy_value()


@lower_builtin(evaluate_eight, FLOATS, types.int64, types.float64, OUT_FLOATS, types.int64)
def _evaluate_eight(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    coefficients, start, t, target, position = args
    terms = [
        _load(context, builder, coefficients, builder.add(start, INT(FUNCTIONS * power)), FUNCTIONS)
        for power in range(TERMS)
    ]
    value = terms.pop()
    t = builder.insert_element(value, t, ir.IntType(32)(0))
    t = _shuffle(builder, t, t, [0] * FUNCTIONS)
    for term in reversed(terms):
        value = builder.fadd(builder.fmul(value, t, flags=FUSE), term, flags=FUSE)
    write(builder, value, item_pointer(context, builder, FLOATS, target, position, FUNCTIONS))
    return context.get_dummy_value()
