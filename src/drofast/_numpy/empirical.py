"""The share that has failed by each age, with no family assumed."""

import numpy as np

from .._base.checks import Floats
from .._call.lives import Lives

_MOST_ROUNDS, _MOST_AGES = 2000, 400


def _product_limit(lives: Lives, ages: Floats) -> Floats:
    def total_below(times: Floats, side: str) -> Floats:
        order = np.argsort(times)
        return np.r_[0, lives.counts[order].cumsum()][np.searchsorted(times[order], ages, side)]  # type: ignore[call-overload]

    exact = lives.lows == lives.highs
    at_risk = total_below(
        np.minimum(lives.entries, np.nextafter(lives.lows, -np.inf)), "left"
    ) - total_below(lives.lows, "left")
    failed = np.bincount(np.searchsorted(ages, lives.lows[exact]), lives.counts[exact])
    after = 1 - np.cumprod(1 - failed / at_risk)
    return (after + np.r_[0, after[:-1]]) / 2


def _self_consistent(lives: Lives, ages: Floats) -> Floats:
    """Return Turnbull's estimate, which also counts units that failed before they could enter."""
    ends, starts = np.r_[ages, np.inf], np.r_[-np.inf, ages]
    rows, positions = np.unique(
        np.c_[lives.lows, lives.highs, lives.entries], axis=0, return_inverse=True
    )
    (lows, highs, entries), counts = (
        rows.T[:, :, None],
        np.bincount(positions.ravel(), lives.counts),
    )
    possible = 1.0 * (((ends > lows) | ((ends == lows) & (lows == highs))) & (starts < highs))
    visible, masses = 1.0 * (ends >= entries), np.full(len(ends), 1 / len(ends))
    for _ in range(_MOST_ROUNDS):
        masses *= counts / (possible @ masses) @ possible + counts / (visible @ masses) @ (
            1 - visible
        )
        masses /= masses.sum()
    return np.where(masses[:-1] > 1e-6, masses.cumsum()[:-1], np.nan)


def failed_shares(lives: Lives) -> tuple[Floats, Floats]:
    """Estimate the failed shares by Kaplan-Meier at mid-step, or by Turnbull given intervals."""
    lives = Lives(*(column[lives.counts > 0] for column in lives))
    ages = np.unique(lives.highs[lives.highs < np.inf])
    if not ((lives.lows < lives.highs) & (lives.highs < np.inf)).any():
        return ages, _product_limit(lives, ages) if len(ages) else ages
    ages = ages[:: -(-len(ages) // _MOST_AGES)]
    return ages, _self_consistent(lives, ages)
