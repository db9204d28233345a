"""Carry stock from period to period: order, receive, sell, and count what is left and missed."""

import numpy as np

from .._base.checks import Floats
from .terms import Aim, Policy, Supply


class Shelf:
    """The stock of every item, and totals over the periods that an order can have reached."""

    def __init__(self, policy: Policy, supply: Supply) -> None:
        self.policy, self._lead = policy, policy.lead_time.astype(int)
        receipts = supply._replace(on_hand=0 * supply.on_hand).receipts(policy.lead_time)
        self._due = np.pad(receipts, [(0, max(self._lead.max() + 1 - len(receipts), 0)), (0, 0)])
        self._stock, self._elapsed = supply.on_hand.copy(), 0
        self._next_review = np.zeros(len(self._stock))
        self.periods, self.demand, self.missed, self.left, self.waiting = np.zeros(
            (5, len(self._stock))
        )

    @property
    def is_review(self) -> np.ndarray:
        """Whether each item may order in this period."""
        return self._elapsed >= self._next_review

    @property
    def supply(self) -> Supply:
        """What is there and on its way, before this period's order."""
        return Supply(self._stock, np.zeros(len(self._stock)), self._due.T)

    def step(self, order: Floats, demand: Floats, may_order: bool = True) -> None:
        """Run one period. Where its demand is unknown nothing sells, and nothing is counted."""
        orders = self.is_review & may_order
        self._next_review[orders] = (
            self._elapsed + np.where(self.policy.has_lead_time, self.policy.review, 1)[orders]
        )
        self._due[self._lead, np.arange(len(order))] += np.where(orders, order, 0)
        counts = np.isfinite(demand) & (self._elapsed >= self._lead)
        demand = np.where(np.isfinite(demand), np.maximum(demand, 0), 0)
        there = self._stock + self._due[0]
        missed = np.maximum(demand - np.maximum(there, 0), 0)
        self._stock = there - demand + missed * self.policy.loses_sales
        self._due = np.r_[self._due[1:], np.zeros((1, len(order)))]
        self._elapsed += 1
        self.periods += counts
        self.demand += counts * demand
        self.missed += counts * missed
        self.left += counts * np.maximum(self._stock, 0)
        self.waiting += counts * np.maximum(-self._stock, 0)

    @property
    def cost(self) -> Floats:
        """The total so far. Only a cost of backorders is paid anew in each period."""
        policy = self.policy
        waits = policy.aim is Aim.HOLDING_COST and not policy.loses_sales
        short = self.waiting if waits else self.missed
        return policy.surplus_cost * self.left + policy.shortage_cost * short
