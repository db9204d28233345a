"""Trace one of SciPy's own distributions, so that it compiles as a user's formula does.

This reads the methods that a distribution's class defines, which a release may change. So the
formula is used only if it agrees with the public `logpdf` or `logpmf`.
"""

import inspect
import itertools
import math
import operator
from functools import cache
from typing import Any

import numpy as np
from scipy import special, stats

from .distributions import log_density_of
from .special_functions import BORROWED
from .symbols import Symbol, choose, floor, log
from .tracing import OnSymbols, Source, Translator, trace
from .vocabulary import RARE

_SHAPES = (-0.4, 0.0, 0.3, 0.8, 1.0, 2.0, 7.5, 40.0)
_OUTCOMES = np.array([-30, -2.5, -1, -0.2, 0.05, 0.4, 0.9, 1.3, 2, 3, 6.5, 11, 38, 200])
_IN_NUMPY = {
    **{
        name: getattr(np, name)
        for name in ("where", "sqrt", "floor", "exp", "expm1", "log", "log1p", "inf", "nan")
    },
    **{name: getattr(np, name, special.gamma) for name in RARE},
    **{spelling: getattr(special, name) for spelling, name in BORROWED.items()},
    "splat": float,
    "cdf": special.ndtr,
    "log_cdf": special.log_ndtr,
    "log_gamma": special.gammaln,
    "stirling_error": lambda a: (
        special.gammaln(a + 1) - (a + 0.5) * np.log(a) + a - math.log(2 * math.pi) / 2
    ),
}


def _apply_where(
    condition: Any,
    given: Any,
    f: Any,
    f2: Any = None,
    fill_value: Any = None,
    fillvalue: Any = None,
) -> Any:
    given = given if isinstance(given, tuple | list) else (given,)
    fill = fillvalue if fill_value is None else fill_value
    return choose(condition, f(*given), f2(*given) if callable(f2) else fill if f2 is None else f2)


def _select(conditions: Any, choices: Any, given: Any, default: Any = 0) -> Any:
    found = default
    for condition, choice in zip(conditions, choices, strict=True):
        found = choose(condition, choice(*given), found)
    return found


def _broadcast(*values: Any) -> list[Any]:
    return [each if isinstance(each, Symbol) else np.float64(each) for each in values]


# What SciPy's own helpers for arrays come to on single numbers.
_BY_NAME = {
    "apply_where": _apply_where,
    "_lazywhere": _apply_where,
    "_lazyselect": _select,
    "broadcast_arrays": _broadcast,
    "putmask": lambda *_: None,  # it only patches single points, such as a support's end
    "mul": operator.mul,
}


class _IntoScipy(Translator):
    def is_namespace(self, value: Any) -> bool:
        return inspect.ismodule(value) or isinstance(value, stats.rv_continuous | stats.rv_discrete)

    def is_helper(self, value: Any) -> bool:
        return inspect.isfunction(value) and value.__module__.startswith("scipy.stats")

    def stand_in(self, value: Any) -> Any:
        return _BY_NAME.get(getattr(value, "__name__", "")) or super().stand_in(value)


def _agrees(source: Source, distribution: Any, scales: list[float]) -> bool:
    shapes = np.array(list(itertools.product(_SHAPES, repeat=distribution.numargs))).T[..., None]
    given = [_OUTCOMES, *shapes, -1.0 if not scales else 0.02, *scales]
    scope = _IN_NUMPY | {f"a{position}": np.asarray(each) for position, each in enumerate(given)}
    with np.errstate(all="ignore"):
        exec("\n".join([*source.steady, *source.varying, f"result = {source.result}"]), scope)
        found, right = (
            np.fmax(scope["result"], -600),
            np.fmax(log_density_of(distribution)(*given), -600),
        )
    return bool(np.allclose(found, right, rtol=1e-10, atol=1e-10) and (right > -600).any())


@cache
def formula_of(distribution: Any) -> OnSymbols | None:
    """Return a distribution's log density as a traceable function, or None if it has none."""
    if not any(distribution is each for each in vars(stats).values()):
        return None
    discrete, methods = hasattr(distribution, "logpmf"), _IntoScipy().stand_in(distribution)
    has_default_check = type(distribution)._argcheck is stats.rv_continuous._argcheck
    is_open = not discrete and distribution._support_mask.__name__ == "_open_support_mask"

    def log_density(y: Any, *rest: Any) -> Any:
        *shapes, loc, scale = (*rest, 1.0) if discrete else rest
        z, (low, high) = (y - loc) / scale, methods._get_support(*shapes)
        needs = [each > 0 for each in shapes] if has_default_check else [methods._argcheck(*shapes)]
        needs += [low < z, z < high] if is_open else [low <= z, z <= high]
        needs.append(floor(z) == z if discrete else scale > 0)
        if not discrete and type(distribution)._logpdf is stats.rv_continuous._logpdf:
            log_height = log(methods._pdf(z, *shapes) / scale)
        else:
            log_height = getattr(methods, "_logpmf" if discrete else "_logpdf")(z, *shapes) - log(
                scale
            )
        for need in (*needs, log_height == log_height):
            log_height = choose(need, log_height, -math.inf)
        return log_height

    formula = OnSymbols(log_density, log_density_of(distribution))
    scales = [] if discrete else [1.7]
    source = trace(formula, 2 + distribution.numargs + len(scales))
    return formula if source and _agrees(source, distribution, scales) else None
