"""Each period's lift from its drivers, and what the errors say of the drivers' effects."""

import numpy as np

from .._base.checks import Floats
from . import constants as model
from .records import Lifts, Term, Traces


def term_values(lifts: Lifts, term: Term, departures: Floats, start: int) -> Floats:
    """Return a term from the period `start` on, given its driver's departures from one before."""
    values = departures[:, 1 - term.lag : departures.shape[1] - term.lag]
    if not term.is_seasonal:
        return values
    phases = (start + np.arange(values.shape[1])) % lifts.contrasts.shape[1]
    return values * lifts.contrasts[:, phases]


def past_terms(lifts: Lifts, length: int) -> Floats:
    """Return the terms' values as items by terms by periods. NaN is unknown."""
    departures = [
        np.pad(driver.departures(driver.values[:, :length]), [(0, 0), (1, 0)])
        for driver in lifts.drivers
    ]
    values = np.empty((*lifts.effects.shape, length))
    for place, term in enumerate(lifts.terms):
        values[:, place] = term_values(lifts, term, departures[term.driver], 0)
    return values


def lift_of(log_lift: Floats) -> Floats:
    """Return the lift within its limits, or zero where the shop is shut."""
    lift = np.exp(np.clip(log_lift, model.LEAST_LOG_LIFT, model.MOST_LOG_LIFT))
    return np.where(log_lift < model.SHUT, 0, lift)


def _noise(lifts: Lifts, known: Floats) -> Floats:
    """Return the factor by which the drivers widen the variance of each period's error."""
    return 1 + np.einsum("ikt,k->it", known**2, [term.noise for term in lifts.terms])


def split_lifts(lifts: Lifts | None, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return what each sale is divided by, and the lift left over. A shut period has infinity.

    An offer multiplies a period's errors along with its sales, so as exposure it would outweigh
    the ordinary periods. A lift below one does count as exposure, and so does a noisy period.
    """
    if lifts is None:
        return np.ones(shape), np.ones(shape)
    known = np.nan_to_num(past_terms(lifts, shape[1]))
    log_lift = np.einsum("ikt,ik->it", known, lifts.effects)
    lift = lift_of(np.maximum(log_lift, model.LEAST_LOG_LIFT))
    scale = np.maximum(lift, 1) * _noise(lifts, known)
    return np.where(log_lift < model.SHUT, np.inf, scale), lift / scale


def _weighted_before(numbers: Floats) -> Floats:
    """Return the total of the earlier periods, as the level weighs them."""
    totals, decay = np.moveaxis(numbers, -1, 0).copy(), 0.5 ** (1 / model.SLOPE_MEMORY)
    running = np.zeros(totals.shape[1:])
    for total in totals:
        running, total[:] = decay * running + total, running
    return np.moveaxis(totals, 0, -1)


def regression(lifts: Lifts, traces: Traces) -> Floats:
    """Return the regression's items by columns by periods, times the roots of the weights.

    The columns are the slopes of the log forecast in each effect, and last the relative errors.
    A slope allows for the level having been divided by the earlier lifts, and for the item's
    weekday pattern having taken up the mean of a seasonal term.
    """
    observed, index = ~np.isnan(traces.demand), traces.seasonal[:, None]
    values = past_terms(lifts, observed.shape[1])
    known, scale = np.nan_to_num(values), np.where(observed, traces.scale, 0)
    slopes = values - _weighted_before(index * known) / (_weighted_before(index) + 1e-9)
    for place in (place for place, term in enumerate(lifts.terms) if term.is_seasonal):
        driver, length = lifts.drivers[lifts.terms[place].driver], observed.shape[1]
        departures = driver.departures(driver.values[:, :length])
        terms = np.array([traces.seasonal * np.nan_to_num(departures), traces.seasonal])
        total, size = np.pad(terms.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])[..., :-1]
        centred = np.pad(departures - total / (size + 1e-9), [(0, 0), (1, 0)])
        slopes[:, place] = term_values(lifts, lifts.terms[place], centred, 0)
    forecast = traces.seasonal * traces.level * scale + 1e-9
    ratios = np.nan_to_num(traces.demand + traces.bulk) * scale / forecast
    errors = np.minimum(ratios - 1, model.MOST_ERROR * np.sqrt(1 + 1 / forecast))
    is_scored = observed & (observed.cumsum(axis=1) > model.UNSCORED)
    weights = is_scored / ((1 / forecast + model.RELATIVE_VARIANCE) * _noise(lifts, known))
    columns = np.concatenate([np.nan_to_num(slopes), errors[:, None]], axis=1)
    return columns * np.sqrt(weights)[:, None]
