"""A sample's observations as the factors of its likelihood."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats

Table = Callable[[Floats, Floats], Floats]


class Terms(NamedTuple):
    """The likelihood's factors: a density if the ends are equal, else a chance, each to a power."""

    lows: Floats
    highs: Floats
    counts: Floats  # negative for an age at entry
    exposures: Floats

    def where(self, chosen: Any) -> "Terms":
        """Return the chosen terms."""
        return Terms(*(column[chosen] for column in self))


def as_terms(row: Floats, censored: Any, details: dict[str, Floats], least: float) -> Terms:
    """Return the distinct terms, for a family that has no values below `least`."""

    def detail(name: str, otherwise: float) -> Floats:
        given = details.get(name, np.full(len(row), otherwise))
        return np.where(np.isnan(given), otherwise, given)

    highs, entries = np.where(censored, detail("upper", np.inf), row), detail("entry", -np.inf)
    counts, exposures = detail("counts", 1.0), detail("exposure", 1.0)
    is_interval = (row < highs) & (highs < np.inf)
    lows = np.where(
        is_interval & ((row >= least) | (row == -np.inf)),
        np.fmax(np.fmax(row, entries), least),
        row,
    )
    present = ~np.isnan(row) & (counts > 0) & ~((row == least) & (highs == np.inf) & (least == 0))
    late = present & (entries > least)
    own = np.c_[lows, highs, exposures, np.ones(len(row))][present]
    entered = np.c_[entries, np.full(len(row), np.inf), exposures, -np.ones(len(row))][late]
    distinct, positions = np.unique(np.r_[own, entered], axis=0, return_inverse=True)
    totals = np.bincount(positions.ravel(), np.r_[counts[present], counts[late]], len(distinct))
    return Terms(
        lows=distinct[:, 0],
        highs=distinct[:, 1],
        counts=totals * distinct[:, 3],
        exposures=distinct[:, 2],
    )


def fits_one_value(row: Floats, censored: Any, details: dict[str, Floats]) -> bool:
    """Tell whether one value agrees with all observations, so less spread fits better."""
    highs = np.where(censored, np.fmin(details.get("upper", np.inf), np.inf), row)
    present = ~np.isnan(row) & (details.get("counts", 1.0) != 0)
    was_seen = (row == highs) | ~(row <= details.get("entry", np.nan))
    exposures = np.nan_to_num(details.get("exposure", 1.0), nan=1.0)
    latest = (row / exposures).max(where=present & was_seen, initial=-np.inf)
    return bool(latest <= (highs / exposures).min(where=present, initial=np.inf))


def stand_ins(events: Terms) -> tuple[Floats, Floats]:
    """Return values per unit of exposure, two for an interval, and their weights in a mean."""
    wide = events.where(events.lows < events.highs)
    exact = events.where(events.lows == events.highs)
    lows = np.where(wide.lows > -np.inf, wide.lows, wide.highs)
    inside = [(lows + share * (wide.highs - lows)) / wide.exposures for share in (0.3, 0.7)]
    weights = [exact.counts * exact.exposures, *[wide.counts * wide.exposures / 2] * 2]
    return np.concatenate([exact.lows / exact.exposures, *inside]), np.concatenate(weights)


def log_likelihood(terms: Terms, log_density: Table, log_beyond: Table) -> Any:
    """Sum the terms' log-likelihood. Both functions take values and exposures on a first axis."""
    total: Any = 0.0
    exact, others = terms.where(terms.lows == terms.highs), terms.where(terms.lows < terms.highs)
    if len(exact.lows):
        total = np.tensordot(exact.counts, log_density(exact.lows, exact.exposures), 1)
    if len(others.lows):
        log_chances, closed = log_beyond(others.lows, others.exposures), others.highs < np.inf
        if closed.any():
            drop = log_beyond(others.highs[closed], others.exposures[closed]) - log_chances[closed]
            log_chances[closed] += np.log(-np.expm1(np.minimum(drop, 0)))
        total = total + np.tensordot(others.counts, log_chances, 1)
    return np.where(total < np.inf, total, -np.inf)
