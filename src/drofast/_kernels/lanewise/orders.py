"""How many nodes each instance gets. The orders set its cost; `error` checks its accuracy."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, floor, maximum, minimum, splat, where
from ..machine.spans import load, store
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..state.cohort import EVERY_ORDER, MOST_ORDER, Cohort
from ..state.steps import Instance
from .coordinates import domain

# A row that is longer than so many widths of the likelihood is trimmed to where it has weight.
_LONGEST = 20.0
_FINER = 1.4  # times as many nodes along each side, at a second try
_TIGHT = 12.0  # a domain of fewer standard errors cuts the likelihood's ridge


@inline
def _order(nodes: Lanes, is_finer: int) -> Lanes:
    """Return the next that there is; NaN if so many nodes are too many."""
    wanted = minimum(maximum(nodes, 8.0) * (_FINER if is_finer else 1.0), float(MOST_ORDER))
    order = where(wanted > EVERY_ORDER, -2.0 * floor(-0.5 * wanted), -floor(-wanted))
    return where(nodes <= MOST_ORDER, order, math.nan)


@inline
def _nodes_for(instance: Instance, widths: Lanes, steepness: Lanes) -> Lanes:
    return (3.5 if instance.loss.is_rate else 2.9) + 1.55 * widths * (1.0 + steepness)


@kernel
def choose_orders(instance: Instance, cohort: Out[Cohort]) -> None:
    """Choose the orders from the domain's size in widths of the likelihood, or give up."""
    cases, data, found, cubature = cohort.cases, cohort.data, cohort.maximum, cohort.cubature
    inner, outer = inner_and_outer(instance.family, instance.region)
    low, high, first, last = domain(instance, cases, data)
    # A small sample's likelihood has a steep flank, and late entry makes it act smaller.
    steepness = 3.6 / data.n_obs * (1.0 + 1.8 * data.n_late / (data.n_obs + data.n_censored))
    row_order, column_order, widths = splat(1.0), splat(1.0), splat(0.0)
    if not instance.method.plugs_in:
        length, own = (last - first, found.outer) if outer.unknown else (high - low, found.inner)
        nodes = _nodes_for(instance, length / own.error, minimum(steepness, 0.6))
        ridge = 1.3 * (length / own.width - length / own.error)
        has_interval = load(cases.inner.score, 0) > 0.0
        is_cut = high - low < where(has_interval, math.inf, _TIGHT) * found.inner.error
        row_order = _order(nodes + where(is_cut, ridge, 0.0), cohort.is_finer)
        row_order = where(length > 0.0, row_order, math.nan)
    if inner.unknown and outer.unknown and not instance.method.plugs_in:
        widths = (high - low) / found.inner.width
        nodes = _nodes_for(instance, widths, steepness) + 0.25 * maximum(widths - 7.0, 0.0)
        # A scan of all nodes mostly ends in running to failure, whose rate has a longer flank.
        nodes = minimum(nodes, 36.0 + (12.0 if cohort.scans_all else 4.0) * steepness)
        column_order = where(widths > 0.0, _order(nodes, cohort.is_finer), math.nan)
    is_taken = (load(cases.taken, 0) > 0.0) & (row_order + column_order + widths < math.inf)
    store(cases.taken, 0, where(is_taken, 1.0, 0.0))
    cubature.row_order, cubature.column_order = row_order, column_order
    cubature.is_trimmed = where(widths > _LONGEST, 1.0, 0.0)
