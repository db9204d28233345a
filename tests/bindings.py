"""Ways in which a function comes by a number, and random formulas to use it in."""

import collections
import dataclasses
import functools
import math
import types

import numba
import numpy as np
import pandas as pd

# Each defines `f` with the parameters ARGS and the value BODY, in which K stands for `value`.
# Those with a `rebind` keep the function and change what it reads.
WAYS = {
    "literal": ("f = lambda ARGS: BODY", "{value!r}"),
    "global": ("f = lambda ARGS: BODY\nrebind = lambda v: globals().update(k=v)", "k"),
    "closure": (
        "def make(k=None):\n"
        "    def rebind(v):\n        nonlocal k\n        k = v\n"
        "    return (lambda ARGS: BODY), rebind\n"
        "f, rebind = make()",
        "k",
    ),
    "default": ("f = lambda ARGS, k=value: BODY", "k"),
    "keyword-only default": ("def f(ARGS, *, k=value): return BODY", "k"),
    "a row as default": ("f = lambda ARGS, row=pd.Series({'k': value}): BODY", "row['k']"),
    "a dict as default": (
        "costs = {}\nf = lambda ARGS, costs=costs: BODY\nrebind = lambda v: costs.update(k=v)",
        "costs['k']",
    ),
    "an object as default": (
        "item = Item(0)\nf = lambda ARGS, item=item: BODY\nrebind = item.change",
        "item.k",
    ),
    "a property": ("f = lambda ARGS, item=Item(value): BODY", "item.same"),
    "a method as default": ("f = lambda ARGS, get=Item(value).get: BODY", "get()"),
    "objects in a tuple": ("items = (Item(value),)\nf = lambda ARGS: BODY", "items[0].k"),
    "a named tuple": ("pair = Pair(0, value)\nf = lambda ARGS: BODY", "pair.k"),
    "an array": ("table = np.zeros(3)\nf = lambda ARGS: BODY\nrebind = table.fill", "table[1]"),
    "a module's attribute": (
        "config = types.ModuleType('config')\nf = lambda ARGS: BODY\n"
        "rebind = lambda v: setattr(config, 'k', v)",
        "config.k",
    ),
    "a module as argument": (
        "config = types.ModuleType('config')\nread = lambda m: m.k\nf = lambda ARGS: BODY\n"
        "rebind = lambda v: setattr(config, 'k', v)",
        "read(config)",
    ),
    "a method in a module": (
        "config = types.ModuleType('config')\nconfig.k, config.get = -1, Item(value).get\n"
        "f = lambda ARGS: BODY",
        "config.get()",
    ),
    "a helper's default": ("def get(*, k=value): return k\nf = lambda ARGS: BODY", "get()"),
    "a helper as default": (
        "get = lambda: k\nf = lambda ARGS, get=get: BODY\nrebind = lambda v: globals().update(k=v)",
        "get()",
    ),
    "a helper under Numba": ("get = numba.njit(lambda: value)\nf = lambda ARGS: BODY", "get()"),
    "a function's attribute": (
        "def holder(): pass\nholder.k = value\nf = lambda ARGS: BODY",
        "holder.k",
    ),
    "a class attribute": ("class Costs: k = value\nf = lambda ARGS: BODY", "Costs.k"),
    "partial": ("f = functools.partial(lambda ARGS, k: BODY, k=value)", "k"),
    "a bound method": (
        "class Model(Item):\n    def f(self, ARGS): return BODY\n"
        "model = Model(0)\nf, rebind = model.f, model.change",
        "self.k",
    ),
    "a callable object": (
        "class Model(Item):\n    def __call__(self, ARGS): return BODY\nf = Model(value)",
        "self.k",
    ),
}


@dataclasses.dataclass
class Item:
    k: float

    def get(self):
        return self.k

    def change(self, k):
        self.k = k

    @property
    def same(self):
        return self.k


Pair = collections.namedtuple("Pair", ["other", "k"])
STEPS = np.array([0.5, 2.0, 1.0])
_SCOPE = {"Item": Item, "Pair": Pair, "STEPS": STEPS, "np": np, "pd": pd}
_SCOPE |= {each.__name__: each for each in (functools, math, numba, types)}


def bound_in_turn(way, arguments, body, values):
    """A function for each value. It is good only until the next one is made."""
    text, spelling = WAYS[way]
    scope = {}
    for value in values:
        if "rebind" not in scope:
            scope = _SCOPE | {"value": value, "__name__": __name__}
            expression = body.replace("K", spelling.format(value=value))
            exec(text.replace("ARGS", arguments).replace("BODY", expression), scope)
        scope.get("rebind", float)(value)
        yield scope["f"]


_FORMS = (
    "({} + {})",
    "({} - 0.5 * {})",
    "max({}, {})",
    "min({}, {})",
    "abs({} - {})",
    "({} if x > y else {})",
    "({} if x == y else {})",
    "math.sqrt(abs({} * {}))",
    "math.log1p(abs({}) + abs({}))",
    "(math.floor({}) - {})",
    "({} % 2 + {})",
    "(STEPS[int(abs({})) % 3] * {})",
    # Compiled, these three are not what they are in Python.
    "(math.floor(2 ** min(abs(x - y), 6)) + {} + {})",
    "(sum([2 ** -n for n in range(int(y) % 5)]) * {} + {})",
    "((int(y) + 9) ** 25 % 7 + {} + {})",
)


def formula(rng, depth):
    """An expression in x, y and K."""
    if not depth:
        return str(rng.choice(["x", "y", "K", "(x - y)", "1.5"]))
    return rng.choice(_FORMS).format(formula(rng, depth - 1), formula(rng, rng.integers(depth)))
