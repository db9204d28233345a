"""From a forecast and a policy to what the stock must meet when the order arrives."""

import numpy as np

from .._base.checks import Floats
from .._demand import constants as model
from .._demand.families import is_count
from .._demand.forecast import Forecast
from .._demand.mixtures import Condition, Mixture
from .terms import Aim, Policy


def _weighted(
    forecast: Forecast, start: Floats, ends: Floats, weights: Floats, for_shortage: bool
) -> Mixture:
    """Return the demand from `start` to each row of ends, with that row's weights."""
    weight, mean, variance = forecast.demand(start, ends, for_shortage)
    return Mixture(*(each.reshape(-1, len(start)) for each in (weight * weights, mean, variance)))


def _start(policy: Policy) -> Floats:
    """Return when the demand that counts begins.

    The stock at the order's arrival has met the earlier demand only if the rest was lost.
    """
    return policy.lead_time * policy.loses_sales


def missed_in_cycle(forecast: Forecast, policy: Policy) -> Mixture:
    """Return a mixture whose shortage is the demand missed between this delivery and the next."""
    if policy.loses_sales or not policy.lead_time.any():
        return _weighted(forecast, _start(policy), policy.cover[None], np.ones((1, 1)), True)
    ends, signs = np.array([policy.cover, policy.lead_time]), np.array([[1.0], [-1.0]])
    return _weighted(forecast, _start(policy), ends, signs, True)


def _marginal_cost(forecast: Forecast, policy: Policy) -> Condition:
    """State the condition under a holding cost.

    One more unit must save no more in shortages than it costs in the periods that it stays.
    """
    before_end = np.arange(np.ceil(policy.review.max()))[:, None]
    in_cycle = np.clip(policy.review - before_end, 0, 1)
    ends, stays = [policy.cover - np.minimum(before_end, policy.review)], [in_cycle]
    for first, last in model.LOOK_AHEAD:
        if policy.look_ahead.max() ** first < model.LEAST_LOOK_AHEAD:
            break
        later = np.arange(first, last + 1)[:, None]
        ends.append(policy.cover[None] + later.mean())
        stays.append((policy.look_ahead**later).sum(axis=0, keepdims=True))
    holding = np.concatenate(stays) * (1 - policy.target)
    weights = holding.copy()
    charged = slice(1 if policy.loses_sales else len(in_cycle))  # A sale is lost only once.
    weights[charged] += policy.target * (1 if policy.loses_sales else in_cycle)
    demand = _weighted(forecast, _start(policy), np.concatenate(ends), weights, False)
    return Condition(demand, holding.sum(axis=0), forecast.degrees_of_freedom)


def condition_for(forecast: Forecast, policy: Policy) -> Condition:
    """State the policy's aim as a condition on the stock."""
    if policy.aim is Aim.HOLDING_COST:
        return _marginal_cost(forecast, policy)
    if policy.aim is Aim.FILL_RATE:
        allowed = (1 - policy.target) * forecast.mean(policy.lead_time, policy.cover)
        return Condition(missed_in_cycle(forecast, policy), np.maximum(allowed, 1e-9), None)
    demand = forecast.demand(_start(policy), policy.cover, False)
    return Condition(demand, 1 - policy.target, forecast.degrees_of_freedom)


def demand_on_lattice(forecast: Forecast, lead_time: Floats, spacing: Floats) -> Mixture:
    """Return each period's demand in the lead time, less the variance that the lattice adds."""
    times = np.minimum(np.arange(np.ceil(lead_time.max()) + 1)[:, None], lead_time)
    weight, mean, variance = (
        each.swapaxes(0, 1) for each in forecast.demand(times[:-1], times[1:], True)
    )
    added = np.maximum(spacing**2 - is_count(mean, variance), 0) / 6
    return Mixture(weight, mean, np.maximum(variance - added, variance / 4))
