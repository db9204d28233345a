"""Wrap a user's function so that kernels can call it through its address.

A formula is traced, and compiled on lanes. Any other function is called once per lane, and an
exception in it becomes NaN.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from ..._user_code.compile import USERS_FLAGS, Code
from ..._user_code.special_functions import BORROWED, machine_code
from ..._user_code.tracing import Source
from ..._user_code.vocabulary import RARE
from ..machine import lanes, spans
from ..machine.compile import FLAGS, inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, lane_numbers, splat, where
from ..machine.slots import signature_of
from ..machine.structs import numba_type
from ..special import elementary, gaussian
from ..special.gamma import log_peak, stirling_error
from ..state.model import Model
from ..state.steps import Loss


def _per_lane(function: Callable[[float], float]) -> Callable[[Lanes], Lanes]:
    @kernel
    def on_lanes(values: Lanes) -> Lanes:
        results = splat(0.0)
        for lane in range(WIDTH):
            results = where(lane_numbers() == lane, function(values[lane]), results)
        return results

    return on_lanes


@cache
def _borrowed(name: str) -> Callable[..., Lanes]:
    function = machine_code(name)
    inputs = [f"a{position}" for position in range(len(function.argtypes) - 1)]
    given = "".join(f"(splat(0.0) + {each})[lane], " for each in inputs)
    lines = [
        f"def in_scipy({', '.join(inputs)}):",
        *_each_lane(f"function({given}0)"),
        "return result",
    ]
    return kernel(_defined(lines, {"function": function}))


_any_log_gamma = _per_lane(math.lgamma)


@inline
def _log_gamma(a: Lanes) -> Lanes:
    if any_lane(~((a > 1e-20) & (a < 1e300))):
        return _any_log_gamma(a)
    return (a - 1.0) * elementary.log(a) - a - log_peak(a)


_NAMES = {
    **{name: getattr(lanes, name) for name in ("splat", "where", "sqrt", "floor", "lane_numbers")},
    **{name: getattr(elementary, name) for name in ("exp", "expm1", "log", "log1p")},
    **{name: _per_lane(getattr(math, name)) for name in RARE},
    "cdf": gaussian.cdf,
    "log_cdf": gaussian.log_cdf,
    "log_gamma": _log_gamma,
    "stirling_error": stirling_error,
    "load": spans.load,
    "store": spans.store,
    "inf": math.inf,
    "nan": math.nan,
}


def _each_lane(call: str) -> list[str]:
    return [
        "result = splat(0.0)",
        f"for lane in range({WIDTH}):",
        f"    result = where(lane_numbers() == lane, {call}, result)",
    ]


def _defined(lines: list[str], scope: dict[str, Any]) -> Any:
    """Return the function whose head is the first line, and whose body is the rest."""
    made: dict[str, Any] = {}
    exec("\n    ".join(lines), scope | _NAMES, made)
    return made.popitem()[1]


def _lane_by_lane(function: Any, count: int) -> tuple[Source, dict[str, Any]]:
    @numba.njit(**USERS_FLAGS)
    def guarded(given: tuple[float, ...]) -> float:
        try:
            return float(function(*given))
        except Exception:
            return math.nan

    given = "".join(f"a{position}[lane], " for position in range(count))
    return Source(steady=(), varying=(*_each_lane(f"guarded(({given}))"),), result="result"), {
        "guarded": guarded
    }


def compile_around(
    code: Code, count: int, frame: Callable[[Source], list[str]], decorator: Any
) -> Any:
    """Compile the definition that `frame` writes around a function of so many floats."""
    name = "on_lanes" if isinstance(code, Source) else "lane_by_lane"
    source, scope = (code, {}) if isinstance(code, Source) else _lane_by_lane(code, count)
    arguments, *body = frame(source)
    used = (each for each in BORROWED if any(f"{each}(" in line for line in body))
    scope |= {spelling: _borrowed(BORROWED[spelling]) for spelling in used}
    return decorator(_defined([f"def {name}({arguments}):", *body], scope))


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _inputs(sources: tuple[str | int, ...], numbers: str) -> list[str]:
    """Write the lines that set `a1` and onward, each from a name or a position among numbers."""
    values = (f"splat({numbers}[{each}])" if isinstance(each, int) else each for each in sources)
    return [f"a{position} = {value}" for position, value in enumerate(values, 1)]


def wrap_loss(code: Code, sources: tuple[str | int, ...]) -> Any:
    """Return a `Loss.user_function`. After x come "first", "second", or one of `Loss.costs`."""

    def frame(source: Source) -> list[str]:
        inputs = _inputs(sources, "loss.costs")
        body = [*inputs, *source.steady, *source.varying, f"return {source.result}"]
        return ["loss, a0, first, second", *body]

    decorator = numba.cfunc(signature_of(Loss.user_function), **FLAGS)
    return compile_around(code, 1 + len(sources), frame, decorator)


@cache
def loss_on_block() -> Any:
    """Wrap `Loss.user_function` for Python, which cannot pass lanes, on a block like a model's."""

    def on_block(loss: Loss, block: spans.Span[float]) -> None:
        first, second = spans.load(block, 0), spans.load(block, WIDTH)
        for start in range(2 * WIDTH, len(block), WIDTH):
            x = spans.load(block, start)
            spans.store(block, start, loss.user_function(loss, x, first, second))

    return numba.cfunc(numba.void(numba_type(Loss), spans.OUT_FLOATS), **FLAGS)(on_block)


def wrap_logs(code: Code, sources: tuple[str | int, ...]) -> Any:
    """Return a `Model.log_densities` or `log_survivals`, with the rest from `Model.known`."""

    def frame(source: Source) -> list[str]:
        each = ["a0 = load(block, start)", *source.varying, f"store(block, start, {source.result})"]
        return [
            "model, block",
            f"first, second = load(block, 0), load(block, {WIDTH})",
            *_inputs(sources, "model.known"),
            *source.steady,
            f"for start in range({2 * WIDTH}, len(block), {WIDTH}):",
            *_indented(each),
        ]

    decorator = numba.cfunc(signature_of(Model.log_densities), **FLAGS)
    return compile_around(code, 1 + len(sources), frame, decorator)


def wrap_table(code: Code, width: int) -> Any:
    """Compile a function of first arguments and `width` rows of others, with a row per first."""

    def frame(source: Source) -> list[str]:
        inputs = [f"a{row + 1} = load(rests, {row} * length + start)" for row in range(width)]
        each = [
            "a0 = splat(firsts[at])",
            *source.varying,
            f"store(out, at * length + start, {source.result})",
        ]
        loop = [*inputs, *source.steady, "for at in range(len(firsts)):", *_indented(each)]
        head = f"length = len(rests) // {width}", f"for start in range(0, length, {WIDTH}):"
        return ["firsts, rests, out", *head, *_indented(loop)]

    decorator = numba.cfunc(numba.void(spans.FLOATS, spans.FLOATS, spans.OUT_FLOATS), **FLAGS)
    return compile_around(code, 1 + width, frame, decorator)
