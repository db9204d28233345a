"""Turn a function of floats into source code without branches, by running it on symbols.

It is run once for each way through its branches, and the results are joined by `where`. It sees
only numbers, its own helpers and the `vocabulary`, so nothing with a side effect gets frozen.
"""

import builtins
import dis
import inspect
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .fingerprint import captured_by, is_helper
from .symbols import Formula, Symbol, Untraceable, as_number, choose, spelled
from .vocabulary import MEANINGS

_MOST_BRANCHES = 8  # on any one way through
_WRITES = ("STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR")


class Source(NamedTuple):
    """Statements on lanes, which read the inputs `a0`, `a1` and so on."""

    steady: list[str]  # those that do not depend on `a0`
    varying: list[str]
    result: str


class _Module:
    def __init__(self, module: Any, caller: Any) -> None:
        self._module, self._caller = module, caller

    def __getattr__(self, name: str) -> Any:
        return _stand_in(getattr(self._module, name), self._caller)


def _stand_in(value: Any, caller: Any) -> Any:
    if id(value) in MEANINGS:
        meaning = MEANINGS[id(value)]
        return lambda *given: (
            meaning if any(isinstance(each, Symbol) for each in given) else value
        )(*given)
    if inspect.ismodule(value):
        return _Module(value, caller)
    if is_helper(helper := getattr(value, "py_func", value), caller):
        return lambda *given, **named: _on_symbols(helper)(*given, **named)
    if not isinstance(value, int | float | str | tuple | np.generic | np.ndarray | None):
        raise Untraceable
    return value


_BUILTINS = {
    name: _stand_in(each, None) for name, each in vars(builtins).items() if id(each) in MEANINGS
}


def _on_symbols(function: Any) -> Callable[..., Any]:
    """A copy that finds stand-ins for all that it names."""
    code = function.__code__
    if code.co_exceptiontable or any(step.opname in _WRITES for step in dis.get_instructions(code)):
        raise Untraceable
    values = {name: _stand_in(each, function) for name, each in captured_by(function).items()}
    cells = tuple(types.CellType(values[name]) for name in code.co_freevars)
    copy = types.FunctionType(
        code, values | {"__builtins__": _BUILTINS}, None, function.__defaults__, cells
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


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
            copy = _on_symbols(getattr(function, "py_func", function))
            result = spelled(_every_way(lambda: copy(*inputs), formula, {}))
    except Exception:  # a real fault shows again when it is called on numbers
        return None
    steady, varying = (
        [f"{each.name} = {text}" for text, each in formula.lines.items() if each.varies == varies]
        for varies in (False, True)
    )
    return Source(steady, varying, f"splat(0.0) + {result}")
