"""What `solve` is told of each observation besides its value."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import brief
from ..custom import CustomFamily
from ..families import Family
from .samples import Ragged, Samples, Table, as_samples

DETAILS = ("counts", "exposure", "upper", "entry")


def _flat(samples: Samples) -> NDArray[Any]:
    return samples.values if isinstance(samples, Ragged) else samples.array


def laid_out_like(samples: Samples, name: str, argument: Any) -> NDArray[Any]:
    """Return an argument that has an entry for each value of the data."""
    kind, entry = ("a boolean array", "flag") if name == "censored" else ("an array", "number")
    if name != "censored" and isinstance(argument, int | float):
        return np.full(_flat(samples).shape, float(argument))
    try:
        given = as_samples(argument)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be {kind} like data; got {brief(argument)}") from None
    values, numbers = _flat(samples), _flat(given)
    if isinstance(samples, Ragged):
        fits = isinstance(given, Ragged) and np.array_equal(given.edges, samples.edges)
    else:
        fits = (
            isinstance(given, Table) and numbers.shape == values.shape[values.ndim - numbers.ndim :]
        )
    if not fits:
        raise ValueError(f"{name} must have one {entry} for each value of data, in the same layout")
    return np.broadcast_to(numbers, values.shape)


def with_censoring(samples: Samples, censored: Any) -> Samples:
    """Read the `censored` argument, which is laid out like the data."""
    flags = laid_out_like(samples, "censored", censored)
    if flags.dtype != bool:
        if ((flags != 0) & (flags != 1) & ~np.isnan(_flat(samples))).any():
            raise ValueError(f"censored must hold True or False, or 1 or 0; got {brief(censored)}")
        flags = flags == 1
    return replace(samples, censored=flags.astype(bool, copy=False)) if flags.any() else samples


def check_details(
    samples: Samples, details: dict[str, NDArray[Any]], is_positive: bool = False
) -> None:
    """Refuse counts and the like that cannot go with their values."""
    values = _flat(samples)
    present = ~np.isnan(values) & (details.get("counts", 1) != 0)

    def refuse(name: str, wrong: Any, wanted: str) -> None:
        if (wrong := wrong & present).any():
            raise ValueError(
                f"{name} must be {wanted}; got {details[name][wrong][0]} for the value "
                f"{values[wrong][0]}"
            )

    if (counts := details.get("counts")) is not None:
        refuse("counts", ~((counts >= 0) & (counts < 1e15)), "zero or more, and below 1e15")
    if (exposure := details.get("exposure")) is not None:
        refuse("exposure", ~((exposure > 0) & (exposure < np.inf)), "positive and finite")
    latest = values
    if (upper := details.get("upper")) is not None:
        refuse("upper", upper < values, "at least its value")
        limited = (upper > values) & (upper < np.inf)
        unmarked = limited if samples.censored is None else limited & ~samples.censored
        refuse("upper", unmarked, "NaN where censored is not True")
        latest = np.where(limited, np.nextafter(upper, -np.inf), values)
    if (entry := details.get("entry")) is not None:
        # A negative life is its own sample's fault, and an entry at zero adds nothing to that.
        is_late = (entry > latest) & ((entry > 0) | (not is_positive))
        refuse("entry", is_late, "no later than the end of its life")


def _check_family(family: Family, names: list[str]) -> None:
    if "exposure" in names and not family._exposure_powers:
        raise ValueError(
            f"exposure fits the normal, Poisson, negative binomial and gamma; got {family}"
        )
    for name in names:
        lacks_tail = isinstance(family, CustomFamily) and (
            family.log_survival is None or family.dimension
        )
        if lacks_tail and (name != "counts" or family._dimension):
            raise ValueError(f"{name} needs a CustomFamily of single numbers, with log_survival=")
        if name in ("upper", "entry") and family._discrete:
            raise ValueError(f"{name} needs a continuous family; got {family}")


def observed(samples: Samples | None, family: Family, arguments: dict[str, Any]) -> Samples | None:
    """Attach `censored` and the `DETAILS` to the samples. An argument of None is omitted."""
    given = {name: argument for name, argument in arguments.items() if argument is not None}
    if samples is None and given:
        raise ValueError(f"{next(iter(given))} is given, but data is None; give both or neither")
    if samples is None or not (given or samples.details):
        return samples
    _check_family(family, [*given, *samples.details])
    if "censored" in given:
        samples = with_censoring(samples, given.pop("censored"))
    details = samples.details | {
        name: laid_out_like(samples, name, each) for name, each in given.items()
    }
    if isinstance(samples, Ragged):
        details = {name: np.ascontiguousarray(each, float) for name, each in details.items()}
    if given:
        check_details(samples, details, family._log_scale or family._is_weibull)
    return replace(samples, details=details)
