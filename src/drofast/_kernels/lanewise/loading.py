"""Copy each instance's sample into its lane. Whatever is unusual is left to the general path."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, first_lane, lane_numbers, largest, splat, where
from ..machine.scalars import round_down
from ..machine.spans import Column, Span, load
from ..machine.structs import Out
from ..samples.batch import find_row
from ..samples.details import NARROW, detail
from ..state.batch import Inputs
from ..state.cohort import MOST_ENTRIES, Cases, Entries, Observations
from ..state.steps import Family
from .memory import get, put

# Beyond these, squares or differences of the log-likelihood lose too many digits.
_VAST, _MOST_UNITS = 1e100, 1e7


@inline
def _append(value: float, count: float, lane: int, size: int, entries: Out[Entries]) -> int:
    entries.values[WIDTH * size + lane], entries.counts[WIDTH * size + lane] = value, count
    return size + 1


@inline
def _merge(
    value: float, count: float, lane: int, size: int, seen: Lanes, entries: Out[Entries]
) -> tuple[int, Lanes]:
    """Ties are looked for among the first sixteen values, which `seen` holds."""
    tie = first_lane(seen == value)
    if tie < WIDTH:
        entries.counts[WIDTH * tie + lane] += count
        return size, seen
    return _append(value, count, lane, size, entries), where(lane_numbers() == size, value, seen)


@inline
def _merge_interval(
    low: float, high: float, count: float, lane: int, size: int, data: Out[Observations]
) -> int:
    for place in range(lane, WIDTH * min(size, WIDTH), WIDTH):
        if data.highs[place] == high and data.lows[place] == low:
            data.between.counts[place] += count
            return size
    data.lows[WIDTH * size + lane], data.highs[WIDTH * size + lane] = low, high
    middle = 0.5 * low + 0.5 * high if low > -math.inf else high
    return _append(middle, count, lane, size, data.between)


@inline
def least_value(family: Family) -> float:
    """The lower end of the support. An exponential on this path starts at zero."""
    return 0.0 if family.log_scale or family.discrete or family.has_kink else -math.inf


@inline
def _is_ordinary(family: Family, value: float) -> bool:
    if family.discrete:
        return 0.0 <= value < _VAST and value == round_down(value)
    return (1.0 / _VAST if least_value(family) == 0.0 else -_VAST) < value < _VAST


@kernel
def load_sample(
    family: Family,
    inputs: Inputs,
    index: int,
    lane: int,
    data: Out[Observations],
    cases: Out[Cases],
) -> bool:
    """Sort the observations by kind, as `samples.details.gather` reads them; False to defer."""
    start, length = find_row(inputs, index)
    least, seen = least_value(family), splat(math.nan)
    exact = beyond = between = 0
    n_obs, n_censored, top = 0.0, 0.0, -math.inf
    for place in range(start, start + length):
        low = high = inputs.values[place]
        count = detail(inputs.counts, place, 1.0)
        if math.isnan(low) or count == 0.0:
            continue
        if len(inputs.flags) and inputs.flags[place]:
            high = detail(inputs.upper, place, math.inf)
        if high == math.inf and low == least == 0.0 and not family.has_kink:
            continue  # "at least zero" says nothing
        is_open = low < high < math.inf and (low == least or low == -math.inf)
        if (
            not (is_open or _is_ordinary(family, low))
            or max(exact, beyond + 1, between) >= MOST_ENTRIES
        ):
            return False
        entry = detail(inputs.entry, place, -math.inf)
        if low == high:
            exact = _append(low, count, lane, exact, data.exact)
        elif high == math.inf:
            beyond, seen = _merge(low, count, lane, beyond, seen, data.beyond)
        else:
            low = max(low, least, entry)
            if not (_is_ordinary(family, high) and high - low > NARROW * abs(high)):
                return False
            between = _merge_interval(low, high, count, lane, between, data)
        if entry > least:
            if not _is_ordinary(family, entry):
                return False
            beyond, seen = _merge(entry, -count, lane, beyond, seen, data.beyond)
        n_obs += count if high < math.inf else 0.0
        n_censored += 0.0 if high < math.inf else count
        top = max(top, high if high < math.inf else low)
    cases.n_exact[lane], cases.n_beyond[lane], cases.n_between[lane] = exact, beyond, between
    cases.n_obs[lane], cases.n_censored[lane], cases.largest[lane] = n_obs, n_censored, top
    return n_obs >= 1.0 and 2.0 <= n_obs + n_censored <= _MOST_UNITS


@inline
def _fill_up(rows: Out[Span[float]], size: int, sizes: Lanes, filler: Lanes, is_alone: int) -> None:
    for index in range(size):
        row = splat(rows[WIDTH * index]) if is_alone else get(rows, index)
        put(rows, index, where(sizes > index, row, filler))


@kernel
def _even_out(
    cases: Cases, own: Column, filler: Lanes, is_alone: int, entries: Out[Entries]
) -> Lanes:
    sizes = where(load(cases.taken, 0) > 0.0, load(own, 0), 0.0)
    entries.size = int(largest(sizes))
    _fill_up(entries.values, entries.size, sizes, filler, is_alone)
    _fill_up(entries.counts, entries.size, sizes, splat(0.0), is_alone)
    return sizes


@kernel
def even_out(family: Family, cases: Cases, is_alone: int, data: Out[Observations]) -> None:
    """Give all lanes as many entries, with values that cost little and cannot overflow."""
    data.largest = where(load(cases.taken, 0) > 0.0, load(cases.largest, 0), 1.0)
    filler = splat(1.0) if family.discrete else data.largest
    _even_out(cases, cases.n_exact, filler, is_alone, data.exact)
    _even_out(cases, cases.n_beyond, filler, is_alone, data.beyond)
    sizes = _even_out(cases, cases.n_between, filler, is_alone, data.between)
    _fill_up(data.lows, data.between.size, sizes, filler, is_alone)
    _fill_up(data.highs, data.between.size, sizes, filler, is_alone)
    for index in range(data.between.size):
        low = get(data.lows, index)
        put(data.lows, index, where(low > least_value(family), low, math.nan))
