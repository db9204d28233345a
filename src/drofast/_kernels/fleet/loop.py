"""The loops over blocks of nodes."""

import math

from ..lanewise.memory import put
from ..machine.compile import kernel
from ..machine.lanes import WIDTH, minimum, splat
from ..machine.slots import fills
from ..machine.spans import fetch_add, part, store
from ..machine.structs import Out
from ..special.elementary import expm1, log
from ..state.fleet import FleetWork
from .lattice import failed_by, first_failure, lay_cycle
from .laws import load_laws, log_density, log_survival
from .means import add_after_first_failure, add_first_renewals, add_until_first_failure
from .spares import add_to_count, count_one_unit, tabulate_further


@fills(FleetWork.run)
def weigh_nodes(work: Out[FleetWork]) -> None:
    """Find the log-likelihood at each node."""
    while True:
        first = fetch_add(work.cursor, WIDTH)
        if first >= work.nodes:
            return
        load_laws(work.parameters, work.nodes, first, work.laws)
        log_likelihood = splat(0.0)
        for index in range(len(work.lows)):
            low, high = work.lows[index], work.highs[index]
            log_chance = (
                log_density(work.laws, low) if low == high else log_survival(work.laws, low)
            )
            if low < high < math.inf:
                log_chance += log(-expm1(minimum(log_survival(work.laws, high) - log_chance, 0.0)))
            log_likelihood += work.counts[index] * log_chance
        store(work.log_likelihood, first, log_likelihood)


@kernel
def _renew_block(work: Out[FleetWork], first: int) -> None:
    laws, lattice, limit, block = work.laws, work.lattice, work.replacement_age, first // WIDTH
    lattice.step, lattice.size = work.steps[block], work.sizes[block]
    lattice.period, time_count = work.periods[block], len(work.times) // len(work.steps)
    times = part(work.times, block * time_count, time_count)
    horizon = times[time_count - 1]
    lay_cycle(laws, limit, lattice)
    tabulate_further(horizon, lattice)
    for point in range(lattice.size + 1):
        put(lattice.first_failures, point, splat(0.0))
        put(lattice.on_schedule, point, splat(0.0))
    for group in range(len(work.ages)):
        age, count = work.ages[group], work.counts[group]
        due, log_chance = max(limit - age, 0.0), log_survival(laws, age)
        reached = 1.0 - failed_by(laws, limit, log_chance) if due > 0.0 else splat(1.0)
        points = first_failure(laws, age, due, lattice.step, lattice.size, lattice.own)
        add_until_first_failure(work, first, times, group, due, reached)
        add_first_renewals(count, points, due, reached, lattice)
        failed = failed_by(laws, age + horizon, log_chance)
        count_one_unit(horizon, limit, points, due, reached, failed, lattice)
        add_to_count(work, first, count)
    add_after_first_failure(work, first, times)


@fills(FleetWork.run)
def renew_fleet(work: Out[FleetWork]) -> None:
    """Find what the fleet needs under each node."""
    while True:
        first = fetch_add(work.cursor, WIDTH)
        if first >= work.nodes:
            return
        load_laws(work.parameters, work.nodes, first, work.laws)
        _renew_block(work, first)
