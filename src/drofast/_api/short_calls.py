"""The newsvendor, with its defaults filled in."""

from __future__ import annotations

import math
from typing import Any, Unpack

import numpy as np

from .._base import checks
from .._base.types import Alpha, Bounds, Errors, FamilyName, Method, Numbers, Observations, Prior
from .._call.labelled import unlabelled
from ..families import Family, as_family
from ..history import History
from ..losses import Newsvendor
from ..result import Result
from .options import SolverOptions
from .weak_priors import solve_sensibly

_BARE = (np.ndarray, list)


def stocking_loss(
    overage: Any = None,
    underage: Any = None,
    service_level: Any = None,
    price: Any = None,
    cost: Any = None,
    salvage: Any = None,
) -> Newsvendor:
    """Build the loss from exactly one of the three ways to state it."""
    if price is cost is salvage is None:
        if service_level is None and overage is not None and underage is not None:
            return Newsvendor(overage, underage)
        if service_level is not None and overage is underage is None:
            critical_ratio = checks.probability("service_level", service_level)
            return Newsvendor(1 - critical_ratio, critical_ratio)
    arguments = {"overage": overage, "underage": underage, "service_level": service_level}
    arguments |= {"price": price, "cost": cost, "salvage": salvage}
    given = [name for name, value in arguments.items() if value is not None]
    if given[:2] != ["price", "cost"]:
        raise TypeError(
            "give overage and underage; or service_level; or price and cost, with an optional "
            f"salvage. Got {' and '.join(given) or 'none of them'}"
        )
    price, cost = checks.finite("price", price), checks.finite("cost", cost)
    salvage = 0.0 if salvage is None else checks.finite("salvage", salvage)
    checks.broadcast_shape({name: np.shape(arguments[name]) for name in given})
    return Newsvendor(
        checks.positive("cost - salvage", np.subtract(cost, salvage, dtype=float)),
        checks.positive("price - cost", np.subtract(price, cost, dtype=float)),
    )


def newsvendor(
    demand: History | Observations | None,
    overage: Numbers | None = None,
    underage: Numbers | None = None,
    *,
    service_level: Numbers | None = None,
    price: Numbers | None = None,
    cost: Numbers | None = None,
    salvage: Numbers | None = None,
    family: FamilyName | Family = "normal",
    censored: Observations | None = None,
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    method: Method | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    integer: bool = False,
    errors: Errors = "warn",
    **options: Unpack[SolverOptions],
) -> Result:
    """Decide how much to stock, from past demand.

    Without a `method`, a `prior` or a safe interval, a sample that a flat prior would outweigh is
    decided under a weakly informative one, with the status ``WEAK_PRIOR``.

    Parameters
    ----------
    demand : array_like or History
        One series or many, as `solve` takes its data.
    overage, underage : float or array_like, optional
        The cost of each unit left over, and of each unit short.
    service_level : float or array_like, optional
        Instead, the wanted chance of meeting demand; `fun` is then for costs that add up to one.
    price, cost, salvage : float or array_like, optional
        Instead, what a unit sells for, costs, and fetches if left over (by default nothing).
        `fun` is then the profit lost against knowing demand in advance.
    family : str or Family, default "normal"
        Any family, or its name, such as ``"poisson"`` or ``"negative_binomial"``.
    censored : array_like of bool, optional
        Laid out like `demand`. True where the item sold out.
    counts, exposure, upper, entry : array_like, optional
        What else is known of each observation, as for `solve`.
    method, prior, alpha, bounds, integer, errors : optional
        As for `solve`.
    **options
        The other arguments of `solve`: `region`, `estimators`, `shape`, `rule`, `optimizer` and
        `constraints`.

    Returns
    -------
    Result

    Examples
    --------
    >>> newsvendor([6, 5, 7, 5, 0, 7, 7, 4, 5, 9], service_level=0.9, family="poisson").x
    9.0
    """
    kind = as_family(family)
    arguments: dict[str, Any] = {
        "censored": censored,
        "counts": counts,
        "exposure": exposure,
        "upper": upper,
        "entry": entry,
        "prior": prior,
        "alpha": alpha,
        "bounds": bounds,
        "integer": integer,
        "errors": errors,
        **options,
    }
    if method is not None:
        arguments["method"] = method
    if not isinstance(demand, _BARE):
        arguments |= {"overage": overage, "underage": underage, "service_level": service_level}
        arguments |= {"price": price, "cost": cost, "salvage": salvage, "family": kind}
        demand, arguments = unlabelled(demand, arguments)
        kind, service_level = arguments.pop("family"), arguments.pop("service_level")
        overage, underage = arguments.pop("overage"), arguments.pop("underage")
        price, cost = arguments.pop("price"), arguments.pop("cost")
        salvage = arguments.pop("salvage")
    loss = stocking_loss(overage, underage, service_level, price, cost, salvage)
    return solve_sensibly(demand, kind, loss, arguments)[0]
