"""From a batch's model to an answer for every item, also those without a history."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .deciding import Decision, Units, decide, window_size
from .fitting import Fit
from .look_ahead import choose_look_ahead
from .run_out import run_out
from .terms import Aim, Policy, Supply


class Runway(NamedTuple):
    """How far the present stock goes, without a new order."""

    periods_of_stock: Floats
    missed_before_delivery: Floats  # in grains


def _usable(fit: Fit) -> slice | np.ndarray:
    return slice(None) if len(fit.usable) == len(fit.status) else fit.usable


def on_open_days(fit: Fit, policy: Policy) -> Policy:
    """Lengthen a review period that ends on a closed day.

    No order is placed while the shop is shut, so the one before must last that much longer.
    """
    is_open = fit.is_open
    if is_open.all() or not policy.has_lead_time:
        return policy
    opens, due = np.flatnonzero(np.tile(is_open, 2)), np.floor(policy.review)
    phase = due.astype(int) % len(is_open)
    wait = opens[np.searchsorted(opens, phase)] - phase
    return policy._replace(review=np.where((wait > 0) & (due > 0), due + wait, policy.review))


def orders_from(fit: Fit, policy: Policy, supply: Supply) -> tuple[Decision, float | None]:
    """Return the decision, with NaN where there is no history; and the look-ahead, if any."""
    answers, weight, rows = (
        np.full((len(Decision._fields), len(fit.status)), np.nan),
        None,
        _usable(fit),
    )
    policy, units = policy.rows(rows), Units(fit.findings.grain, fit.findings.resolution)
    if policy.aim is Aim.HOLDING_COST and len(fit.usable):
        weight = choose_look_ahead(fit, policy)
        policy = policy._replace(look_ahead=np.full(len(fit.usable), weight))
    answers[:, rows] = decide(fit.forecast, policy, supply.rows(rows), units)
    return Decision(*answers), weight


def runway_from(fit: Fit, policy: Policy, supply: Supply) -> Runway:
    """Follow each item's stock under its forecast."""
    answers = np.full((len(Runway._fields), len(fit.status)), np.nan)
    size = window_size(policy.lead_time.max() + supply.arriving.shape[1])
    policy, supply = policy.rows(_usable(fit)), supply.rows(_usable(fit))
    for start in range(0, len(fit.usable), size):
        rows = slice(start, start + size)
        answers[:, fit.usable[rows]] = run_out(
            fit.forecast.rows(rows), policy.rows(rows), supply.rows(rows), fit.findings.grain[rows]
        )
    return Runway(*answers)
