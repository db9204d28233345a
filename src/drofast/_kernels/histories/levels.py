"""Follow each item's level, and measure the errors that its forecasts made."""

import math

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import (
    Lanes,
    Mask,
    any_lane,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ..machine.structs import Out
from ..special import gaussian
from ..special.elementary import exp, log
from ..state.histories import Found, Periods, Shared
from .loading import at, put

_LOG_HALF = math.log(0.5)


@inline
def typical(shared: Shared, found: Found) -> Lanes:
    """Return the mean, kept above zero."""
    return found.mean + shared.prior_amount / maximum(found.periods, 1.0)


@inline
def unit_variance(forecast: Lanes, per_typical: Lanes) -> Lanes:
    """Return the variance at a dispersion of one.

    A variance grows like the forecast to the power 5/4.
    """
    return forecast * sqrt(sqrt(forecast * per_typical))


@kernel
def follow_level(
    shared: Shared, half_life: Lanes, periods: Out[Periods], found: Out[Found]
) -> Lanes:
    """Set `level` and `inflation`, and return the mean age of the periods behind the level.

    Only observed periods age the past, so a gap erases nothing.
    """
    length, amount = len(shared.is_open), shared.prior_amount
    fast_decay = exp(_LOG_HALF * model.MEMORY_SPREAD / half_life)
    slow_decay = exp(_LOG_HALF / (model.MEMORY_SPREAD * half_life))
    # An item far above the batch is not pulled down to it.
    prior = minimum(shared.prior_periods, model.MOST_PRIOR_PULL * amount / found.mean)
    fast = slow = fast_size = slow_size = fast_square = slow_square = product = splat(0.0)
    fast_age = slow_age = splat(0.0)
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
            fast_age = where(observed, first * fast_age + fast_size, fast_age)
            slow_age = where(observed, second * slow_age + slow_size, slow_age)
            fast_square, slow_square = (
                first * first * fast_square + index,
                second * second * slow_square + index,
            )
            product = first * second * product + index
    found.level_variance = at(periods.inflation, length)
    return 0.5 * (fast_age / (fast_size + prior) + slow_age / (slow_size + prior))


@kernel
def _scale_by_bias(length: int, chosen: Mask, periods: Out[Periods], found: Out[Found]) -> Lanes:
    """Scale `level` by its recent ratio of demand to forecast, where that is no chance.

    Only the chosen lanes change. Return the logarithm of the last factor.
    """
    came = expected = noise = weights = squares = seen = variance = splat(0.0)
    steps = forecasts = previous = splat(0.0)
    factor, kept_per_period = splat(1.0), 0.5 ** (1.0 / model.BIAS_MEMORY)
    for t in range(length + 1):
        level, gap = at(periods.level, t), came - expected
        count, factor = maximum(weights, 1.0), splat(1.0)
        size = maximum(forecasts, 1e-150)
        least = maximum(steps, size) * expected * count
        scatter = maximum((noise * count - gap * gap) * size, least) * squares
        divisor = size * count * maximum(count - model.BIAS_WAIT, 1e-3)
        # Most periods show no bias in any lane, and are spared the divisions.
        if t == length or any_lane(gap * gap * divisor > model.BIAS_THRESHOLD * scatter):
            variance = scatter / divisor
            kept = maximum(gap * gap - model.BIAS_THRESHOLD * variance, 0.0)
            factor = where(
                chosen & (kept > 0.0), 1.0 + kept / (gap * maximum(expected, 1e-300)), 1.0
            )
            factor = minimum(maximum(factor, 1.0 / model.MOST_BIAS), model.MOST_BIAS)
            put(periods.level, t, level * factor)
        if t < length:
            scored = at(periods.observed, t) * seen
            forecast, demand = scored * at(periods.index, t) * level, scored * at(periods.demand, t)
            error, decay = demand - forecast, where(scored > 0.0, kept_per_period, 1.0)
            came, expected = decay * came + demand, decay * expected + forecast
            noise = decay * noise + error * error
            weights, squares = decay * weights + scored, decay * decay * squares + scored
            steps += 0.5 * scored * (error - previous) * (error - previous)
            forecasts, previous = forecasts + forecast, where(scored > 0.0, error, previous)
            seen = maximum(seen, at(periods.observed, t))
    found.level = at(periods.level, length)
    found.recent_demand = where(chosen, came, found.recent_demand)
    found.recent_forecast = where(chosen, expected * factor, found.recent_forecast)
    found.recent_variance = where(chosen, variance, found.recent_variance)
    return log(factor)


@kernel
def correct_bias(length: int, age: Lanes, periods: Out[Periods], found: Out[Found]) -> None:
    """Correct `level` for its lag, and if it lags now, for the correction's own. Set `growth`."""
    lag = _scale_by_bias(length, splat(1.0) > 0.0, periods, found)
    found.growth = lag / maximum(age, 1.0)
    if any_lane(lag != 0.0):
        found.growth += _scale_by_bias(length, lag != 0.0, periods, found) / model.BIAS_AGE


@kernel
def measure_errors(
    shared: Shared, half_life: Lanes, periods: Out[Periods], found: Out[Found]
) -> None:
    """Set the dispersion from one-period errors, with the largest cut back."""
    decay = exp(_LOG_HALF / maximum(model.ERROR_MEMORY * half_life, model.LEAST_ERROR_MEMORY))
    usual = typical(shared, found)
    per_usual, recency, left = 1.0 / usual, splat(1.0), found.periods
    squares = units = weights = weight_squares = sold_out = everything = splat(0.0)
    for t in range(len(shared.is_open) - 1, -1, -1):
        observed, demand, index = (
            at(periods.observed, t),
            at(periods.demand, t),
            at(periods.index, t),
        )
        left -= observed
        forecast, weight = index * at(periods.level, t), where(left > 0.0, observed * recency, 0.0)
        unit, error = unit_variance(forecast, per_usual), demand - forecast
        square = (error * error + at(periods.imputed_variance, t)) / (
            1.0 + index * at(periods.inflation, t)
        )
        share = weight / (unit + usual)  # so that neither peaks nor troughs outweigh the rest
        put(periods.weight, t, weight)
        put(periods.unit, t, unit)
        put(periods.square, t, square)
        squares, units = squares + share * square, units + share * unit
        weights, weight_squares = weights + weight, weight_squares + weight * weight
        sold_out += recency * at(periods.sold_out, t)
        everything += recency * observed
        recency = where(observed > 0.0, maximum(recency * decay, 1e-100), recency)
    raw, kept = squares / maximum(units, 1e-300), splat(0.0)
    for t in range(len(shared.is_open)):
        unit = at(periods.unit, t)
        square = minimum(at(periods.square, t), model.MOST_SQUARED_ERROR * raw * (unit + raw))
        kept += at(periods.weight, t) * square / (unit + usual)
    found.dispersion = kept / maximum(units, 1e-300)
    found.degrees_of_freedom = weights * weights / maximum(weight_squares, 1e-300)
    found.sold_out_share = sold_out / maximum(everything, 1e-300)


@kernel
def fill_in_sell_outs(shared: Shared, chosen: Mask, periods: Out[Periods], found: Found) -> Lanes:
    """Replace the chosen items' by the demand expected above them, under a normal forecast.

    Return the largest move, in standard deviations and weighted by recency.
    """
    usual, move = typical(shared, found), splat(0.0)
    for t in range(len(shared.is_open)):
        sold_out, sales = chosen & (at(periods.sold_out, t) > 0.0), at(periods.sales, t)
        if not any_lane(sold_out):
            continue
        level = where(at(periods.weight, t) > 0.0, at(periods.level, t), usual)
        forecast = at(periods.index, t) * level
        # Capped sales hide their own spread, the more so the more of them are capped.
        hidden = model.HIDDEN_VARIATION * found.sold_out_share * forecast
        variance = maximum(found.dispersion * unit_variance(forecast, 1.0 / usual), forecast)
        sd = sqrt(maximum(variance, hidden * hidden))
        per_sd = 1.0 / sd
        z = (sales - where(found.resolution == 1.0, 0.5, 0.0) - forecast) * per_sd
        ratio, height = gaussian.mills_ratio(abs(z)), gaussian.pdf(z)
        lift = where(z > 0.0, 1.0, height) / where(z > 0.0, ratio, 1.0 - height * ratio)
        before = at(periods.demand, t)
        demand = where(sold_out, maximum(forecast + sd * lift, sales), before)
        variance = sd * sd * maximum(1.0 + lift * (z - lift), 0.0)
        put(periods.demand, t, demand)
        put(periods.imputed_variance, t, where(sold_out, variance, at(periods.imputed_variance, t)))
        move = maximum(move, at(periods.weight, t) * abs(demand - before) * per_sd)
    return move


@kernel
def score_horizon(shared: Shared, periods: Periods, found: Out[Found]) -> None:
    """Sum the forecasts' errors over the horizon, plain and against what one period's imply."""
    length, horizon, usual = len(shared.is_open), shared.horizon, typical(shared, found)
    per_usual, first_scored = (
        1.0 / (usual * horizon),
        max(length // 4, length - model.SCORED_PERIODS),
    )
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
