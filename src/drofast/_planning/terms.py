"""What an order aims at, when it arrives, and what is already there. Numbers are per item."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats


class Aim(Enum):
    """What decides the amount."""

    SERVICE_LEVEL = auto()
    CRITICAL_RATIO = auto()  # the same quantile, which came from an overage and an underage
    FILL_RATE = auto()
    HOLDING_COST = auto()


class Policy(NamedTuple):
    """How each item is ordered. A cover is a review period without a lead time."""

    aim: Aim
    loses_sales: bool
    has_lead_time: bool  # also one of zero; False under a cover
    surplus_cost: Floats  # under a service target these two add up to one
    shortage_cost: Floats
    lead_time: Floats
    review: Floats
    pack: Floats  # zero for none
    min_order: Floats
    look_ahead: Floats

    @property
    def target(self) -> Floats:
        """The service level, fill rate or critical ratio."""
        return self.shortage_cost / (self.shortage_cost + self.surplus_cost)

    @property
    def cover(self) -> Floats:
        """The periods until the next order after this one arrives."""
        return self.lead_time + self.review

    def rows(self, chosen: Any) -> "Policy":
        """Return the policy of some of the items."""
        numbers = self._asdict().items()
        return self._replace(**{k: v[chosen] for k, v in numbers if isinstance(v, np.ndarray)})


class Supply(NamedTuple):
    """The stock that is there, and what is on its way."""

    on_hand: Floats
    on_order: Floats  # without dates
    arriving: Floats  # items by periods

    def rows(self, chosen: Any) -> "Supply":
        """Return the supply of some of the items."""
        return Supply(*(numbers[chosen] for numbers in self))

    @property
    def under_way(self) -> Floats:
        """The stock that is on order, with dates or without."""
        return self.on_order + self.arriving.sum(axis=1)

    def receipts(self, lead_time: Floats) -> Floats:
        """Return what comes in at each period's start, with the stock on hand in the first.

        What has no date comes in equal parts over the lead time. There is at least one row.
        """
        spread = np.maximum(np.ceil(lead_time), 1) if self.on_order.any() else np.ones(1)
        periods = np.arange(max(int(spread.max()), self.arriving.shape[1]))[:, None]
        receipts = (periods < spread) * (self.on_order / spread)
        receipts[: self.arriving.shape[1]] += self.arriving.T
        receipts[0] += self.on_hand
        return receipts
