"""The hot steps do their arithmetic in vector instructions."""

import platform
import re

import numba
import pytest

from drofast._engine.paths import family_steps, loss_steps
from drofast._kernels.machine.compile import FLAGS
from drofast._kernels.optimisers.objective import mean_loss
from drofast._kernels.rules.nodes import normalise
from drofast.families import BY_NAME

HOT = {
    f"{name}.{step}": getattr(family_steps(name), step)
    for name in BY_NAME
    for step in ("tails", "log_likelihood")
}
HOT |= {f"{name}.{s.function.__name__}": s for name in BY_NAME for s in family_steps(name).tuned}
HOT |= {name: loss_steps(name).expect for name in ("newsvendor", "age_replacement")}
HOT |= {"mean_loss": mean_loss, "normalise": normalise}


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("name", HOT)
def test_arithmetic_is_packed(name):
    step = HOT[name]
    assembly = numba.cfunc(step.signature, **FLAGS)(step.function)._library.get_asm_str()
    packed, scalar = (
        len(re.findall(rf"\sv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+){kind}d\s", assembly))
        for kind in "ps"
    )
    assert packed > 4 * scalar
