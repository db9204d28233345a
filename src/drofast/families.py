"""Families: how the data are distributed, and what is known of the parameters."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ._base import checks
from ._base.checks import Number
from ._base.description import Description
from ._base.types import Array, Numbers

# A parameter is known, lies in a safe interval (low, high), or is unknown. A list is ambiguous.
Knowledge: TypeAlias = float | Array | tuple[Numbers | None, Numbers | None] | None


class Parameter(NamedTuple):
    """A parameter's name and range."""

    name: str
    positive: bool
    natural_low: float
    may_be_zero: bool = False


class Family(Description):
    """The base class of the families, which say how the data are distributed.

    Use it in annotations and with `isinstance`. To define a family of your own, use `CustomFamily`
    or `ScipyFamily`. A family is immutable and compares by value.

    Each parameter is a number or an array (known), a tuple ``(low, high)`` (unknown, inside this
    safe interval), or omitted (unknown, anywhere in its natural range).

    Attributes
    ----------
    parameters : tuple
        A record for each parameter, in order, with its ``name`` and whether it is ``positive``.

    See Also
    --------
    Normal, Exponential, LogNormal, Gamma, Weibull, LogLogistic : The continuous families.
    Poisson, NegativeBinomial : The families of counts.
    """

    parameters: ClassVar[tuple[Parameter, ...]]
    # The file of its functions, in both `_kernels/families` and `_numpy/families`.
    _module: ClassVar[str]

    # The traits, which are all that other code may ask of a family.
    _built_in: ClassVar[bool] = True
    _inner: ClassVar[int] = 0  # the position of the location or scale; the other is the outer
    _has_location: ClassVar[bool] = False
    _has_kink: ClassVar[bool] = False  # the density jumps at the location
    _gaussian: ClassVar[bool] = False  # so every weighted mean has an exact interval
    _log_scale: ClassVar[bool] = False  # observations are positive, and handled in their logs
    _discrete: ClassVar[bool] = False
    _dimension: ClassVar[int | None] = None  # of an observation that is a vector
    # Whether intervals come from the profile likelihood: without censoring, and with it.
    _needs_profile: ClassVar[bool] = False
    _censoring_needs_profile: ClassVar[bool] = True
    # Whether the kernel finds the inner parameter's mode under censoring by itself.
    _knows_censored_mode: ClassVar[bool] = False
    # Whether every convex loss is convex or monotone in the outer parameter, and whether lives
    # grow stochastically with it. Both hold for the inner parameter of every family.
    _convex_in_outer: ClassVar[bool] = True
    _ordered_by_outer: ClassVar[bool] = True
    # -1 or 1 if the mean outgrows every likelihood toward that end of the outer parameter.
    _mean_diverges: ClassVar[int] = 0
    # The power of an exposure that multiplies each parameter; empty if there is no such thing.
    _exposure_powers: ClassVar[tuple[float, ...]] = ()
    _pools_exposure: ClassVar[bool] = False  # its sufficient statistics survive exposures
    # A flat prior outweighs the data beyond this `_relative_width`, given a `_weak_region`.
    _most_relative_width: ClassVar[float] = math.inf
    _outer_offsets_inner: ClassVar[bool] = False  # the mean is their product
    _shape_of_constant_hazard: ClassVar[float] = math.nan  # above which lives wear out
    _finite_mean_above: ClassVar[float] = -math.inf  # in the outer parameter
    _tail_effort: ClassVar[int] = 0  # of a tail probability, beyond that of a normal one

    def __post_init__(self) -> None:
        for parameter in self.parameters:
            value = getattr(self, parameter.name)
            if value is not None:
                self._set(parameter.name, self._checked(parameter, value))

    def _checked(self, parameter: Parameter, value: Any) -> Any:
        name = f"{type(self).__name__}'s {parameter.name}"
        if isinstance(value, list):
            raise TypeError(
                f"{name}={checks.brief(value)} is ambiguous; write a tuple (low, high) for a safe "
                "interval, or np.array([...]) for one known value per instance"
            )
        if not isinstance(value, tuple):
            is_positive = parameter.positive and not parameter.may_be_zero
            known = (checks.positive if is_positive else checks.finite)(name, value)
            if parameter.may_be_zero:
                checks.require(name, known, lambda v: v >= 0, "zero or more")
            return checks.moderate(name, known)
        if len(value) == 2 and value[0] is None:
            value = (parameter.natural_low, value[1])
        low, high = checks.interval(name, value)
        if parameter.positive:
            checks.require_positive_interval(name, low, high)
        return checks.moderate(name, low), checks.moderate(name, high)

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        """Draw samples in rows, given the parameters as numbers or columns."""
        raise NotImplementedError

    def _draw_statistics(self, rng: np.random.Generator, count: int, n: int, *values: Any) -> Any:
        """Return the two sufficient statistics of samples never drawn, where that is exact."""
        raise NotImplementedError

    def _weak_region(self, largest: Any) -> dict[str, tuple[Any, Any]]:
        """Return a weak prior's region: the usual shapes, and any scale that `largest` allows."""
        raise NotImplementedError

    def _relative_width(self, region: dict[str, tuple[Any, Any]]) -> Any:
        """Return the factor by which a region leaves the size of an observation open."""
        low, high = region.get(self.parameters[self._inner].name, (1.0, 1.0))
        if not self._outer_offsets_inner:
            return np.divide(high, low)
        outer_low, outer_high = region.get(self.parameters[1 - self._inner].name, (1.0, 1.0))
        return np.divide(high, low) * outer_low / outer_high

    @property
    def _is_weibull(self) -> bool:
        """Whether the family is a Weibull, or its special case with a constant hazard."""
        return False

    def _knowledge(self, name: str) -> Any:
        """Return what was given for a parameter."""
        return getattr(self, name)

    def _with(self, **values: Any) -> "Family":
        """Return the same family, with other knowledge of some parameters."""
        return replace(self, **values)

    def _kind(self) -> Any:
        """Return a key that families share if they differ only in what is known."""
        return type(self).__name__

    def _mean_vanishes_with(self) -> tuple[str, ...]:
        """Return the positive parameters that the mean is proportional to."""
        inner = self.parameters[self._inner]
        return (inner.name,) if inner.positive else ()

    def _safe_interval(self, parameter: Parameter) -> tuple[bool, Number, Number]:
        """Return whether the parameter is unknown, and the interval that it lies in."""
        value = self._knowledge(parameter.name)
        if value is None:
            return True, parameter.natural_low, math.inf
        return (True, value[0], value[1]) if isinstance(value, tuple) else (False, value, value)


def _real(name: str) -> Parameter:
    return Parameter(name, positive=False, natural_low=-math.inf)


def _positive(name: str) -> Parameter:
    return Parameter(name, positive=True, natural_low=0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Normal(Family):
    """The normal distribution.

    Parameters
    ----------
    mean, sd : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).

    Examples
    --------
    >>> Normal(mean=(40, 55), sd=10)
    Normal(mean=(40.0, 55.0), sd=10.0)
    """

    mean: Knowledge = None
    sd: Knowledge = None

    parameters = (_real("mean"), _positive("sd"))
    _module = "normal"
    _ordered_by_outer = False
    _has_location = _gaussian = _pools_exposure = True
    _exposure_powers = (1.0, 0.5)

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return rng.normal(values[0], values[1], size)

    def _draw_statistics(self, rng: np.random.Generator, count: int, n: int, *values: Any) -> Any:
        mean, sd = values
        center = rng.normal(mean, sd / math.sqrt(n), count)
        return center, sd * np.sqrt(rng.gamma((n - 1) / 2, 2 / n, count))


@dataclass(frozen=True, eq=False, repr=False)
class Exponential(Family):
    """The exponential distribution that starts at `location` and has mean ``location + scale``.

    Parameters
    ----------
    location, scale : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
        An omitted location is zero or more; pass ``location=0`` for the one-parameter form.
    """

    location: Knowledge = None
    scale: Knowledge = None

    parameters = (Parameter("location", positive=False, natural_low=0.0), _positive("scale"))
    _module = "exponential"
    _has_location = True
    _has_kink = True
    _censoring_needs_profile = False
    _knows_censored_mode = True

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return values[0] + rng.exponential(values[1], size)

    @property
    def _is_weibull(self) -> bool:
        return isinstance(self.location, float) and self.location == 0

    def _mean_vanishes_with(self) -> tuple[str, ...]:
        return ("scale",) if isinstance(self.location, float) and self.location <= 0 else ()

    def _draw_statistics(self, rng: np.random.Generator, count: int, n: int, *values: Any) -> Any:
        location, scale = values
        return location + rng.exponential(scale / n, count), rng.gamma(n - 1, scale / n, count)


@dataclass(frozen=True, eq=False, repr=False)
class Poisson(Family):
    """The Poisson distribution. Decisions are whole numbers.

    Parameters
    ----------
    mean : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
    """

    mean: Knowledge = None

    parameters = (Parameter("mean", positive=True, natural_low=0.0, may_be_zero=True),)
    _module = "poisson"
    _exposure_powers = (1.0,)
    _pools_exposure = True
    _tail_effort = 2
    _discrete = True

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return rng.poisson(values[0], size)

    def _draw_statistics(self, rng: np.random.Generator, count: int, n: int, *values: Any) -> Any:
        return rng.poisson(n * values[0], count) / n, 0.0


@dataclass(frozen=True, eq=False, repr=False)
class NegativeBinomial(Family):
    """Counts with variance ``mean + dispersion * mean**2``. Decisions are whole numbers.

    Parameters
    ----------
    mean, dispersion : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
    """

    mean: Knowledge = None
    dispersion: Knowledge = None

    parameters = (
        _positive("mean"),
        Parameter("dispersion", positive=True, natural_low=0.0, may_be_zero=True),
    )
    _module = "negative_binomial"
    _most_relative_width = 5.0
    _exposure_powers = (1.0, -1.0)
    _tail_effort = 4
    _needs_profile = True
    _discrete = True
    _ordered_by_outer = False

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        dispersion = np.maximum(values[1], 1e-40)
        return rng.poisson(rng.gamma(1 / dispersion, values[0] * dispersion, size))

    def _weak_region(self, largest: Any) -> dict[str, tuple[Any, Any]]:
        return {"mean": (0.0, 100 * (largest + 1)), "dispersion": (0.0, 3.0)}


@dataclass(frozen=True, eq=False, repr=False)
class LogNormal(Family):
    """Positive values whose log is normal with mean `mu` and sd `sigma`.

    Parameters
    ----------
    mu, sigma : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
    """

    mu: Knowledge = None
    sigma: Knowledge = None

    parameters = (_real("mu"), _positive("sigma"))
    _module = "lognormal"
    _most_relative_width = 10.0
    _log_scale = True
    _convex_in_outer = _ordered_by_outer = False
    _mean_diverges = 1

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return rng.lognormal(values[0], values[1], size)

    def _weak_region(self, largest: Any) -> dict[str, tuple[Any, Any]]:
        return {"mu": (np.log(largest) - 15, np.log(largest) + 15), "sigma": (0.15, 2.2)}

    def _relative_width(self, region: dict[str, tuple[Any, Any]]) -> Any:
        low, high = region.get("mu", (0.0, 0.0))
        return np.exp(high - low)


@dataclass(frozen=True, eq=False, repr=False)
class Gamma(Family):
    """The gamma distribution, with mean ``shape * scale``.

    Parameters
    ----------
    shape, scale : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
    """

    shape: Knowledge = None
    scale: Knowledge = None

    parameters = (_positive("shape"), _positive("scale"))
    _module = "gamma"
    _outer_offsets_inner = True
    _most_relative_width = 10.0
    _shape_of_constant_hazard = 1.0
    _exposure_powers = (1.0, 0.0)
    _tail_effort = 2
    _needs_profile = True
    _inner = 1
    _log_scale = True

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return rng.gamma(values[0], values[1], size)

    def _weak_region(self, largest: Any) -> dict[str, tuple[Any, Any]]:
        return {"shape": (0.5, 40.0), "scale": (1e-6 * largest, 1e9 * largest)}

    def _mean_vanishes_with(self) -> tuple[str, ...]:
        return "shape", "scale"


@dataclass(frozen=True, eq=False, repr=False)
class Weibull(Family):
    """The Weibull distribution, with survival function ``exp(-(t / scale)**shape)``.

    Parameters
    ----------
    shape, scale : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
    """

    shape: Knowledge = None
    scale: Knowledge = None

    parameters = (_positive("shape"), _positive("scale"))
    _module = "weibull"
    _most_relative_width = 10.0
    _shape_of_constant_hazard = 1.0
    _tail_effort = 2
    _needs_profile = True
    _inner = 1
    _log_scale = _knows_censored_mode = True
    _convex_in_outer = _ordered_by_outer = False
    _mean_diverges = -1

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return values[1] * rng.weibull(values[0], size)

    def _weak_region(self, largest: Any) -> dict[str, tuple[Any, Any]]:
        return {"shape": (0.6, 8.0), "scale": (1e-6 * largest, 1e9 * largest)}

    @property
    def _is_weibull(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, repr=False)
class LogLogistic(Family):
    """The log-logistic distribution, with survival function ``1 / (1 + (t / scale)**shape)``.

    Its mean is infinite up to a shape of one. A method that reaches such a shape ends with
    `Status.INFINITE_MEAN`; a safe interval that starts above one prevents that.

    Parameters
    ----------
    shape, scale : float, ndarray, tuple or None
        Known (a number or an array), unknown inside ``(low, high)``, or unknown (omitted).
    """

    shape: Knowledge = None
    scale: Knowledge = None

    parameters = (_positive("shape"), _positive("scale"))
    _module = "loglogistic"
    _most_relative_width = 10.0
    _tail_effort = 4
    _needs_profile = _log_scale = True
    _inner = 1
    _convex_in_outer = _ordered_by_outer = False
    _mean_diverges = -1
    _finite_mean_above = 1.0

    def _draw(self, rng: np.random.Generator, size: tuple[int, int], *values: Any) -> Any:
        return values[1] * np.exp(rng.logistic(0, 1 / values[0], size))

    def _weak_region(self, largest: Any) -> dict[str, tuple[Any, Any]]:
        return {"shape": (1.1, 12.0), "scale": (1e-6 * largest, 1e9 * largest)}


BY_NAME: dict[str, type[Family]] = {
    kind._module: kind
    for kind in (
        Normal,
        Exponential,
        Poisson,
        NegativeBinomial,
        LogNormal,
        Gamma,
        Weibull,
        LogLogistic,
    )
}


def as_family(family: Any) -> Family:
    """Return a family itself, or the one of this name with every parameter unknown."""
    if isinstance(family, Family):
        return family
    if not isinstance(family, str):
        raise TypeError(f"family must be a name or one like Normal(); got {checks.brief(family)}")
    letters = "".join(filter(str.isalnum, family.lower()))
    name = next((name for name in BY_NAME if name.replace("_", "") == letters), family)
    return BY_NAME[checks.one_of("family", name, BY_NAME)]()
