"""Follow each item's level, and measure the errors that its forecasts made."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import (
    Lanes,
    any_lane,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ..machine.structs import Out
from ..special import gaussian
from ..special.elementary import exp
from ..state.histories import Found, Periods, Shared
from .loading import at, put

_LOG_HALF = math.log(0.5)


@inline
def typical(shared: Shared, found: Found) -> Lanes:
    """The mean, kept above zero."""
    return found.mean + shared.prior_amount / maximum(found.periods, 1.0)


@inline
def unit_variance(forecast: Lanes, per_typical: Lanes) -> Lanes:
    """A variance grows like the forecast to the power 5/4."""
    return forecast * sqrt(sqrt(forecast * per_typical))


@kernel
def follow_level(
    shared: Shared, half_life: Lanes, periods: Out[Periods], found: Out[Found]
) -> None:
    """Set `level` and `inflation`. Only observed periods age the past, so a gap erases nothing."""
    length, amount = len(shared.is_open), shared.prior_amount
    fast_decay = exp(_LOG_HALF * shared.memory_spread / half_life)
    slow_decay = exp(_LOG_HALF / (shared.memory_spread * half_life))
    # An item far above the batch is not pulled down to it.
    prior = minimum(shared.prior_periods, 3.0 * amount / found.mean)
    fast = slow = fast_size = slow_size = fast_square = slow_square = product = splat(0.0)
    for t in range(length + 1):
        per_fast, per_slow = 0.5 / (fast_size + prior), 0.5 / (slow_size + prior)
        put(periods.level, t, (fast + amount) * per_fast + (slow + amount) * per_slow)
        variance = per_fast * (
            per_fast * (fast_square + prior) + 2.0 * per_slow * (product + prior)
        )
        put(periods.inflation, t, variance + per_slow * per_slow * (slow_square + prior))
        if t < length:
            observed, demand, index = (
                at(periods.observed, t) > 0.0,
                at(periods.demand, t),
                at(periods.index, t),
            )
            first, second = where(observed, fast_decay, 1.0), where(observed, slow_decay, 1.0)
            fast, fast_size = first * fast + demand, first * fast_size + index
            slow, slow_size = second * slow + demand, second * slow_size + index
            fast_square, slow_square = (
                first * first * fast_square + index,
                second * second * slow_square + index,
            )
            product = first * second * product + index
    found.level, found.level_variance = at(periods.level, length), at(periods.inflation, length)


@kernel
def measure_errors(
    shared: Shared, half_life: Lanes, periods: Out[Periods], found: Out[Found]
) -> None:
    """Set the dispersion from one-period errors, with the largest cut back."""
    decay = exp(_LOG_HALF / maximum(shared.error_memory * half_life, shared.least_error_memory))
    usual = typical(shared, found)
    per_usual, recency, left = 1.0 / usual, splat(1.0), found.periods
    squares = units = weights = weight_squares = top = sold_out = everything = splat(0.0)
    for t in range(len(shared.is_open) - 1, -1, -1):
        observed, demand, index = (
            at(periods.observed, t),
            at(periods.demand, t),
            at(periods.index, t),
        )
        left -= observed
        forecast, weight = index * at(periods.level, t), where(left > 0.0, observed * recency, 0.0)
        unit, error = unit_variance(forecast, per_usual), demand - forecast
        square = (error * error + at(periods.doubt, t)) / (1.0 + index * at(periods.inflation, t))
        share = weight / (unit + usual)  # so that neither peaks nor troughs outweigh the rest
        put(periods.weight, t, weight)
        put(periods.unit, t, unit)
        put(periods.square, t, square)
        squares, units = squares + share * square, units + share * unit
        weights, weight_squares = weights + weight, weight_squares + weight * weight
        top = maximum(top, where((error > forecast) & (demand >= 5.0), share * square, 0.0))
        sold_out += recency * at(periods.sold_out, t)
        everything += recency * observed
        recency = where(observed > 0.0, maximum(recency * decay, 1e-100), recency)
    raw, kept = squares / maximum(units, 1e-300), splat(0.0)
    for t in range(len(shared.is_open)):
        unit = at(periods.unit, t)
        square = minimum(at(periods.square, t), shared.most_squared_error * raw * (unit + raw))
        kept += at(periods.weight, t) * square / (unit + usual)
    found.dispersion = kept / maximum(units, 1e-300)
    found.freedom = weights * weights / maximum(weight_squares, 1e-300)
    found.outlier_share = top / maximum(squares, 1e-300)
    found.sold_out_share = sold_out / maximum(everything, 1e-300)


@kernel
def fill_in_sell_outs(shared: Shared, periods: Out[Periods], found: Found) -> None:
    """Replace each by the demand expected above it, under a normal forecast."""
    usual = typical(shared, found)
    for t in range(len(shared.is_open)):
        sold_out, sales = at(periods.sold_out, t) > 0.0, at(periods.sales, t)
        if not any_lane(sold_out):
            continue
        level = where(at(periods.weight, t) > 0.0, at(periods.level, t), usual)
        forecast = at(periods.index, t) * level
        # Capped sales hide their own spread, the more so the more of them are capped.
        hidden = 0.2 * found.sold_out_share * forecast
        variance = maximum(found.dispersion * unit_variance(forecast, 1.0 / usual), forecast)
        sd = sqrt(maximum(variance, hidden * hidden))
        z = (sales - 0.5 * found.is_whole - forecast) / sd
        ratio, height = gaussian.mills_ratio(abs(z)), gaussian.pdf(z)
        lift = where(z > 0.0, 1.0 / ratio, height / (1.0 - height * ratio))
        put(periods.demand, t, where(sold_out, maximum(forecast + sd * lift, sales), sales))
        put(periods.doubt, t, where(sold_out, sd * sd * maximum(1.0 + lift * (z - lift), 0.0), 0.0))


@kernel
def score_horizon(shared: Shared, periods: Periods, found: Out[Found]) -> None:
    """The errors of forecasts over the horizon: plain, and against what one period's imply."""
    length, horizon, usual = len(shared.is_open), shared.horizon, typical(shared, found)
    per_usual, first_scored = 1.0 / (usual * horizon), max(length // 4, length - 182)
    demand = exposure = scored = squares = observed = expected = splat(0.0)
    for t in range(length - 1, first_scored - 1, -1):
        demand, exposure = demand + at(periods.demand, t), exposure + at(periods.index, t)
        if t + horizon > length:
            continue
        forecast, weight = exposure * at(periods.level, t), at(periods.weight, t)
        square = where(weight > 0.0, (demand - forecast) * (demand - forecast), 0.0)
        squares, scored = squares + square, scored + where(weight > 0.0, 1.0, 0.0)
        if horizon > 1:
            unit = unit_variance(maximum(forecast, 0.0), per_usual)
            share = weight / (unit + horizon * usual)
            observed += share * square / (1.0 + exposure * at(periods.inflation, t))
            expected += share * unit
        demand -= at(periods.demand, t + horizon - 1)
        exposure -= at(periods.index, t + horizon - 1)
    found.squared_error = squares / maximum(scored, 1.0)
    found.observed_spread, found.expected_spread = observed, expected
