"""A validated call, as the kernels and the reference both receive it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats, Number
from ..families import Family, Parameter
from ..losses import Loss
from .samples import Samples, Statistics

WIDE_REGION = 125  # a status that no result has


class Method(NamedTuple):
    """What a method works on, and how it turns that into one objective."""

    domain: str  # "region", "safe" or "estimate"; without a family, "sample" or "moments"
    worst_case: bool
    likelihood: bool

    @property
    def is_free(self) -> bool:
        """Whether it assumes no family."""
        return self.domain in ("sample", "moments")

    @property
    def integrates(self) -> bool:
        """Whether it takes a weighted mean over its domain."""
        return self.domain in ("region", "safe") and not self.worst_case


METHODS = {
    "region_bayes": Method("region", worst_case=False, likelihood=True),
    "bayes": Method("safe", worst_case=False, likelihood=True),
    "region_minimax": Method("region", worst_case=True, likelihood=False),
    "prior_bayes": Method("safe", worst_case=False, likelihood=False),
    "prior_minimax": Method("safe", worst_case=True, likelihood=False),
    "plug_in": Method("estimate", worst_case=False, likelihood=False),
}
FREE_METHODS = {
    "empirical": Method("sample", worst_case=False, likelihood=False),
    "scarf": Method("moments", worst_case=False, likelihood=False),
}
ALL_METHODS = METHODS | FREE_METHODS


@dataclass(slots=True)
class Axis:
    """What a call says about one parameter; a known one has equal safe ends."""

    parameter: Parameter
    unknown: bool
    safe_low: Number
    safe_high: Number
    alpha: Number = 0.0  # of the family's own interval; zero for none
    given_low: Number = -math.inf
    given_high: Number = math.inf
    given_estimate: Number = math.nan
    step: Number = 0.0  # of a Grid
    points: int = 1  # the most that a fixed rule puts on this axis
    prior: Any = None  # a frozen SciPy distribution

    @property
    def name(self) -> str:
        """The parameter's name."""
        return self.parameter.name


@dataclass(slots=True)
class Problem:
    """Everything that a call to `solve` asks for."""

    family: Family
    loss: Loss
    method: Method
    axes: list[Axis]
    lower: Number
    upper: Number
    samples: Samples | None = None  # None where the method has no use for data
    shape: tuple[int, ...] = ()
    weighted_means: list[tuple[Floats, Number]] = field(default_factory=list)  # with their alphas
    plugs_in_center: bool = False
    ball: bool = False
    rule: str = "default"  # or "trapezoid" or "grid"
    jeffreys: bool = False
    grid_weights: Floats | None = None
    optimizer: str = "newton"
    whole: bool = False  # the decision is a whole number
    own_estimators: list[tuple[Any, Number]] = field(default_factory=list)  # with their alphas
    constraints: list[Any] = field(default_factory=list)
    tilt: Number = 0.0  # a price per unit of x, added to a worst case
    # With fewer observations and a wide region, a backend may say WIDE_REGION in place of deciding.
    enough: float = 0.0

    @property
    def is_profiled_exponential(self) -> bool:
        """Whether the family is a `ProfiledExponential`, and all else is built in."""
        return self.family._has_kink and not self.family._built_in and self.loss._built_in

    @property
    def is_built_in(self) -> bool:
        """Whether neither the family nor the loss is a user's."""
        return self.family._built_in and self.loss._built_in

    @property
    def is_adaptive(self) -> bool:
        """Whether the method integrates by the default rule."""
        return self.method.integrates and self.rule == "default"

    @property
    def is_censored(self) -> bool:
        """Whether any observation is, or is truncated."""
        if isinstance(self.samples, Statistics):
            return self.samples.longest > 3
        return self.samples is not None and (
            self.samples.censored is not None or "entry" in self.details
        )

    @property
    def details(self) -> dict[str, Any]:
        """The arguments among `counts`, `exposure`, `upper` and `entry` that were given."""
        return self.samples.details if self.samples else {}

    @property
    def outer(self) -> Axis:
        """The parameter that is neither a location nor a scale; or else the only one."""
        return self.axes[(1 - self.family._inner) % len(self.axes)]

    @property
    def is_custom_loss(self) -> bool:
        """Whether the loss is a user's function."""
        return not self.loss._built_in

    @property
    def decision_size(self) -> int | None:
        """The length of a vector decision, whose bounds do not broadcast against the instances."""
        return getattr(self.loss, "size", None)

    @property
    def is_rate(self) -> bool:
        """Whether the loss is age replacement's, which is not convex."""
        return self.loss._is_rate

    @property
    def shifts(self) -> bool:
        """Whether data, location and decision can move together without changing the loss."""
        return self.family._has_location and self.loss._is_quantile

    @property
    def corners_suffice(self) -> bool:
        """Whether a worst case is proved to lie at a corner of the region."""
        family = self.family
        if not self.is_built_in:
            return False
        if self.is_rate:
            planned, failure = self.loss._costs().values()
            if np.any(planned > failure):
                return False
        proved = family._ordered_by_outer if self.is_rate else family._convex_in_outer
        return proved or not self.outer.unknown

    @property
    def unknowns(self) -> list[Axis]:
        """The axes of the unknown parameters."""
        return [axis for axis in self.axes if axis.unknown]

    @property
    def halves_ends(self) -> bool:
        """Whether a fixed rule takes trapezoids rather than a plain sum."""
        return self.rule == "trapezoid" or (self.rule == "grid" and self.method.domain == "region")


class Answers:
    """Flat output arrays, one entry per instance."""

    def __init__(self, count: int, unknown_count: int) -> None:
        # One block, which the system can back with huge pages.
        self.floats: Floats = np.empty((2 + 3 * unknown_count, count))
        self.counts: NDArray[np.int32] = np.empty((2, count), np.int32)
        self.status: NDArray[np.int8] = np.empty(count, np.int8)
        self.vectors: Floats | None = None  # in place of `x`
        self.error: Floats | None = None
        self.multiplier: float | None = None

    def fail(self, which: Any, status: int) -> None:
        """Take back some instances' decisions."""
        self.status[which], self.floats[:2, which] = status, np.nan
        if self.vectors is not None:
            self.vectors[which] = np.nan

    def adopt(self, others: "Answers", which: Any) -> None:
        """Take some instances' answers from those to the same problem."""
        self.floats[:, which], self.counts[:, which] = (
            others.floats[:, which],
            others.counts[:, which],
        )
        self.status[which] = others.status[which]
        if self.error is not None:
            self.error[which] = np.nan if others.error is None else others.error[which]

    @property
    def x(self) -> Floats:
        """The decisions."""
        return self.floats[0]

    @property
    def fun(self) -> Floats:
        """The objective's values."""
        return self.floats[1]

    @property
    def limits(self) -> Floats:
        """The rows of low and of high ends, in turn for each unknown parameter."""
        return self.floats[2 : len(self.floats) - len(self.estimates)]

    @property
    def estimates(self) -> Floats:
        """A row for each unknown parameter."""
        return self.floats[2 + 2 * (len(self.floats) - 2) // 3 :]

    def part(self, start: int, stop: int) -> "Answers":
        """Return a view of some instances' answers."""
        if stop - start == len(self.status):
            return self
        part = copy.copy(self)
        part.floats, part.counts = self.floats[:, start:stop], self.counts[:, start:stop]
        part.status = self.status[start:stop]
        part.error = None if self.error is None else self.error[start:stop]
        return part


Backend = Callable[[Problem], Answers]
