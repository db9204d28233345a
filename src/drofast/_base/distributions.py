"""SciPy's newer distribution objects, such as `stats.Normal`, behind a frozen one's methods."""

from functools import partial
from typing import Any


class NewStyle:
    """The methods of a frozen distribution that priors, truths and demands need."""

    def __init__(self, source: Any) -> None:
        self.source, self.ppf, self.isf = source, source.icdf, source.iccdf
        self.cdf, self.sf, self.support, self.mean = (
            source.cdf,
            source.ccdf,
            source.support,
            source.mean,
        )
        self.is_discrete = any(
            kind.__name__ == "DiscreteDistribution" for kind in type(source).__mro__
        )

    def __reduce__(self) -> Any:
        return _unpickled, (self.source,)

    def __repr__(self) -> str:
        return " ".join(str(self.source).split())

    def logpdf(self, values: Any) -> Any:
        """Return the log density."""
        return self.source.logpdf(values)

    def rvs(self, size: int, random_state: Any) -> Any:
        """Draw a sample."""
        return self.source.sample(size, rng=random_state)


def _parameter(name: str, source: Any) -> Any:
    return source._parameters[name].copy()[()]


def _name_parameters(source: Any) -> None:
    """Give an unpickled distribution's class its parameters.

    SciPy adds them as it makes an instance, but not as it loads one.
    """
    for name in vars(source).get("_parameters", ()):
        if not hasattr(type(source), name):
            setattr(type(source), name, property(partial(_parameter, name)))
    inner = vars(source).get("_dist"), *vars(source).get("_components", ())
    for each in inner:
        if each is not None:
            _name_parameters(each)


def _unpickled(source: Any) -> NewStyle:
    _name_parameters(source)
    return NewStyle(source)


def is_frozen(value: Any) -> bool:
    """Tell whether this is a frozen `scipy.stats` distribution, or stands for one."""
    return isinstance(value, NewStyle) or (hasattr(value, "rvs") and hasattr(value, "dist"))


def is_continuous(frozen: Any) -> bool:
    """Tell whether a frozen distribution has a density."""
    return not frozen.is_discrete if isinstance(frozen, NewStyle) else hasattr(frozen.dist, "pdf")


def as_frozen(value: Any) -> Any:
    """Convert a newer distribution to a frozen one, and return anything else as it is."""
    if isinstance(value, type) or not hasattr(value, "icdf"):
        return value
    from scipy import stats

    if isinstance(value, stats.Normal):
        return stats.norm(value.mu.tolist(), value.sigma.tolist())
    if isinstance(value, stats.Uniform):
        return stats.uniform(value.a.tolist(), (value.b - value.a).tolist())
    return NewStyle(value)
