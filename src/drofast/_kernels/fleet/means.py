"""The expected failures and planned replacements of a fleet, by each time.

Up to its first failure a unit keeps its schedule, and all is known in closed form. The renewal
equation on the lattice gives what follows.
"""

from ..lanewise.memory import get, put
from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, floor, splat
from ..machine.spans import Span, load, store
from ..machine.structs import Out
from ..state.fleet import FleetWork, TimeLattice
from .lattice import dot, failed_by, powers, share_by, times_due
from .laws import log_survival


@inline
def add(numbers: Out[Span[float]], start: int, values: Lanes) -> None:
    """Add to sixteen numbers."""
    store(numbers, start, load(numbers, start) + values)


@inline
def _deficit(mean: Lanes) -> Lanes:
    """Return the mean less the variance, of a count that takes the two values next to its mean."""
    fraction = mean - floor(mean)
    return mean - fraction * (1.0 - fraction)


@kernel
def add_until_first_failure(
    work: Out[FleetWork], first: int, times: Span[float], group: int, due: float, reached: Lanes
) -> None:
    """Add what one group needs up to its first failures; the share `reached` lasts until due."""
    laws, limit, kept = work.laws, work.replacement_age, work.lattice.kept
    age, count = work.ages[group], work.counts[group]
    log_chance, log_chance_if_new = log_survival(laws, age), log_survival(laws, 0.0)
    failed_before = planned_before = splat(0.0)
    for index in range(len(times)):
        turns, planned = times_due(times[index], due, limit), splat(0.0)
        if turns:
            planned, last = powers(kept, turns)
            since = max(times[index] - due - (turns - 1.0) * limit, 0.0)
            failed = (
                1.0 - reached * last + reached * last * failed_by(laws, since, log_chance_if_new)
            )
            planned *= reached
        else:
            failed = failed_by(laws, age + times[index], log_chance)
        at = index * work.nodes + first
        add(work.failures, at, count * failed)
        add(work.replacements, at, count * planned)
        add(work.failures_deficit, at, count * _deficit(failed - failed_before))
        add(work.replacements_deficit, at, count * _deficit(planned - planned_before))
        failed_before, planned_before = failed, planned


@kernel
def add_first_renewals(
    count: float, points: int, due: float, reached: Lanes, lattice: Out[TimeLattice]
) -> None:
    """Put one group's first renewals on the lattice. A planned one is shared between two points."""
    for point in range(points):
        add(lattice.first_failures, WIDTH * point, count * get(lattice.own, point))
    place = due / lattice.step
    if place < lattice.size:
        point = int(place)
        add(lattice.on_schedule, WIDTH * point, count * (point + 1 - place) * reached)
        add(lattice.on_schedule, WIDTH * (point + 1), count * (place - point) * reached)


@kernel
def add_after_first_failure(work: Out[FleetWork], first: int, times: Span[float]) -> None:
    """Solve the renewal equation, and add what it gives."""
    lattice = work.lattice
    cycle, renewals, period, kept = lattice.cycle, lattice.renewals, lattice.period, lattice.kept
    for point in range(lattice.size):
        reach, planned = min(point + 1, lattice.support), splat(0.0)
        if point >= period:
            add(lattice.on_schedule, WIDTH * point, kept * get(lattice.on_schedule, point - period))
            planned = kept * get(renewals, point - period)
        own = get(lattice.first_failures, point) + dot(cycle, reach, lattice.on_schedule, point, -1)
        put(renewals, point, splat(0.0))
        later = dot(cycle, reach, renewals, point, -1)
        every = (own + planned + later) / (1.0 - get(cycle, 0))
        put(renewals, point, every)
        put(lattice.later_failures, point, later + get(cycle, 0) * every)
    for index in range(len(times)):
        failed = planned = splat(0.0)
        for point in range(lattice.size):
            failed += share_by(times[index], lattice.step, point) * get(
                lattice.later_failures, point
            )
            planned += share_by(times[index], lattice.step, point + period) * get(renewals, point)
        add(work.failures, index * work.nodes + first, failed)
        add(work.replacements, index * work.nodes + first, kept * planned)
