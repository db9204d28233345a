"""Users' families against the built-in Weibull, and their models against the last release."""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import release
from scipy import stats

import drofast as dr

LOSSES = {"stock": dr.Newsvendor(1, 9), "parts": dr.AgeReplacement(1, 10)}


def weibull(y, shape, scale):
    if y <= 0:
        return -math.inf
    return math.log(shape / scale) + (shape - 1) * math.log(y / scale) - (y / scale) ** shape


def weibull_survival(y, shape, scale):
    return -((y / scale) ** shape)


def student(y, center, scale, freedom):
    constant = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)
    bulge = math.log1p(((y - center) / scale) ** 2 / freedom)
    return constant - math.log(scale * math.sqrt(math.pi * freedom)) - (freedom + 1) / 2 * bulge


def two_modes(y, one, other, sd, share):
    heights = math.exp(-0.5 * ((y - one) / sd) ** 2), math.exp(-0.5 * ((y - other) / sd) ** 2)
    return math.log((share * heights[0] + (1 - share) * heights[1]) / (sd * math.sqrt(2 * math.pi)))


def penalised(x, demand):
    return 2 * (x - demand) if x >= demand else 100 + 5 * (demand - x)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("shape", [(0.5, 10), 2.5], ids=["two_unknown", "one_unknown"])
@pytest.mark.parametrize(
    ("survival", "most"), [(None, 100), (weibull_survival, 20)], ids=["density", "survival"]
)
def test_own_family_against_weibull(race, rng, survival, most, shape, loss):
    lives, knowledge = 100 * rng.weibull(2.5, (2000, 20)), {"shape": shape, "scale": (10, 400)}
    families = dr.CustomFamily(weibull, knowledge, log_survival=survival), dr.Weibull(**knowledge)
    own, built_in = (partial(dr.solve, lives, each, LOSSES[loss]) for each in families)
    found = own()
    right = built_in(region=found.region)  # its own is exact where the shape is known
    np.testing.assert_allclose([found.x, found.fun], [right.x, right.fun], 1e-6)
    race(own, built_in, count=len(lives), target=1 / most, rounds=6, every=1)


def _models(dr, rng):
    """Data, family and loss; how many instances each side is timed on; and the target."""
    stock, lives = dr.Newsvendor(1, 9), 100 * rng.weibull(2.5, (200, 20))
    peaked, humps = (
        100 + 10 * rng.standard_t(5, (20, 40)),
        rng.normal(np.where(rng.random((20, 40)) < 0.6, 40, 80), 6),
    )
    three = {"center": (0, 200), "scale": (1, 50), "freedom": (4, 30)}
    four = {"one": (20, 60), "other": (60, 100), "sd": (1, 20), "share": (0.05, 0.95)}
    return {
        "loss_per_outcome": (
            rng.normal(50, 10, (2000, 20)),
            dr.Normal(),
            dr.CustomLoss(penalised),
            60,
            30,
        ),
        "three_unknowns": (peaked, dr.CustomFamily(student, three), stock, 4, 20),
        "four_unknowns": (humps, dr.CustomFamily(two_modes, four), stock, 4, 20),
        "scipy_gamma": (lives, dr.ScipyFamily(stats.gamma), stock, 4, 20),
        "scipy_fisk": (lives, dr.ScipyFamily(stats.fisk, c=(1.5, 20)), stock, 4, 20),
        "scipy_t": (
            peaked,
            dr.ScipyFamily(stats.t, df=(4, 30), loc=(0, 200), scale=(1, 50)),
            stock,
            4,
            20,
        ),
        "scipy_untraced_one_unknown": (
            lives,
            dr.ScipyFamily(stats.pearson3, skew=0.5, loc=90),
            stock,
            4,
            20,
        ),
        "scipy_untraced_two_unknown": (
            lives[:20],
            dr.ScipyFamily(stats.pearson3, skew=0.5, loc=(0, 200)),
            stock,
            4,
            20,
        ),
        "scipy_maxwell": (lives, dr.ScipyFamily(stats.maxwell), stock, 4, 20),
        "scipy_rice": (lives, dr.ScipyFamily(stats.rice, b=(0.1, 5)), stock, 4, 20),
        "scipy_gev": (
            peaked,
            dr.ScipyFamily(stats.genextreme, c=0.1, loc=(0, 200)),
            stock,
            4,
            20,
        ),
    }


@pytest.mark.parametrize("name", _models(dr, np.random.default_rng(1)))
def test_against_the_release(race, name):
    released = release.load()
    data, *ours, few, target = _models(dr, np.random.default_rng(1))[name]
    theirs = _models(released, np.random.default_rng(1))[name][1:3]
    new, old = partial(dr.solve, data, *ours), partial(released.solve, data[:few], *theirs)
    found, before = new(), old()
    np.testing.assert_allclose([found.x[:few], found.fun[:few]], [before.x, before.fun], 1e-6)
    race(new, old, count=len(data), baseline_count=few, target=target, rounds=3, every=1)


def _first_call(family, cold):
    code = (
        "import drofast as dr, numpy as np\nfrom test_own_models import weibull\n"
        f"dr.solve(100 * np.random.default_rng(0).weibull(2.5, 20), {family}, dr.Newsvendor(1, 9))"
    )
    with tempfile.TemporaryDirectory() as empty:
        changes = {"NUMBA_CACHE_DIR": empty} if cold else {}
        subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | changes,
            cwd=Path(__file__).parent,
            check=True,
        )


@pytest.mark.parametrize("cold", [False, True], ids=["function_alone", "with_its_steps"])
def test_compiling_against_a_cold_built_in(race, cold):
    own = "dr.CustomFamily(weibull, {'shape': (0.5, 10), 'scale': (10, 400)})"
    race(
        partial(_first_call, own, cold),
        partial(_first_call, "dr.Weibull()", True),
        target=1,
        rounds=2,
        every=1,
    )
