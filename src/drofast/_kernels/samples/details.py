"""Read a sample whose observations have counts, exposures, upper ends or ages at entry."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import splat
from ..machine.scalars import round_down
from ..machine.slots import fills
from ..machine.spans import Span, part, store
from ..machine.structs import Out
from ..state import codes
from ..state.batch import Inputs
from ..state.region import Region
from ..state.sample import Sample, Tally
from ..state.steps import Family, Method
from .censoring import merge_ties

# Ties are looked for among so many terms, which covers a schedule of inspections.
_SEARCHED = 48
# An interval this narrow is its middle to 1e-10, and its chance would be mostly rounding.
NARROW = 1e-5


@inline
def detail(numbers: Span[float], index: int, otherwise: float) -> float:
    """Return an observation's count, exposure, upper end or age at entry, if it has one."""
    return numbers[index] if len(numbers) and not math.isnan(numbers[index]) else otherwise


@inline
def _append(value: float, count: float, tally: Out[Tally]) -> None:
    tally.values[tally.size], tally.counts[tally.size] = value, count
    tally.size += 1


@kernel
def _add_term(low: float, high: float, count: float, exposure: float, sample: Out[Sample]) -> None:
    for index in range(min(sample.n_terms, _SEARCHED)):
        term = sample.terms[index]
        if term.low.value == low and term.high.value == high and term.exposure == exposure:
            term.count += count
            return
    term = sample.terms[sample.n_terms]
    term.low.value, term.high.value, term.count, term.exposure = low, high, count, exposure
    sample.n_terms += 1


@inline
def _needs_terms(family: Family, inputs: Inputs, start: int, length: int) -> bool:
    exposed = censored = False
    for index in range(start, start + length):
        flag = len(inputs.flags) > 0 and inputs.flags[index] != 0
        if flag and detail(inputs.upper, index, math.inf) < math.inf:
            return True
        exposed = exposed or detail(inputs.exposure, index, 1.0) != 1.0
        censored = censored or flag or len(inputs.entry) > 0
    return exposed and (censored or not family.pools_exposure)


@kernel
def fits_one_value(inputs: Inputs, start: int, length: int) -> bool:
    """Tell whether one value agrees with all observations, so that less spread fits better."""
    latest, earliest = -math.inf, math.inf
    for index in range(start, start + length):
        low = high = inputs.values[index]
        if math.isnan(low) or detail(inputs.counts, index, 1.0) == 0.0:
            continue
        if len(inputs.flags) and inputs.flags[index]:
            high = detail(inputs.upper, index, math.inf)
        exposure = detail(inputs.exposure, index, 1.0)
        if low == high or low > detail(inputs.entry, index, -math.inf):
            latest = max(latest, low / exposure)
        earliest = min(earliest, high / exposure)
    return latest <= earliest


@inline
def _fault(family: Family, low: float, high: float) -> int:
    if low == math.inf or (low == -math.inf and not abs(high) < math.inf):
        return codes.INFINITE_VALUE
    negative = -math.inf < low < 0.0 and (family.log_scale or family.discrete)
    if (
        negative
        or (family.log_scale and high <= 0.0)
        or (family.discrete and low > round_down(low))
    ):
        return codes.OUTSIDE_SUPPORT
    return codes.OK


@inline
def _guide(low: float, high: float, count: float, exposure: float, sample: Out[Sample]) -> None:
    """Add an interval to the sample's statistics as two values inside it."""
    if high == math.inf:
        _append(low / exposure, count, sample.limits)
        sample.n_censored += count
        return
    if low == high or low == -math.inf:
        _append(high / exposure, count * exposure, sample.kept)
    else:
        for share in (0.3, 0.7):
            _append((low + share * (high - low)) / exposure, 0.5 * count * exposure, sample.kept)
    sample.has_intervals |= low < high
    sample.n_obs += count
    sample.exposure += count * exposure


@fills(Method.sort_out)
def gather(family: Family, region: Region, inputs: Inputs, start: int, sample: Out[Sample]) -> int:
    """Fill the tallies; and the terms, unless a family's own likelihood can do without."""
    length = len(sample.row)
    with_terms = family.is_users or _needs_terms(family, inputs, start, length)
    least = 0.0 if (family.log_scale or family.discrete) and not family.is_users else -math.inf
    if family.has_kink and not region.first.unknown:
        least = min(region.first.given.safe_low, 0.0)
    sample.kept.size = sample.limits.size = sample.n_terms = sample.has_intervals = 0
    sample.n_obs = sample.n_censored = sample.exposure = 0.0
    for index in range(start, start + length):
        low = high = inputs.values[index]
        count, exposure = detail(inputs.counts, index, 1.0), detail(inputs.exposure, index, 1.0)
        if math.isnan(low) or count == 0.0:
            continue
        if len(inputs.flags) and inputs.flags[index]:
            high = detail(inputs.upper, index, math.inf)
        fault = _fault(family, low, high)
        if fault != codes.OK:
            return fault
        entry = detail(inputs.entry, index, -math.inf)
        if low < high < math.inf:
            low = max(low, least, entry)
            if family.has_kink:
                low = min(max(low, region.first.given.safe_low), high)
            if family.log_scale and high - low < NARROW * high:
                low = high = 0.5 * (low + high)
        elif high == math.inf and low == least and not family.has_kink:
            continue  # "at least zero" says nothing
        _guide(low, high, count, exposure, sample)
        if with_terms:
            _add_term(
                low if low > least or low == high else -math.inf, high, count, exposure, sample
            )
        if entry > least:
            _append(entry / exposure, -count, sample.limits)
            if with_terms:
                _add_term(entry, math.inf, -count, exposure, sample)
    for index in range(sample.n_terms * family.log_scale):
        term = sample.terms[index]
        term.low.log, term.high.log = math.log(term.low.value), math.log(term.high.value)
    merge_ties(sample.limits, True)
    store(sample.kept.values, sample.kept.size, splat(1.0))
    store(sample.kept.counts, sample.kept.size, splat(0.0))
    sample.row, sample.is_weighted = part(sample.kept.values, 0, sample.kept.size), 1
    return codes.OK
