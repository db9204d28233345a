"""Split each sale that lies far above its neighbours into an ordinary part and a bulk sale."""

import math

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, maximum, minimum, splat, where
from ..machine.structs import Out
from ..state.histories import Found, Periods, Shared
from .loading import add, at, put


@inline
def _median(a: Lanes, b: Lanes, c: Lanes, d: Lanes, e: Lanes) -> Lanes:
    low, high = maximum(minimum(a, b), minimum(c, d)), minimum(maximum(a, b), maximum(c, d))
    return maximum(minimum(low, high), minimum(maximum(low, high), e))


@kernel
def _raise_to_medians(start: int, stop: int, step: int, periods: Out[Periods]) -> None:
    """Raise `typical_root` to the median of the five sales that come before it on this walk."""
    a = b = c = d = e = splat(0.0)
    for t in range(start, stop, step):
        put(periods.typical_root, t, maximum(at(periods.typical_root, t), _median(a, b, c, d, e)))
        root = at(periods.root, t)
        sells = root > 0.0
        e, d, c = where(sells, d, e), where(sells, c, d), where(sells, b, c)
        b, a = where(sells, a, b), where(sells, root, a)


@kernel
def _find_typical_roots(length: int, periods: Out[Periods], found: Found) -> Lanes:
    """Set `typical_root`, and return the number of sales."""
    count = inverses = splat(0.0)
    for t in range(length):
        put(periods.typical_root, t, splat(0.0))
        count += where(at(periods.root, t) > 0.0, 1.0, 0.0)
    _raise_to_medians(0, length, 1, periods)
    _raise_to_medians(length - 1, -1, -1, periods)
    if any_lane((count > 0.0) & (count < 6.0)):  # Some sale may lack three others on either side.
        for t in range(length):
            inverses += where(at(periods.root, t) > 0.0, 1.0 / at(periods.root, t), 0.0)
        for t in range(length):
            root, median = at(periods.root, t), at(periods.typical_root, t)
            harmonic = (count - 1.0) / maximum(inverses - 1.0 / root, 1e-300)
            alone = where(found.periods > model.LEAST_IDLE, 1.0, root)
            typical = where(median > 0.0, median, where(count > 1.0, harmonic, alone))
            put(periods.typical_root, t, typical)
    return count


@inline
def _ratio(periods: Periods, t: int) -> Lanes:
    return where(at(periods.root, t) > 0.0, at(periods.root, t) / at(periods.typical_root, t), 0.0)


@kernel
def _sum_by_phase(length: int, season: int, high: Lanes, periods: Out[Periods]) -> None:
    for phase in range(season):
        count = marked = lift = splat(0.0)
        for t in range(phase, length, season):
            ratio = _ratio(periods, t)
            count, lift = count + at(periods.observed, t), lift + minimum(ratio, model.MOST_PEAK)
            marked += where(ratio > high, 1.0, 0.0)
        put(periods.phase_count, phase, count)
        put(periods.phase_marked, phase, marked)
        put(periods.phase_demand, phase, lift)


@inline
def _excess(root: Lanes, typical: Lanes, spread: Lanes, least_sd: float) -> Lanes:
    """How far a sale's root lies beyond the most that is ordinary."""
    sd = maximum(maximum(spread, model.LEAST_ROOT_SPREAD) * typical, least_sd)
    return where(root > 0.0, root - typical - model.BULK_SCORE * sd, 0.0)


@kernel
def _mark(shared: Shared, spread: Lanes, periods: Out[Periods]) -> bool:
    """Set `bulk`, and return whether there is any. A peak that most seasons show is no bulk."""
    length, season = len(shared.is_open), len(shared.next_index)
    high, has_sums = 1.0 + model.HIGH_SCORE * spread, False
    for t in range(length):
        root, typical, index = (
            at(periods.root, t),
            at(periods.typical_root, t),
            shared.past_index[t],
        )
        least_sd = 0.5 / math.sqrt(index)
        put(periods.bulk, t, splat(0.0))
        if not any_lane(_excess(root, typical, spread, least_sd) > 0.0):
            continue
        if not has_sums:
            _sum_by_phase(length, season, high, periods)
            has_sums = True
        phase, ratio = t % season, _ratio(periods, t)
        others = at(periods.phase_count, phase) - at(periods.observed, t)
        marked = at(periods.phase_marked, phase) - where(ratio > high, 1.0, 0.0)
        lift = (at(periods.phase_demand, phase) - minimum(ratio, model.MOST_PEAK)) / others
        typical *= where(2.0 * marked > others, maximum(lift, 1.0), 1.0)
        beyond = at(periods.sales, t) - index * (typical * high) * (typical * high)
        put(periods.bulk, t, where(_excess(root, typical, spread, least_sd) > 0.0, beyond, 0.0))
    return has_sums


@kernel
def _spare_new_level(length: int, periods: Out[Periods]) -> None:
    """A run of high sales at the end is a new level; two will do if there are no others."""
    count = run = splat(0.0)
    last_ordinary = splat(-1.0)
    for t in range(length):
        is_bulk = at(periods.bulk, t) > 0.0
        is_ordinary = ~is_bulk & (at(periods.observed, t) > 0.0)
        count += where(is_bulk, 1.0, 0.0)
        run = where(is_ordinary, 0.0, run + where(is_bulk, 1.0, 0.0))
        last_ordinary = where(is_ordinary, float(t), last_ordinary)
    is_level = run >= model.NEW_LEVEL_RUN - where(run == count, 1.0, 0.0)
    for t in range(length * any_lane(is_level)):
        put(periods.bulk, t, where(is_level & (last_ordinary < float(t)), 0.0, at(periods.bulk, t)))


@kernel
def _describe(length: int, periods: Periods, found: Out[Found]) -> None:
    """The largest counts as no more than the second largest, so a single one does not count."""
    largest = second = age = count = total = squares = splat(0.0)
    for t in range(length):
        bulk = at(periods.bulk, t)
        age = where(bulk > largest, float(length - 1 - t), age)
        second, largest = maximum(second, minimum(bulk, largest)), maximum(largest, bulk)
    for t in range(length):
        kept = minimum(at(periods.bulk, t), second)
        count += where(kept > 0.0, 1.0, 0.0)
        total, squares = total + kept, squares + kept * kept
    size = total / maximum(count, 1.0)
    least_sd = model.BULK_VARIATION * size
    found.bulk_rate, found.bulk_size = count / maximum(found.periods, 1.0), size
    found.bulk_variance = maximum(squares / maximum(count, 1.0) - size * size, least_sd * least_sd)
    found.one_off, found.one_off_age = largest - second, age


@kernel
def cut_bulk_sales(shared: Shared, periods: Out[Periods], found: Out[Found]) -> None:
    """Move them from `sales` to `bulk`, and set `demand` to what is left."""
    length, shortfall = len(shared.is_open), splat(0.0)
    count = _find_typical_roots(length, periods, found)
    for t in range(length):
        shortfall += where(at(periods.root, t) > 0.0, maximum(1.0 - _ratio(periods, t), 0.0), 0.0)
    spread = (shortfall / model.SHORTFALL_PER_SD + model.PRIOR_ROOT_SPREAD) / (count + 1.0)
    has_bulk = _mark(shared, spread, periods)
    _spare_new_level(length * has_bulk, periods)
    _describe(length * has_bulk, periods, found)
    for t in range(length):
        bulk = at(periods.bulk, t)
        add(periods.sales, t, -bulk)
        put(periods.demand, t, at(periods.sales, t))
        put(periods.sold_out, t, where(bulk > 0.0, 0.0, at(periods.sold_out, t)))
