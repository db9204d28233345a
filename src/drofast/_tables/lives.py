"""From a table of lives to one sample per kind of part: first a survey, then its application."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._base.checks import Floats
from .._call.life_context import IN_SERVICE, ROW
from . import vocabulary as words
from .advice import Blank, Notes, ReadingError, choice, counted
from .balance import Balance
from .cells import share_of_numbers, words_in
from .durations import in_unit
from .event_log import read_gaps
from .items import attach_settings, split_settings
from .layout import read_with_layout
from .life_doubts import doubt_keys, doubt_lives, doubt_missing_ages, doubt_series
from .life_fleet import (
    IN_PLACE,
    STAYS,
    LifeSeries,
    status_is,
    unit_of_names,
    was_removed,
    with_fleet,
)
from .life_mixtures import age_factors, doubt_called_off, doubt_parts
from .modes import by_mode
from .observations import numbers_in, observe, with_failure_ages
from .reading import Inquiry, Purpose, Reading
from .records import Records, read_records
from .series import in_rows
from .service import read_service
from .sheet import Indices, Sheet, listed, mask_of
from .sources import Source
from .states import FAILED, RUNNING, read_states
from .times import Times, read_times
from .unused import to_list, unused_columns

_DETAILS = {"counts": "count", "entry": "entry", "upper": "upper"}
# The options that do not go with each of these.
_RIVALS = {
    "status": ("censored", "failed"),
    "installed": ("value", "unit_id", "survivors", "negative_running"),
    "unit_id": ("count", "upper", "entry", "survivors"),
    "survivors": ("upper", "mode"),
    "inspected": ("status", "censored", "failed", "upper", "mode", "installed", "survivors"),
}


@dataclass
class Survey:
    """What the first stage found: a life for each record, and what is known of it."""

    records: Records
    states: Floats
    details: dict[str, Floats]
    times: Times | None  # of the sheet's rows
    balance: Balance
    source: str  # of the ages, in words
    unit: str | None = None  # of the ages

    def repeat(self, positions: Indices) -> None:
        """Take some lives, or some several times."""
        self.records, self.states = self.records.at(positions), self.states[positions]
        self.details = {name: numbers[positions] for name, numbers in self.details.items()}

    @property
    def units(self) -> Floats:
        """How many each value stands for."""
        counts = np.nan_to_num(self.details.get("counts", 1.0), posinf=0)
        return np.broadcast_to(counts, self.records.values.shape)


def _check_options(reading: Reading) -> None:
    for first, second in ((name, rival) for name, rivals in _RIVALS.items() for rival in rivals):
        if getattr(reading, first) and getattr(reading, second):
            raise ReadingError(
                "two options contradict each other",
                choice("to go by the other", **{first: None}),
                choice("to go by the first", **{second: None}),
            )
    if reading.inspected and not reading.count:
        raise ReadingError(
            "the units inspected need those found failed",
            choice("for their column", count=Blank("COLUMN")),
        )
    if reading.stray_dates:
        raise ReadingError(
            "lives have no calendar to stray from", choice("to read them all", stray_dates=None)
        )
    if reading.running_rows and not reading.unit_id:
        raise ReadingError(
            "only the rows of an event log can fit a new part",
            choice("if each row is an event at some position", unit_id=Blank("COLUMN")),
            choice("if each is a unit", running_rows=None),
        )
    if not reading.installed and (reading.removed or (reading.as_of and not reading.unit_id)):
        raise ReadingError(
            "lives from dates need their beginnings",
            choice("for the column of those", installed=Blank("COLUMN")),
            choice("if each row is an event at some position", unit_id=Blank("COLUMN")),
            choice("if the lives are ages", removed=None, as_of=None),
        )


def _guess_survivors(sheet: Sheet, inquiry: Inquiry) -> None:
    """Look for a column of failures beside one of suspensions, as ages or as counts."""
    reading = inquiry.reading
    if reading.status or reading.unit_id or set(reading.marks()) - {"count", "entry"}:
        return
    names = [reading.count] if reading.count else list(reading.value)
    others = [*reading.value[:2], *unused_columns(sheet, reading)[:100]]
    failures = [name for name in names[:2] if name in words.FAILURES]
    running = [name for name in others if name in words.SUSPENSIONS]
    if len(failures) != 1 or len(running) != 1 or len({*names, *running}) > 2:
        return
    cells = sheet.columns[running[0]]
    if share_of_numbers(cells) > 0.5 and not set(words_in(cells)[1]) <= {"0", "1", ""}:
        value = reading.value if reading.count else tuple(failures)
        inquiry.settle(survivors=running[0], value=value, layout="long")
        inquiry.notes.add(f"took {running[0]!r} for the units that did not fail")


def _plain_ages(sheet: Sheet, reading: Reading) -> str | None:
    """Turn durations into numbers, and stars into empty cells; return the durations' unit."""
    unit, names = reading.unit, (reading.upper, reading.entry, reading.survivors)
    stated = None
    for name in (*reading.value[:100], *filter(None, names)):
        cells = sheet.columns[name]
        if cells.dtype == pl.String:
            cells = cells.str.replace(r"^\s*\*\s*$", "")
        sheet.columns[name], own = in_unit(cells, unit)
        unit, stated = unit or own, stated or own
    return stated


def _open_account(records: Records, columns: dict[str, Floats], reading: Reading) -> Balance:
    """Open the balance of the units. Each row is a unit, or as many as it says."""
    units: Floats = 1.0 * ~np.isnan(records.all_values)
    if records.layout == "long" or reading.marks():
        units = columns.get("counts", np.ones(len(records.sheet)))
        is_told = reading.status or reading.censored or reading.failed
        if "survivors" in columns and reading.count and not is_told:
            units = np.nan_to_num(units) + np.nan_to_num(columns["survivors"])
        elif reading.survivors and not is_told:
            units = 1.0 * ~np.isnan(records.all_values[0]) + ~np.isnan(columns["survivors"])
        counted_rows = np.concatenate([records.rows, *records.left_out.values()])
        units = units * mask_of(len(records.sheet), counted_rows)
    return Balance(units, records.left_out)


def _add_survivors(survey: Survey, running: Floats, is_told: bool) -> None:
    """Add the survivors, given as ages or beside counts of failures as numbers."""
    records, count = survey.records, len(survey.states)
    if is_told:
        lacking = (survey.states == RUNNING) & np.isnan(records.values[0])
        records.values[0, lacking] = running[lacking]
        return
    survey.repeat(np.tile(np.arange(count), 2))
    survey.states[count:] = RUNNING
    filled = survey.details["counts"] if "counts" in survey.details else survey.records.values[0]
    filled[count:] = running
    survey.repeat(np.flatnonzero(~np.isnan(filled)))


def _negative_ages(survey: Survey, inquiry: Inquiry, must_be_positive: bool) -> None:
    records = survey.records
    negative = (records.values < 0) & (records.values > -np.inf)
    if inquiry.reading.negative_running:
        if len(records.values) > 1 or not negative.any():
            raise ReadingError(
                "the ages must be one column with some negative ones",
                choice("to take them as they are", negative_running=None),
            )
        survey.states[negative[0]], records.values = RUNNING, abs(records.values)
    elif must_be_positive and negative.any():
        way = choice("if a minus marks the units that still run", negative_running=True)
        if len(records.values) == 1 and (records.keys.size == 1 or negative.mean() > 0.05):
            place = records.quote(negative.argmax())
            raise ReadingError(f"{place} is negative, which no life can be; correct it", way)
        for column, name in enumerate(records.names):
            complaint = "is negative, which no life can be; correct it"
            records.reject(negative[column], name, complaint, column=column)


def _survey(source: Source, inquiry: Inquiry, must_be_positive: bool) -> Survey:
    """Make every guess, or stop."""
    sheet, _ = read_with_layout(source, inquiry)
    _guess_survivors(sheet, inquiry)
    doubt_series(sheet, inquiry)
    doubt_keys(sheet, inquiry.reading)
    unit, reading = _plain_ages(sheet, inquiry.reading), inquiry.reading
    times = read_times(sheet, reading.dates, inquiry) if reading.date else None
    records = read_records(sheet, inquiry, times, must_be_dated=bool(times))
    records.values = records.values.copy()
    if times:
        records.reject(records.undated(times.numbers), reading.dates, "is not a date")
    roles = _DETAILS | {"survivors": "survivors"}
    named = {detail: name for detail, role in roles.items() if (name := getattr(reading, role))}
    columns = {detail: numbers_in(records, name, inquiry) for detail, name in named.items()}
    if reading.inspected:
        columns["survivors"] = numbers_in(records, reading.inspected, inquiry) - columns["counts"]
        too_few = ~(columns["survivors"][records.rows] >= 0)
        records.reject(too_few, reading.inspected, "must be at least the number found failed")
        inquiry.settle(failure_ages=reading.failure_ages or "found")
    details = {detail: numbers[records.rows] for detail, numbers in columns.items()}
    doubt_called_off(records, inquiry)
    if records.names and not unit and (factors := age_factors(records, inquiry)) is not None:
        records.values, unit = records.values * factors, reading.unit
        ages = {"entry", "upper"} | (set() if reading.count else {"survivors"})
        details |= {name: details[name] * factors for name in ages & set(details)}
    balance, told = _open_account(records, columns, reading), read_states(records, inquiry)
    implied = ~(details["upper"] < np.inf) if reading.upper else np.zeros(len(records.rows), bool)
    source_of_ages = listed(records.names, 3)
    if reading.installed:
        service = read_service(records, told, inquiry)
        records.values, implied, unit = service.ages[None], ~service.is_removed, service.unit
        details[IN_PLACE] = (implied | status_is(STAYS, records, reading)).astype(float)
        source_of_ages = " to ".join(map(repr, filter(None, [reading.installed, reading.removed])))
    states = np.where(implied, RUNNING, FAILED) if told is None else told
    doubt_lives(records, states, inquiry)
    doubt_parts(records, states != RUNNING, inquiry)
    if reading.installed and told is None and reading.removed:
        way = choice("if some were planned", status=Blank("COLUMN=A,B"))
        inquiry.notes.add("every removal counts as a failure", way)
    running = details.pop("survivors", None)
    survey = Survey(records, states, details, times, balance, source_of_ages)
    if running is not None:
        _add_survivors(survey, running, told is not None)
    if reading.unit_id:
        gaps = read_gaps(records, told, times, inquiry, balance)
        survey.repeat(gaps.ends)
        survey.records.values, survey.states = gaps.ages[None], gaps.states
        survey.details[IN_PLACE] = gaps.is_last.astype(float)
        unit = unit if records.names else reading.unit or "days"
        survey.source = (
            f"the gaps in {source_of_ages or repr(reading.dates)} at each {listed(reading.unit_id)}"
        )
    elif not (reading.undated or reading.upper or reading.installed):
        doubt_missing_ages(survey.records, survey.states, inquiry)
    _negative_ages(survey, inquiry, must_be_positive)
    survey.states = with_failure_ages(survey.records, survey.states, inquiry)
    survey.source += f", in {unit}" * bool(unit)
    survey.unit = unit or reading.unit or unit_of_names(records.names)
    return survey


def _leave_out(survey: Survey, unfit: np.ndarray, count: float, reason: str, notes: Notes) -> None:
    records = survey.records
    survey.balance.leave_out(reason.partition(",")[0], survey.units[unfit])
    if not records.faults:
        first = records.sheet.line(records.row_of(unfit.argmax()))
        notes.add(f"left out {count:,.10g} {reason}; the first is on {first}")
    records.values = np.where(unfit, np.nan, records.values)


def _apply(survey: Survey, inquiry: Inquiry, must_be_positive: bool) -> tuple[LifeSeries, Floats]:
    """Return the samples, and the units that each of their values adds to the balance."""
    reading, records = inquiry.reading, survey.records
    censored, survey.details = observe(records, survey.states, survey.details, inquiry)
    is_long = records.layout == "long" or reading.marks()
    if is_long and (missing := np.isnan(records.values)).any():
        reason = "events with no later reading" if reading.unit_id else "rows without a value"
        _leave_out(survey, missing, missing.sum(), reason, inquiry.notes)
    if must_be_positive and (dead := (records.values == 0) & ~censored).any():
        reason = "failures at age zero, which no replacement can prevent"
        _leave_out(survey, dead, survey.units[dead].sum(), reason, inquiry.notes)
    units = (survey.units * ~np.isnan(records.values)).ravel()
    censored = np.broadcast_to(censored, records.values.shape).ravel()
    details, parts = survey.details, None
    # A unit that was removed in working order is censored too, but has left the fleet.
    is_there = details.pop(IN_PLACE, 1.0) * ~was_removed(records, reading)
    own = {IN_SERVICE: is_there * (survey.states == RUNNING), ROW: records.rows.astype(float)}
    details |= {name: np.tile(numbers, len(records.values)) for name, numbers in own.items()}
    if reading.mode:
        records, originals, failed, parts = by_mode(records, survey.states, reading.mode)
        units = (units / np.bincount(originals))[originals]
        details = {name: numbers[originals] for name, numbers in details.items()}
        censored = np.where(failed, censored[originals], True)
        if "upper" in details:  # Under another mode, a unit ran for as long as it was seen to.
            details["upper"][~failed] = np.nan
            records.values[0, ~failed & (records.values[0] == -np.inf)] = 0.0
        survey.records = records
    order = survey.times and np.tile(survey.times.instants()[records.rows], len(records.values))
    series = in_rows(records, order, censored, reading.last, details | {"units": units})
    units = series.samples.details.pop("units")
    return with_fleet(series, records, survey.unit, parts, inquiry), units


def _summary(series: LifeSeries, units: Floats, survey: Survey, reading: Reading) -> str:
    samples = series.samples
    is_running = np.isnan(samples.details.get("upper", np.nan)) & (
        False if samples.censored is None else samples.censored
    )
    counts = np.nan_to_num(samples.details.get("counts", 1.0), posinf=0) * (units > 0)
    failures = counts[~np.broadcast_to(is_running, units.shape)].sum()
    keys = [*reading.by, *filter(None, [reading.mode])]
    kinds = f"{len(series):,} series" + f" by {listed(keys)}" * bool(keys)
    running = counted(round(units.sum() - failures, 6), "unit")
    gone = (units * is_running * (series.context.marks[IN_SERVICE] == 0)).sum() * (not reading.mode)
    state = f"that did not fail, {gone:,.10g} of them out of service" if gone else "still running"
    return (
        f"read {kinds} with {counted(failures, 'failure')} and {running} {state}; the lives "
        f"are from {survey.source}"
    )


def read_lives(
    given: Any, options: Reading, purpose: Purpose, items: Any = None, must_be_positive: bool = True
) -> LifeSeries:
    """Read a table of lives.

    Where lives `must_be_positive`, a failure at age zero is of another kind, and left out.
    """
    _check_options(options)
    inquiry = Inquiry(options, replace(purpose, of_lives=True))
    table = split_settings(items, inquiry)
    asked = inquiry.reading.per_item
    survey = _survey(Source(given, options, inquiry.notes), inquiry, must_be_positive)
    series, units = _apply(survey, inquiry, must_be_positive)
    attach_settings(series, survey.records, asked, survey.times, inquiry)
    if table:
        table.join(series)
    series.summary = _summary(series, units, survey, inquiry.reading)
    unused = to_list(survey.records.sheet, inquiry.reading)
    series.conclude(inquiry, survey.balance, units, "in the life table", unused)
    return series
