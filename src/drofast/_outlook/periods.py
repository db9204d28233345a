"""A horizon, and the periods that it is split into."""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Floats, Number
from .._call.spans import PER_YEAR, Clock, read_span, span_in_ages

_MOST_PERIODS, _EQUAL_PERIODS = 120, 12
_DAY, _MOST_DAYS = np.timedelta64(1, "D"), 2.5e6


class Calendar(NamedTuple):
    """How times from now on are counted, and named."""

    clock: Clock
    today: np.datetime64 | None

    @property
    def is_dated(self) -> bool:
        """Whether a time has a date."""
        return self.today is not None and self.clock.per_year is not None

    def dates(self, times: Floats) -> Any:
        """Return the day on which units have gained so much age; NaT for never."""
        days = np.floor(times / self.clock.in_ages("days", "a date") + 1e-6)
        return np.array(self.today) + np.where(days < _MOST_DAYS, days, np.nan) * _DAY

    def after_months(self, months: Any) -> Floats:
        """Return the age gained in so many whole months.

        The last day of a month leads to another's.
        """
        if self.today is None:
            return np.asarray(months * self.clock.in_ages("months", "a month"))
        month = self.today.astype("M8[M]")
        last_days = (month + months + 1).astype("M8[D]") - _DAY
        same_days = (month + months).astype("M8[D]") + (self.today - month)
        is_last = (self.today + _DAY).astype("M8[M]") > month
        days = (np.where(is_last, last_days, np.minimum(same_days, last_days)) - self.today) / _DAY
        return np.asarray(days * self.clock.in_ages("days", "a month"))

    def horizon(self, given: Any) -> Number:
        """Return the horizon in units of age. Whole months and years go by the calendar, if any."""
        if isinstance(given, str | timedelta | np.timedelta64):
            number, unit = read_span("horizon", given)
            months = number * 12 / PER_YEAR[unit] if unit in ("months", "quarters", "years") else 0
            given = span_in_ages("horizon", given, self.clock)
            if self.is_dated and 0 < months < 1e4 and months % 1 == 0:
                given = self.after_months(int(months))
        ages = checks.as_number("horizon", given)
        return checks.require("horizon", ages, lambda v: 0 < v < 1e100, "positive and finite")

    def period_ends(self, horizon: float) -> tuple[str, Floats]:
        """Return months, or years if those are too many; equal parts where there is no calendar."""
        if self.clock.per_year:
            for name, months in (("month", 1), ("year", 12)):
                ends = self.after_months(months * np.arange(1, _MOST_PERIODS + 1))
                slack = 0.03 * ends[0] / months  # No period is shorter than about a day.
                if horizon <= ends[-1] + slack:
                    return name, np.r_[ends[ends < horizon - slack], horizon]
        return "period", np.linspace(0, horizon, _EQUAL_PERIODS + 1)[1:]
