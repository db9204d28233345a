"""A new process that imports and solves, against one that calls a trivial cached function."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import pytest

TRIVIAL = """
import numba

@numba.njit(cache=True)
def add_one(x):
    return x + 1

add_one(1.0)
"""
LIVES = "[52.0, 61, 47, 75, 38, 66, 58, 43, 80, 55]"
CALLS = {
    "six_orders": f"dr.newsvendor([{LIVES}] * 6, 2, 10)",
    "known_sd": f"dr.solve({LIVES}, dr.Normal(sd=10), dr.Newsvendor(2, 10))",
    "both_unknown": f"dr.solve({LIVES}, dr.Normal(), dr.Newsvendor(2, 10))",
    "weibull_replacement": f"dr.solve({LIVES}, dr.Weibull(), dr.AgeReplacement(1, 10))",
}


def run(script, cold=False):
    with tempfile.TemporaryDirectory() as empty:
        changes = {"NUMBA_CACHE_DIR": empty, "DROFAST_BACKEND": "auto"} if cold else {}
        subprocess.run([sys.executable, script], env=os.environ | changes, check=True)


@pytest.fixture(params=CALLS)
def script(request, tmp_path):
    path = tmp_path / "ours.py"
    path.write_text(
        f"import drofast as dr, numpy as np\nassert np.all({CALLS[request.param]}.success)"
    )
    run(path)
    return path


def test_warm_start_against_a_trivial_function(race, script, tmp_path):
    trivial = tmp_path / "trivial.py"
    trivial.write_text(TRIVIAL)
    run(trivial)
    race(partial(run, script), partial(run, trivial), target=1 / 1.5, rounds=5, every=1)


def test_cold_start_against_a_warm_one(race, script):
    race(partial(run, script, cold=True), partial(run, script), target=1 / 2, rounds=5, every=1)
