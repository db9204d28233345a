import os
import shlex
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import drofast as dr
from drofast import cli

Outcome = namedtuple("Outcome", ["code", "out", "err"])

os.environ["MPLBACKEND"] = "agg"
# Or a cold cache would have parity tests compare the reference with itself.
os.environ["DROFAST_BACKEND"] = "kernels"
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


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Run `drofast` in a scratch folder, on a file `in.csv` with this content if there is one."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, content=None):
        if content is not None:
            Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        monkeypatch.setattr(sys, "argv", ["drofast", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return Outcome(stop.value.code, *capfd.readouterr())

    return run
