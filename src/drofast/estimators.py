"""Estimators: which parameters the data leave plausible."""

from dataclasses import dataclass

import numpy as np

from ._base import checks
from ._base.description import Description
from ._base.types import Numbers, Observations


class Estimator(Description):
    """The base class of the estimators. Several are combined by intersecting their intervals."""

    alpha: Numbers | None

    def __post_init__(self) -> None:
        if self.alpha is not None:
            self._set("alpha", checks.probability(f"{type(self).__name__}'s alpha", self.alpha))


@dataclass(frozen=True, eq=False, repr=False)
class SampleMean(Estimator):
    """The sample mean, with the family's own interval for the parameter ``mean``.

    Parameters
    ----------
    alpha : float or array_like, optional
        This interval's share of the total miss probability. By default, an even share.
    """

    alpha: Numbers | None = None


@dataclass(frozen=True, eq=False, repr=False)
class WeightedMean(Estimator):
    """A weighted mean of normal observations, with its exact interval.

    With an unknown sd the interval uses the sd left after regressing the observations on the
    weights, which costs one more degree of freedom unless the weights are equal.

    Parameters
    ----------
    weights : array_like
        One weight per observation, none negative; for a ragged batch, as many as its longest
        sample has, of which shorter samples use the first. A missing observation's is dropped.
    alpha : float or array_like, optional
        This interval's share of the total miss probability. By default, an even share.
    """

    weights: Observations
    alpha: Numbers | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        weights = checks.finite("weights", self.weights)
        if np.ndim(weights) != 1:
            raise ValueError(
                f"weights must hold one number per observation; got {np.shape(weights)}"
            )
        checks.require("weights", weights, lambda w: w >= 0, "zero or more")
        if not np.any(weights):
            raise ValueError("weights are all zero; make at least one positive")
        self._set("weights", np.array(weights, dtype=float))
