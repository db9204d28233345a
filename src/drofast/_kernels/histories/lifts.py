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
    lay_side_by_side(rows, first, length, column)
    for t in range(length):
        value = at(column, t)
        if not drivers.is_logarithmic[driver]:
            put(column, t, value - regular)
            continue
        ratio = value / regular
        put(column, t, where(ratio > 0.0, log(where(ratio > 0.0, ratio, 1.0)), math.nan))


@inline
def _add_term(
    drivers: DriverRows,
    term: int,
    first: int,
    driven: Out[DriverPeriods],
    periods: Out[Periods],
) -> None:
    """Keep the term, and add it to the log lift in `scale` and to the noise in `batch_index`."""
    terms, season = len(drivers.term_lag), len(driven.contrasts) // WIDTH
    count, lag, phase = len(drivers.effects) // terms, drivers.term_lag[term], 0
    effect = own_numbers(part(drivers.effects, term * count, count), first)
    for t in range(len(driven.departures) // WIDTH):
        value = at(driven.departures, t - lag) if t >= lag else splat(0.0)
        if drivers.term_is_seasonal[term]:
            value = value * at(driven.contrasts, phase)
        put(driven.terms, t * terms + term, value)
        known = where(value == value, value, 0.0)
        add(periods.scale, t, effect * known)
        add(periods.batch_index, t, drivers.term_noise[term] * known * known)
        phase = phase + 1 if phase + 1 < season else 0


@kernel
def find_lifts(
    shared: Shared,
    drivers: DriverRows,
    first: int,
    driven: Out[DriverPeriods],
    periods: Out[Periods],
) -> None:
    """Set `terms`, `scale` and `batch_index`. The scale of a shut period is infinite."""
    length, loaded = len(shared.is_open), -1
    if len(drivers.contrasts):
        lay_side_by_side(drivers.contrasts, first, len(shared.next_index), driven.contrasts)
    for t in range(length):
        put(periods.scale, t, splat(0.0))
        put(periods.batch_index, t, splat(1.0))
    for term in range(len(drivers.term_lag)):
        if drivers.term_driver[term] != loaded:
            loaded = drivers.term_driver[term]
            _load_departures(drivers, loaded, first, length, driven.departures)
        _add_term(drivers, term, first, driven, periods)
    for t in range(length):
        total = at(periods.scale, t)
        lift = exp(minimum(maximum(total, model.LEAST_LOG_LIFT), model.MOST_LOG_LIFT))
        scale = maximum(lift, 1.0) * at(periods.batch_index, t)
        put(periods.scale, t, where(total < model.SHUT, math.inf, scale))
        put(periods.batch_index, t, shared.past_index[t] * (lift / scale))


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
    length: int, drivers: DriverRows, periods: Periods, driven: Out[DriverPeriods]
) -> None:
    """Set `equations` to the lower triangle of the weighted products of slopes and errors."""
    terms, decay = len(drivers.term_lag), 0.5 ** (1.0 / model.SLOPE_MEMORY)
    for entry in range(len(driven.equations) // WIDTH):
        put(driven.equations, entry, splat(0.0))
    for term in range(terms):
        put(driven.recent, term, splat(0.0))
    size = seen = splat(0.0)
    for t in range(length):
        index, is_observed = at(periods.index, t), at(periods.observed, t) > 0.0
        per_size, noise = 1.0 / (size + 1e-9), splat(1.0)
        for term in range(terms):
            value, recent = at(driven.terms, t * terms + term), at(driven.recent, term)
            known = where(value == value, value, 0.0)
            put(driven.slopes, term, where(value == value, value - recent * per_size, 0.0))
            put(driven.recent, term, decay * recent + index * known)
            noise += drivers.term_noise[term] * known * known
        scale = where(is_observed, at(periods.scale, t), 0.0)
        forecast = index * at(periods.level, t) * scale + 1e-9
        per_forecast = 1.0 / forecast
        ratio = (at(periods.demand, t) + at(periods.bulk, t)) * scale * per_forecast
        put(driven.slopes, terms, minimum(ratio - 1.0, model.MOST_ERROR * sqrt(1.0 + per_forecast)))
        weight = 1.0 / ((per_forecast + model.RELATIVE_VARIANCE) * noise)
        _add_products(where(is_observed & (seen >= model.UNSCORED), weight, 0.0), driven)
        size, seen = decay * size + index, seen + at(periods.observed, t)
