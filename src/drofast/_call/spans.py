"""Spans of time and rates of interest that are written with their unit, such as ``12m``."""

import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from .._base import checks
from .life_context import LifeContext

PER_YEAR = {
    "seconds": 31557600.0,
    "minutes": 525960.0,
    "hours": 8766.0,
    "days": 365.25,
    "weeks": 365.25 / 7,
    "months": 12.0,
    "quarters": 4.0,
    "years": 1.0,
}
_SHORT = {"s": "seconds", "min": "minutes", "h": "hours", "hr": "hours", "d": "days", "w": "weeks"}
_SHORT |= {"wk": "weeks", "m": "months", "mo": "months", "q": "quarters"}
_SHORT |= dict.fromkeys(("y", "yr", "a", "pa", "annum"), "years")
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf|nan)"


class Clock(NamedTuple):
    """How ages go with the calendar."""

    unit: str | None = None  # of the ages
    usage: float | None = None  # the age that a unit gains in a year, if it does not always run

    @property
    def per_year(self) -> float | None:
        """The age that a unit gains in a year, if that is known."""
        return self.usage or PER_YEAR.get(self.unit or "")

    def in_ages(self, unit: str, what: str) -> float:
        """Return the age that a unit gains in one such unit of time."""
        if unit == self.unit and unit in ("seconds", "minutes", "hours"):
            return 1.0  # These are a meter's, whatever the usage.
        if self.per_year is None:
            raise ValueError(
                f"{what} goes by the calendar, but the lives' unit is unknown; name it with unit "
                "(--unit), or give the age that a unit gains in a year as usage (--usage)"
            )
        return self.per_year / PER_YEAR[unit]


def clock_of(context: LifeContext, unit: str | None, usage: float | None) -> Clock:
    """Check a caller's arguments against what the table says of its time."""
    own = context.unit
    if unit is not None and own not in (None, checks.one_of("unit", unit, PER_YEAR)):
        raise ValueError(f"the life table counts in {own}; omit unit={unit!r}")
    if usage is None:
        return Clock(unit or own)
    if context.by_calendar:
        raise ValueError(
            "the lives are differences of dates, so they count calendar time; omit usage (--usage)"
        )
    clock = Clock(unit or own, float(checks.positive("usage", usage)))
    if clock.unit and usage > 1.003 * PER_YEAR[clock.unit]:
        raise ValueError(f"usage (--usage) is {usage:g} {clock.unit} a year, more than a year has")
    return clock


def _unit_named(word: str) -> str | None:
    stem = word.replace(".", "").removesuffix("s") or word
    return _SHORT.get(stem) or (f"{stem}s" if f"{stem}s" in PER_YEAR else None)


def read_span(name: str, span: str | timedelta | np.timedelta64) -> tuple[float, str | None]:
    """Return a number, and its unit if it has one."""
    if not isinstance(span, str):
        return float(np.timedelta64(span) / np.timedelta64(1, "D")), "days"
    found = re.fullmatch(rf"{_NUMBER} ?([a-z]*)", span.strip().lower())
    if not found or (found[2] and not _unit_named(found[2])):
        raise ValueError(f"{name} must be a number, or a time like 90d, 12m or 2y; got {span!r}")
    return float(found[1]), _unit_named(found[2]) if found[2] else None


def span_in_ages(name: str, span: str | timedelta | np.timedelta64, clock: Clock) -> float:
    """Return the age that a unit gains in this time."""
    number, unit = read_span(name, span)
    return number * clock.in_ages(unit, f"{name} {span}") if unit else number


def rate_per_age(rate: float | str | None, clock: Clock) -> float | None:
    """Return a continuous rate of interest per unit of age, from a number or ``5%/year``."""
    if not isinstance(rate, str):
        return rate
    text = rate.strip().lower().replace(",", ".")
    found = re.fullmatch(rf"{_NUMBER} ?(%?) ?(?:/|per |a )? ?([a-z.]*)", text)
    if not found or (found[3] and not _unit_named(found[3])):
        raise ValueError(f"discount must be one number, like 0.05 or 5%/year; got {rate!r}")
    number, unit = float(found[1]) / (100 if found[2] else 1), found[3] and _unit_named(found[3])
    return number / clock.in_ages(unit, f"discount {rate}") if unit else number
