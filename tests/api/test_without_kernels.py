"""With Numba switched off or broken, the reference answers."""

import json
import os
import subprocess
import sys

import pytest

CALLS = """
import json, warnings
import drofast as dr

def answers():
    data, loss = [52, 47, 61, 55, 44, 58], dr.Newsvendor(2, 10)
    found = [dr.solve(data, dr.Normal(), loss).x, *dr.solve([data] * 2, dr.Poisson(), loss).fun]
    found += [dr.expected_loss(55, dr.Gamma(9, 6), loss), dr.weights(data, dr.Normal(sd=5))[1][0]]
    own = dr.CustomLoss(expected=lambda x, mean, sd: (x - mean) ** 2)
    found += [dr.solve(data, dr.Normal(sd=5), own).x]
    for truth in (dr.Normal(50, 5), dr.Exponential(10, 5), dr.Poisson(4)):
        study = dr.sweep(type(truth)(), loss, truth=truth, n_obs=7, replications=2)
        found += study.table["mean_cost"].to_list()
    return found
"""
REPORT = """
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    print(json.dumps([answers(), [str(each.message) for each in caught]]))
"""
BREAKS = {
    "a name is gone": "import numba.extending; del numba.extending.lower_getattr_generic",
    "a module is gone": "import sys, numba; sys.modules['numba.core.typeconv'] = None",
    "llvmlite has changed": "from llvmlite import ir; ir.IRBuilder.shuffle_vector = None",
    "numba does not load": "import sys; sys.modules['numba'] = None",
}


def run(prelude, **environment):
    code = "\n".join([prelude, CALLS, REPORT])
    return json.loads(
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    )


@pytest.fixture(scope="module")
def from_kernels():
    scope = {}
    exec(CALLS, scope)
    return pytest.approx(scope["answers"](), rel=1e-8)


def test_with_the_jit_disabled(from_kernels):
    assert run("", NUMBA_DISABLE_JIT="1") == [from_kernels, []]


@pytest.mark.parametrize("fault", BREAKS)
def test_with_numbas_private_parts_changed(fault, from_kernels, tmp_path):
    found, (warning,) = run(BREAKS[fault], NUMBA_CACHE_DIR=str(tmp_path))
    assert found == from_kernels
    assert "do not work with the installed Numba" in warning
