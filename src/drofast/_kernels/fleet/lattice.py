"""One unit's first failure and later renewals, on a lattice of times."""

import math

from ..._call.fleet import NEGLIGIBLE, ON_TIME
from ..lanewise.memory import get, put
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, maximum, splat, where
from ..machine.spans import Span
from ..machine.structs import Out
from ..special.elementary import exp, expm1, log
from ..state.fleet import LifeLaws, TimeLattice
from .laws import log_survival


@kernel
def failed_by(laws: LifeLaws, age: float, log_chance: Lanes) -> Lanes:
    """Return the chance to fail by this age, given the unit's log survival function now."""
    return where(
        log_chance > -math.inf, maximum(-expm1(log_survival(laws, age) - log_chance), 0.0), 1.0
    )


@kernel
def first_failure(
    laws: LifeLaws, age: float, due: float, step: float, size: int, chances: Out[Span[float]]
) -> int:
    """Write a unit's chance to fail at each point before it is due; return how many those are."""
    log_chance, before = log_survival(laws, age), splat(0.0)
    if due <= 0.0:
        return 0
    for point in range(size):
        time = min((point + 0.5) * step, due)
        after = failed_by(laws, age + time, log_chance)
        put(chances, point, after - before)
        before = after
        if time == due or not any_lane(after < 1.0 - NEGLIGIBLE):
            return point + 1
    return size


@inline
def share_by(time: float, step: float, point: int) -> float:
    """Return the share of a point's times that lie before this time."""
    return min(max(time / step - point + 0.5, 0.0), 1.0)


@inline
def times_due(time: float, due: float, replacement_age: float) -> float:
    """Return how many planned replacements a unit that never fails has had by this time."""
    if replacement_age == math.inf:
        return 0.0
    return max(float(math.floor((time - due) / replacement_age + ON_TIME)) + 1.0, 0.0)


@kernel
def powers(kept: Lanes, count: float) -> tuple[Lanes, Lanes]:
    """Return the sum of a chance's first `count` powers from the zeroth on, and the last one."""
    if count == 1.0:
        return splat(1.0), splat(1.0)
    rate = log(kept)
    return where(kept < 1.0, expm1(count * rate) / expm1(rate), count), exp((count - 1.0) * rate)


@inline
def dot(left: Span[float], count: int, right: Span[float], start: int, direction: int) -> Lanes:
    """Return the sum of `count` rows of one span, each times a row of the other from `start` on."""
    even = odd = splat(0.0)
    for point in range(0, count - 1, 2):
        even += get(left, point) * get(right, start + direction * point)
        odd += get(left, point + 1) * get(right, start + direction * (point + 1))
    if count % 2:
        even += get(left, count - 1) * get(right, start + direction * (count - 1))
    return even + odd


@kernel
def lay_cycle(laws: LifeLaws, replacement_age: float, lattice: Out[TimeLattice]) -> None:
    """Find how the time from one renewal to the next is distributed."""
    lattice.kept = 1.0 - failed_by(laws, replacement_age, log_survival(laws, 0.0))
    lattice.support = first_failure(
        laws, 0.0, replacement_age, lattice.step, lattice.size, lattice.cycle
    )
