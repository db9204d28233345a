"""What goes into a pass over histories and what comes out, for the kernels and NumPy alike.

Amounts are in an item's grain: one unit, or a tenth of its least sale if that is below one.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from . import constants as model


@dataclass(frozen=True)
class Settings:
    """What the whole batch shares."""

    is_open: Floats  # one for each past period, or zero
    past_index: Floats  # the batch's seasonal index, without the period's own sales
    next_index: Floats  # the same for one season, from the first period planned for
    skipped: int = 0  # periods between the history's end and that period
    shrinkage: float = math.inf  # seasons of evidence that the batch's pattern counts for
    prior_amount: float = 1e-9  # sold over `prior_periods`, before an item's own history
    prior_periods: float = 1e-9
    horizon: int = 1  # over which past forecasts are scored
    correlation: float = 0.0  # between two items' errors
    weighs_drivers: bool = False  # whether the pass gathers evidence on the effects

    def redundancy(self, items: int) -> float:
        """Return how many of so many correlated items are worth one independent item."""
        return 1 + self.correlation * (items - 1)


class Driver(NamedTuple):
    """Something known in advance that moves demand, such as a price."""

    values: NDArray[Any]  # a row per item, or one for all; NaN is unknown
    is_logarithmic: bool
    regular: Floats  # each row's value without an offer; NaN if the row is never known
    may_be_season: bool = False  # A single episode of it cannot be told from a yearly peak.
    is_holiday: bool = False
    trials: int = 1  # It is one of so many that are tried unasked, of which some fit by chance.

    def rows(self, chosen: Any) -> "Driver":
        """Return the driver of some of the items. A row that all share is not copied."""
        if len(self.values) == 1:
            return self
        return self._replace(values=self.values[chosen], regular=self.regular[chosen])

    def departures(self, values: NDArray[Any]) -> Floats:
        """Return how far these values lie from the regular ones, on the driver's scale."""
        regular = self.regular[:, None]
        if not self.is_logarithmic:
            return values - regular
        ratios = values / regular
        is_usable = (ratios > 1 / model.MOST_PRICE_RATIO) & (ratios < model.MOST_PRICE_RATIO)
        return np.log(np.where(is_usable, ratios, np.nan))


class Term(NamedTuple):
    """A single way in which a driver acts."""

    driver: int
    lag: int = 0  # It acts so many periods later.
    is_seasonal: bool = False  # It acts in proportion to the contrast of the period's phase.
    noise: float = 0.0  # what a squared departure adds to the variance of an error, as a share


class Lifts(NamedTuple):
    """The logarithm of a period's lift is the sum of the terms' departures times their effects."""

    drivers: tuple[Driver, ...]
    terms: tuple[Term, ...]
    effects: Floats  # items by terms
    contrasts: Floats  # items by phases: the logarithm of the usual sales over their mean

    def of_terms(self, chosen: NDArray[np.intp]) -> "Lifts":
        """Keep only the terms at these positions."""
        terms = tuple(self.terms[at] for at in chosen)
        return self._replace(terms=terms, effects=self.effects[:, chosen])

    def in_use(self) -> "Lifts":
        """Leave out the drivers that no term has."""
        used = sorted({term.driver for term in self.terms})
        terms = (term._replace(driver=used.index(term.driver)) for term in self.terms)
        return self._replace(drivers=tuple(self.drivers[at] for at in used), terms=tuple(terms))

    def rows(self, chosen: Any) -> "Lifts":
        """Return the lifts of some of the items."""
        drivers = tuple(driver.rows(chosen) for driver in self.drivers)
        return Lifts(drivers, self.terms, self.effects[chosen], self.contrasts[chosen])


class Items(NamedTuple):
    """The rows of sales, with what each row has of its own."""

    sales: NDArray[Any]
    sold_out: NDArray[Any] | None
    half_life: Floats
    lifts: Lifts | None = None

    def rows(self, chosen: Any) -> "Items":
        """Return some of the items."""
        sold_out = None if self.sold_out is None else self.sold_out[chosen]
        lifts = None if self.lifts is None else self.lifts.rows(chosen)
        return Items(self.sales[chosen], sold_out, self.half_life[chosen], lifts)


class Findings(NamedTuple):
    """What a pass finds, as a number per item. Only the bulk sales' own fields include them."""

    grain: Floats  # NaN if a value is infinite
    resolution: Floats  # the last decimal place of the sales; zero if they have too many
    periods: Floats  # that were observed
    first_record: Floats  # positions among the periods; -1 if there is none
    last_record: Floats
    last_sale: Floats
    stopped_for: Floats  # periods; zero unless the item has stopped selling
    bulk_rate: Floats  # per period
    bulk_size: Floats  # the mean amount beyond an ordinary sale
    bulk_variance: Floats
    one_off: Floats  # the amount by which the largest bulk sale exceeds all others
    one_off_age: Floats
    mean: Floats
    level: Floats  # per period of index one, corrected for its bias
    level_variance: Floats  # over the dispersion
    growth: Floats  # of the level's logarithm, per period
    recent_demand: Floats  # a weighted sum
    recent_forecast: Floats  # the same sum of the corrected forecasts
    recent_variance: Floats  # of their difference
    dispersion: Floats  # of one-period errors, at the item's mean
    degrees_of_freedom: Floats  # behind that
    squared_error: Floats  # the mean over the horizon, lately
    observed_spread: Floats  # the weighted squared errors over the horizon
    expected_spread: Floats  # what those would be without drift, over the dispersion
    jump: Floats  # the latest periods over those before
    jump_score: Floats  # in standard errors
    sold_out_share: Floats

    def rows(self, chosen: Any) -> "Findings":
        """Return the findings of some of the items."""
        return Findings(*(numbers[chosen] for numbers in self))


class Traces(NamedTuple):
    """What a pass finds in each period, laid out like the sales."""

    demand: Floats  # with sell-outs filled in and bulk sales cut; NaN where unobserved
    bulk: Floats  # what was cut
    base: Floats  # the level of the surrounding season; zero where unobserved
    seasonal: Floats  # the item's seasonal index; zero where unobserved
    level: Floats  # as the periods before it gave it
    scale: Floats  # by which the sales were divided, for their lift


class Filtered(NamedTuple):
    """The outcome of a pass. Its traces have no rows unless they were asked for."""

    findings: Findings
    pattern: Floats  # each item's seasonal index, over one season from the first period planned for
    traces: Traces
    # For each item, the weighted products of its terms' slopes and, last, its errors. These are
    # the normal equations of a change in its effects, and are empty unless they were asked for.
    equations: Floats
