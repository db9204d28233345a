"""Check the drivers that `plan` and `replay` are given, and lay them out as rows by periods."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.labels import aligned
from .._demand.drivers import Stated


def _as_numbers(label: str, given: Any) -> NDArray[Any]:
    """Convert a driver to numbers.

    Arrays of numbers or flags stay as they are, so that nothing large is copied.
    """
    if hasattr(given, "isna"):  # A pandas table may hold its own kind of missing value.
        given = (
            given.astype(object).where(~given.isna(), None)
            if given.isna().any(axis=None)
            else given
        )
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(given.astype(object), math.nan)
    try:
        values = np.asarray(given)
    except ValueError:
        raise ValueError(
            f"the rows of {label} differ in length; begin the shorter ones with NaN"
        ) from None
    if values.dtype.kind in "biuf":
        return values
    cells = np.asarray(given, object).ravel().tolist()
    for cell in cells:
        if not (cell is None or hasattr(cell, "__float__")) or isinstance(cell, str | complex):
            raise TypeError(
                f"{label} must hold numbers or flags, and has {cell!r}; give each kind of offer "
                "a driver of its own, and mark what is unknown as NaN"
            )
    return np.array([math.nan if cell is None else float(cell) for cell in cells]).reshape(
        values.shape
    )


def _in_order(label: str, frame: Any, keys: list[Any]) -> Any:
    """Put a frame's rows in the order of the items, by their labels."""
    places = type(frame.iloc[:, 0])(np.arange(len(frame)), index=frame.index)
    return frame.iloc[aligned(label, places, keys)]


def _rows(label: str, values: NDArray[Any], shape: tuple[int, ...], length: int) -> NDArray[Any]:
    rows, items = values.shape[:-1], "".join(f"{count:,} by " for count in shape)
    fits = len(rows) == len(shape) and all(
        own in (1, count) for own, count in zip(rows, shape, strict=True)
    )
    if not values.ndim or not (fits or math.prod(rows) == 1) or values.shape[-1] < length:
        raise ValueError(
            f"{label} must be {items}periods{', or one row for all items' * bool(shape)}, with the "
            f"history's {length:,} periods and then those planned for; got "
            f"{' by '.join(f'{count:,}' for count in values.shape) or 'one number'}"
        )
    if math.prod(rows) == 1 or not any(values.strides[:-1]):
        return values[(0,) * len(rows)][None]
    return np.broadcast_to(values, (*shape, values.shape[-1])).reshape(-1, values.shape[-1])


def stated_drivers(
    drivers: Mapping[str, Any], shape: tuple[int, ...], length: int, keys: list[Any] | None
) -> list[Stated]:
    """Check the drivers of items of this shape, with so many past periods and perhaps labels."""
    found = []
    for name, given in drivers.items():
        label = f"the driver {name!r}"
        if keys is not None and hasattr(given, "iloc") and np.ndim(given) == 2 and len(given) > 1:
            given = _in_order(label, given, keys)
        values = _rows(label, _as_numbers(label, given), shape, length)
        if values.dtype.kind == "f" and np.isinf(values).any():
            raise ValueError(f"{label} has an infinite value; mark what is unknown as NaN")
        found.append(Stated(str(name), values))
    return found
