"""A step can write only to what its signature marks `Out`."""

import numba
import pytest
from numba.core.errors import NumbaError

from drofast._kernels.machine.compile import FLAGS
from drofast._kernels.machine.lanes import splat
from drofast._kernels.machine.slots import fills, signature_of
from drofast._kernels.machine.spans import store
from drofast._kernels.state.steps import Rule


def compile_as_lay(function):
    return numba.cfunc(signature_of(Rule.lay), **FLAGS)(function)


def to_a_field(instance, nodes):
    instance.region.first.low = 0.0


def to_an_item(instance, nodes):
    instance.sample.kept.values[0] = 0.0


def to_lanes(instance, nodes):
    store(instance.sample.limits.values, 0, splat(0.0))


def through_another_step(instance, nodes):
    instance.family.summarise(instance.region, instance.sample)


@pytest.mark.parametrize("function", [to_a_field, to_an_item, to_lanes, through_another_step])
def test_writing_to_an_input_does_not_compile(function):
    with pytest.raises((NumbaError, TypeError), match=r"read-only|setitem|where out|summarise"):
        compile_as_lay(function)


def test_the_same_writes_to_an_output_do():
    def lay(instance, nodes):
        nodes.strips[0].low = instance.region.first.low
        store(nodes.progress.row_walk.marks, 0, splat(0.0))
        instance.family.prepare(instance.family, nodes.probe.points, nodes.probe.cache)

    assert compile_as_lay(lay).address


def test_a_step_must_repeat_its_slots_signature():
    with pytest.raises(TypeError, match=r"to_a_field differs from Rule\.lay"):
        _ = fills(Rule.lay)(to_a_field).compiled
