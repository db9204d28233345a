"""Each period's lift from its drivers, and what the errors say of the drivers' effects."""

import math

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, maximum, minimum, splat, sqrt, where
from ..machine.spans import Span, part
from ..machine.structs import Out
from ..special.elementary import exp, log
from ..state.histories import DriverPeriods, DriverRows, Periods, Shared
from .loading import add, at, lay_side_by_side, own_numbers, put


@inline
def _load_departures(
    drivers: DriverRows, driver: int, first: int, length: int, column: Out[Span[float]]
) -> None:
    start = drivers.first_row[driver]
    count = drivers.first_row[driver + 1] - start
    rows = part(drivers.values, start * length, count * length)
    regular = own_numbers(part(drivers.regular, start, count), first)
    per_regular = 1.0 / regular
    lay_side_by_side(rows, first, length, column)
    for t in range(length):
        value = at(column, t)
        if not drivers.is_logarithmic[driver]:
            put(column, t, value - regular)
            continue
        ratio = where(value == regular, 1.0, value * per_regular)
        is_usable = (ratio > 1.0 / model.MOST_PRICE_RATIO) & (ratio < model.MOST_PRICE_RATIO)
        put(column, t, where(is_usable, log(where(is_usable, ratio, 1.0)), math.nan))


@inline
def _departure(drivers: DriverRows, driven: DriverPeriods, term: int, t: int, length: int) -> Lanes:
    """Return the departure that a term has in a period, before any contrast."""
    start = drivers.term_driver[term] * (length + 1) + 1
    return at(driven.departures, start + t - drivers.term_lag[term])


@kernel
def load_drivers(
    shared: Shared, drivers: DriverRows, first: int, is_fresh: bool, driven: Out[DriverPeriods]
) -> None:
    """Set the block's `departures`, `contrasts` and `effects`.

    A driver that all items share is loaded only if the memory is fresh.
    """
    length, terms = len(shared.is_open), len(drivers.term_lag)
    for driver in range(len(drivers.is_logarithmic)):
        if is_fresh or drivers.first_row[driver + 1] > drivers.first_row[driver] + 1:
            start = driver * (length + 1)
            put(driven.departures, start, splat(0.0))
            column = part(driven.departures, WIDTH * (start + 1), WIDTH * length)
            _load_departures(drivers, driver, first, length, column)
    if len(drivers.contrasts):
        lay_side_by_side(drivers.contrasts, first, len(shared.next_index), driven.contrasts)
    lay_side_by_side(drivers.effects, first, terms, driven.effects)


@kernel
def find_lifts(
    shared: Shared, drivers: DriverRows, driven: DriverPeriods, periods: Out[Periods]
) -> None:
    """Set `scale` and `batch_index`. The scale of a shut period is infinite."""
    length, phase = len(shared.is_open), 0
    for t in range(length):
        total, noise = splat(0.0), splat(1.0)
        for term in range(len(drivers.term_lag)):
            value = _departure(drivers, driven, term, t, length)
            if drivers.term_is_seasonal[term]:
                value = value * at(driven.contrasts, phase)
            known = where(value == value, value, 0.0)
            total += at(driven.effects, term) * known
            noise += drivers.term_noise[term] * known * known
        lift = exp(minimum(maximum(total, model.LEAST_LOG_LIFT), model.MOST_LOG_LIFT))
        scale = maximum(lift, 1.0) * noise
        put(periods.scale, t, where(total < model.SHUT, math.inf, scale))
        put(periods.batch_index, t, shared.past_index[t] * (lift / scale))
        phase = phase + 1 if phase + 1 < len(shared.next_index) else 0


@inline
def _add_products(weight: Lanes, driven: Out[DriverPeriods]) -> None:
    entry = 0
    for row in range(len(driven.slopes) // WIDTH):
        weighted = weight * at(driven.slopes, row)
        for column in range(row + 1):
            add(driven.equations, entry + column, weighted * at(driven.slopes, column))
        entry += row + 1


@kernel
def sum_equations(
    shared: Shared, drivers: DriverRows, periods: Periods, driven: Out[DriverPeriods]
) -> None:
    """Set `equations` to the lower triangle of the weighted products of slopes and errors."""
    terms, decay = len(drivers.term_lag), 0.5 ** (1.0 / model.SLOPE_MEMORY)
    for entry in range(len(driven.equations) // WIDTH):
        put(driven.equations, entry, splat(0.0))
    for term in range(terms):
        put(driven.recent, term, splat(0.0))
    size = whole = seen = splat(0.0)
    length, phase = len(shared.is_open), 0
    for t in range(length):
        index, is_observed = at(periods.index, t), at(periods.observed, t) > 0.0
        per_size, per_whole, noise = 1.0 / (size + 1e-9), 1.0 / (whole + 1e-9), splat(1.0)
        for term in range(terms):
            value, recent = _departure(drivers, driven, term, t, length), at(driven.recent, term)
            known = where(value == value, value, 0.0)
            if drivers.term_is_seasonal[term]:
                contrast = at(driven.contrasts, phase)
                slope, recent = (value - recent * per_whole) * contrast, recent + index * known
                known = known * contrast
            else:
                slope, recent = value - recent * per_size, decay * recent + index * known
            put(driven.slopes, term, where(value == value, slope, 0.0))
            put(driven.recent, term, recent)
            noise += drivers.term_noise[term] * known * known
        scale = where(is_observed, at(periods.scale, t), 0.0)
        forecast = index * at(periods.level, t) * scale + 1e-9
        per_forecast = 1.0 / forecast
        ratio = (at(periods.demand, t) + at(periods.bulk, t)) * scale * per_forecast
        put(driven.slopes, terms, minimum(ratio - 1.0, model.MOST_ERROR * sqrt(1.0 + per_forecast)))
        weight = 1.0 / ((per_forecast + model.RELATIVE_VARIANCE) * noise)
        _add_products(where(is_observed & (seen >= model.UNSCORED), weight, 0.0), driven)
        size, whole, seen = decay * size + index, whole + index, seen + at(periods.observed, t)
        phase = phase + 1 if phase + 1 < len(shared.next_index) else 0
