"""Zeros that are no demand: a shop was closed, or an item was not yet on sale."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
_MANY_ITEMS, _BY_CHANCE = 4, 1e-3
# An item was not yet on sale if the wait for its first sale is this long and this unlikely.
LEAST_WAIT, LAUNCH_CHANCE = 3, 0.01


def closed_periods(sold: Mask) -> Mask:
    """Return the periods in which no item sold, if so many usually do that this is no chance."""
    is_open = np.asarray(sold.any(axis=0))
    if len(sold) < _MANY_ITEMS or is_open.all():
        return np.zeros(len(is_open), bool)
    shares = sold.sum(axis=1) / (is_open.sum() + 1)
    return ~is_open & (np.log1p(-shares).sum() < np.log(_BY_CHANCE))


def closed_weekdays(sold: Mask) -> Mask:
    """Return the days whose weekday never sees a sale, if the other days nearly always do."""
    is_open, weekday = np.asarray(sold.any(axis=0)), np.arange(sold.shape[1]) % 7
    never = np.bincount(weekday, is_open, 7)[weekday] == 0
    share = is_open.sum() / (np.count_nonzero(~never) + 1)
    return (
        never
        & (len(is_open) >= 21)
        & ((1 - share) ** (len(is_open) // 7) < _BY_CHANCE)
        & (never.mean() < 0.9)
    )


def periods_before_launch(sold: Mask, observed: Mask) -> NDArray[np.int64]:
    """Count the periods before each item's first sale, if it was not yet on sale in them.

    That is so if it has sold too often since to have been there before.

    `observed` is laid out like `sold`, or is one row for all.
    """
    first, elapsed = sold.argmax(axis=1), np.atleast_2d(np.cumsum(observed, axis=-1))
    before = np.maximum(elapsed[np.arange(len(sold)) % len(elapsed), first] - 1, 0)
    if before.max(initial=0) < LEAST_WAIT:
        return np.zeros(len(sold), np.int64)
    since = elapsed[:, -1] - before
    idle = np.maximum(since - sold.sum(axis=1), 0)
    # The chance of so long a wait, under a beta distribution for the share of periods with a sale.
    log_factorial = np.r_[0, np.cumsum(np.log(np.arange(1, sold.shape[1] + 1)))]
    chance = (
        log_factorial[idle + before]
        - log_factorial[idle]
        + log_factorial[since]
        - log_factorial[since + before]
    )
    return np.where((before >= LEAST_WAIT) & (chance < np.log(LAUNCH_CHANCE)), first, 0)
