"""Split each sale that lies far above its neighbours into an ordinary part and a bulk sale."""

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, Mask, any_lane, maximum, minimum, splat, sqrt, where
from ..machine.structs import Out
from ..state.histories import Found, Periods, Shared
from .loading import add, at, put


@inline
def _median(a: Lanes, b: Lanes, c: Lanes, d: Lanes, e: Lanes) -> Lanes:
    low, high = maximum(minimum(a, b), minimum(c, d)), minimum(maximum(a, b), maximum(c, d))
    return maximum(minimum(low, high), minimum(maximum(low, high), e))


@inline
def _walk_medians(start: int, stop: int, step: int, periods: Out[Periods]) -> tuple[Lanes, Lanes]:
    """Take the median of the five sales before each on this walk, skipping those that are `bulk`.

    A forward walk sets `typical_root` to it, and a backward one raises it. Return how many sales
    there are, and how many were not skipped.
    """
    a = b = c = d = e = count = used = splat(0.0)
    for t in range(start, stop, step):
        root, median = at(periods.root, t), _median(a, b, c, d, e)
        put(
            periods.typical_root,
            t,
            median if step > 0 else maximum(at(periods.typical_root, t), median),
        )
        sells = (root > 0.0) & (at(periods.bulk, t) == 0.0)
        e, d, c = where(sells, d, e), where(sells, c, d), where(sells, b, c)
        b, a = where(sells, a, b), where(sells, root, a)
        count, used = count + where(root > 0.0, 1.0, 0.0), used + where(sells, 1.0, 0.0)
    return count, used


@kernel
def _fill_in_medians(length: int, count: Lanes, periods: Out[Periods], found: Found) -> None:
    """Fill in the medians that are missing.

    A sale without three others on either side is compared with all others' harmonic mean.
    """
    inverses = splat(0.0)
    for t in range(length):
        inverses += where(at(periods.root, t) > 0.0, 1.0 / at(periods.root, t), 0.0)
    for t in range(length):
        root, median = at(periods.root, t), at(periods.typical_root, t)
        harmonic = (count - 1.0) / maximum(inverses - 1.0 / root, 1e-300)
        alone = where(found.periods > model.LEAST_IDLE, 1.0, root)
        put(
            periods.typical_root,
            t,
            where(median > 0.0, median, where(count > 1.0, harmonic, alone)),
        )


@kernel
def _find_typical_roots(length: int, periods: Out[Periods], found: Found) -> tuple[Lanes, Lanes]:
    """Set `typical_root`. Return its mean, and the spread of the roots as a share of it."""
    _walk_medians(0, length, 1, periods)
    count, used = _walk_medians(length - 1, -1, -1, periods)
    if any_lane((count > 0.0) & (used < 6.0)):
        _fill_in_medians(length, count, periods, found)
    shortfall = overall = splat(0.0)
    for t in range(length):
        root, typical = at(periods.root, t), at(periods.typical_root, t)
        shortfall += where(root > 0.0, maximum(1.0 - root / typical, 0.0), 0.0)
        overall += where(root > 0.0, typical, 0.0)
    spread = (shortfall / model.SHORTFALL_PER_SD + model.PRIOR_ROOT_SPREAD) / (count + 1.0)
    return overall / maximum(count, 1.0), spread


@inline
def _typical(periods: Periods, t: int, overall: Lanes, spread: Lanes) -> Lanes:
    """Return the typical root around a period.

    A median of five is rough, so one that is low by chance is raised toward the mean of all.
    """
    median = at(periods.typical_root, t)
    return maximum(median, minimum(overall, median * (1.0 + spread)))


@kernel
def _sum_phase(
    shared: Shared, phase: int, overall: Lanes, spread: Lanes, periods: Out[Periods]
) -> None:
    count = high = lift = splat(0.0)
    for t in range(phase, len(shared.is_open), len(shared.next_index)):
        root = at(periods.root, t)
        ratio = where(root > 0.0, root / _typical(periods, t, overall, spread), 0.0)
        count, lift = count + at(periods.observed, t), lift + minimum(ratio, model.MOST_PEAK)
        high += where(ratio > 1.0 + model.HIGH_SCORE * spread, 1.0, 0.0)
    put(periods.phase_count, phase, count)
    put(periods.phase_marked, phase, high)
    put(periods.phase_demand, phase, lift)


@inline
def _is_far_above(root: Lanes, typical: Lanes, spread: Lanes, index: Lanes) -> Mask:
    excess = (root - typical) * (1.0 / model.BULK_SCORE)
    is_far = excess > maximum(spread, model.LEAST_ROOT_SPREAD) * typical
    return (root > 0.0) & is_far & (excess * excess * index > model.LEAST_ROOT_SD**2)


@kernel
def _mark(
    shared: Shared, cut_score: Lanes, periods: Out[Periods], found: Found
) -> tuple[int, Lanes]:
    """Set `bulk` and `marked`; return the list's length, and each item's number of bulk sales.

    A peak that most seasons show is none. What stays ordinary lies `cut_score` deviations high.
    """
    length, season = len(shared.is_open), len(shared.next_index)
    overall, spread = _find_typical_roots(length, periods, found)
    high, listed, count = 1.0 + model.HIGH_SCORE * spread, 0, splat(0.0)
    for phase in range(season):
        put(periods.phase_count, phase, splat(-1.0))  # Each is summed when it is first needed.
    for t in range(length):
        root, typical = at(periods.root, t), _typical(periods, t, overall, spread)
        index = at(periods.batch_index, t)
        put(periods.bulk, t, splat(0.0))
        if not any_lane(_is_far_above(root, typical, spread, index)):
            continue
        phase, ratio = t % season, root / typical
        if at(periods.phase_count, phase)[0] < 0.0:
            _sum_phase(shared, phase, overall, spread, periods)
        others = at(periods.phase_count, phase) - at(periods.observed, t)
        marked = at(periods.phase_marked, phase) - where(ratio > high, 1.0, 0.0)
        lift = (at(periods.phase_demand, phase) - minimum(ratio, model.MOST_PEAK)) / others
        typical *= where(2.0 * marked > others, maximum(lift, 1.0), 1.0)
        ordinary = typical + cut_score * maximum(
            spread * typical, model.LEAST_ROOT_SD / sqrt(index)
        )
        beyond = at(periods.sales, t) - index * ordinary * ordinary
        is_bulk = _is_far_above(root, typical, spread, index)
        put(periods.bulk, t, where(is_bulk, beyond, 0.0))
        periods.marked[listed] = t
        listed, count = listed + 1, count + where(is_bulk, 1.0, 0.0)
    return listed, count


@kernel
def _spare_new_level(length: int, count: Lanes, periods: Out[Periods]) -> None:
    """Keep a new level from being cut as bulk sales.

    A run of high sales at the end is a new level; two will do if there are no others.
    """
    run, start, is_open = splat(0.0), splat(float(length)), count > 0.0
    for t in range(length - 1, -1, -1):
        is_bulk = at(periods.bulk, t) > 0.0
        is_open = is_open & (is_bulk | (at(periods.observed, t) == 0.0))
        if not any_lane(is_open):
            break
        run, start = run + where(is_open & is_bulk, 1.0, 0.0), where(is_open, float(t), start)
    is_level = run >= model.NEW_LEVEL_RUN - where(run == count, 1.0, 0.0)
    for t in range(length * any_lane(is_level)):
        put(periods.bulk, t, where(is_level & (start <= float(t)), 0.0, at(periods.bulk, t)))


@kernel
def _describe(length: int, listed: int, periods: Periods, found: Out[Found]) -> None:
    """Describe each item's bulk sales.

    The largest counts as no more than the second largest, so a single one does not count.
    """
    largest = second = age = count = total = squares = splat(0.0)
    for entry in range(listed):
        bulk = at(periods.bulk, int(periods.marked[entry]))
        age = where(bulk > largest, length - 1.0 - periods.marked[entry], age)
        second, largest = maximum(second, minimum(bulk, largest)), maximum(largest, bulk)
    for entry in range(listed):
        kept = minimum(at(periods.bulk, int(periods.marked[entry])), second)
        count += where(kept > 0.0, 1.0, 0.0)
        total, squares = total + kept, squares + kept * kept
    size = total / maximum(count, 1.0)
    least_sd = model.BULK_VARIATION * size
    found.bulk_rate, found.bulk_size = count / maximum(found.periods, 1.0), size
    found.bulk_variance = maximum(squares / maximum(count, 1.0) - size * size, least_sd * least_sd)
    found.one_off, found.one_off_age = largest - second, age


@kernel
def cut_bulk_sales(shared: Shared, periods: Out[Periods], found: Out[Found]) -> None:
    """Move them from `sales` and `demand` to `bulk`."""
    # A single one is cut to a high ordinary sale, since it may hide one and the rest is dropped.
    listed, count = _mark(shared, splat(model.HIGH_SCORE), periods, found)
    if any_lane(count > 1.0):  # Several can hide each other, so a second look skips those found.
        for entry in range(listed):
            t = int(periods.marked[entry])
            put(periods.bulk, t, where(count > 1.0, at(periods.bulk, t), 0.0))
        listed, count = _mark(shared, where(count > 1.0, 0.0, model.HIGH_SCORE), periods, found)
    _spare_new_level(len(shared.is_open), count, periods)
    _describe(len(shared.is_open), listed, periods, found)
    for entry in range(listed):
        t = int(periods.marked[entry])
        bulk = at(periods.bulk, t)
        add(periods.sales, t, -bulk)
        put(periods.demand, t, at(periods.sales, t))
        put(periods.sold_out, t, where(bulk > 0.0, 0.0, at(periods.sold_out, t)))
