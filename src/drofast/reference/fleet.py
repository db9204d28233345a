"""A fleet's likelihood and its renewals, in NumPy."""

import math

import numpy as np
from scipy import linalg

from .._base.checks import Floats
from .._call.fleet import (
    BLOCK,
    COUNTS,
    MOST_RENEWALS,
    NEGLIGIBLE,
    ON_TIME,
    Factors,
    Fleet,
    Lattices,
    Nodes,
    Renewals,
)
from .._numpy.families import functions_of
from .._numpy.lifetimes import failed_between, log_survival
from ..families import Family

_AT_ONCE = 1024  # factors


def log_likelihoods(family: Family, parameters: Floats, factors: Factors) -> Floats:
    """Find the log-likelihood at each column of parameters, up to a constant."""
    total = np.zeros(parameters.shape[-1])
    nodes = Nodes(family, parameters[None], total)
    for start in range(0, len(factors.lows), _AT_ONCE):
        lows, highs, counts = (column[start : start + _AT_ONCE] for column in factors)
        exact, closed = lows == highs, (lows < highs) & (highs < np.inf)
        with np.errstate(all="ignore"):
            log_chances = log_survival(nodes, lows[:, None])
            log_chances[exact] = functions_of(family).log_density(lows[exact, None], *parameters)
            log_chances[closed] += np.log(
                failed_between(nodes, lows[closed, None], highs[closed, None])
            )
            total += counts @ log_chances
    return total


def _deficit(totals: Floats) -> Floats:
    """Return each period's mean less its variance, for a count next to its mean."""
    means = np.diff(totals, prepend=0)
    return np.asarray(means - means % 1 * (1 - means % 1))


def _renew_node(
    node: Nodes, fleet: Fleet, step: float, size: int, period: int, times: Floats
) -> Renewals:
    """Solve the renewal equations at one node.

    Arrays have a row for each group, and a column for each time or each point of the lattice.
    """
    ages, counts, limit = fleet.ages[:, None], fleet.counts, fleet.replacement_age
    due, points = np.maximum(limit - ages, 0), np.arange(size, dtype=float)

    def first_failure(age: Floats | float, until: Floats | float) -> Floats:
        ends = np.minimum((points + 0.5) * step, until)
        return np.diff(failed_between(node, age, age + ends), prepend=0)

    def share_by(time: Floats, places: Floats) -> Floats:
        return np.asarray(np.clip(time / step - places + 0.5, 0, 1))

    kept, reached = 1 - failed_between(node, 0.0, limit), 1 - failed_between(node, ages, ages + due)
    own = first_failure(ages, due)
    own_planned = reached * np.maximum(1 - abs(due / step - points), 0)
    # These take the renewals at each point to the failures, and the replacements, that come next.
    fails = linalg.toeplitz(first_failure(0.0, limit), np.zeros(size))
    lasts, same = kept * np.eye(size, k=-period), np.eye(size)

    turns, since = np.zeros((len(counts), len(times))), times
    if limit < math.inf:
        turns = np.maximum(np.floor((times - due) / limit + ON_TIME) + 1, 0)
        since = np.maximum(times - due - (turns - 1) * limit, 0)
    renewed = reached * kept ** np.maximum(turns - 1, 0)
    failed = np.where(
        turns > 0,
        1 - renewed + renewed * failed_between(node, 0.0, since),
        failed_between(node, ages, ages + times),
    )
    planned = reached * np.r_[0, np.cumsum(kept ** np.arange(turns.max()))][turns.astype(int)]
    on_schedule = linalg.solve_triangular(same - lasts, counts @ own_planned, lower=True)
    renewals = linalg.solve_triangular(
        same - lasts - fails, counts @ own + fails @ on_schedule, lower=True
    )
    by_time = share_by(times[:, None], points)

    further, following = by_time[-1], fails + lasts
    at_least = [np.where(turns[:, -1] > 0, 1, failed[:, -1])]
    for more in range(1, MOST_RENEWALS):
        if (further := further @ following)[0] < NEGLIGIBLE:
            break
        with_failure = further - kept**more * share_by(times[-1], points + more * period)
        after = own_planned @ with_failure + reached[:, 0] * kept**more * (more < turns[:, -1])
        at_least.append(own @ further + after * (turns[:, -1] > 0))
    chances, spares = (
        -np.diff(at_least, axis=0, prepend=1, append=0).T,
        np.arange(len(at_least) + 1),
    )
    deviations = spares - (chances @ spares)[:, None]
    waves = chances @ np.exp(2j * np.pi * np.outer(spares, np.arange(1, COUNTS // 2 + 1)) / COUNTS)
    whole, fraction = np.divmod(counts[:, None], 1)
    transform = (waves**whole * (1 + fraction * (waves - 1))).prod(axis=0)
    return Renewals(
        failures=counts @ failed + by_time @ (fails @ renewals),
        replacements=counts @ planned + by_time @ (lasts @ renewals),
        failures_deficit=counts @ _deficit(failed),
        replacements_deficit=counts @ _deficit(planned),
        cumulants=np.array(
            [counts @ (chances * deviations**power).sum(axis=1) for power in (2, 3)]
        ),
        transform=np.array([transform.real, transform.imag]),
    )


def renew(nodes: Nodes, fleet: Fleet, lattices: Lattices) -> Renewals:
    """Find what the fleet needs under each node."""
    found = []
    for index in range(len(nodes.weights)):
        node = nodes._replace(parameters=nodes.parameters[..., index : index + 1])
        step, size, period, times = (column[index // BLOCK] for column in lattices)
        with np.errstate(all="ignore"):
            found.append(_renew_node(node, fleet, step, size, period, times))
    return Renewals(*(np.stack(numbers, axis=-1) for numbers in zip(*found, strict=True)))
