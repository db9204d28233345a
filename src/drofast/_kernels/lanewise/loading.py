"""Copy each instance's sample into its lane. Whatever is unusual is left to the general path."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    Mask,
    first_lane,
    floor,
    lane_numbers,
    largest,
    maximum,
    splat,
    where,
)
from ..machine.spans import Span, load, store
from ..machine.structs import Out
from ..samples.batch import find_row
from ..samples.details import NARROW, detail, fits_one_value
from ..state.batch import Inputs
from ..state.cohort import MOST_CENSORED, MOST_ENTRIES, Cases, Entries, Observations
from ..state.steps import Family
from .memory import get, put

# Beyond these, squares or differences of the log-likelihood lose too many digits.
_VAST, _MOST_UNITS = 1e100, 1e9


@inline
def _write(value: float, count: float, place: int, entries: Out[Entries]) -> None:
    entries.values[place], entries.counts[place] = value, count


@inline
def _merge(unmerged: Entries, size: int, lane: int, entries: Out[Entries]) -> tuple[int, float]:
    """Return how many entries are left, and how many units are censored.

    Ties are looked for among the first sixteen values.
    """
    seen, kept, n_censored = splat(math.nan), 0, 0.0
    for index in range(size):
        value, count = unmerged.values[index], unmerged.counts[index]
        tie, n_censored = first_lane(seen == value), n_censored + max(count, 0.0)
        if tie < WIDTH:
            entries.counts[WIDTH * tie + lane] += count
            continue
        if kept == MOST_ENTRIES:
            return MOST_ENTRIES + 1, n_censored
        _write(value, count, WIDTH * kept + lane, entries)
        seen, kept = where(lane_numbers() == kept, value, seen), kept + 1
    return kept, n_censored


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
    _write(middle, count, WIDTH * size + lane, data.between)
    return size + 1


@inline
def least_value(family: Family) -> float:
    """Return the lower end of the support. An exponential on this path starts at zero."""
    return 0.0 if family.log_scale or family.discrete or family.has_kink else -math.inf


@kernel
def load_sample(
    family: Family,
    inputs: Inputs,
    index: int,
    lane: int,
    data: Out[Observations],
    cases: Out[Cases],
) -> bool:
    """Sort the observations by kind, as `samples.details.gather` does; False if they are too many.

    Each is written to both lists and counted in one, since a branch on its flag would mispredict.
    """
    start, length = find_row(inputs, index)
    values, flags, counts, uppers, entries = (
        inputs.values,
        inputs.flags,
        inputs.counts,
        inputs.upper,
        inputs.entry,
    )
    least, exact, censored, between = least_value(family), 0, 0, 0
    silent = 0.0 if family.log_scale or family.discrete else math.nan  # "at least zero"
    for place in range(start, start + length):
        value, count = values[place], detail(counts, place, 1.0)
        is_present = (value == value) & (count != 0.0)
        is_flagged = len(flags) > 0 and flags[place] != 0
        is_exact, is_beyond = is_present & ~is_flagged, is_present & is_flagged & (value != silent)
        if len(uppers) and is_present and is_flagged and uppers[place] < math.inf:
            is_exact, is_beyond = uppers[place] == value, False
            if not is_exact:
                low = max(value, least, detail(entries, place, -math.inf))
                if -math.inf < value < least or between == MOST_ENTRIES:
                    return False
                between = _merge_interval(low, uppers[place], count, lane, between, data)
        if exact == MOST_ENTRIES or censored >= MOST_CENSORED - 1:
            return False
        _write(value, count, WIDTH * exact + lane, data.exact)
        _write(value, count, censored, data.unmerged)
        exact, censored = exact + is_exact, censored + is_beyond
        if len(entries):
            _write(entries[place], -count, censored, data.unmerged)
            censored += is_present & (entries[place] > least)
    if between and fits_one_value(inputs, start, length):
        return False
    beyond, cases.n_censored[lane] = _merge(data.unmerged, censored, lane, data.beyond)
    cases.n_exact[lane], cases.n_beyond[lane], cases.n_between[lane] = exact, beyond, between
    return beyond <= MOST_ENTRIES


@inline
def _is_ordinary(family: Family, values: Lanes) -> Mask:
    if family.discrete:
        return (values >= 0.0) & (values < _VAST) & (values == floor(values))
    return (values > (1.0 / _VAST if least_value(family) == 0.0 else -_VAST)) & (values < _VAST)


@kernel
def _survey(family: Family, rows: Out[Span[float]], sizes: Lanes, is_alone: int) -> Lanes:
    """Return the largest of each lane's own values; NaN if one of them is not ordinary."""
    top = splat(-math.inf)
    for index in range(int(largest(sizes))):
        row = splat(rows[WIDTH * index]) if is_alone else get(rows, index)
        put(rows, index, row)
        top = where(
            sizes > index, where(_is_ordinary(family, row), maximum(top, row), math.nan), top
        )
    return top


@kernel
def _fill_up(rows: Out[Span[float]], sizes: Lanes, filler: Lanes, is_alone: int) -> Lanes:
    """Return the sum of each lane's rows."""
    total = splat(0.0)
    for index in range(int(largest(sizes))):
        row = where(
            sizes > index, splat(rows[WIDTH * index]) if is_alone else get(rows, index), filler
        )
        put(rows, index, row)
        total += row
    return total


@inline
def _sizes(cases: Cases) -> tuple[Lanes, Lanes, Lanes]:
    is_taken = load(cases.taken, 0) > 0.0
    return (
        where(is_taken, load(cases.n_exact, 0), 0.0),
        where(is_taken, load(cases.n_beyond, 0), 0.0),
        where(is_taken, load(cases.n_between, 0), 0.0),
    )


@kernel
def even_out(family: Family, is_alone: int, cases: Out[Cases], data: Out[Observations]) -> None:
    """Give up the unusual samples. Fill the others up with values that cannot overflow."""
    sizes = _sizes(cases)
    top = _survey(family, data.exact.values, sizes[0], is_alone)
    for rows, own in ((data.beyond.values, sizes[1]), (data.highs, sizes[2])):
        highest = _survey(family, rows, own, is_alone)
        top = where(highest == highest, maximum(top, highest), math.nan)
    _fill_up(data.lows, sizes[2], splat(math.nan), is_alone)
    for index in range(int(largest(sizes[2]))):
        low, high = get(data.lows, index), get(data.highs, index)
        is_open = low == least_value(family)
        is_sound = (is_open | _is_ordinary(family, low)) & (high - low > NARROW * abs(high))
        top = where((sizes[2] > index) & ~is_sound, math.nan, top)
        put(data.lows, index, where(is_open, math.nan, low))
    is_taken = abs(top) < math.inf
    store(cases.taken, 0, where(is_taken, 1.0, 0.0))
    data.largest, sizes, none = where(is_taken, top, 1.0), _sizes(cases), splat(0.0)
    filler, data.n_obs = splat(1.0) if family.discrete else data.largest, none
    data.n_censored = where(is_taken, load(cases.n_censored, 0), 0.0)
    for kind, entries in enumerate((data.exact, data.beyond, data.between)):
        entries.size = int(largest(sizes[kind]))
        _fill_up(entries.values, sizes[kind], filler, is_alone)
        count = _fill_up(entries.counts, sizes[kind], none, is_alone)
        if kind == 1:
            data.n_late = data.n_censored - count
        else:
            data.n_obs += count
    _fill_up(data.lows, sizes[2], splat(math.nan), is_alone)
    _fill_up(data.highs, sizes[2], filler, is_alone)
    n_units = data.n_obs + data.n_censored
    is_taken = is_taken & (data.n_obs >= 1.0) & (n_units >= 2.0) & (n_units <= _MOST_UNITS)
    store(cases.taken, 0, where(is_taken, 1.0, 0.0))
