"""A batch's observations as plain arrays, for what is reckoned outside the solver."""

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .samples import Ragged, Samples, Table


class Lives(NamedTuple):
    """Observations on the last axis. A missing one has a count of zero."""

    lows: Floats
    highs: Floats  # infinite while the unit runs
    counts: Floats
    entries: Floats  # minus infinity for none

    @property
    def failures(self) -> Any:
        """How many have failed."""
        return (self.counts * (self.highs < np.inf)).sum(axis=-1)

    @property
    def largest(self) -> Any:
        """The latest time that is known; zero if there is none."""
        ends = np.where(self.highs < np.inf, self.highs, self.lows)
        return ends.max(axis=-1, where=self.counts > 0, initial=0.0)

    @property
    def mean_age(self) -> Any:
        """The mean of the latest times at which the units were seen."""
        ends = np.where(self.highs < np.inf, self.highs, self.lows)
        total = (self.counts * np.where(self.counts > 0, ends, 0)).sum(axis=-1)
        return total / np.maximum(self.counts.sum(axis=-1), 1e-300)


def counts_in(table: Table) -> Floats:
    """Return how many observations each value stands for.

    That is one by default, and none for a gap.
    """
    given = table.details.get("counts", 1.0)
    return np.asarray(np.where(np.isnan(given), 1.0, given) * ~np.isnan(table.array))


def latest_times(samples: Samples) -> Floats:
    """Return what `Lives.largest` gives, without the copies that slow a large batch."""
    ends = samples.values if isinstance(samples, Ragged) else samples.array
    if (upper := samples.details.get("upper")) is not None:
        ends = np.where((ends < upper) & (upper < np.inf), upper, ends)
    if (counts := samples.details.get("counts")) is not None:
        ends = np.where(counts == 0, 0.0, ends)
    if isinstance(samples, Table):
        return np.asarray(np.fmax.reduce(ends, axis=-1, initial=0))
    edges = samples.edges.reshape(-1)
    largest = np.fmax.reduceat(np.r_[ends, 0.0], edges)[::2] if len(edges) else np.zeros(0)
    return np.asarray(largest.reshape(samples.shape))


def lives_of(samples: Samples) -> Lives:
    """Gather the lives of each sample. Shorter samples are padded."""
    table = samples.as_table() if isinstance(samples, Ragged) else samples
    lows = np.asarray(table.array, float)

    def detail(name: str, otherwise: float) -> Floats:
        given = table.details.get(name, np.nan)
        return np.where(np.isnan(given) | np.isnan(lows), otherwise, given)

    highs = (
        lows if table.censored is None else np.where(table.censored, detail("upper", np.inf), lows)
    )
    return Lives(lows, highs, counts_in(table), detail("entry", -np.inf))
