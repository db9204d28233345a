"""What a file says of its units and of its time, besides the lives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from ..history import LifeTable

# The marks: one where the unit is still in service; and the row of the source that names it.
IN_SERVICE, ROW = "in_service", "row"


@dataclass(frozen=True)
class LifeContext:
    """What a source says beside the lives. All of it is optional."""

    unit: str | None = None  # of the ages
    by_calendar: bool = False  # The ages are differences of dates.
    as_of: np.datetime64 | None = None  # when the records end
    parts: NDArray[np.int64] | None = None  # where each series is a failure mode, its part
    marks: dict[str, Floats] = field(default_factory=dict)  # laid out like the lives
    ids: dict[str, NDArray[Any]] = field(default_factory=dict)  # a cell for each row of the source


@dataclass(frozen=True, eq=False, repr=False)
class LifeRecords(LifeTable):
    """A `LifeTable` that remembers its source."""

    context: LifeContext = field(default_factory=LifeContext)


def context_of(lifetimes: object) -> LifeContext:
    """Return a table's context, or an empty one for lives that were not read from a table."""
    return lifetimes.context if isinstance(lifetimes, LifeRecords) else LifeContext()
