"""What a user says of how rows become periods."""

from dataclasses import dataclass

from .._base import checks
from .calendar import UNITS


@dataclass
class Timing:
    """The first four are the arguments of `read_history`."""

    every: str | None = None
    absent: str | None = None
    last: int | None = None
    negate: bool = False
    allow_negative: bool = False
    flag_means_censored: bool = True
    needs_calendar: bool = False  # the caller counts periods, as a season does

    def __post_init__(self) -> None:
        if self.every is not None:
            checks.one_of("every", self.every, (*UNITS, "row"))
        if self.absent is not None:
            checks.one_of("absent", self.absent, ("zero", "missing"))
        if self.last is not None:
            checks.whole("last", self.last, 1)

    @property
    def sums(self) -> bool:
        """Whether the rows of a period are added up."""
        return self.every in UNITS
