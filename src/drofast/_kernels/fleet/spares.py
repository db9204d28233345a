"""The distribution of all the renewals within the horizon, of which each takes a spare."""

import math

from ..._call.fleet import COUNTS, EXACT_VARIANCE, MOST_RENEWALS, NEGLIGIBLE
from ..lanewise.memory import get, put
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, splat
from ..machine.spans import load, store
from ..machine.structs import Out
from ..state.fleet import FleetWork, TimeLattice
from .lattice import dot, share_by, times_due
from .means import add

_COSINES, _SINES = (
    tuple(function(2 * math.pi * (k + 1) / COUNTS) for k in range(COUNTS // 2))
    for function in (math.cos, math.sin)
)


@kernel
def tabulate_further(horizon: float, lattice: Out[TimeLattice]) -> None:
    """Find the chance of k more renewals after one at each point, while it matters."""
    size, further = lattice.size, lattice.further
    for point in range(size):
        put(further, point, splat(share_by(horizon, lattice.step, point)))
    lattice.depth = 1
    while lattice.depth < MOST_RENEWALS:
        before = (lattice.depth - 1) * size
        for point in range(size):
            reach = min(lattice.support, size - point)
            chance = dot(lattice.cycle, reach, further, before + point, 1)
            if point + lattice.period < size:
                chance += lattice.kept * get(further, before + point + lattice.period)
            put(further, before + size + point, chance)
        if not any_lane(get(further, before + size) > NEGLIGIBLE):
            return
        lattice.depth += 1


@inline
def _with_a_failure(
    lattice: TimeLattice, horizon: float, more: int, point: int, all_kept: Lanes
) -> Lanes:
    """Return the chance of so many more renewals, not all planned, after one at this point."""
    if point >= lattice.size:
        return splat(0.0)
    in_time = share_by(horizon, lattice.step, point + more * lattice.period)
    return get(lattice.further, more * lattice.size + point) - in_time * all_kept


@kernel
def count_one_unit(
    horizon: float,
    replacement_age: float,
    points: int,
    due: float,
    reached: Lanes,
    failed: Lanes,
    lattice: Out[TimeLattice],
) -> None:
    """Fill `at_least` for a unit that has the chance `failed` to fail within the horizon."""
    turns, all_kept = times_due(horizon, due, replacement_age), splat(1.0)
    put(lattice.at_least, 0, splat(1.0) if turns else failed)
    for more in range(1, lattice.depth):
        chance = dot(lattice.own, points, lattice.further, more * lattice.size, 1)
        all_kept *= lattice.kept
        if turns:
            point = int(due / lattice.step)
            share = due / lattice.step - point
            after = (1.0 - share) * _with_a_failure(lattice, horizon, more, point, all_kept)
            after += share * _with_a_failure(lattice, horizon, more, point + 1, all_kept)
            chance += reached * (after + all_kept if more < turns else after)
        put(lattice.at_least, more, chance)


@inline
def _times(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """Return the product of a + bi and c + di."""
    return a * c - b * d, a * d + b * c


@kernel
def _multiply_transform(work: Out[FleetWork], first: int, count: float) -> None:
    """Multiply the transform by that of a group of units.

    A fraction of a unit is one that is there with that chance.
    """
    lattice, fraction = work.lattice, count - int(count)
    for k in range(COUNTS // 2):
        cosine, sine = splat(_COSINES[k]), splat(_SINES[k])
        a = b = splat(0.0)
        for more in range(lattice.depth - 1, -1, -1):
            a, b = _times(a, b, cosine, sine)
            a += get(lattice.at_least, more)
        a, b = _times(a, b, cosine - 1.0, sine)
        real_at, imaginary_at = k * work.nodes + first, (COUNTS // 2 + k) * work.nodes + first
        c, d = load(work.transform, real_at), load(work.transform, imaginary_at)
        c, d = _times(c, d, 1.0 + fraction * a, fraction * b)
        a, left = a + 1.0, int(count)
        while left:
            if left % 2:
                c, d = _times(c, d, a, b)
            a, b = _times(a, b, a, b)
            left //= 2
        store(work.transform, real_at, c)
        store(work.transform, imaginary_at, d)


@kernel
def add_to_count(work: Out[FleetWork], first: int, count: float) -> None:
    """Add so many independent units with the chances in `at_least`."""
    mean = square = cube = splat(0.0)
    for more in range(work.lattice.depth):
        chance = get(work.lattice.at_least, more)
        mean += chance
        square += (2.0 * more + 1.0) * chance
        cube += (3.0 * more * (more + 1.0) + 1.0) * chance
    add(work.cumulants, first, count * (square - mean * mean))
    add(
        work.cumulants,
        work.nodes + first,
        count * (cube - mean * (3.0 * square - 2.0 * mean * mean)),
    )
    if any_lane(load(work.cumulants, first) <= EXACT_VARIANCE):
        _multiply_transform(work, first, count)
