"""When the stock that is there and on its way runs out, if demand is as forecast."""

import numpy as np

from .._base.checks import Floats
from .._demand.forecast import Forecast
from .terms import Policy, Supply


def _time_in(totals: Floats, exposure: Floats) -> Floats:
    """Return the latest time up to which a repeating pattern adds up to no more than this."""
    items = np.arange(len(exposure))
    seasons = np.floor(exposure / totals[:, -1])
    rest = exposure - seasons * totals[:, -1]
    phase = (totals[:, 1:-1] <= rest[:, None]).sum(axis=1)
    low, high = totals[items, phase], totals[items, phase + 1]
    return seasons * (totals.shape[1] - 1) + phase + (rest - low) / np.maximum(high - low, 1e-300)


def _time_of(forecast: Forecast, exposure: Floats) -> Floats:
    """Return the latest time up to which the exposure adds up to no more than this."""
    later = _time_in(forecast.exposures, exposure - forecast.driven[:, 0, -1])
    if not forecast.has_drivers:
        return later
    times = np.arange(forecast.driven.shape[2] * 1.0)[:, None]
    totals = forecast.exposure(times).T
    totals[:, -1] += 1e-9  # The shop may be shut throughout.
    return np.where(exposure < totals[:, -1], _time_in(totals, exposure), later)


def run_out(
    forecast: Forecast, policy: Policy, supply: Supply, grain: Floats
) -> tuple[Floats, Floats]:
    """Return the periods until demand first goes unmet, and the grains missed before the delivery.

    The trend is taken at its mean over the cover. Without demand the stock lasts for ever.
    """
    rate = forecast.level * forecast.trend(np.maximum(policy.cover - 1, 0) / 2)
    rate = rate + forecast.bulk_rate * forecast.bulk_size
    supplied = supply.receipts(policy.lead_time).cumsum(axis=0) / grain
    ends = np.arange(1.0, len(supplied) + 1)[:, None]
    short = rate * forecast.exposure(ends) - supplied  # by the end of each period
    is_short = short > 1e-9
    is_short[-1] = True
    last = np.maximum(supplied[is_short.argmax(axis=0), np.arange(len(rate))], 0)
    sells = rate * forecast.exposures[:, -1] > 1e-6
    periods = np.maximum(
        _time_of(forecast, last / np.where(sells, rate, 1)), is_short.argmax(axis=0)
    )
    # By the delivery, all has come that is due in the periods that start before it.
    due = np.clip(np.ceil(policy.lead_time).astype(int), 1, len(supplied)) - 1
    missed = rate * forecast.exposure(policy.lead_time) - supplied[due, np.arange(len(rate))]
    missed = np.maximum(missed, (short * (ends < policy.lead_time)).max(axis=0))
    return np.where(sells, periods, np.inf), missed * (policy.lead_time > 0)
