"""From a table of sales to each item's forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._api.routes import plan_step
from .._base.checks import Floats
from .._demand import constants as model
from .._demand import filtering
from .._demand.coming import Coming, coming_values, with_drivers
from .._demand.drivers import Stated
from .._demand.flags import statuses
from .._demand.forecast import Forecast
from .._demand.pooling import pool
from .._demand.records import Filtered, Findings, Items, Settings
from .._demand.tuning import panel_of, tune
from ..status import has_decision
from .driven import Driven, fit_drivers


class Fit(NamedTuple):
    """The model of a batch. All but the first three fields hold only the usable items."""

    status: NDArray[np.int8]
    last_sale: Floats
    usable: NDArray[np.intp]
    findings: Findings
    forecast: Forecast
    settings: Settings
    items: Items  # all of them, with the half-lives that were used
    driven: Driven | None = None  # of all items, like the next
    coming: tuple[Coming, ...] = ()

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Whether the shop trades in each coming period, until the season alone decides that."""
        season = self.settings.next_index > 0
        if not (self.driven and self.driven.shuts_all.any()):
            return season
        shutting = (
            each for each, shuts in zip(self.coming, self.driven.shuts_all, strict=True) if shuts
        )
        is_shut = np.any([each.departures[:, 1:].all(axis=0) for each in shutting], axis=0)
        is_open = np.tile(season, len(is_shut) // len(season) + 2)
        is_open[: len(is_shut)] &= ~is_shut
        return is_open

    @property
    def starts_closed(self) -> bool:
        """Whether the period after the history is one in which the shop is nearly always shut."""
        return bool(self.settings.skipped or not self.is_open[0])


def _starting_later(forecast: Forecast, share: float) -> Forecast:
    """Begin each period a share of one later, so that it is made of the two that it straddles."""
    times = share + np.arange(forecast.exposures.shape[1])
    totals = forecast.exposure(np.repeat(times[:, None], len(forecast.level), axis=1)).T
    return forecast._replace(exposures=np.ascontiguousarray(totals - totals[:, :1]))


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """Make one pass over histories, on the kernels or in NumPy."""
    seconds = (3e-3 + 6e-7 * items.sales.size) * (1 if items.sold_out is None else model.ROUNDS)
    return plan_step(filtering.filter_items, seconds, items, settings, traces)


def fit(
    sales: Floats,
    sold_out: NDArray[np.bool_] | None,
    season: int,
    half_life: Floats | None,
    cover: Floats,
    drivers: Sequence[Stated] = (),
    reach: int = 0,
    gone: float = 0.0,
) -> Fit:
    """Choose the settings for these covers, and forecast every item that has a history.

    The drivers are followed for `reach` coming periods. Those begin once the share `gone` of the
    period after the history is over, and so do the drivers' coming values.
    """
    count, length = sales.shape
    usual = np.full(count, model.USUAL_HALF_LIFE)
    items = Items(sales, sold_out, usual if half_life is None else half_life)
    driven = fit_drivers(filter_items, items, drivers, season, reach) if drivers else None
    season = season if season <= length else 1
    if driven and driven.effects:
        items = items._replace(lifts=driven.effects.lifts)
    settings, chosen = tune(filter_items, items, season, cover, half_life is None)
    if half_life is None:
        items = items._replace(half_life=np.full(count, chosen))
    found, pattern, *_ = filter_items(items, settings, False)
    is_recorded = ~np.isnan(panel_of(items).sales).all(axis=0) & (settings.is_open > 0)
    status, last_sale = statuses(found, items.half_life, is_recorded), found.last_sale
    usable = np.flatnonzero(has_decision(status))
    if len(usable) < count:
        found, pattern = found.rows(usable), pattern[usable]
    forecast, start = pool(found, pattern, settings), length + settings.skipped
    if gone and len(usable) and not settings.skipped:
        forecast = _starting_later(forecast, gone)
    coming = [coming_values(each, start, reach) for each in (driven.described if driven else ())]
    if driven and driven.effects:
        forecast = with_drivers(forecast, driven.effects, coming, start, usable)
    return Fit(status, last_sale, usable, found, forecast, settings, items, driven, tuple(coming))
