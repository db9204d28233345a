"""Turn a function of floats into source code without branches, by running it on symbols.

It is run once for each way through its branches, and the results are joined by `where`. It sees
only numbers, its own helpers and the `vocabulary`, so nothing with a side effect gets frozen.
"""

import builtins
import dis
import inspect
import types
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .fingerprint import captured_by, is_helper
from .symbols import Formula, Symbol, Untraceable, as_number, choose, spelled
from .vocabulary import MEANINGS

_MOST_BRANCHES = 8  # on any one way through
_WRITES = ("STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR")
_BUILTINS = {name: each for name, each in vars(builtins).items() if id(each) in MEANINGS}


class Source(NamedTuple):
    """Statements on lanes, which read the inputs `a0`, `a1` and so on."""

    steady: list[str]  # those that do not depend on `a0`
    varying: list[str]
    result: str


class _Namespace:
    def __init__(self, holder: Any, translator: "Translator") -> None:
        self._holder, self._translator = holder, translator

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._holder, name)
        if inspect.ismethod(member):
            return partial(self._translator.copy(member.__func__), self)
        return self._translator.stand_in(member)


class Translator:
    """Finds stand-ins for all that a user's function names."""

    def is_namespace(self, value: Any) -> bool:
        """Whether its attributes may be read."""
        return inspect.ismodule(value)

    def is_helper(self, value: Any) -> bool:
        """Whether it is to be traced in turn."""
        return is_helper(value, None)

    def stand_in(self, value: Any) -> Any:
        """What takes the place of a value."""
        if id(value) in MEANINGS:
            meaning = MEANINGS[id(value)]
            return lambda *given, **named: (
                meaning if any(isinstance(each, Symbol) for each in given) else value
            )(*given, **named)
        if self.is_namespace(value):
            return _Namespace(value, self)
        if self.is_helper(helper := getattr(value, "py_func", value)):
            return lambda *given, **named: self.copy(helper)(*given, **named)
        if not isinstance(value, int | float | str | tuple | np.generic | np.ndarray | None):
            raise Untraceable
        return value

    def copy(self, function: Any) -> Callable[..., Any]:
        """The same code, among stand-ins."""
        code = function.__code__
        steps = Counter(step.opname for step in dis.get_instructions(code))
        catches = steps["PUSH_EXC_INFO"] > steps["WITH_EXCEPT_START"]
        if catches or any(steps[name] for name in _WRITES):
            raise Untraceable
        values = {name: self.stand_in(each) for name, each in captured_by(function).items()}
        allowed = {name: self.stand_in(each) for name, each in _BUILTINS.items()}
        cells = tuple(types.CellType(values[name]) for name in code.co_freevars)
        copy = types.FunctionType(
            code, values | {"__builtins__": allowed}, None, function.__defaults__, cells
        )
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy


class OnSymbols(NamedTuple):
    """A function that takes symbols as it is."""

    run: Callable[..., Any]


def _every_way(run: Callable[[], Any], formula: Formula, given: dict[str, bool]) -> Any:
    """The result, given how the first branches go."""
    formula.taken = dict(given)
    result, taken = as_number(run()), list(formula.taken)
    if len(taken) > _MOST_BRANCHES:
        raise Untraceable
    conditions = {symbol.name: symbol for symbol in formula.lines.values()}
    for depth in reversed(range(len(given), len(taken))):
        way = given | dict.fromkeys(taken[len(given) : depth], True) | {taken[depth]: False}
        result = choose(conditions[taken[depth]], result, _every_way(run, formula, way))
    return result


def trace(function: Any, count: int) -> Source | None:
    """Of a function of so many floats; None if it does anything that a formula cannot."""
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
    steady, varying = (
        [f"{each.name} = {text}" for text, each in formula.lines.items() if each.varies == varies]
        for varies in (False, True)
    )
    return Source(steady, varying, f"splat(0.0) + {result}")
