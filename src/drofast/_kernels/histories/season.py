"""Each item's seasonal index: its own pattern, shrunk toward the batch's."""

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, maximum, minimum, splat, where
from ..machine.structs import Out
from ..state.histories import Found, Periods, Shared
from .loading import add, at, put


@inline
def _accumulate(shared: Shared, periods: Out[Periods]) -> None:
    """Give every item the batch's index, and keep running totals of it and of the demand."""
    demand = exposure = splat(0.0)
    for t in range(len(shared.is_open)):
        index = at(periods.observed, t) * at(periods.batch_index, t)
        put(periods.index, t, index)
        put(periods.demand_before, t, demand)
        put(periods.index_before, t, exposure)
        demand, exposure = demand + at(periods.demand, t), exposure + index
    put(periods.demand_before, len(shared.is_open), demand)
    put(periods.index_before, len(shared.is_open), exposure)


@inline
def _sum_by_phase(shared: Shared, decay: float, periods: Out[Periods]) -> Lanes:
    """Sum the demand, and what the surrounding season's level and the batch's index expect.

    Return the shrinkage for an item whose own pattern is beyond doubt, and else a huge number.
    """
    length, season = len(shared.is_open), len(shared.next_index)
    span, weight, phase = min(season, length), 1.0, (length - 1) % season
    count = total = between = splat(0.0)
    for t in range(length - 1, -1, -1):
        start = min(max(t - span // 2, 0), length - span)
        demand = at(periods.demand_before, start + span) - at(periods.demand_before, start)
        exposure = at(periods.index_before, start + span) - at(periods.index_before, start)
        base = at(periods.observed, t) * demand / maximum(exposure, 1e-9)
        came, expected = at(periods.demand, t), base * at(periods.batch_index, t)
        put(periods.base, t, base)
        add(periods.phase_demand, phase, weight * came)
        add(periods.phase_base, phase, weight * expected)
        count += weight * at(periods.observed, t)
        total += weight * (came - expected) * (came - expected) / maximum(expected, 1e-9)
        weight, phase = weight * decay, phase - 1 if phase else season - 1
    for phase in range(season):
        came, expected = at(periods.phase_demand, phase), at(periods.phase_base, phase)
        between += (came - expected) * (came - expected) / maximum(expected, 1e-9)
    degrees_of_freedom = maximum(count - float(season), 1e-9)
    ratio = between / float(season) / maximum((total - between) / degrees_of_freedom, 1.0)
    excess = ratio - model.OWN_SEASON_RATIO - model.OWN_SEASON_CAUTION / degrees_of_freedom
    return (
        where(excess > 0.0, count / float(season) / excess, 1e100) if season > 1 else splat(1e100)
    )


@kernel
def find_indices(shared: Shared, traces: bool, periods: Out[Periods], found: Out[Found]) -> None:
    """Set `index`, each period's without its own demand; the mean; and the coming `pattern`."""
    length, season = len(shared.is_open), len(shared.next_index)
    _accumulate(shared, periods)
    found.mean = at(periods.demand_before, length) / maximum(found.periods, 1.0)
    decay = 0.5 ** (1.0 / (model.SEASONS_REMEMBERED * season))
    for phase in range(season):
        put(periods.phase_demand, phase, splat(0.0))
        put(periods.phase_base, phase, splat(0.0))
    own = _sum_by_phase(shared, decay, periods) if season > 1 or traces else splat(1e100)
    shrinkage = minimum(own, shared.shrinkage)
    has_own, prior = any_lane(shrinkage < 1e100), shrinkage * (found.mean + model.CHANCE_SALES)
    weight, phase = 1.0, (length - 1) % season
    for t in range(length * has_own - 1, -1, -1):
        index = at(periods.index, t)
        demand = maximum(at(periods.phase_demand, phase) - weight * at(periods.demand, t), 0.0)
        base = maximum(at(periods.phase_base, phase) - weight * at(periods.base, t) * index, 0.0)
        put(periods.index, t, index * ((demand + prior) / (base + prior)))
        weight, phase = weight * decay, phase - 1 if phase else season - 1
    for ahead in range(season):
        phase = (length + shared.skipped + ahead) % season
        own = (at(periods.phase_demand, phase) + prior) / (at(periods.phase_base, phase) + prior)
        put(periods.pattern, ahead, shared.next_index[ahead] * own)
