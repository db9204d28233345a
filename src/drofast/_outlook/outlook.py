"""The public call."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np

from .._api.posteriors import require_life_family
from .._api.replacement_result import Call
from .._api.replacements import (
    checked_age,
    decide_ages,
    is_left_to_flat_prior,
    life_family,
    read_samples,
)
from .._base import checks
from .._base.types import Alpha, Bounds, Errors, FamilyName, Method, Numbers, Observations
from .._base.warning import warn_caller
from .._call.life_context import IN_SERVICE, context_of
from .._call.observations import laid_out_like
from .._call.spans import clock_of, rate_per_age
from ..families import Family
from ..history import LifeTable
from ..losses import AgeReplacement
from .fleets import Question, look_ahead, require_units
from .outcome import Outlook
from .periods import Calendar


def _keys(lifetimes: Any, has_modes: bool) -> dict[str, list[Any]]:
    """Return the columns that tell the parts apart, with a cell for each series."""
    if hasattr(lifetimes, "iloc") and lifetimes.ndim == 2:
        return {"part": lifetimes.index.tolist()}
    if not isinstance(lifetimes, LifeTable):
        return {}
    names = lifetimes.key_names
    rows = [key if len(names) > 1 else (key,) for key in lifetimes.keys]
    return {
        name: [row[at] for row in rows] for at, name in enumerate(names[: len(names) - has_modes])
    }


def day_of(
    given: str | date | np.datetime64 | None, own: np.datetime64 | None
) -> np.datetime64 | None:
    """Return the outlook's first day, which is the caller's or that on which the records end."""
    recorded = None if own is None else own.astype("M8[D]")
    if given is None:
        return recorded
    try:
        day = np.datetime64(given).astype("M8[D]")
    except ValueError:
        raise ValueError(f"as_of must be a date like 2026-06-30; got {given!r}") from None
    if recorded not in (None, day):
        raise ValueError(f"the life table's ages are those of {recorded}; omit as_of")
    return day


def outlook(
    lifetimes: Observations | LifeTable,
    planned: Numbers,
    failure: Numbers,
    *,
    horizon: Numbers | str | timedelta,
    service_level: Numbers = 0.95,
    age: Numbers | str | None = None,
    family: FamilyName | Family = "weibull",
    censored: Observations | None = None,
    counts: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    in_service: Observations | None = None,
    discount: float | str | None = None,
    unit: str | None = None,
    usage: float | None = None,
    as_of: str | date | np.datetime64 | None = None,
    method: Method | None = None,
    prior: Literal["flat", "jeffreys"] | None = None,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    integer: bool = False,
    errors: Errors = "warn",
) -> Outlook:
    """Forecast a fleet's failures, replacements, cost and spares, and say which units are due.

    The fleet is the units that still run. Each is renewed on failure or at `age`, and an overdue
    one at once. All figures are averaged over the parameters that the data allow.

    Parameters
    ----------
    lifetimes : array_like or LifeTable
        The ages of the units that failed and of those that run, as for `replacement`.
    planned, failure : float or array_like
        The cost of replacing a part that still works, and the whole cost of one that has failed.
    horizon : float, array_like, str or timedelta
        How far to look ahead: in the lives' unit, or a time like ``"12m"``, ``"90d"`` or ``"2y"``.
    service_level : float or array_like, default 0.95
        The chance with which `spares` covers all failures and planned replacements.
    age : float, array_like or str, optional
        The replacement age; ``inf`` runs to failure. By default that of `replacement`.
    family : str or Family, default "weibull"
        A built-in continuous one. Its parameters may be known, or have safe intervals.
    censored, counts, upper, entry : array_like, optional
        As for `replacement`. A censored unit without an `upper` still runs.
    in_service : array_like of bool, optional
        False for a censored unit that has left the fleet, as one that was replaced in time has.
    discount : float or str, optional
        As for `replacement`. It bears on the age; `cost` is not discounted.
    unit, usage : optional
        As for `replacement`. With either, the periods are months.
    as_of : str or date, optional
        The day on which the units have these ages, for due dates. A table read by dates knows it.
    method : str, optional
        As for `solve`, to decide the age. ``"plug_in"`` also takes the fit as true in the forecast.
    prior : {"flat", "jeffreys"}, optional
        That prior on the confidence region. By default the forecast's prior is 1 / scale,
        and falls off outside the shape's usual range.
    alpha, bounds, integer, errors : optional
        As for `solve`.

    Returns
    -------
    Outlook

    Raises
    ------
    ValueError
        If no unit runs, or the horizon is not positive.

    See Also
    --------
    replacement : The age alone.

    Examples
    --------
    >>> hours, running = [410, 620, 700, 835, 910, 300, 150, 1000], [False] * 5 + [True] * 3
    >>> ahead = outlook(hours, planned=1, failure=10, censored=running, horizon=500, age=400)
    >>> ahead.units["due_in"].to_list()
    [100.0, 250.0, 0.0]
    """
    context, kind = context_of(lifetimes), life_family(family)
    require_life_family(kind, "an outlook")
    clock = clock_of(context, unit, usage)
    calendar = Calendar(clock, day_of(as_of, context.as_of))
    arguments: dict[str, Any] = {
        "family": kind,
        "loss": AgeReplacement(planned, failure, rate_per_age(discount, clock)),
        "censored": censored,
        "counts": counts,
        "upper": upper,
        "entry": entry,
        "horizon": horizon,
        "service_level": service_level,
        "age": age,
        "prior": prior,
        "alpha": alpha,
        "bounds": bounds,
        "integer": integer,
        "errors": errors,
    }
    samples, arguments = read_samples(lifetimes, arguments | ({"method": method} if method else {}))
    question = Question(
        horizon=calendar.horizon(arguments.pop("horizon")),
        service_level=checks.probability("service_level", arguments.pop("service_level")),
        age=checked_age("age", arguments.pop("age"), clock),
        calendar=calendar,
    )
    if in_service is not None and samples is not None:
        marks = np.array(laid_out_like(samples, "in_service", in_service), float)
        context = replace(context, marks=context.marks | {IN_SERVICE: marks})
    require_units(samples, context)
    kind, loss = arguments.pop("family"), arguments.pop("loss")
    decided = decide_ages(Call(samples, kind, loss, arguments), context, clock)
    if errors != "ignore" and np.any(is_left_to_flat_prior(decided)):
        warn_caller("the data are so few that prior='flat' decides, and expects far too long lives")
    return look_ahead(decided, context, _keys(lifetimes, context.parts is not None), question)
