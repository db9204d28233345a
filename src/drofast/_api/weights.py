"""The public call for the nodes and weights of a Bayes method."""

from __future__ import annotations

from typing import Unpack

from .._base.checks import Floats
from .._base.types import Alpha, BayesMethod, Numbers, Observations, Prior
from .._general import weights as general
from ..custom import FamilyLike
from .options import RegionOptions


def weights(
    data: Observations | None,
    family: FamilyLike,
    method: BayesMethod = "region_bayes",
    *,
    censored: Observations | None = None,
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    **options: Unpack[RegionOptions],
) -> tuple[dict[str, Floats], Floats]:
    """Return the parameter values that a Bayes method averages over, and their weights.

    The method's objective is the weighted sum of the expected loss at these values, so it can be
    built in a modelling tool such as CVXPY or Pyomo.

    Parameters
    ----------
    data, family
        As for `solve`, for one instance.
    method : {"region_bayes", "bayes", "prior_bayes"}, default "region_bayes"
        Whose weights.
    censored, counts, exposure, upper, entry, prior, alpha : optional
        As for `solve`.
    **options
        `region`, `estimators`, `shape` and `rule`, as for `solve`. The default rule suits a loss
        that varies smoothly over the region; ``rule=Trapezoid(points)`` sets the number of nodes.

    Returns
    -------
    nodes : dict
        An array of values for each parameter, known ones included.
    weights : ndarray
        Positive, and summing to one.

    Examples
    --------
    >>> import drofast as dr
    >>> nodes, shares = weights([48, 50, 55], dr.Normal(sd=10))
    >>> round(float(shares @ nodes["mean"]), 6)
    51.0
    """
    return general.weights(
        data,
        family,
        method,
        censored=censored,
        counts=counts,
        exposure=exposure,
        upper=upper,
        entry=entry,
        prior=prior,
        alpha=alpha,
        **options,
    )
