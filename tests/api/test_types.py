"""A type checker accepts a user's right script and refuses each wrong line."""

import ast
import inspect
import os
import re
import subprocess
import sys
import typing
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

import pytest
from released import surface

import drofast as dr
from drofast._base import types
from drofast._call.problem import ALL_METHODS
from drofast._call.report import ERROR_MODES
from drofast.families import BY_NAME

ROOT = Path(__file__).parents[2]

SETTING = """\
from concurrent.futures import ThreadPoolExecutor
from typing import assert_type

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import optimize, stats

import drofast as dr
from drofast.compat import stockpyl

sold = [52, 47, 61, 55, 44, 58, 49, 53]
flags = [False, False, True, False, False, True, False, False]
batch = np.array([sold, sold])
frame = pl.DataFrame({"item": ["rye", "bun"] * 4, "sold": sold, "shops": [1, 2] * 4})
family: dr.Family = dr.Normal(mean=(40, 60), sd=10)
loss: dr.Loss = dr.Newsvendor(2, 10)
costs = dr.Newsvendor(2, 10)
result = dr.solve(sold, family, loss)
history = dr.read_history(frame, value="sold", by="item", every="row")
"""

RIGHT = """\
def squared(x: float, outcome: float) -> float:
    return (x - outcome) ** 2

def log_density(y: float, center: float) -> float:
    return -0.5 * (y - center) ** 2 - 0.9189385332

def around_median(
    sample: NDArray[np.float64], alpha: float
) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    median = float(np.median(sample))
    return {"mean": median}, {"mean": (median - 5, median + 5)}

def order(demand: dr.Observations, target: dr.Numbers, name: dr.FamilyName) -> dr.FloatOrArray:
    return dr.newsvendor(demand, service_level=target, family=name).x

stock: float = round(result.x, 2) + result.fun + result.radius + result.center["mean"]
print(round(2 * result.x - 1), (result.fun / result.x).mean())
low, high = result.region["mean"]
if result.success and result.status == dr.Status.OK and low < high:
    print(result.message.upper(), result.status.name, range(result.n_obs))
assert_type(result.to_frame(), pl.DataFrame)
result.to_frame("pandas")

many = dr.solve(batch, dr.Normal(sd=np.array([9, 11])), dr.Newsvendor([2, 3], 10), errors="raise")
orders: NDArray[np.float64] = many.x[many.success]
print(many.x.mean(), many.status[0], many.message[0], order(sold, 0.9, "poisson"))
methods: list[dr.Method] = ["bayes", "plug_in"]
for method in methods:
    dr.solve([sold, sold[:5]], family, loss, method, alpha={"mean": 0.1}, bounds=(0, None))
dr.solve(sold, family, loss, censored=flags, counts=2, prior="jeffreys", integer=True)
dr.solve(sold, family, loss, prior={"mean": stats.norm(50, 5)}, rule=dr.Trapezoid(9))
dr.solve(sold, family, loss, region={"mean": (45, 55)}, rule=dr.Grid(step=0.5), optimizer="brent")
dr.solve(batch, family, loss, constraints=optimize.LinearConstraint([1, 1], ub=100))
estimators: list[dr.Estimator] = [dr.SampleMean(0.01), dr.WeightedMean(sold)]
dr.solve(sold, family, squared, estimators=estimators)
dr.solve(sold, family, dr.CustomLoss(squared), estimators=["default", around_median])
dr.solve(sold, family, loss, estimators=dr.CustomEstimator(around_median, alpha=0.01))
dr.solve(sold, dr.CustomFamily(log_density, {"center": (0, 99)}), loss)
dr.solve(sold, dr.ScipyFamily(stats.fisk, c=5), loss)
stock = dr.expected_loss(result.x, dr.Normal(50, 10), loss)
stock = dr.reference.solve(sold, family, loss, "plug_in", censored=flags).x

dr.newsvendor(sold, 2, 10, censored=flags, method="bayes", shape="box")
dr.newsvendor(history, price=5, cost=[2, 3], family="negative_binomial")
assert_type(dr.solve_frame(frame, "poisson", loss, value="sold", exposure="shops"), pl.DataFrame)
assert_type(dr.solve_frame(frame.lazy(), family, loss, value="sold", by=["item"]), pl.DataFrame)
nodes, shares = dr.weights(sold, family, censored=flags, rule=dr.Trapezoid(5))
print(shares @ nodes["mean"])

past = dr.backtest(sold, costs, window=4, families=["normal", family], methods="scarf")
study = dr.sweep(
    family, [loss], truth={"mean": [45, 50]}, n_obs=range(5, 7), methods=methods,
    replications=3, executor=ThreadPoolExecutor(1), bounds=(0, 99), progress=False,
)
print(past.table["mean_cost"], past.target + 1, study.table.height)
assert_type(study.plot(), Figure)
assert_type(dr.plot.backtest(past), Figure)
assert_type(dr.plot.objective(sold, family, loss, methods, censored=flags), Figure)
assert_type(dr.plot.region(sold, family, alpha=0.1), Figure)
assert_type(dr.plot.probability(sold, "weibull", censored=flags), Figure)
assert_type(dr.bounds.theorem_1(family, 20, prior=stats.norm(50, 5)), float)
assert_type(dr.bounds.sample_size(0.2, family, prior=0.002, method="bayes"), int)
stock = dr.bounds.corollary_2(family, 20)[2] + stockpyl.newsvendor_normal(1, 4, 50, 8)[0]
stockpyl.newsvendor_discrete(1, 4, demand_pmf={0: 0.4, 1: 0.6})

print(history.values.sum(), history.keys[0], history.notes[0].upper())
print(dr.plan(history, service_level=0.9).order[0])
try:
    dr.read_history(frame)
except dr.ReadingError as error:
    choices: tuple[dr.Choice, ...] = error.choices
    print(error.text, [(each.purpose, each.options) for each in choices])

ages = dr.replacement(sold, planned=1, failure=10, censored=flags)
stock = ages.x + ages.b10 + ages.b10_interval[0] + ages.saving
fleet = dr.outlook(sold, planned=1, failure=10, horizon=50, censored=flags)
print(round(fleet.spares), fleet.to_frame())
"""

WRONG = """\
dr.slove(sold, family, loss)
dr.solve("sales.csv", family, loss)
dr.solve(sold, "normal", loss)
dr.solve(sold, dr.Normal, loss)
dr.solve(sold, loss, family)
dr.solve(sold, family, dr.Newsvendor)
dr.solve(sold, family, loss, "plugin")
dr.solve(sold, family, loss, alpha="5%")
dr.solve(sold, family, loss, bounds=100)
dr.solve(sold, family, loss, censored="sold_out")
dr.solve(sold, family, loss, prior="jefreys")
dr.solve(sold, family, loss, shape="sphere")
dr.solve(sold, family, loss, optimizer="bfgs")
dr.solve(sold, family, loss, errors="skip")
dr.solve(sold, family, loss, estimators=["mean"])
dr.solve(sold, family, loss, constraints={"type": "ineq"})
dr.solve(sold, family, loss, region=(45, 55))
dr.newsvendor(sold, service_level="high")
dr.newsvendor(sold, 2, 10, family="gaussian")
dr.newsvendor(sold, 2, 10, sold_out=flags)
dr.newsvendor(sold, 2, 10, counts="units")
dr.newsvendor(sold, 2, 10, rule="trapezoid")
dr.expected_loss("50", family, loss)
dr.solve_frame(sold, family, loss, value="sold")
dr.solve_frame(frame, family, loss, value="sold", every="day")
dr.solve_frame(frame, family, loss, value="sold", group="item")
dr.backtest(sold, costs, window=4, methods=["plan", "naive"])
dr.backtest(sold, dr.AgeReplacement(1, 10), window=4)
dr.sweep(family, loss, truth=50, n_obs=5)
dr.sweep(family, loss, truth={"mean": 50}, n_obs=5.5)
dr.sweep(family, loss, truth={"mean": 50}, n_obs=5, method="bayes")
dr.sweep(family, loss, truth={"mean": 50}, n_obs=5, executor=4)
dr.weights(sold, family, "plug_in")
dr.weights(sold, family, bounds=(0, 9))
dr.plot.objective(sold, family, loss, "bayes")
dr.plot.region(sold, family, ax=result)
dr.plot.probability(sold, failed=flags)
dr.plot.backtest(result)
dr.bounds.theorem_1(family, 20, prior="flat")
dr.bounds.sample_size(0.2, family, method="plug_in")
stockpyl.newsvendor_normal(1, 4, "50", 8)
dr.CustomLoss(lambda x, outcome: "dear")
dr.CustomFamily(lambda y, center: 0.0, {"center": "unknown"})
dr.CustomEstimator(lambda sample: sample)
dr.ScipyFamily("fisk")
dr.Trapezoid(2.5)
dr.Grid(step="fine")
dr.SampleMean(alpha="1%")
dr.WeightedMean(0.5)
result.order
result.x.upper()
result.success.upper()
result.region["mean"].low
result.to_frame("excel")
history.values.upper()
dr.plan(history, service_level="high")
dr.read_history(frame, every="fortnight")
dr.Normal(mean="fifty")
dr.Normal(mean=[40, 60])
dr.Newsvendor("two", 10)
dr.reference.solve(sold, family, loss, "plugin")
dr.replacement(sold, "one", 10)
dr.replacement(sold, 1, 10, method="plugin")
dr.replacement(sold, 1, 10, family="wiebull")
dr.replacement(sold, 1, 10, failed=flags)
dr.replacement(sold, 1, 10).b10.upper()
dr.outlook(sold, 1, 10, horizon=50, service_level="high")
dr.outlook(sold, 1, 10, horizon=50).spares.upper()
""".splitlines()


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """The lines of the two scripts that mypy refuses, each with its reason."""
    folder = tmp_path_factory.mktemp("scripts")
    scripts = {"right": SETTING + RIGHT, "wrong": SETTING + "\n".join(WRONG)}
    for name, text in scripts.items():
        (folder / f"{name}.py").write_text(text)
    # With the project's own settings, mypy can use the cache that linting leaves.
    run = subprocess.run(
        [sys.executable, "-m", "mypy", *folder.iterdir()],
        cwd=ROOT,
        env=os.environ | {"MYPYPATH": str(ROOT / "src")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1, run.stdout + run.stderr
    return {
        name: {
            text.splitlines()[int(line) - 1]: reason
            for line, reason in re.findall(rf"\b{name}\.py:(\d+): error: (.*)", run.stdout)
        }
        for name, text in scripts.items()
    }


def test_a_right_script_passes_and_each_wrong_line_fails(complaints):
    faults = [f"refused {line}: {reason}" for line, reason in complaints["right"].items()]
    faults += [f"passed {line}" for line in WRONG if line not in complaints["wrong"]]
    assert not faults, "\n".join(faults)


def has_any(hint):
    """Whether a type is or holds `Any`, other than for an array's or a user's table's cells."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if getattr(origin, "__module__", "").startswith("numpy"):
        return False
    if origin in (list, Sequence) and parts == (typing.Any,):
        return False
    if typing.is_typeddict(hint):
        parts = typing.get_type_hints(hint).values()
    elif isinstance(hint, list):  # a function's arguments
        parts = hint
    return hint is typing.Any or any(map(has_any, parts))


def functions_of(name, value):
    """Yield a public function, or a public class's constructor, methods and properties."""
    if inspect.isfunction(value):
        yield name, value
        return
    for member, found in inspect.getmembers(value):
        if isinstance(found, property | cached_property):
            found = found.fget if isinstance(found, property) else found.func
        is_ours = inspect.isfunction(found) and found.__module__.startswith("drofast")
        if is_ours and (member == "__init__" or not member.startswith("_")):
            yield f"{name}.{member}", found


@cache
def names_for_checker(module):
    """A module's names, with those that it imports only under TYPE_CHECKING."""
    names = dict(vars(module))
    for block in ast.parse(inspect.getsource(module)).body:
        if isinstance(block, ast.If) and ast.unparse(block.test) == "TYPE_CHECKING":
            exec("\n".join(map(ast.unparse, block.body)), names)
    return names


def untyped(label, function):
    hints = typing.get_type_hints(function, names_for_checker(sys.modules[function.__module__]))
    code = function.__code__
    count = code.co_argcount + code.co_kwonlyargcount
    count += bool(code.co_flags & inspect.CO_VARARGS) + bool(code.co_flags & inspect.CO_VARKEYWORDS)
    names = [name for name in code.co_varnames[:count] if name != "self" and name[0] != "_"]
    # The type of a table depends on the backend, which may not be installed.
    names += ["return"] * (not label.endswith((".to_frame", ".__init__")))
    return [f"{label}: {name}" for name in names if has_any(hints.get(name, typing.Any))]


# A choice holds any of a reader's arguments, whatever their types.
PUBLIC = {
    name: value
    for name, value in surface.public().items()
    if (inspect.isfunction(value) or inspect.isclass(value)) and value is not dr.Choice
}


@pytest.mark.parametrize("name", PUBLIC)
def test_no_public_signature_has_an_untyped_part(name):
    assert [part for each in functions_of(name, PUBLIC[name]) for part in untyped(*each)] == []


def test_an_untyped_part_is_found():
    def call(bare, loose: typing.Any, nested: dict[str, typing.Any] | None, fine: int, **options):
        pass

    found = [each.removeprefix("call: ") for each in untyped("call", call)]
    assert found == ["bare", "loose", "nested", "options", "return"]


def test_the_literals_are_the_choices_that_the_calls_take():
    assert set(typing.get_args(dr.Method)) == set(ALL_METHODS)
    assert set(typing.get_args(dr.FamilyName)) == set(BY_NAME)
    assert set(typing.get_args(types.Errors)) == set(ERROR_MODES)
