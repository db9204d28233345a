"""Users' own losses, families and estimators."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from ._base import checks
from ._base.checks import Floats, Number, brief
from ._base.types import DistributionKind, Knowledge, Numbers, Observations
from .estimators import Estimator
from .families import Family, Parameter
from .losses import Loss

MOST_ARGUMENTS = 8

EstimatorFunction: TypeAlias = Callable[
    [Floats, float], tuple[Mapping[str, Numbers], Mapping[str, Numbers]]
]
_OneEstimator: TypeAlias = Estimator | EstimatorFunction | Literal["default"]
# What the calls take. A SciPy distribution or a function stands for the class here that wraps it.
FamilyLike: TypeAlias = Family | DistributionKind
LossLike: TypeAlias = Loss | Callable[..., Numbers]
Estimators: TypeAlias = _OneEstimator | Sequence[_OneEstimator]


def _require_function(name: str, function: Any, arguments: list[str] | None = None) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function; got {brief(function)}")
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except ValueError:
        return
    try:
        if arguments is not None:
            signature.bind(*arguments)
    except TypeError:
        raise TypeError(
            f"{name} must take ({', '.join(arguments or ())}); it takes {signature}"
        ) from None


@dataclass(frozen=True, eq=False, repr=False)
class CustomLoss(Loss):
    """A loss of your own, as a function of the outcome or already averaged over it.

    The function is compiled with Numba. If that fails, or changes its values, it runs in Python
    after one warning. It must not be random.

    Parameters
    ----------
    function : callable, optional
        ``function(x, outcome, *args)``. It may have kinks and jumps.
    expected : callable, optional
        Instead, ``expected(x, *parameters, *args)``: the expected loss, given all the family's
        parameters in order.
    args : tuple, default ()
        Up to eight numbers or arrays, which broadcast against the instances.
    size : int, optional
        The length of `x`, if the decision is a vector.
    convex : bool, default False
        A promise that the expected loss has one minimum, which saves scanning for others.

    Examples
    --------
    >>> import drofast as dr
    >>> squared = CustomLoss(lambda x, outcome: (x - outcome) ** 2)
    >>> round(dr.solve([48, 50, 55], dr.Normal(sd=10), squared).x, 6)
    51.0
    """

    function: Callable[..., Numbers] | None = None
    expected: Callable[..., Numbers] | None = dataclasses.field(default=None, kw_only=True)
    args: tuple[Numbers, ...] = dataclasses.field(default=(), kw_only=True)
    size: int | None = dataclasses.field(default=None, kw_only=True)
    convex: bool = dataclasses.field(default=False, kw_only=True)

    _module = "custom"
    _built_in = False

    def __post_init__(self) -> None:
        if (self.function is None) == (self.expected is None):
            raise TypeError("CustomLoss needs exactly one of function and expected")
        if not isinstance(self.args, tuple) or len(self.args) > MOST_ARGUMENTS:
            raise TypeError(
                f"args must be a tuple of up to {MOST_ARGUMENTS} numbers; got {brief(self.args)}"
            )
        self._set("args", tuple(checks.finite(f"args[{i}]", v) for i, v in enumerate(self.args)))
        if self.size is not None:
            self._set("size", checks.whole("size", self.size, 1))
        if self.function is not None:
            _require_function("function", self.function, ["x", "outcome", *self._costs()])
        else:
            _require_function("expected", self.expected)

    @property
    def _in_closed_form(self) -> bool:
        return self.expected is not None

    def _costs(self) -> dict[str, Number]:
        checked = cast(tuple[Number, ...], self.args)
        return {f"args[{position}]": value for position, value in enumerate(checked)}

    def _check_fit(self, family: Family) -> None:
        if self.expected is not None:
            names = [parameter.name for parameter in family.parameters]
            _require_function("expected", self.expected, ["x", *names, *self._costs()])


class OwnFamily(Family):
    """The base of users' families, which hold their parameters by name in `knowledge`."""

    knowledge: Mapping[str, Any]
    _built_in = False
    _module = "custom"
    _needs_profile = True
    _tail_effort = 60

    @property
    def _support(self) -> tuple[float, float]:
        """The range of an observation, whatever the parameters."""
        return -math.inf, math.inf

    def _keep(self, knowledge: Mapping[str, Any]) -> None:
        checked = {}
        for name, value in knowledge.items():
            checked[name] = (
                None if value is None else self._checked(Parameter(name, False, -math.inf), value)
            )
        self._set("knowledge", checked)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        """The parameters.

        One whose safe interval starts at zero or above is handled in its logarithm.
        """
        return tuple(
            Parameter(
                name, isinstance(v, tuple) and bool(np.all(v[0] >= 0) & np.all(v[1] > 0)), -math.inf
            )
            for name, v in self.knowledge.items()
        )

    def _knowledge(self, name: str) -> Any:
        return self.knowledge[name]

    def _mean_vanishes_with(self) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True, eq=False, repr=False)
class CustomFamily(OwnFamily):
    """A family of your own, from its log density. Regions come from the profile likelihood.

    Parameters
    ----------
    log_density : callable
        ``log_density(y, *parameters)``, normalised, and ``-inf`` where y is impossible. It is
        compiled as the function of a `CustomLoss` is.
    knowledge : dict
        The parameters in order, by name. Each is a number or an array (known), a tuple
        ``(low, high)`` (unknown), or None (any real number). Up to ten may be unknown.
    support : tuple, default (-inf, inf)
        The range of an observation.
    discrete : bool, default False
        Whether observations are whole numbers, so that `log_density` is a log probability.
    dimension : int, optional
        The length of y, if observations are vectors; `data` then has it as one more last axis.
        The loss must be a `CustomLoss` with `expected`.
    log_survival : callable, optional
        ``log_survival(y, *parameters)``, the log probability of at least y. Censored data need it,
        and it makes the built-in losses faster.
    sample : callable, optional
        ``sample(rng, size, *parameters)``, for use as the truth of a sweep.
    """

    log_density: Callable[..., Numbers]
    knowledge: Mapping[str, Knowledge]
    support: tuple[float, float] = dataclasses.field(default=(-math.inf, math.inf), kw_only=True)
    discrete: bool = dataclasses.field(default=False, kw_only=True)
    dimension: int | None = dataclasses.field(default=None, kw_only=True)
    log_survival: Callable[..., Numbers] | None = dataclasses.field(default=None, kw_only=True)
    sample: Callable[..., Observations] | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.knowledge, Mapping) or not self.knowledge:
            raise TypeError(
                f"knowledge must be a dict like {{'mean': (0, 9)}}; got {brief(self.knowledge)}"
            )
        self._keep(self.knowledge)
        _require_function("log_density", self.log_density, ["y", *self.knowledge])
        if self.log_survival is not None:
            _require_function("log_survival", self.log_survival, ["y", *self.knowledge])
        self._set("support", tuple(map(float, checks.interval("support", self.support))))
        self._set("_discrete", bool(self.discrete))
        if self.dimension is not None:
            self._set("_dimension", checks.whole("dimension", self.dimension, 1))

    @property
    def _support(self) -> tuple[float, float]:
        return self.support

    def _with(self, **values: Any) -> Family:
        return dataclasses.replace(self, knowledge={**self.knowledge, **values})

    def _kind(self) -> Any:
        return self.log_density

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        if self.sample is None:
            raise ValueError(
                "drawing from a CustomFamily needs sample=; or give another family as truth"
            )
        return self.sample(rng, size, *values)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class ScipyFamily(OwnFamily):
    """A `scipy.stats` distribution as a family. Regions come from the profile likelihood.

    Parameters
    ----------
    distribution : scipy.stats.rv_continuous or rv_discrete
        Not frozen, such as ``scipy.stats.invgauss``.
    **knowledge
        Its shape parameters, ``loc`` and ``scale``, each known (a number or an array) or unknown
        (``(low, high)``). By default ``loc`` is unknown for a distribution on the whole line and
        else 0, and the others are unknown and positive.

    Examples
    --------
    >>> from scipy import stats
    >>> ScipyFamily(stats.fisk, c=(1, 20))
    ScipyFamily(distribution=fisk, knowledge={'c': (1.0, 20.0), 'loc': 0.0, 'scale': (0.0, inf)})
    """

    distribution: Any  # SciPy has no types of its own
    knowledge: Mapping[str, Knowledge]

    def __init__(self, distribution: DistributionKind, /, **knowledge: Knowledge) -> None:
        if not hasattr(distribution, "shapes") or not hasattr(distribution, "freeze"):
            raise TypeError(
                f"distribution must be one like scipy.stats.gamma, not frozen; got {distribution!r}"
            )
        self._set("distribution", distribution)
        discrete = hasattr(distribution, "logpmf")
        defaults: dict[str, Any] = dict.fromkeys(
            (distribution.shapes or "").replace(",", " ").split(), (0, math.inf)
        )
        defaults |= {"loc": 0} if discrete else {"loc": 0, "scale": (0, math.inf)}
        if not discrete and (self.distribution.a, self.distribution.b) == (-math.inf, math.inf):
            defaults["loc"] = None
        if stray := [name for name in knowledge if name not in defaults]:
            raise ValueError(
                f"{self.distribution.name} has no parameter {stray[0]!r}; it has {list(defaults)}"
            )
        self._set("_discrete", discrete)
        self._keep(defaults | knowledge)

    def _with(self, **values: Any) -> Family:
        return ScipyFamily(self.distribution, **{**self.knowledge, **values})

    def _kind(self) -> Any:
        return self.distribution.name

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return self.distribution.rvs(*values, size=size, random_state=rng)


@dataclass(frozen=True, eq=False, repr=False)
class CustomEstimator(Estimator):
    """An estimator of your own. Its box is intersected with those of the other estimators.

    Parameters
    ----------
    function : callable
        ``function(sample, alpha)`` returns ``(estimate, box)``: dicts by parameter name of numbers,
        and of ``(low, high)`` that together miss the truth with probability at most `alpha`. It is
        called in Python once per instance, on the values that are not missing.
    alpha : float or array_like, optional
        This box's share of the total miss probability. By default, an even share.
    """

    function: EstimatorFunction
    alpha: Numbers | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_function("an estimator", self.function, ["sample", "alpha"])
