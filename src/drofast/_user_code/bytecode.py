"""What a function's code reads from outside, and the same code among other values."""

import dis
import inspect
import types
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

# Each name that is read, with the attributes that are read from it in turn.
Reads = dict[str, "Reads"]
WHOLE = ""  # among the attributes: the value is also used as it is, such as for an argument
_WRITES = ("STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR")


class Outline(NamedTuple):
    """What can be told of some code without running it."""

    reads: Reads  # its globals, built-ins and closure, those of inner functions included
    has_effects: bool  # it assigns outside itself, or catches exceptions
    imports: bool


def _add_reads(code: types.CodeType, free: set[str], reads: Reads) -> Counter[str]:
    """Add to `reads`, and count the instructions of each kind."""
    steps: Counter[str] = Counter()
    last: Reads | None = None
    for step in dis.get_instructions(code):
        steps[step.opname] += 1
        if step.opname == "EXTENDED_ARG":
            continue
        if last is not None and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            last = last.setdefault(step.argval, {})
            continue
        if last is not None:
            last[WHOLE] = {}
        is_free = step.opname.endswith("DEREF") and step.argval in free
        is_read = is_free or step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        last = reads.setdefault(step.argval, {}) if is_read else None
    for inner in filter(inspect.iscode, code.co_consts):
        steps += _add_reads(inner, free & set(inner.co_freevars), reads)
    return steps


@lru_cache(maxsize=4096)
def outline(code: types.CodeType) -> Outline:
    """Read the instructions, which is slow enough to do only once."""
    reads: Reads = {}
    steps = _add_reads(code, set(code.co_freevars), reads)
    catches = steps["PUSH_EXC_INFO"] > steps["WITH_EXCEPT_START"]
    return Outline(
        reads=reads,
        has_effects=catches or any(steps[name] for name in _WRITES),
        imports="IMPORT_NAME" in steps,
    )


def names_in(code: types.CodeType) -> list[str]:
    """Return the names of globals and of attributes alike, those in inner functions included."""
    nested = filter(inspect.iscode, code.co_consts)
    return [*code.co_names, *(name for each in nested for name in names_in(each))]


def values_read(function: Any) -> dict[str, Any]:
    """Return what the names that a function reads stand for now, without undefined ones."""
    code, values = function.__code__, {}
    for name in outline(code).reads:
        if name in code.co_freevars:
            try:
                values[name] = function.__closure__[code.co_freevars.index(name)].cell_contents
            except ValueError:
                continue
        elif name in function.__globals__:
            values[name] = function.__globals__[name]
        elif name in function.__builtins__:
            values[name] = function.__builtins__[name]
    return values


def assembled(code: types.CodeType, values: dict[str, Any], defaults: Any) -> Any:
    """Return a function that sees these values and no others, not even the built-ins."""
    cells = [
        types.CellType(values[name]) if name in values else types.CellType()
        for name in code.co_freevars
    ]
    scope = values | {"__builtins__": {}, "__name__": __name__}
    return types.FunctionType(code, scope, None, defaults, tuple(cells))


def is_numerical_library(module: Any) -> bool:
    """Tell whether this names a module whose functions Numba knows by itself, or not at all."""
    return str(module).partition(".")[0] in ("numpy", "scipy", "numba")


def is_helper(value: Any) -> bool:
    """Tell whether a value is a plain function, to be traced or compiled with its caller."""
    return type(value) is types.FunctionType and not is_numerical_library(value.__module__)
