"""From a table of lives to one sample per kind of part."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._base.checks import Floats
from .items import attach_settings, split_settings
from .layout import Layout, read_with_layout
from .life_columns import (
    FAILED,
    INTERVAL,
    LEFT,
    RUNNING,
    SECONDS_IN,
    LifeColumns,
    ages_from_dates,
    in_unit,
    note_unused,
    numbers_in,
    read_states,
    refuse_doubtful_f,
)
from .records import Records, read_flags, read_records
from .series import Series, in_rows
from .sheet import Reading, Sheet, listed
from .sources import Source
from .times import read_times

_AGE = "age in service"


@dataclass
class LifeOptions:
    """What the caller says besides the columns."""

    flag_means_censored: bool
    last: int | None
    lives_are_positive: bool  # so a failure at age zero is of another kind


def _states(
    records: Records, named: dict[str, str], means_failed: str | None, options: LifeOptions
) -> Floats | None:
    """Of each row, if a column of words or of flags says."""
    if "status" in named:
        return read_states(records, named["status"], means_failed)
    if "flag" not in named:
        return None
    if not options.flag_means_censored:
        refuse_doubtful_f(records.sheet.columns[named["flag"]], named["flag"])
    return np.where(
        read_flags(records, named["flag"], options.flag_means_censored), RUNNING, FAILED
    )


def _observations(
    records: Records, states: Floats | None, named: dict[str, str], reading: Reading
) -> tuple[Any, dict[str, Floats]]:
    """The arguments `censored` and the like, for the rows of one column of values."""
    lows = records.values[0]
    details = {
        role: numbers_in(records, named[column], reading)
        for role, column in (("counts", "count"), ("entry", "entry"), ("upper", "upper"))
        if column in named
    }
    uppers = details.get("upper", np.full(len(lows), np.nan))
    has_upper = uppers < np.inf
    if states is None:
        states = np.where(has_upper | ("upper" not in named), FAILED, RUNNING)
    is_left = (states == LEFT) | (np.isnan(lows) & has_upper)
    if "upper" in named:
        records.reject(
            (states == RUNNING) & has_upper & (uppers != lows),
            named["upper"],
            "says that the unit failed, and its status that it did not; correct one of them, or "
            "omit the status",
        )
    uppers = np.where(is_left & ~has_upper, lows, np.where(states == RUNNING, np.nan, uppers))
    if "upper" in named:
        records.reject(
            uppers < lows,
            named["upper"],
            "is before the age at which the unit still worked; correct it",
        )
    if "status" in named:
        records.reject(np.isnan(states) & has_upper, named["status"], "is no status; correct it")
        records.reject(
            (states == INTERVAL) & ~has_upper,
            named["status"],
            "needs the interval's end; name its column with --upper",
        )
    lows[is_left] = -np.inf
    present, is_interval = ~np.isnan(lows), uppers > lows
    if "counts" in details:
        records.reject(
            present & ~((details["counts"] >= 0) & (details["counts"] < 1e15)),
            named["count"],
            "is no count; correct it",
        )
    if "entry" in details:
        records.reject(
            details["entry"] > np.fmax(lows, np.nextafter(uppers, -np.inf)),
            named["entry"],
            "is after the life's end; correct it",
        )
        details["entry"] = np.where(details["entry"] > 0, details["entry"], np.nan)
    details.pop("upper", None)
    return (states == RUNNING) | is_interval, details | (
        {"upper": np.where(is_interval, uppers, np.nan)} if is_interval.any() else {}
    )


def _drop_dead_on_arrival(records: Records, censored: Any, reading: Reading) -> None:
    dead = (records.values == 0) & ~censored
    if dead.any():
        reading.note(
            f"left out {dead.sum():,} failures at age zero, which no replacement can prevent; the "
            f"first is on {records.quote(dead.argmax()).partition(',')[0]}"
        )
        records.values = np.where(dead, np.nan, records.values)


def _note_missing_values(records: Records, reading: Reading) -> None:
    missing = np.isnan(records.values).all(axis=0)
    if missing.any() and not records.faults:
        reading.note(
            f"left out {missing.sum():,} rows without a value; the first is on "
            f"{records.sheet.line(records.rows[missing.argmax()])}"
        )


def _in_numbers(sheet: Sheet, unit: str) -> bool:
    """Turn durations into numbers; return whether there were any."""
    durations = [name for name, cells in sheet.columns.items() if cells.dtype == pl.Duration]
    sheet.columns |= {name: in_unit(sheet.columns[name], unit) for name in durations}
    return bool(durations)


def read_lives(
    given: Any,
    layout: Layout,
    columns: LifeColumns,
    options: LifeOptions,
    reading: Reading,
    items: Any = None,
) -> Series:
    """Each row is one life, or as many as its count says."""
    status, has_value, means_failed = (columns.status or "").partition("=")
    if status and layout.marks:
        raise ValueError("--status, --censored and --failed say the same thing; give one")
    if (columns.installed and layout.values) or (
        not columns.installed and (columns.removed or columns.as_of)
    ):
        raise ValueError(
            "give the lives with --value, or their dates with --installed and --removed or --as-of"
        )
    roles = vars(columns) | {
        "status": status,
        "flag": next(iter(layout.marks), None),
        "as_of": None,
        "unit": None,
    }
    named, unit = {role: name for role, name in roles.items() if name}, columns.unit or "days"
    table, layout = split_settings(items, layout, reading)
    asked = layout.settings
    layout = replace(
        layout,
        values=[columns.installed] if columns.installed else layout.values,
        marks=list(named.values()),
        in_time=False,
    )
    sheet, layout = read_with_layout(Source(given, reading), layout)
    named, has_unit, removed = (
        dict(zip(named, layout.marks, strict=True)),
        _in_numbers(sheet, unit),
        None,
    )
    note_unused(
        sheet,
        [name for name in layout.named() if layout.shape == "long" or name not in layout.values],
        reading,
    )
    if "installed" in named:
        seconds, removed = ages_from_dates(
            sheet, named["installed"], named.get("removed"), columns.as_of, reading
        )
        sheet.columns[_AGE], layout.values = pl.Series(seconds / SECONDS_IN[unit]), [_AGE]
    times = read_times(sheet, layout.date, reading) if layout.date else None
    records = read_records(sheet, layout, times and ~np.isnan(times.numbers), reading)
    records.values = records.values.copy()
    states, order = _states(records, named, means_failed if has_value else None, options), None
    if states is None and removed is not None:
        states = removed[records.rows]
        reading.note("every removal counts as a failure; see --status")
    censored, details = (
        _observations(records, states, named, reading)
        if named
        else (np.zeros(records.values.shape, bool), {})
    )
    if named:
        _note_missing_values(records, reading)
    if options.lives_are_positive:
        _drop_dead_on_arrival(records, censored, reading)
    if times:
        records.reject(records.undated(times.numbers), str(layout.date), "is not a date")
        order = np.tile(times.instants()[records.rows], len(records.values))
    series = in_rows(records, order, censored.ravel(), options.last, details)
    attach_settings(series, records, asked, table)
    counts = np.nan_to_num(details.get("counts", 1.0) * ~np.isnan(records.values)).ravel()
    running = counts @ (censored.ravel() & np.isnan(details.get("upper", np.nan)))
    source = "dates" if removed is not None else listed(layout.values, 3)
    series.summary = (
        f"read {len(series):,} series with {counts.sum() - running:,.0f} failures and "
        f"{running:,.0f} units still running; the lives are from {source}"
        + f", in {unit}"
        * (has_unit or removed is not None)
    )
    return series
