"""A reading: how a table is to be understood, as a plain value.

The user's options fill in some of it. The first stage guesses the rest, or stops; a reading that
it has completed can be stored, and given as options again.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from .._base import checks
from .advice import Notes, ReadingError, choice
from .calendar import UNITS

SECONDS_IN = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd", "dm", "md", "my", "ym", "yw"),
    "layout": ("long", "columns", "rows"),
    "every": (*UNITS, "row"),
    "absent": ("zero", "missing"),
    "totals": ("labelled", "sums"),
    "stray_dates": ("drop", "keep"),
    "odd_cells": ("drop",),
    "undated": ("drop", "found"),
    "unit": tuple(SECONDS_IN),
    "failure_ages": ("exact", "found"),
    "running_rows": ("renew", "skip"),
}
# The roles that take a list of columns, and those that take one and say more of each value.
LISTS = ("value", "by", "date", "exclude", "keep", "fill_down", "unit_id", "drivers")
MARKS = (
    "censored", "failed", "in_stock", "count", "entry", "upper", "installed", "removed", "mode",
    "survivors", "inspected",
)  # fmt: skip
Names = tuple[str, ...]


@dataclass(frozen=True)
class Reading:
    """The options of a reader.

    Each field is the argument of `read_history` or `read_lives` that has its name.
    """

    # How the file is written.
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    # The columns' roles.
    layout: str | None = None
    value: Names = ()
    by: Names = ()
    date: Names = ()
    exclude: Names = ()
    keep: Names = ()
    per_item: Names = ()
    fill_down: Names = ()
    censored: str | None = None
    failed: str | None = None
    # The rows to leave out.
    where: Names = ()
    drop_duplicates: bool = False
    totals: str | None = None
    stray_dates: str | None = None
    undated: str | None = None
    odd_cells: str | None = None
    as_of: str | None = None
    last: int | None = None
    # Of sales.
    every: str | None = None
    absent: str | None = None
    count_rows: bool = False
    negate: bool = False
    units: Names = ()
    in_stock: str | None = None
    drivers: Names = ()
    future: str | None = None
    future_sheet: str | None = None
    holidays: str | None = None
    # Of lives.
    status: str | None = None
    count: str | None = None
    entry: str | None = None
    upper: str | None = None
    installed: str | None = None
    removed: str | None = None
    unit: str | None = None
    unit_id: Names = ()
    mode: str | None = None
    survivors: str | None = None
    inspected: str | None = None
    failure_ages: str | None = None
    running_rows: str | None = None
    negative_running: bool = False

    @classmethod
    def of(cls, **options: Any) -> "Reading":
        """Check a caller's options, where one name may stand for a list."""
        plain = {
            name: _plain(name, given, getattr(cls, name))
            for name, given in options.items()
            if given is not None
        }
        reading = cls(**plain)
        if reading.censored and reading.failed:
            raise ReadingError(
                "two options say opposite things",
                choice("to go by the column of censored values", failed=None),
                choice("to go by that of failures", censored=None),
            )
        if set(reading.drivers) & set(reading.value):
            raise ValueError("a driver must be known in advance, and so cannot be the quantity")
        return reading

    @property
    def sums(self) -> bool:
        """Whether the rows of a period are added up."""
        return self.every in UNITS

    @property
    def dates(self) -> str:
        """The name of the column of dates, also where several make it up."""
        return ", ".join(self.date)

    def marks(self) -> dict[str, str]:
        """Return the columns that say more of each value, by role."""
        return {role: name for role in MARKS if (name := getattr(self, role))}

    def options(self) -> dict[str, Any]:
        """Return the options that would state this reading again."""
        stated = (each.name for each in fields(self) if getattr(self, each.name) != each.default)
        return {name: getattr(self, name) for name in stated}

    def spelling(self) -> "Reading":
        """Return the part of the reading that holds for a second table from the same source."""
        return Reading(encoding=self.encoding, decimal=self.decimal, date_order=self.date_order)


def _plain(name: str, given: Any, default: Any) -> Any:
    if isinstance(default, bool):
        return bool(given)
    if name in ("last", "header_line"):
        return checks.whole(name, given, int(name == "last"))
    if default != ():
        return checks.one_of(name, str(given), _CHOICES[name]) if name in _CHOICES else str(given)
    if isinstance(given, dict):
        given = [f"{key}={_joined(value)}" for key, value in given.items()]
    return tuple(map(str, given if isinstance(given, list | tuple) else [given]))


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple | set) else str(value)


@dataclass(frozen=True)
class Purpose:
    """What the caller will do with the series, which decides what is worth stopping for."""

    of_lives: bool = False
    plans: bool = False  # the order and the dates of the periods matter
    orders: bool = False  # the values can only be demand
    counts_periods: bool = False  # as a stated season does
    allows_negative: bool = False
    repeats_a_run: bool = False  # the options were saved from another file
    takes_drivers: bool = False
    has_future_rows: bool = False  # rows after the last sale may be there for their drivers
    stocks: Names | None = None  # the settings that add up over places, if the caller knows
    optional: Names = ()  # the settings for which a blank is zero
    waivable: Names = ()  # and those for which it stays NaN, with no fault
    spans: Names = ()  # the settings that are lengths of time


@dataclass
class Inquiry:
    """A reading while it is being worked out, with its purpose and its notes so far."""

    reading: Reading
    purpose: Purpose = field(default_factory=Purpose)
    notes: Notes = field(default_factory=Notes)
    guessed: set[str] = field(default_factory=set)

    def settle(self, **parts: Any) -> None:
        """Fill in what the user left open."""
        for name, part in parts.items():
            if part and not getattr(self.reading, name):
                self.guessed.add(name)
        self.reading = replace(self.reading, **parts)

    def beside(self, reading: Reading) -> "Inquiry":
        """Start the inquiry into a second table, which shares this one's notes."""
        return Inquiry(reading, self.purpose, self.notes)
