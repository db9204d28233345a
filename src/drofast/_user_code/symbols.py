"""Stand-ins for numbers, which record what a function does to them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_MOST_LINES = 2000
_NUMBERS = (int, float, np.integer, np.floating, np.bool_)


class Untraceable(Exception):
    """The function is no plain formula."""


class Formula:
    """Assignments in order, each made once, and the way that every branch is being taken."""

    def __init__(self) -> None:
        self.lines: dict[str, Symbol] = {}  # by their right-hand sides
        self.taken: dict[str, bool] = {}  # by their conditions' names

    def record(self, template: str, *operands: Any, kind: Any = None) -> Any:
        """Return the symbol for an expression, whose `{}` stand for the operands."""
        names, varies = [], False
        for each in operands:  # plain loops here, since some functions are traced in every call
            if isinstance(each, Symbol):
                names.append(each.name)
                varies = varies or each.varies
            else:
                names.append(spelled(each))
        return self.line(template.format(*names), varies, kind)

    def line(self, text: str, varies: bool, kind: Any) -> Any:
        """Return the symbol for an expression that is spelled out."""
        symbol = self.lines.get(text)
        if symbol is None:
            count = len(self.lines)
            if count > _MOST_LINES:
                raise Untraceable
            symbol = self.lines[text] = (kind or Symbol)(self, f"v{count}", varies)
        return symbol


def spelled(value: Any) -> str:
    """Return an operand in source code."""
    if isinstance(value, Symbol):
        return value.name
    if not isinstance(value, _NUMBERS):
        raise Untraceable
    return f"({float(value)!r})"


def operation(template: str, kind: Any = None) -> Callable[..., Any]:
    """Return a function on numbers, at least one of which is a symbol."""

    def apply(*operands: Any) -> Any:
        formula = next(each.formula for each in operands if isinstance(each, Symbol))
        return formula.record(template, *map(as_number, operands), kind=kind)

    return apply


def as_number(value: Any) -> Any:
    """Return a condition as one or zero, and anything else as it is."""
    return choose(value, 1.0, 0.0) if isinstance(value, Condition) else value


def choose(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Do what `np.where` does, on symbols or numbers."""
    if not isinstance(condition, Symbol):
        return chosen if condition else otherwise
    mask = condition if isinstance(condition, Condition) else condition != 0
    return mask.formula.record("where({}, {}, {})", mask, as_number(chosen), as_number(otherwise))


def exp(value: Any) -> Any:
    """Return the exponential of a symbol or a number."""
    return operation("exp({})")(value) if isinstance(value, Symbol) else np.exp(value)


def _log_of_size(value: Any) -> Any:
    return operation("log({})")(abs(value)) if isinstance(value, Symbol) else np.log(abs(value))


def log(value: Any) -> Any:
    """Return the logarithm, in a form that shares its work with powers of the same value."""
    return choose(value < 0, math.nan, _log_of_size(value))


def floor(value: Any) -> Any:
    """Round a symbol or a number down, to a float."""
    return operation("floor({})")(value) if isinstance(value, Symbol) else np.floor(value)


def power(base: Any, exponent: Any) -> Any:
    """Do what `np.power` does on floats, on symbols or numbers."""
    if not isinstance(exponent, Symbol) and abs(exponent) <= 64 and exponent % 1 == 0:
        result, remaining = 1.0, int(abs(exponent))
        while remaining:
            result = result * base if remaining & 1 else result
            base, remaining = base * base, remaining >> 1
        return result if exponent >= 0 else 1.0 / result
    if not isinstance(exponent, Symbol) and exponent == 0.5:
        return operation("sqrt({})")(base)
    size = exp(choose(exponent == 0, 0.0, exponent * _log_of_size(base)))
    sign = choose(floor(exponent) == exponent, 1 - 2 * (exponent % 2), math.nan)
    return size * choose(base < 0, sign, 1.0)


def _operator(template: str, compares: bool = False) -> Callable[..., Any]:
    """Apply an `operation` to a symbol and one more operand, as most of any formula does."""

    def apply(own: Any, other: Any) -> Any:
        if type(own) is Condition or type(other) is Condition:
            own, other = as_number(own), as_number(other)
        varies = own.varies or (type(other) is Symbol and other.varies)
        text = template.format(own.name, spelled(other))
        return own.formula.line(text, varies, Condition if compares else Symbol)

    return apply


def _compare(symbol: str) -> Callable[..., Any]:
    return _operator(f"{{}} {symbol} {{}}", compares=True)


def _refuse(*_: Any, **__: Any) -> Any:
    raise Untraceable


class Symbol:
    """A float. It `varies` if it depends on the input that changes fastest."""

    __slots__ = ("formula", "name", "varies")

    def __init__(self, formula: Formula, name: str, varies: bool) -> None:
        self.formula, self.name, self.varies = formula, name, varies

    __add__, __radd__ = _operator("{} + {}"), _operator("{1} + {0}")
    __sub__, __rsub__ = _operator("{} - {}"), _operator("{1} - {0}")
    __mul__, __rmul__ = _operator("{} * {}"), _operator("{1} * {0}")
    __truediv__, __rtruediv__ = _operator("{} / {}"), _operator("{1} / {0}")
    __neg__, __abs__, __pos__ = operation("-{}"), operation("abs({})"), as_number
    __lt__, __le__, __gt__, __ge__ = map(_compare, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _compare("=="), _compare("!=")
    __pow__ = power
    __float__ = __int__ = __index__ = __hash__ = __array__ = _refuse
    __array_ufunc__ = None  # so NumPy's scalars leave the work to the methods above

    ndim = 0

    def __getitem__(self, index: Any) -> Any:
        return self if index == () else _refuse()

    def __rpow__(self, base: Any) -> Any:
        return power(base, self)

    def __floordiv__(self, divisor: Any) -> Any:
        if isinstance(divisor, Symbol) or math.frexp(divisor)[0] != 0.5:
            raise Untraceable  # only division by a power of two is exact
        return floor(self / divisor)

    def __mod__(self, divisor: Any) -> Any:
        return self - divisor * (self // divisor)

    def __bool__(self) -> bool:
        return bool(self != 0)


class Condition(Symbol):
    """A comparison. A branch on it goes the way that the formula says, at first the true one."""

    def __bool__(self) -> bool:
        return self.formula.taken.setdefault(self.name, True)

    def _combine(self, template: str, other: Any) -> Any:
        if not isinstance(other, Condition):
            raise Untraceable
        return self.formula.record(template, self, other, kind=Condition)

    def __invert__(self) -> Any:
        return self.formula.record("~{}", self, kind=Condition)

    def __and__(self, other: Any) -> Any:
        return self._combine("{} & {}", other)

    def __or__(self, other: Any) -> Any:
        return self._combine("{} | {}", other)
