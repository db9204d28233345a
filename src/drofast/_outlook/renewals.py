"""Choose the groups of units and the lattices of times, and run the renewal equations on them."""

import math
from typing import NamedTuple

import numpy as np

from .._api import routes
from .._base.checks import Floats
from .._call.fleet import BLOCK, EXACT_VARIANCE, ON_TIME, Fleet, Lattices, Nodes, Renewals
from .._call.life_groups import merged
from .._numpy.lifetimes import cycle_moments, failed_between

_MOST_DISTINCT, _CELLS = 160, 64
# A lattice covers at most so many mean cycles. Beyond it, renewals come at their long-run rate.
_MOST_CYCLES = 24
_POINTS_PER_CYCLE, _FEWEST_POINTS, _MOST_POINTS = 32, 128, 512
_SECONDS_PER_POINT = 3e-5  # on the reference, for one node


class Needs(NamedTuple):
    """What a fleet needs under each node, which is the last axis."""

    weights: Floats
    failures: Floats  # expected in each period
    replacements: Floats
    failures_variance: Floats  # roughly
    replacements_variance: Floats
    cumulants: Floats  # the first three of both kinds together, over the horizon
    transform: Floats  # as in `Renewals`, where it is exact
    is_exact: Floats


def grouped(fleet: Fleet, times: Floats) -> Fleet:
    """Merge units of nearly the same age, if their replacements are due in the same periods."""
    limit, order = fleet.replacement_age, np.argsort(fleet.ages)  # Sorted ages are found quickly.
    ages = np.minimum(fleet.ages[order], limit)  # All overdue units are alike.
    edges = np.unique(ages)
    if len(edges) > _MOST_DISTINCT:
        oldest = edges[-1]
        due = limit * (1 - ON_TIME) - np.r_[0, times] % limit if limit < math.inf else []
        cuts = (
            edges[:: len(edges) // _CELLS],
            np.linspace(0, oldest, _CELLS),
            np.geomspace(1e-4 * oldest, oldest, _CELLS // 2),
        )
        edges = np.unique(np.concatenate([*cuts, due]))
    counts, means = merged(np.searchsorted(edges, ages, "right"), fleet.counts[order], ages)
    return Fleet(ages=means, counts=counts, replacement_age=limit)


def _lattice(
    cycle: float, limit: float, times: Floats, fineness: int
) -> tuple[float, int, int, Floats]:
    """Return a row of `Lattices`.

    Later times move back by whole replacement ages, to keep their phase.
    """
    window = _MOST_CYCLES * cycle
    if limit <= window / 2:
        times = times - limit * np.maximum(np.ceil((times - window) / limit), 0)
    times = np.clip(times, 0, window)
    span = max(times.max(), 1e-300)
    points = fineness * int(np.clip(_POINTS_PER_CYCLE * span / cycle, _FEWEST_POINTS, _MOST_POINTS))
    if limit > span * (1 + 2 * ON_TIME):
        return span / (points - 0.5), points, points, times
    period = math.ceil(points * limit / span)
    return limit / period, int(span * period / limit) + 2, period, times


def lattices_for(cycles: Floats, limit: float, times: Floats) -> Lattices:
    """Return the lattices of nodes that are sorted by mean cycle.

    A single node gets a finer one.
    """
    fineness = 2 if len(cycles) == 1 else 1
    rows = [_lattice(cycle, limit, times, fineness) for cycle in cycles[::BLOCK]]
    steps, sizes, periods, own_times = map(np.array, zip(*rows, strict=True))
    return Lattices(steps=steps, sizes=sizes, periods=periods, times=own_times)


def needs_of(nodes: Nodes, fleet: Fleet, times: Floats) -> Needs:
    """Return the fleet's needs in the periods that end at these times."""
    fleet, limit, horizon = grouped(fleet, times), fleet.replacement_age, times[-1]
    cycles = cycle_moments(nodes, min(limit, horizon), 0.5)[0]
    order = np.argsort(cycles)
    nodes = Nodes(nodes.family, nodes.parameters[..., order], nodes.weights[order])
    lattices = lattices_for(cycles[order], limit, times)
    seconds = _SECONDS_PER_POINT * BLOCK * float(lattices.sizes.sum())
    found: Renewals = routes.fleet_step("renew", seconds, nodes, fleet, lattices)
    failures, replacements, (variance, third) = found.failures, found.replacements, found.cumulants
    beyond, units = (
        (times - lattices.times).T[:, np.arange(len(order)) // BLOCK],
        fleet.counts.sum(),
    )
    if beyond.any():
        mean, spread = cycle_moments(nodes, min(limit, horizon), 0.05)
        failed = failed_between(nodes, 0.0, min(limit, horizon))
        kept = (1 - failed) * (limit <= horizon)
        turns = units * beyond / mean
        failures, replacements = failures + turns * failed, replacements + turns * kept
        ended = failed + kept
        variance = variance + turns[-1] * ended * (1 - ended + ended * spread / mean**2)
    failed, planned = (
        np.maximum(np.diff(each, axis=0, prepend=0), 0) for each in (failures, replacements)
    )
    planned_variance = planned - found.replacements_deficit * (beyond == 0)
    return Needs(
        weights=nodes.weights,
        failures=failed,
        replacements=planned,
        failures_variance=np.maximum(failed - found.failures_deficit * (beyond == 0), 0),
        # Only a failure moves a unit off its schedule, and each moves a period's count by one.
        replacements_variance=np.clip(
            planned_variance, 0, failed + np.minimum(failures, units / 4)
        ),
        cumulants=np.array([failures[-1] + replacements[-1], np.maximum(variance, 0), third]),
        transform=found.transform,
        is_exact=(variance <= EXACT_VARIANCE) & (beyond[-1] == 0),
    )
