"""One pass over histories, as the kernels and the reference both receive it.

docs/planning.md has the model. Amounts are in an item's grain: one unit, or a tenth of its least
sale if that is a fraction of one.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._base.checks import Floats

# The level is the mean of two, whose half-lives are this factor shorter and longer.
MEMORY_SPREAD = 2.5
# The errors' half-life is this factor longer than the level's, and at least so many periods.
ERROR_MEMORY, LEAST_ERROR_MEMORY = 1.25, 8.0
SEASONS_REMEMBERED = 5.0  # a half-life
CHANCE_SALES = 4.0  # a seasonal pattern in so few units a period is mostly chance
MOST_SQUARED_ERROR = 9.0  # that counts, in variances
ROUNDS = 12  # of filling in what sold out


@dataclass(frozen=True)
class Settings:
    """What the whole batch shares."""

    is_open: Floats  # one for each past period, or zero
    past_index: Floats  # the batch's seasonal index, without the period's own sales
    next_index: Floats  # the same for one season, from the cover's first period
    skipped: int = 0  # periods between the history's end and the cover
    shrinkage: float = math.inf  # seasons of evidence that the batch's pattern counts for
    prior_amount: float = 1e-9  # sold over `prior_periods`, before an item's own history
    prior_periods: float = 1e-9
    horizon: int = 1  # over which past forecasts are scored


class Items(NamedTuple):
    """Rows of sales, and what each row has of its own."""

    sales: NDArray[Any]
    sold_out: NDArray[Any] | None
    half_life: Floats
    cover: Floats

    def rows(self, chosen: Any) -> "Items":
        """Some of them."""
        sold_out = None if self.sold_out is None else self.sold_out[chosen]
        return Items(self.sales[chosen], sold_out, self.half_life[chosen], self.cover[chosen])


class Findings(NamedTuple):
    """One number per item."""

    grain: Floats  # NaN if a value is infinite
    is_whole: Floats
    periods: Floats  # that were observed
    mean: Floats
    level: Floats  # per period of index one
    level_variance: Floats  # over the dispersion
    exposure: Floats  # of the cover
    dispersion: Floats  # of one-period errors, at the item's mean
    freedom: Floats  # behind that
    squared_error: Floats  # the mean over the horizon, lately
    observed_spread: Floats  # the weighted squared errors over the horizon
    expected_spread: Floats  # what those would be without drift, over the dispersion
    jump: Floats  # the latest periods over those before
    jump_score: Floats  # in standard errors
    outlier_share: Floats  # of the weighted squared errors, in the largest sale far above forecast
    sold_out_share: Floats


class Filtered(NamedTuple):
    """A pass's outcome. Its traces are laid out like the sales."""

    findings: Findings
    demand: Floats  # with what sold out filled in; NaN where unobserved
    base: Floats  # the level of the surrounding season; zero where unobserved
