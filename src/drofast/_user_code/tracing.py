"""Turn a function of floats into source code without branches, by running it on symbols.

It is run once for each way through its branches, and the results are joined by `where`. It sees
only numbers, its own helpers and the `vocabulary`, so nothing with a side effect gets frozen.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .bytecode import assembled, is_helper, outline, values_read
from .symbols import Condition, Formula, Symbol, Untraceable, as_number, choose, spelled
from .vocabulary import MEANINGS

_MOST_BRANCHES = 8  # on any one way through
_SYMBOLS = frozenset((Symbol, Condition))
_NUMBERS_AND_TABLES = (int, float, str, tuple, np.generic, np.ndarray, type(None))


class Source(NamedTuple):
    """Statements on lanes, which read the inputs `a0`, `a1` and so on."""

    steady: tuple[str, ...]  # those that do not depend on `a0`
    varying: tuple[str, ...]
    result: str


class _Namespace:
    def __init__(self, holder: Any, translator: "Translator") -> None:
        self._holder, self._translator = holder, translator

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._holder, name)
        if inspect.ismethod(member) and member.__self__ is self._holder:
            return partial(self._translator.copy(member.__func__), self)
        return self._translator.stand_in(member)


class Translator:
    """The finder of stand-ins for all that a user's function names."""

    def is_namespace(self, value: Any) -> bool:
        """Tell whether a value's attributes may be read."""
        return inspect.ismodule(value)

    def is_helper(self, value: Any) -> bool:
        """Tell whether a value is a function that is traced in turn."""
        return is_helper(value)

    def stand_in(self, value: Any) -> Any:
        """Return what takes the place of a value during tracing."""
        if id(value) in MEANINGS:
            meaning = MEANINGS[id(value)]
            return lambda *given, **named: (
                value if _SYMBOLS.isdisjoint(map(type, given)) else meaning
            )(*given, **named)
        if self.is_namespace(value):
            return _Namespace(value, self)
        if self.is_helper(helper := getattr(value, "py_func", value)):
            return lambda *given, **named: self.copy(helper)(*given, **named)
        if not isinstance(value, _NUMBERS_AND_TABLES):
            raise Untraceable
        return value

    def copy(self, function: Any) -> Callable[..., Any]:
        """Return a copy of the function that sees stand-ins for the names around it."""
        # A Cython function has a code object too, which crashes the interpreter if it is run.
        if not inspect.isfunction(function) or outline(function.__code__).has_effects:
            raise Untraceable
        values = {}
        for name, each in values_read(function).items():
            try:
                values[name] = self.stand_in(each)
            except Untraceable:  # a NameError, if any way through comes to it
                continue
        copy = assembled(function.__code__, values, function.__defaults__)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy


class OnSymbols(NamedTuple):
    """A function that takes symbols as it is, and its twin that takes arrays."""

    run: Callable[..., Any]
    on_arrays: Callable[..., Any]

    def __call__(self, *given: Any) -> Any:
        """Evaluate the function at some numbers."""
        return self.on_arrays(*given)


def _every_way(run: Callable[[], Any], formula: Formula, given: dict[str, bool]) -> Any:
    """Return the result, given how the first branches go."""
    formula.taken = dict(given)
    result, taken = as_number(run()), list(formula.taken)
    if len(taken) > _MOST_BRANCHES:
        raise Untraceable
    if len(taken) == len(given):
        return result
    conditions = {symbol.name: symbol for symbol in formula.lines.values()}
    for depth in reversed(range(len(given), len(taken))):
        way = given | dict.fromkeys(taken[len(given) : depth], True) | {taken[depth]: False}
        result = choose(conditions[taken[depth]], result, _every_way(run, formula, way))
    return result


def trace(function: Any, count: int) -> Source | None:
    """Trace a function of so many floats. Return None if it does what a formula cannot."""
    formula = Formula()
    inputs = [Symbol(formula, f"a{position}", not position) for position in range(count)]
    try:
        with np.errstate(all="ignore"):
            copy = (
                function.run if isinstance(function, OnSymbols) else Translator().stand_in(function)
            )
            result = spelled(_every_way(lambda: copy(*inputs), formula, {}))
    except Exception:  # a real fault shows again when it is called on numbers
        return None
    steady: list[str] = []
    varying: list[str] = []
    for text, symbol in formula.lines.items():
        (varying if symbol.varies else steady).append(f"{symbol.name} = {text}")
    return Source(steady=tuple(steady), varying=tuple(varying), result=f"splat(0.0) + {result}")
