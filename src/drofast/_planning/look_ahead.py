"""Choose how far a leftover's cost looks ahead, by replaying the batch's latest periods."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.checks import Floats
from .._demand import constants as model
from .._demand.forecast import Forecast, running_totals
from .._demand.records import Filtered
from .._demand.tuning import likely_mean, spread_over
from .deciding import Units, amount_needed, requirement_for
from .fitting import Fit, filter_items
from .shelf import Shelf
from .terms import Policy, Supply

_STRETCHES = 4  # of the replay, whose costs count as independent


def _past_forecasts(
    now: Forecast, past: Filtered, batch_index: Floats, origins: np.ndarray, reach: int
) -> Forecast:
    """Return a forecast for each origin and item, with the level of then and the spread of now."""
    found, pattern, traces, _ = past
    index = np.where(np.isnan(traces.demand), batch_index, traces.seasonal)
    index = np.c_[index, pattern[:, np.arange(reach) % pattern.shape[1]]]
    ahead = sliding_window_view(index, reach, axis=1)[:, origins].swapaxes(0, 1)
    shared_bias = np.where(found.stopped_for > 0, 1, now.level / found.level)
    return now.rows(np.tile(np.arange(len(index)), len(origins)))._replace(
        level=(traces.level[:, origins].T * shared_bias).ravel(),
        growth=np.zeros(len(origins) * len(index)),
        exposures=running_totals(ahead.reshape(-1, reach)),
    )


def _replayed_costs(
    forecasts: Forecast, policy: Policy, demand: Floats, is_whole: Floats, reviews: int
) -> Floats:
    """Return the cost of each item in each stretch.

    The forecasts are those of every review in turn.
    """
    count, review = len(demand), int(policy.review[0])
    every = np.tile(np.arange(count), reviews)
    requirement, none = (
        requirement_for(forecasts, policy.rows(every), is_whole[every]),
        np.zeros(count),
    )
    under_way = forecasts.rows(slice(count)).mean(none, policy.lead_time)
    shelf, totals = Shelf(policy, Supply(none, np.rint(under_way), np.zeros((count, 0)))), []
    for turn in range(reviews):
        amount, balance, _ = amount_needed(
            requirement.rows(slice(turn * count, (turn + 1) * count)),
            policy.lead_time,
            shelf.supply.receipts(policy.lead_time),
            Units(none + 1, is_whole * 1.0),
        )
        for period in range(turn * review, (turn + 1) * review):
            shelf.step(np.maximum(amount - balance, 0), demand[:, period])
        totals.append(shelf.cost)
    ends = np.arange(1, _STRETCHES + 1) * reviews // _STRETCHES - 1
    return np.diff(np.array(totals)[ends], axis=0, prepend=0)


def choose_look_ahead(fit: Fit, policy: Policy) -> float:
    """Average the candidate weights, by how surely each would have cost more than the best."""
    usual = model.USUAL_LOOK_AHEAD * bool(policy.loses_sales and policy.lead_time.any())
    chosen, length = spread_over(len(fit.usable), model.REPLAYED_ITEMS), fit.items.sales.shape[1]
    chosen = chosen[np.lexsort([fit.forecast.level[chosen], fit.forecast.bulk_rate[chosen] > 0])]
    policy, weights = policy.rows(chosen), np.array(model.LOOK_AHEAD_WEIGHTS)
    review = int(np.ceil(np.median(policy.review)))
    policy = policy._replace(lead_time=np.rint(policy.lead_time), review=0 * policy.review + review)
    reviews = min(model.REPLAYED_REVIEWS, 2 * length // 3 // review)
    if reviews < _STRETCHES or reviews * review <= 2 * np.median(policy.lead_time):
        return usual
    start = length - reviews * review
    policy = policy._replace(lead_time=np.minimum(policy.lead_time, (length - start) // 2))
    past = filter_items(fit.items.rows(fit.usable[chosen]), fit.settings, True)
    forecasts = _past_forecasts(
        fit.forecast.rows(chosen).without_drivers(),
        past,
        fit.settings.past_index,
        np.arange(start, length, review),
        int(policy.cover.max()) + model.LOOK_AHEAD[-1][1],
    )
    item = np.arange(len(chosen)).repeat(len(weights))
    costs = _replayed_costs(
        forecasts.rows((item + len(chosen) * np.arange(reviews)[:, None]).ravel()),
        policy.rows(item)._replace(look_ahead=np.tile(weights, len(chosen))),
        (past.traces.demand + past.traces.bulk)[item, start:],
        past.findings.resolution[item] == 1,
        reviews,
    )
    costs = (costs * past.findings.grain[item]).reshape(-1, len(weights))
    extra = costs - costs[:, [costs.sum(axis=0).argmin()]]
    scores = extra.sum(axis=0) ** 2 / np.maximum((extra**2).sum(axis=0), 1e-300)
    scores /= fit.settings.redundancy(len(chosen))
    unusual = ((weights - usual) / model.LOOK_AHEAD_SPREAD) ** 2
    return round(likely_mean(weights, (scores + unusual) / 2), 2)
