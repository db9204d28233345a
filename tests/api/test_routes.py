"""With a cold cache, small jobs do not wait for the compiler."""

import json
import os
import subprocess
import sys

import pytest

import drofast as dr

SMALL = "dr.newsvendor([[52, 47, 61, 55]] * 6, 2, 10, family=dr.Normal(sd=9)).x[0]"


def run(tmp_path, *calls, route="auto"):
    code = f"import drofast as dr, numpy as np; print([float(x) for x in [{', '.join(calls)}]])"
    changes = {"NUMBA_CACHE_DIR": str(tmp_path), "DROFAST_BACKEND": route}
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | changes)
    return json.loads(printed), len(list(tmp_path.rglob("*.nbc")))


def test_small_jobs_wait_for_no_compiler_but_use_what_is_cached(tmp_path):
    from_kernels = eval(SMALL)
    score = "dr.expected_loss(0, dr.Normal(0, 1), dr.Newsvendor(1, 1))"
    (cold, _), compiled = run(tmp_path, SMALL, score)
    assert (cold, compiled) == (pytest.approx(from_kernels, rel=1e-9), 0)
    large = "dr.newsvendor(np.ones((5000, 4)), 2, 10, family=dr.Normal(sd=9)).x[0]"
    assert run(tmp_path, large)[1] > 0
    evaluations = SMALL.replace(".x[0]", ".nfev[0]")
    assert run(tmp_path, SMALL, evaluations)[0] == [from_kernels, eval(evaluations)]
    assert run(tmp_path, evaluations, route="reference")[0] != [eval(evaluations)]


@pytest.mark.parametrize(
    "call",
    [
        "dr.sweep(dr.Normal(sd=1), dr.Newsvendor(1, 2), truth={'mean': 9}, n_obs=3, replications=2,"
        "methods='plug_in').table['failed'][0]",
        f"[setattr(dr._api.routes, '_patience', 0.1), *({SMALL} for _ in range(50))][-1]",
    ],
    ids=["sweep", "many small jobs"],
)
def test_what_compiles_all_the_same(tmp_path, call):
    assert run(tmp_path, call)[1] > 0


def test_an_unknown_route_is_refused(monkeypatch):
    monkeypatch.setenv("DROFAST_BACKEND", "numba")
    with pytest.raises(ValueError, match="DROFAST_BACKEND 'numba'; choose from 'auto'"):
        dr.newsvendor([[1, 2, 4]], 1, 2)
