"""Calls over every family, loss, method and option, each reduced to plain JSON values."""

import itertools
import math
from functools import partial

import numpy as np
import polars as pl
from scipy import optimize, stats

import drofast as dr
from drofast.compat import stockpyl

METHODS = ["region_bayes", "bayes", "region_minimax", "prior_bayes", "prior_minimax", "plug_in"]
LOSSES = {"stock": dr.Newsvendor(2, 9), "age": dr.AgeReplacement(1, 12)}
STOCK = LOSSES["stock"]
# Known values, and a safe region around them.
FAMILIES = {
    "Normal": ((24, 7), ((15, 26), (3, 20))),
    "Exponential": ((5, 18), ((2, 12), (6, 50))),
    "Poisson": ((23,), ((15, 25),)),
    "NegativeBinomial": ((23, 0.1), ((15, 35), (0.01, 1))),
    "LogNormal": ((3, 0.4), ((2.5, 3.6), (0.15, 0.9))),
    "Gamma": ((6, 4), ((2, 14), (1.5, 12))),
    "Weibull": ((3, 26), ((1.5, 6), (18, 40))),
}
GOOD = np.array(
    [
        [21, 34, 17, 26, 12, 29, 23, 38, 19, 25, 14, 31],
        [9, 44, 27, np.nan, 16, 21, 35, 13, np.nan, 30, 18, 52],
    ]
)
BAD = [[20, 20, 20], [20], [20, np.inf, 7], [20, -3, 7], [20.5, 3, 7]]
CENSORED = {"censored": GOOD > 30}


def outcome(result):
    fields = [result.x, result.fun, *itertools.chain(*result.region.values())]
    return {
        "status": np.ravel(result.status).tolist(),
        "n_obs": np.ravel(result.n_obs).tolist(),
        "region": list(result.region),
        "numbers": np.concatenate([np.ravel(field) for field in fields]).tolist(),
    }


def table(frame):
    return {name: [str(kind), frame[name].to_list()] for name, kind in frame.schema.items()}


def solved(*problem, **options):
    return lambda: outcome(dr.solve(*problem, errors="ignore", **options))


def _options(size):
    return {
        "censored": CENSORED,
        "jeffreys": {"prior": "jeffreys"},
        "distributions": {"prior": [stats.lognorm(2, 0, 5)] * size},
        "trapezoid": {"rule": dr.Trapezoid(9)},
        "grid": {"rule": dr.Grid(points=15)},
        "weights": {"rule": dr.Grid(points=7), "prior": np.indices([7] * size).sum(axis=0) + 1},
        "ball": {"shape": "ball"},
        "brent": {"optimizer": "brent"},
        "golden": {"optimizer": "golden"},
        "integer": {"integer": True},
        "bounds": {"bounds": ([3, 33], [9, 70])},
        "alpha": {"alpha": [0.3, 0.01]},
    }


def _built_in():
    for (name, (values, safe)), (goal, loss) in itertools.product(FAMILIES.items(), LOSSES.items()):
        kind, label = getattr(dr, name), f"{name} {goal}"
        for method in METHODS:
            yield f"{label} {method} safe", solved(GOOD, kind(*safe), loss, method)
            if not method.startswith("prior_"):
                yield f"{label} {method} open", solved(GOOD, kind(), loss, method)
                yield f"{label} {method} censored", solved(GOOD, kind(), loss, method, **CENSORED)
        for option, given in _options(len(safe)).items():
            yield f"{label} {option}", solved(GOOD, kind(*safe), loss, **given)
        for parameter, value in zip(kind.parameters, values, strict=True):
            family = kind(**{parameter.name: value})
            yield f"{label} known {parameter.name}", solved(GOOD, family, loss)
        region = {kind.parameters[0].name: safe[0]}
        yield f"{label} region", solved(GOOD, kind(), loss, region=region)
        yield f"{label} bad data", solved(BAD, kind(), loss, "plug_in")
        yield f"{label} one", solved(GOOD[0], kind(), loss)
        score = partial(dr.expected_loss, [7, 22, 40], kind(*values), loss)
        yield f"{label} expected_loss", lambda score=score: score().tolist()


def squared(x, outcome):
    return (x - outcome) ** 2


def _expected_square(x, mean, sd, tilt):
    return (x - mean) ** 2 + sd**2 + tilt * x


def _vector_square(x, mean, sd):
    return (x[0] - mean) ** 2 + (x[1] - sd) ** 2


def log_normal_density(y, center, width):
    return -0.5 * ((y - center) / width) ** 2 - math.log(width * math.sqrt(2 * math.pi))


def median_box(sample, alpha):
    return {"mean": np.median(sample)}, {"mean": (np.median(sample) - 3, np.median(sample) + 4)}


OWN = dr.CustomFamily(log_normal_density, {"center": (0, 60), "width": 7})


def _own():
    known_sd, weights = dr.Normal(sd=7), np.arange(1, 13)
    estimators = [dr.SampleMean(), dr.WeightedMean(weights), median_box]
    for method in ("region_bayes", "region_minimax", "plug_in"):
        yield (
            f"estimators {method}",
            solved(GOOD, dr.Normal(), STOCK, method, estimators=estimators),
        )
        yield f"own loss {method}", solved(GOOD, known_sd, squared, method)
        closed = dr.CustomLoss(expected=_expected_square, args=([1, 2],))
        yield f"own closed form {method}", solved(GOOD, dr.Normal(), closed, method)
        yield f"own family {method}", solved(GOOD[0], OWN, STOCK, method)
    yield "own loss on counts", solved(GOOD, dr.Poisson(), squared, integer=True)
    yield "own scipy family", solved(GOOD[0], dr.ScipyFamily(stats.fisk, c=5), STOCK)
    vector = dr.CustomLoss(expected=_vector_square, size=2)
    yield "own vector", solved(GOOD[0], dr.Normal(), vector)
    budget = optimize.LinearConstraint([1, 2], ub=80)
    yield "budget", solved(GOOD, dr.Normal(), STOCK, constraints=budget)


def study(**options):
    truth = {"mean": [20, 30], "sd": 5}
    return dr.sweep(dr.Normal(), STOCK, truth=truth, n_obs=6, replications=3, **options)


def backtest():
    return dr.backtest(GOOD, STOCK, window=4, period=2, families=["normal", "poisson"])


def _front_ends():
    frame = pl.DataFrame({"item": ["b", "a"] * 12, "sold": GOOD.T.ravel(), "day": range(24, 0, -1)})
    in_order = {"value": "sold", "by": "item", "date": "day", "last": 9}
    return {
        "newsvendor level": lambda: outcome(dr.newsvendor(GOOD, service_level=0.9)),
        "newsvendor price": lambda: outcome(dr.newsvendor(GOOD, price=5, cost=2, salvage=1)),
        "replacement": lambda: outcome(dr.replacement(GOOD, 1, 10, **CENSORED)),
        "to_frame": lambda: table(dr.newsvendor(GOOD, 2, 9).to_frame()),
        "solve_frame": lambda: table(dr.solve_frame(frame, "normal", STOCK, **in_order)),
        "sweep": lambda: table(study().table),
        "sweep costs": lambda: table(study(keep_costs=True, methods="plug_in").costs),
        "backtest": lambda: table(backtest().table),
        "backtest by series": lambda: table(backtest().by_series),
        "weights": lambda: dr.weights(GOOD[0], dr.Normal(), rule=dr.Trapezoid(3))[1].tolist(),
        "stockpyl normal": lambda: list(stockpyl.newsvendor_normal(1, 4, 50, 8, 2)),
        "stockpyl poisson": lambda: list(stockpyl.newsvendor_poisson(1, 4, 6, 9)),
        "theorem_1": lambda: dr.bounds.theorem_1(dr.Normal((40, 55), 10), 20, 0.05, 0.002),
    }


CALLS = dict(itertools.chain(_built_in(), _own())) | _front_ends()


def storable():
    """One of everything that users can pickle."""
    descriptions = [getattr(dr, name)(*safe) for name, (_, safe) in FAMILIES.items()]
    descriptions += [*LOSSES.values(), dr.Normal(np.array([1.0, 2.0])), dr.Status.EMPTY_REGION]
    descriptions += [
        dr.Grid(0.5),
        dr.Trapezoid((3, 4)),
        dr.SampleMean(0.01),
        dr.WeightedMean([1, 2]),
    ]
    counts = dr.CustomFamily(log_normal_density, {"center": 9, "width": 2}, discrete=True)
    own = [OWN, counts, dr.CustomLoss(squared), dr.CustomEstimator(median_box)]
    assert OWN.parameters  # cached, and so stored too
    results = [dr.newsvendor(GOOD, 2, 9), dr.newsvendor(GOOD[0], 2, 9)]
    return {"descriptions": descriptions + own, "results": results}
