"""The functions that a traced formula may call, and what each does to symbols."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .special_functions import BORROWED, machine_code
from .symbols import Symbol, Untraceable, as_number, choose, exp, floor, log, operation, power

# Called once per lane, so no faster than usual.
RARE = ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh", "gamma")
_ROOT_2 = math.sqrt(2)
_sqrt, _expm1, _cdf, _log_cdf, _stirling_error = (
    operation(f"{name}({{}})") for name in ("sqrt", "expm1", "cdf", "log_cdf", "stirling_error")
)


def _log1p(value: Any) -> Any:
    return operation("log1p({})")(value) if isinstance(value, Symbol) else np.log1p(value)


def _log_gamma(value: Any) -> Any:
    is_number = isinstance(value, int | float)
    return special.gammaln(value) if is_number else operation("log_gamma({})")(value)


def _log_rise(a: Any, m: Any) -> Any:
    """Return the log of Gamma(a + m) / Gamma(a), without cancellation at a large a."""
    if not isinstance(a, Symbol):
        return _log_gamma(a + m) - _log_gamma(a)
    errors = _stirling_error(a + m) - _stirling_error(a)
    return (a - 0.5) * _log1p(m / a) + m * log(a + m) - m + errors


def _log_beta(a: Any, b: Any) -> Any:
    small = _smaller(a, b)
    return _log_gamma(small) - _log_rise(_larger(a, b), small)


def _log_add_exp(left: Any, right: Any) -> Any:
    gap = choose(left == right, 0.0, -abs(left - right))
    return choose(right > left, right, left) + _log1p(exp(gap))


def _nearest_even(value: Any) -> Any:
    below = floor(value)
    rest = value - below
    return below + choose(rest == 0.5, below % 2, as_number(rest > 0.5))


def _hypot(left: Any, right: Any) -> Any:
    large, small = _larger(abs(left), abs(right)), _smaller(abs(left), abs(right))
    ratio = choose(small == large, 1.0, small / large)
    return choose(small + large >= 0, large * _sqrt(1 + ratio * ratio), math.nan)


def _borrowed(spelling: str, name: str) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        if machine_code(name) is None or len(operands) != getattr(special, name).nin:
            raise Untraceable
        return operation(f"{spelling}({', '.join(['{}'] * len(operands))})")(*operands)

    return apply


def _fold(replaces: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def fold(kept: Any, *rest: Any) -> Any:
        for new in rest:
            kept = choose(replaces(kept, new), new, kept)
        return kept

    return fold


_larger, _smaller = _fold(lambda kept, new: new > kept), _fold(lambda kept, new: new < kept)
_MEANINGS: dict[tuple[Any, ...], Callable[..., Any]] = {
    (abs, math.fabs, np.abs, np.fabs): abs,
    (max,): _larger,
    (min,): _smaller,
    (np.maximum,): lambda left, right: choose(right != right, right, _larger(left, right)),
    (np.minimum,): lambda left, right: choose(right != right, right, _smaller(left, right)),
    (np.where,): choose,
    (float, np.float64): as_number,
    (int, math.trunc): lambda value: choose(value < 0, -floor(-value), floor(value)),
    (math.floor, np.floor): floor,
    (math.ceil, np.ceil): lambda value: -floor(-value),
    (round, np.round, np.rint): _nearest_even,
    (np.sign,): lambda value: choose(value > 0, 1.0, choose(value < 0, -1.0, value)),
    (math.hypot, np.hypot): _hypot,
    (math.isnan, np.isnan): lambda value: value != value,
    (math.isinf, np.isinf): lambda value: abs(value) == math.inf,
    (math.isfinite, np.isfinite): lambda value: abs(value) < math.inf,
    (pow, math.pow, np.power): power,
    (np.square,): lambda value: value * value,
    (math.sqrt, np.sqrt): _sqrt,
    (math.exp, np.exp): exp,
    (math.expm1, np.expm1, special.expm1): _expm1,
    (math.log, np.log): log,
    (math.log1p, np.log1p, special.log1p): _log1p,
    (math.log10, np.log10): lambda value: log(value) / math.log(10),
    (np.logaddexp,): _log_add_exp,
    (math.erfc, special.erfc): lambda value: 2 * _cdf(-_ROOT_2 * value),
    (math.erf, special.erf): lambda value: 1 - 2 * _cdf(-_ROOT_2 * value),
    (special.ndtr,): _cdf,
    (special.log_ndtr,): _log_cdf,
    (math.lgamma, special.gammaln): _log_gamma,
    (special.betaln,): _log_beta,
    (special.poch,): lambda a, m: exp(_log_rise(a, m)),
    (special.xlog1py,): lambda factor, value: choose(factor == 0, 0.0, factor * _log1p(value)),
    (np.asarray,): lambda value: value,
    (np.logical_and,): lambda left, right: (as_number(left) * as_number(right)) != 0,
    (special.xlogy,): lambda factor, value: choose(factor == 0, 0.0, factor * log(value)),
    (special.expit,): lambda value: 1 / (1 + exp(-value)),
    (special.logit,): lambda value: log(value) - _log1p(-value),
    (np.errstate,): np.errstate,
    (range,): range,
    (len,): len,
    (sum,): sum,
}
for _name in RARE:
    _twin = getattr(np, _name.replace("atan", "arctan").replace("asinh", "arcsinh"), special.gamma)
    _MEANINGS[getattr(math, _name), _twin] = operation(f"{_name}({{}})")
for _spelling, _name in BORROWED.items():
    _MEANINGS[getattr(special, _name),] = _borrowed(_spelling, _name)
MEANINGS = {id(each): meaning for functions, meaning in _MEANINGS.items() for each in functions}
