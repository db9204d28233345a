"""The hot steps do their arithmetic in vector instructions."""

import platform
import re
from importlib import import_module

import numba
import pytest

from drofast._kernels.machine.compile import FLAGS
from drofast.families import BY_NAME

HOT = [f"families.{name}.{step}" for name in BY_NAME for step in ("tails", "log_likelihood")]
HOT += [f"tuned.{name}.{step}" for name in ("normal", "exponential") for step in ("lay", "tails")]
HOT += [
    "losses.newsvendor.loss",
    "losses.age_replacement.loss",
    "objective.mean_loss",
    "nodes.normalise",
]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("name", HOT)
def test_arithmetic_is_packed(name):
    module, _, function = name.rpartition(".")
    step = getattr(import_module(f"drofast._kernels.{module}"), function)
    assembly = numba.cfunc(step.signature, **FLAGS)(step.function)._library.get_asm_str()
    packed, scalar = (
        len(re.findall(rf"\sv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+){kind}d\s", assembly))
        for kind in "ps"
    )
    assert packed > 4 * scalar
