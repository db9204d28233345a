"""From the lives and their decisions to each part's outlook."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._api.failure_modes import modes_of
from .._api.posteriors import competing, nodes_of
from .._api.replacement_result import Replacement
from .._base import checks
from .._base.checks import Number
from .._call.fleet import Fleet
from .._call.life_context import IN_SERVICE, ROW, LifeContext
from .._call.lives import lives_of
from .._call.samples import Samples, Table, sample_at
from ..status import Status, has_decision
from .outcome import Outlook, Part
from .periods import Calendar
from .quantiles import spares_for
from .renewals import needs_of


class Question(NamedTuple):
    """What is asked of the fleets; each number is one for all, or one for each part."""

    horizon: Number
    service_level: Number
    age: Number | None
    calendar: Calendar


def _units(
    samples: Samples, shape: tuple[int, ...], index: int, context: LifeContext, age: float
) -> tuple[Fleet, dict[str, NDArray[Any]]]:
    """Return the units of one series that still run, and the columns that name them."""
    marked = replace(samples, details=samples.details | context.marks)
    values, censored, details = sample_at(marked, shape, index)
    lives = lives_of(Table(values, censored, details))
    runs = (lives.highs == np.inf) & (lives.counts > 0) & (details.get(IN_SERVICE, 1) == 1)
    if (wrong := runs & ~((values >= 0) & (values < np.inf))).any():
        raise ValueError(
            f"a unit in service must have an age of zero or more; got {values[wrong][0]}"
        )
    names = {name: cells[details[ROW][runs].astype(int)] for name, cells in context.ids.items()}
    fleet = Fleet(ages=values[runs], counts=lives.counts[runs], replacement_age=age)
    return fleet, names or ({} if ROW in details else {"position": np.flatnonzero(runs)})


def require_units(samples: Samples | None, context: LifeContext) -> None:
    """Refuse lives of which none goes on."""
    if samples is not None and samples.censored is not None:
        upper, counts = (samples.details.get(name, np.nan) for name in ("upper", "counts"))
        values = samples.array if isinstance(samples, Table) else samples.values
        runs = samples.censored & ~np.isnan(values) & ~np.less(upper, np.inf) & (counts != 0)
        if (runs & (context.marks.get(IN_SERVICE, 1) == 1)).any():
            return
    raise ValueError(
        "the fleet is empty: no unit is still running. Add those in service with their ages, and "
        "mark them as censored (--status or --censored); a new one has age 0"
    )


def _series_of_parts(decided: Replacement, context: LifeContext) -> tuple[list[Any], Any]:
    """Return the flat positions of each part's series, and the parts' positions in their shape."""
    if context.parts is None:
        positions = np.arange(np.size(decided.status))
        return list(positions[:, None]), positions.reshape(np.shape(decided.status))
    series = modes_of(context.parts)
    return series, np.arange(len(series))


def look_ahead(
    decided: Replacement, context: LifeContext, keys: dict[str, list[Any]], question: Question
) -> Outlook:
    """Renew each part's fleet. The keys have a cell for each series."""
    call, (series, positions) = decided._call, _series_of_parts(decided, context)
    asked: dict[str, Any] = {"horizon": question.horizon, "service_level": question.service_level}
    asked |= {} if question.age is None else {"age": question.age}
    shapes = {name: np.shape(number) for name, number in asked.items()}
    shape = checks.broadcast_shape({"the kinds of part": positions.shape} | shapes)
    asked = {name: np.broadcast_to(number, shape).ravel() for name, number in asked.items()}
    series = [series[position] for position in np.broadcast_to(positions, shape).flat]
    firsts, own_shape = [rows[0] for rows in series], np.shape(decided.status)
    planned, failure = (np.broadcast_to(c, own_shape).ravel() for c in call.loss._costs().values())
    status, ages = np.ravel(decided.status)[firsts].astype(np.int8), np.ravel(decided.x)[firsts]
    if question.age is not None:  # The flags are about an age that is not used.
        ages, is_flagged = asked["age"], np.isin(status, (Status.BEYOND_DATA, Status.HIGH_DISCOUNT))
        status[is_flagged] = np.where(call.weak_shares[firsts] > 0, Status.WEAK_PRIOR, 0)[
            is_flagged
        ]
    totals = {
        name: np.where(has_decision(status), 0.0, np.nan)
        for name in ("failures", "replacements", "spares")
    }
    in_service, parts = np.zeros(len(series)), []
    for position, rows in enumerate(series):
        fleet, names = _units(call.samples, own_shape, rows[0], context, float(ages[position]))
        in_service[position] = fleet.counts.sum()
        if not (has_decision(status[position]) and len(fleet.ages)):
            continue
        if np.ptp(failure[rows]):
            raise ValueError(
                "failure differs between the modes of one part; an outlook needs one cost"
            )
        nodes = competing(
            [nodes_of(call.samples, call.family, decided, at, call.options) for at in rows]
        )
        period, times = question.calendar.period_ends(asked["horizon"][position])
        needs = needs_of(nodes, fleet, times)
        totals["failures"][position] = needs.failures.sum(axis=0) @ needs.weights
        totals["replacements"][position] = needs.replacements.sum(axis=0) @ needs.weights
        totals["spares"][position] = spares_for(needs, asked["service_level"][position])
        parts.append(
            Part(
                position=position,
                nodes=nodes,
                fleet=fleet,
                names=names,
                period=period,
                times=times,
                needs=needs,
                planned=planned[rows[0]],
                failure=failure[rows[0]],
            )
        )
    cost = failure[firsts] * totals["failures"] + planned[firsts] * totals["replacements"]
    totals |= asked | {"age": ages, "cost": cost, "in_service": in_service}
    figures: dict[str, Any] = {
        name: numbers.astype(float).reshape(shape) if shape else float(numbers[0])
        for name, numbers in totals.items()
    }
    if not shape and has_decision(status[0]):
        figures["spares"] = int(figures["spares"])
    figures["status"] = status.reshape(shape) if shape else Status(status[0])
    is_named = bool(keys) and shape == positions.shape
    unnamed = {"part": list(range(len(series)))} if len(series) > 1 else {}
    return Outlook(
        **figures,
        keys={name: [cells[at] for at in firsts] for name, cells in keys.items()}
        if is_named
        else unnamed,
        _parts=parts,
        _calendar=question.calendar,
    )
