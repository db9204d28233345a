"""Log densities as users write them, with SciPy's twins to draw from and to check against."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats


def weibull(y, shape, scale):
    if y <= 0:
        return -math.inf
    return math.log(shape / scale) + (shape - 1) * math.log(y / scale) - (y / scale) ** shape


def weibull_survival(y, shape, scale):
    return -((y / scale) ** shape)


def gamma(y, shape, scale):
    return (shape - 1) * np.log(y) - y / scale - shape * np.log(scale) - math.lgamma(shape)


def normal(y, mean, sd):
    return -0.5 * ((y - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


def student(y, freedom, center, scale):
    constant = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)
    bulge = math.log1p(((y - center) / scale) ** 2 / freedom)
    return constant - math.log(scale * math.sqrt(math.pi * freedom)) - (freedom + 1) / 2 * bulge


def laplace(y, center, scale):
    return -abs(y - center) / scale - math.log(2 * scale)


def uniform(y, top):
    return -math.log(top) if 0 <= y <= top else -math.inf


def pareto(y, index, least):
    return math.log(index / y) + index * math.log(least / y) if y >= least else -math.inf


def pareto_survival(y, index, least):
    return min(index * math.log(least / y), 0.0)


def generalised_pareto(y, shape, scale):
    base = 1 + shape * y / scale
    if y < 0 or base <= 0:
        return -math.inf
    return -(1 + 1 / shape) * math.log(base) - math.log(scale)


def two_modes(y, one, other, sd, share):
    return np.logaddexp(
        math.log(share) + normal(y, one, sd), math.log1p(-share) + normal(y, other, sd)
    )


def negative_binomial(y, size, chance):
    ways = math.lgamma(y + size) - math.lgamma(size) - math.lgamma(y + 1)
    return ways + size * math.log(chance) + y * math.log1p(-chance)


def binomial(y, trials, chance):
    ways = math.lgamma(trials + 1) - math.lgamma(y + 1) - math.lgamma(trials - y + 1)
    return ways + y * math.log(chance) + (trials - y) * math.log1p(-chance)


LOG_FACTORIALS = np.array([math.lgamma(count + 1) for count in range(50)])


def tabled_poisson(y, mean):
    return y * math.log(mean) - mean - (LOG_FACTORIALS[int(y)] if y < 50 else math.lgamma(y + 1))


class TwoModes(NamedTuple):
    one: float
    other: float
    sd: float
    share: float

    def rvs(self, size, random_state):
        first = random_state.random(size) < self.share
        return random_state.normal(np.where(first, self.one, self.other), self.sd)


class Case(NamedTuple):
    log_density: Any
    knowledge: dict
    truth: Any
    options: dict | None = None

    def family(self, dr):
        return dr.CustomFamily(self.log_density, self.knowledge, **(self.options or {}))

    def draw(self, count, size=20):
        return self.truth.rvs(size=(count, size), random_state=np.random.default_rng(size)) * 1.0


_COUNTS = {"discrete": True, "support": (0, math.inf)}
_SHAPE_AND_SCALE = {"shape": (0.5, 10), "scale": (10, 400)}
CASES = {
    "weibull": Case(weibull, _SHAPE_AND_SCALE, stats.weibull_min(2.5, scale=100)),
    "with survival": Case(
        weibull,
        _SHAPE_AND_SCALE,
        stats.weibull_min(2.5, scale=100),
        {"log_survival": weibull_survival},
    ),
    "safe region binds": Case(
        weibull, {"shape": (1, 2.2), "scale": (90, 105)}, stats.weibull_min(2.5, scale=100)
    ),
    "pole at zero": Case(
        gamma,
        {"shape": (0.1, 5), "scale": (1, 2000)},
        stats.gamma(0.6, scale=100),
        {"support": (0, math.inf)},
    ),
    "open ends": Case(normal, {"mean": None, "sd": (0, math.inf)}, stats.norm(1e4, 3)),
    "heavy tails": Case(
        student, {"freedom": 1.8, "center": (50, 150), "scale": (1, 50)}, stats.t(1.8, 100, 8)
    ),
    "kink": Case(laplace, {"center": (50, 150), "scale": (1, 50)}, stats.laplace(100, 8)),
    "moving top": Case(uniform, {"top": (20, 300)}, stats.uniform(0, 100)),
    "moving bottom": Case(
        pareto,
        {"index": (1.5, 12), "least": (10, 100)},
        stats.pareto(4, scale=50),
        {"log_survival": pareto_survival},
    ),
    "curved edge": Case(
        generalised_pareto,
        {"shape": (-0.45, -0.05), "scale": (10, 300)},
        stats.genpareto(-0.3, scale=80),
    ),
    "two modes": Case(
        two_modes,
        {"one": (20, 100), "other": (20, 100), "sd": 6, "share": 0.7},
        TwoModes(40, 80, 6, 0.7),
    ),
    "distant modes": Case(
        two_modes,
        {"one": (20, 60), "other": 150, "sd": 3, "share": (0.1, 0.9)},
        TwoModes(40, 150, 3, 0.6),
    ),
    "counts": Case(
        negative_binomial,
        {"size": (0.5, 30), "chance": (0.05, 0.95)},
        stats.nbinom(4, 0.3),
        _COUNTS,
    ),
    "bounded counts": Case(
        binomial,
        {"trials": 30, "chance": (0.01, 0.99)},
        stats.binom(30, 0.4),
        _COUNTS | {"support": (0, 30)},
    ),
    "no formula": Case(tabled_poisson, {"mean": (0.5, 30)}, stats.poisson(6), _COUNTS),
}
