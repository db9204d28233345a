"""The newsvendor, with its defaults filled in."""

from typing import Any

import numpy as np

from .._base import checks
from .._call.labelled import unlabelled
from ..families import Family, as_family
from ..losses import Newsvendor
from ..result import Result
from .weak_priors import solve_sensibly


def stocking_loss(
    overage: Any = None,
    underage: Any = None,
    service_level: Any = None,
    price: Any = None,
    cost: Any = None,
    salvage: Any = None,
) -> Newsvendor:
    """The loss from exactly one of the three ways to state it."""
    arguments = {"overage": overage, "underage": underage, "service_level": service_level}
    arguments |= {"price": price, "cost": cost, "salvage": salvage}
    given = [name for name, value in arguments.items() if value is not None]
    if given == ["overage", "underage"]:
        return Newsvendor(overage, underage)
    if given == ["service_level"]:
        level = checks.probability("service_level", service_level)
        return Newsvendor(1 - level, level)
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
    demand: Any,
    overage: Any = None,
    underage: Any = None,
    *,
    service_level: Any = None,
    price: Any = None,
    cost: Any = None,
    salvage: Any = None,
    family: str | Family = "normal",
    **options: Any,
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
    **options
        Passed on to `solve`; for instance `censored`, True where the item sold out.

    Returns
    -------
    Result

    Examples
    --------
    >>> newsvendor([6, 5, 7, 5, 0, 7, 7, 4, 5, 9], service_level=0.9, family="poisson").x
    9.0
    """
    costs, kind = (overage, underage, service_level, price, cost, salvage), as_family(family)
    if not isinstance(demand, np.ndarray | list):
        demand, options = unlabelled(demand, options | {"the costs": costs, "family": kind})
        costs, kind = options.pop("the costs"), options.pop("family")
    return solve_sensibly(demand, kind, stocking_loss(*costs), options)[0]
