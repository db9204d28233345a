import os
import sys

import numpy as np
import pytest
from hypothesis import settings

import drofast as dr

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(params=[dr.solve, dr.reference.solve], ids=["kernels", "reference"])
def solve(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
