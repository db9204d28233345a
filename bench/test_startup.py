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
    "known_sd": f"dr.solve({LIVES}, dr.Normal(sd=10), dr.Newsvendor(2, 10))",
    "both_unknown": f"dr.solve({LIVES}, dr.Normal(), dr.Newsvendor(2, 10))",
    "weibull_replacement": f"dr.solve({LIVES}, dr.Weibull(), dr.AgeReplacement(1, 10))",
}


def run(script, cold=False):
    with tempfile.TemporaryDirectory() as empty:
        cache = {"NUMBA_CACHE_DIR": empty} if cold else {}
        subprocess.run([sys.executable, script], env=os.environ | cache, check=True)


@pytest.mark.parametrize("cache", ["warm", "cold"])
@pytest.mark.parametrize("call", CALLS)
def test_start_against_a_trivial_function(race, tmp_path, call, cache):
    allowed, rounds = (15, 1) if cache == "cold" else (1.5, 5)
    ours, trivial = tmp_path / "ours.py", tmp_path / "trivial.py"
    ours.write_text(f"import drofast as dr\nassert {CALLS[call]}.success")
    trivial.write_text(TRIVIAL)
    run(trivial)
    start, baseline = partial(run, ours, cache == "cold"), partial(run, trivial)
    race(start, baseline, target=1 / allowed, rounds=rounds, every=1)
