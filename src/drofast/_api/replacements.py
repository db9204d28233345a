"""Age replacement with its defaults filled in, and its flags."""

from __future__ import annotations

import copy
import math
from dataclasses import fields, replace
from typing import Any, Unpack

import numpy as np

from .._base import checks
from .._base.labels import aligned
from .._base.types import Alpha, Bounds, Errors, FamilyName, Method, Numbers, Observations, Prior
from .._base.warning import warn_caller
from .._call.dominance import is_wide
from .._call.labelled import unlabelled
from .._call.life_context import LifeContext, context_of
from .._call.lives import latest_times, lives_of
from .._call.observations import DETAILS, observed
from .._call.samples import Samples, as_samples
from .._call.spans import Clock, clock_of, rate_per_age, span_in_ages
from ..families import Exponential, Family, as_family
from ..history import History, LifeTable
from ..losses import AgeReplacement
from ..result import Result
from ..status import Status
from .options import SolverOptions
from .replacement_result import Call, Replacement
from .solve import solve
from .weak_priors import solve_sensibly

MISFIT = 1e-3  # a p-value
_FAR = 3.0  # times the oldest age seen
# A rate of interest is absurd above this much a year, or else above this much in a typical life.
_MOST_YEARLY, _MOST_IN_A_LIFE = 0.5, 5.0


def life_family(family: str | Family) -> Family:
    """Return the family of lives. By its name alone, the exponential is a constant hazard."""
    found = as_family(family)
    return Exponential(location=0) if isinstance(family, str) and found == Exponential() else found


def unpacked(lifetimes: Any, arguments: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return plain lives, and the arguments in their order with all that a `LifeTable` adds."""
    if not isinstance(lifetimes, LifeTable):
        return unlabelled(lifetimes, arguments)
    own = {name: getattr(lifetimes, name) for name in ("censored", "counts", "entry", "upper")}
    if repeated := [name for name in own if arguments.get(name) is not None]:
        raise ValueError(
            f"the life table already says what became of its units; omit {repeated[0]}"
        )
    arguments = {name: aligned(name, value, lifetimes.keys) for name, value in arguments.items()}
    return lifetimes.values, arguments | own


def read_samples(
    lifetimes: Any, arguments: dict[str, Any]
) -> tuple[Samples | None, dict[str, Any]]:
    """Return the lives with all that is known of each, and the other arguments in their order."""
    data, arguments = unpacked(lifetimes, arguments)
    family = arguments["family"]
    samples = None if data is None else as_samples(data, family._dimension)
    details = {name: arguments.pop(name, None) for name in ("censored", *DETAILS)}
    # A copy, since figures are worked out later, when the caller's arrays may have changed.
    return copy.deepcopy(observed(samples, family, details)), arguments


def _flagged(found: Replacement, clock: Clock) -> Any:
    """Return the statuses, with the flags for an age beyond the data and for an absurd discount."""
    call, status = found._call, np.array(found.status)
    is_plain = (status == Status.OK) | (status == Status.WEAK_PRIOR)
    samples = call.samples if found.region and not call.family._dimension else None
    if samples is not None:
        is_far = is_plain & (found.x < np.inf) & (found.x > _FAR * latest_times(samples))
        status[is_far] = Status.BEYOND_DATA
    if rate := call.loss._discount:
        if clock.per_year:
            is_absurd = rate * clock.per_year > _MOST_YEARLY
        elif samples is None:
            is_absurd = rate * found.mean_life > _MOST_IN_A_LIFE
        else:
            is_absurd = rate * lives_of(samples).mean_age > _MOST_IN_A_LIFE
        status[is_plain & is_absurd] = Status.HIGH_DISCOUNT
    return status if status.ndim else Status(status.item())


def _as_replacement(found: Result, call: Call) -> Replacement:
    return Replacement(
        **{each.name: getattr(found, each.name) for each in fields(Result)}, _call=call
    )


def _refitted(found: Result, call: Call) -> Result:
    """Where a safe interval cuts the shape back, fit the scale anew at that shape.

    `solve` clips each estimate alone, as the paper does, which can leave them far from the data.
    """
    family, estimate = call.family, found.estimate or {}
    if len(estimate) != 2 or not family._built_in or call.samples is None:
        return found
    inner, outer = (family.parameters[at].name for at in (family._inner, 1 - family._inner))
    if not isinstance(ends := family._knowledge(outer), tuple):
        return found
    is_clipped = np.logical_or(*(estimate[outer] == end for end in ends)) & found.success
    if not np.any(is_clipped):
        return found
    known = family._with(**{outer: np.where(is_clipped, estimate[outer], 1.5)})
    limits = {name: call.options[name] for name in ("bounds", "integer") if name in call.options}
    refit = solve(call.samples, known, call.loss, "plug_in", errors="ignore", **limits)

    def chosen(new: Any, old: Any) -> Any:
        values = np.where(is_clipped & refit.success, new, old)
        return values if values.ndim else float(values)

    scale = chosen((refit.estimate or {})[inner], estimate[inner])
    found = replace(found, estimate=estimate | {inner: scale})
    if call.options.get("method") != "plug_in":
        return found
    return replace(found, x=chosen(refit.x, found.x), fun=chosen(refit.fun, found.fun))


def is_left_to_flat_prior(found: Replacement) -> Any:
    """Mark where the flat prior was asked for, and outweighs the data."""
    prior, family = found._call.options.get("prior"), found._call.family
    is_flat = isinstance(prior, str) and prior == "flat" and len(found.region) == 2
    return is_flat and family._most_relative_width < math.inf and is_wide(family, found.region)


def decide_ages(call: Call, context: LifeContext, clock: Clock) -> Replacement:
    """Decide under a weak prior where need be, combine each part's modes, and set the flags."""
    found, weak = solve_sensibly(call.samples, call.family, call.loss, call.options)
    call = call._replace(
        weak_family=weak and weak.family,
        weak_shares=weak.shares if weak else np.zeros(np.size(found.status)),
    )
    if call.current is not None:
        shapes = {"the instances": np.shape(found.status), "current": np.shape(call.current)}
        if checks.broadcast_shape(shapes) != np.shape(found.status):
            raise ValueError("current must be one age, or one for each kind of part")
    found = _refitted(found, call)
    if context.parts is not None:
        from .failure_modes import decide_for_parts

        alone = found.x
        found, curves = decide_for_parts(call.problem(), found, context.parts, call.options)
        call = call._replace(curves=curves, mode_ages=alone)
    result = _as_replacement(found, call)
    result = replace(result, status=_flagged(result, clock))
    if call.options.get("errors") == "ignore":
        return result
    if np.any(result.status == Status.HIGH_DISCOUNT):
        warn_caller(Status.HIGH_DISCOUNT.message)
    if not np.ndim(result.status) and result.n_obs >= 20 and result.fit_p_value < MISFIT:
        warn_caller(
            f"{call.family} does not fit these lives (p = {result.fit_p_value:.1g}); look at "
            "plot.probability, and for several failure modes"
        )
    return result


def checked_age(name: str, age: Any, clock: Clock) -> Any:
    """Return a positive age or an array of them, from numbers or from a time like ``"6m"``."""
    if age is None:
        return None
    ages = checks.as_number(name, span_in_ages(name, age, clock) if isinstance(age, str) else age)
    return checks.require(name, ages, lambda v: v > 0, "a positive age, or inf to run to failure")


def replacement(
    lifetimes: Observations | LifeTable | History | None,
    planned: Numbers,
    failure: Numbers,
    *,
    family: FamilyName | Family = "weibull",
    censored: Observations | None = None,
    counts: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    exposure: Numbers | None = None,
    current: Numbers | str | None = None,
    discount: float | str | None = None,
    unit: str | None = None,
    usage: float | None = None,
    method: Method | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    integer: bool = False,
    errors: Errors = "warn",
    **options: Unpack[SolverOptions],
) -> Replacement:
    """Decide at what age to replace a part, from the lives of others.

    Without a `method`, a `prior` or a safe interval, a weakly informative prior takes over from the
    flat one as the data say less, with the status ``WEAK_PRIOR``.

    Parameters
    ----------
    lifetimes : array_like or LifeTable
        For one kind of part or many, as `solve` takes its data; or what `read_lives` returns. If
        that has failure modes, each of a part's series gets the one age for the part.
    planned, failure : float or array_like
        The cost of replacing a part that still works, and the whole cost of one that has failed.
    family : str or Family, default "weibull"
        As for `newsvendor`. ``"exponential"`` is a constant hazard, with no location.
    censored : array_like of bool, optional
        Laid out like `lifetimes`, as the next three are. True where the part outlived its age.
    counts : array_like, optional
        How many units each age stands for.
    upper : array_like, optional
        For a censored age, the age at which the unit was found failed.
    entry : array_like, optional
        The age at which the unit's records begin.
    current : float, array_like or str, optional
        The age at which parts are replaced today, for `current_cost` and `current_saving`.
    discount : float or str, optional
        A continuous rate of interest per unit of time, or one like ``"5%/year"``.
    unit : str, optional
        The lives' unit of time, such as ``"hours"``, unless their table knows it.
    usage : float, optional
        The age that a unit gains in a year. By default it runs all the time.
    exposure, method, prior, alpha, bounds, integer, errors : optional
        As for `solve`.
    **options
        The other arguments of `solve`: `region`, `estimators`, `shape`, `rule`, `optimizer` and
        `constraints`.

    Returns
    -------
    Replacement
        `x` is the age, or ``inf`` for running to failure; `fun` is the cost per unit of time.

    See Also
    --------
    outlook : What a fleet will need under that age.

    Examples
    --------
    >>> hours, running = [410, 620, 700, 835, 910, 1000, 1000, 1000], [False] * 5 + [True] * 3
    >>> round(replacement(hours, planned=1, failure=10, censored=running).x)
    422
    """
    context = context_of(lifetimes)
    clock = clock_of(context, unit, usage)
    arguments: dict[str, Any] = {
        "family": life_family(family),
        "loss": AgeReplacement(planned, failure, rate_per_age(discount, clock)),
        "censored": censored,
        "counts": counts,
        "upper": upper,
        "entry": entry,
        "exposure": exposure,
        "current": current,
        "prior": prior,
        "alpha": alpha,
        "bounds": bounds,
        "integer": integer,
        "errors": errors,
    }
    arguments |= options | ({} if method is None else {"method": method})
    samples, arguments = read_samples(lifetimes, arguments)
    kind, loss, current = (arguments.pop(name) for name in ("family", "loss", "current"))
    call = Call(samples, kind, loss, arguments, current=checked_age("current", current, clock))
    return decide_ages(call, context, clock)
