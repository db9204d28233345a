"""The data of a batch, rectangular or ragged, handed out a window of instances at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats, brief


class Rows(NamedTuple):
    """Contiguous values. Rows are `stride` apart, unless `edges` lists their starts and stops."""

    values: Floats
    length: int
    stride: int
    edges: NDArray[np.int64] | None
    censored: NDArray[np.bool_] | None
    details: dict[str, Floats]


def window(
    array: NDArray[Any], shape: tuple[int, ...], start: int, stop: int, kept: int = 0
) -> Any:
    """Return instances `start` to `stop` of `array` broadcast to `shape`, keeping `kept` axes."""
    trailing = array.shape[array.ndim - kept :]
    full = array if array.shape == shape + trailing else np.broadcast_to(array, shape + trailing)
    if len(shape) <= 1 or full.flags.c_contiguous:
        return full.reshape(math.prod(shape), *trailing)[start:stop]
    return full[np.unravel_index(np.arange(start, stop), shape)]


@dataclass
class Table:
    """Samples of one length, along the last axis of an array."""

    array: NDArray[Any]
    censored: NDArray[np.bool_] | None = None
    details: dict[str, NDArray[Any]] = field(default_factory=dict)  # see `_call.observations`

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the instances."""
        return self.array.shape[:-1]

    @property
    def longest(self) -> int:
        """The length of the longest sample."""
        return self.array.shape[-1]

    def copied_per_instance(self, shape: tuple[int, ...]) -> int:
        """Count the numbers that `rows` has to copy for each instance."""
        array = self.array
        ready = array.dtype == np.float64 and array.flags.c_contiguous and self.shape == shape
        ready = ready and (self.censored is None or self.censored.flags.c_contiguous)
        copies = (not ready) + len(self.details)
        return 0 if array.size == self.longest else copies * self.longest

    def rows(self, shape: tuple[int, ...], start: int, stop: int) -> Rows:
        """Return instances `start` to `stop` of a batch of this shape."""
        shared = self.array.size == self.longest

        def flat(array: NDArray[Any], dtype: type) -> Any:
            block = array if shared else window(array, shape, start, stop, kept=1)
            return np.ascontiguousarray(block, dtype).reshape(-1)

        censored = None if self.censored is None else flat(self.censored, bool)
        details = {name: flat(numbers, float) for name, numbers in self.details.items()}
        return Rows(
            values=flat(self.array, float),
            length=self.longest,
            stride=0 if shared else self.longest,
            edges=None,
            censored=censored,
            details=details,
        )


class Statistics(Table):
    """Rows that stand for samples: a count, and the family's two sufficient statistics.

    A fourth number counts the units that were censored at the least value.
    """


@dataclass
class Ragged:
    """Samples of different lengths: sample i is ``values[edges[i, 0]:edges[i, 1]]``."""

    values: Floats
    edges: NDArray[np.int64]
    longest: int
    censored: NDArray[np.bool_] | None = None
    details: dict[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def from_lengths(cls, values: Floats, lengths: NDArray[Any]) -> "Ragged":
        """Build samples that follow each other in `values`."""
        stops = np.cumsum(lengths, dtype=np.int64)
        return cls(values, np.stack([stops - lengths, stops], axis=1), int(lengths.max(initial=0)))

    def latest(self, count: int) -> "Ragged":
        """Return the last `count` values of each sample."""
        starts, stops = self.edges.T
        edges = np.stack([np.maximum(starts, stops - count), stops], axis=1)
        return replace(self, edges=edges, longest=min(self.longest, count))

    def as_table(self) -> Table:
        """Return a table with NaN before the shorter samples, so that all end together."""
        if self.longest and self.edges.size and (np.diff(self.edges) == self.longest).all():

            def cut(array: NDArray[Any]) -> NDArray[Any]:
                runs = np.lib.stride_tricks.sliding_window_view(array, self.longest)
                return np.asarray(runs[self.edges[..., 0]])

            censored = None if self.censored is None else cut(self.censored)
            return Table(
                array=cut(self.values),
                censored=censored,
                details={k: cut(v) for k, v in self.details.items()},
            )
        places = self.edges[..., 1:] + np.arange(-self.longest, 0)
        inside, places = places >= self.edges[..., :1], np.maximum(places, 0)
        censored = None if self.censored is None else inside & self.censored[places]
        details = {name: numbers[places] for name, numbers in self.details.items()}
        return Table(
            array=np.where(inside, self.values[places], np.nan), censored=censored, details=details
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the instances."""
        return self.edges.shape[:-1]

    def copied_per_instance(self, shape: tuple[int, ...]) -> int:
        """Count the numbers that `rows` has to copy for each instance."""
        return 0 if shape == self.shape else 2

    def rows(self, shape: tuple[int, ...], start: int, stop: int) -> Rows:
        """Return instances `start` to `stop` of a batch of this shape."""
        edges = np.ascontiguousarray(window(self.edges, shape, start, stop, kept=1))
        return Rows(
            values=self.values,
            length=0,
            stride=0,
            edges=edges,
            censored=self.censored,
            details=self.details,
        )


Samples = Table | Ragged


def as_ragged(samples: Samples, shape: tuple[int, ...]) -> Ragged:
    """Return the samples with a start and a stop for each instance of a batch of this shape."""
    if isinstance(samples, Table):
        rows = samples.rows(samples.shape, 0, math.prod(samples.shape))
        starts = samples.longest * np.arange(math.prod(samples.shape)).reshape(*samples.shape, 1)
        edges = starts + np.array([0, samples.longest])
        samples = Ragged(
            values=rows.values,
            edges=edges,
            longest=samples.longest,
            censored=rows.censored,
            details=rows.details,
        )
    return replace(samples, edges=np.broadcast_to(samples.edges, (*shape, 2)).copy())


def sample_at(
    samples: Samples, shape: tuple[int, ...], index: int
) -> tuple[Floats, NDArray[np.bool_], dict[str, Floats]]:
    """Return one instance's values, which of them are censored, and their other details."""
    rows = samples.rows(shape, index, index + 1)
    own = slice(None) if rows.edges is None else slice(*rows.edges[0])
    values, details = rows.values[own], {name: each[own] for name, each in rows.details.items()}
    flags = np.zeros(len(values), bool) if rows.censored is None else rows.censored[own]
    return values, flags, details


def _real_array(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, _real_array(data.data))
    array = np.asarray(data)
    if array.dtype.kind == "O" and not any(isinstance(v, str | bytes) for v in array.flat):
        try:  # pandas has a missing value of its own
            is_gap = np.frompyfunc(lambda value: type(value).__name__ == "NAType", 1, 1)(array)
            return np.where(is_gap, np.nan, array).astype(float)
        except (TypeError, ValueError):
            pass
    if array.dtype.kind not in "fiub":
        raise TypeError(
            f"data must hold real numbers, with NaN for a missing one; got {brief(data)}"
            + ". For a table with dates or names, use read_history" * (array.ndim == 2)
        )
    return array


def _joined(rows: Sequence[Any]) -> Ragged | None:
    """Join rows in the common case of `_from_rows`, without a Python step for each."""
    if not set(map(type, rows)) <= {np.ndarray, list, tuple}:
        return None
    try:
        values = np.concatenate(rows)
    except (TypeError, ValueError):
        return None
    if values.ndim != 1 or values.dtype.kind not in "fiub":
        return None
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    return (
        Ragged.from_lengths(values.astype(float, copy=False), lengths) if np.ptp(lengths) else None
    )


def _from_rows(rows: Sequence[Any]) -> Samples:
    if ragged := _joined(rows):
        return ragged
    try:
        arrays = [_real_array(row) for row in rows]
    except ValueError:
        arrays = [np.empty(())]
    if any(array.ndim != 1 for array in arrays):
        raise ValueError(f"ragged data must be a list of flat sequences; got {brief(rows)}")
    lengths = np.fromiter(map(len, arrays), np.int64, len(arrays))
    if lengths.min() == lengths.max():
        return Table(np.stack(arrays))
    return Ragged.from_lengths(np.concatenate(arrays, dtype=np.float64), lengths)


def _has_uneven_rows(data: Any) -> bool:
    if not isinstance(data, list | tuple) or not data:
        return False
    if not hasattr(data[0], "__len__"):
        return False
    return any(
        not hasattr(row, "__len__")
        or len(row) != len(data[0])
        or isinstance(row, np.ma.MaskedArray)
        for row in data
    )


def _flattened_vectors(data: Any, dimension: int) -> Any:
    """Lay each sample's vectors end to end."""
    if _has_uneven_rows(data):
        return [_flattened_vectors(sample, dimension) for sample in data]
    array = _real_array(data)
    if array.ndim < 2 or array.shape[-1] != dimension:
        raise ValueError(
            f"data must have shape (..., observations, {dimension}); got {array.shape}"
        )
    return array.reshape(*array.shape[:-2], array.shape[-2] * dimension)


def as_samples(data: Any, dimension: int | None = None) -> Samples:
    """Read the `data` argument, whose observations may be vectors of some dimension."""
    if isinstance(data, Table | Ragged):
        return data
    if dimension:
        data = _flattened_vectors(data, dimension)
    if not isinstance(data, list | tuple | np.ndarray) and hasattr(data, "__array__"):
        data = np.asarray(data)
    if isinstance(data, np.ndarray) and data.dtype.kind == "O" and data.ndim == 1:
        data = list(data)
    if _has_uneven_rows(data):
        return _from_rows(data)
    try:
        array = _real_array(data)
    except ValueError:
        return _from_rows(data)
    if array.ndim == 0:
        raise ValueError(
            f"data must be a sequence of observations; got {brief(data)}, so wrap it in []"
        )
    return Table(array)
