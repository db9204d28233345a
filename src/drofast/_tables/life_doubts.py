"""Stop at an unused column that would clearly change the lives, and note one that might."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, Choice, ReadingError, choice, counted
from .cells import is_blank, words_in
from .conditions import Condition
from .date_columns import date_candidates
from .keys import read_keys
from .reading import Inquiry, Reading
from .records import Records
from .sheet import Mask, Sheet, listed
from .states import FAILED, RUNNING, STATES, ways_to_name_failures
from .times import read_times
from .unused import Column, look_at_unused, unused_columns


class Doubt(NamedTuple):
    """What a column may say, and how to make use of it."""

    says: str
    ways: list[Choice]
    is_clear: bool = True


def _flags(column: Column, ages: Floats, failed: Mask) -> Doubt | None:
    name, flags = column.name, column.numbers
    as_running = choice("if yes or 1 means still running", censored=name)
    as_failed = choice("if yes or 1 means failed", failed=name)
    says = "which units failed and which still run"
    if name in words.CENSORED:
        return Doubt(says, [as_running]) if (flags[failed] == 1).any() else None
    if name in words.FAILED:
        return Doubt(says, [as_failed]) if (flags[failed] == 0).any() else None
    if not ((flags[failed] == 1).any() and (flags[failed] == 0).any()):
        return None
    # Units that still run when a test ends share the largest age.
    at_end = flags[ages == np.fmax.reduce(ages)]
    is_tied = len(at_end) > 2 and not np.ptp(at_end) and len(np.unique(ages)) > len(ages) / 4
    is_named = name in words.STATUS or name in words.STATUS_LETTER or name in words.SURVIVORS
    ways = [as_running, as_failed] if name.lower().startswith("c") else [as_failed, as_running]
    return Doubt(says, ways, is_named or is_tied)


def _status(column: Column, ages: Floats, failed: Mask) -> Doubt | None:
    name, spellings = column.name, column.words
    named, says = set(spellings) - {""}, "which units failed and which still run"
    is_mode, is_status = name in words.MODE, name in words.STATUS or name in words.STATUS_LETTER
    if named and named <= set(STATES) and (is_status or "f" in named or max(map(len, named)) > 2):
        others = [word for word in named if STATES[word] != FAILED]
        ways = [choice("to go by it", status=name)]
        return Doubt(says, ways) if column.has(others)[failed].any() else None
    if column.holds_flags and not (is_mode and named == {"0"}):
        if len(named) == 1 and "" in spellings and name not in words.CENSORED:
            way = choice("if an empty cell means still running", status=f"{name}!=")
            return Doubt(says, [way], is_status)
        return _flags(column, ages, failed)
    is_telling = is_status or is_mode or "cm" in named  # corrective, beside preventive
    running = [word for word in column.among(words.NOT_FAILED) if len(word) > 2 or is_telling]
    if running and column.has(running)[failed].any() and len(running) < len(named):
        return Doubt(says, ways_to_name_failures(name, spellings))
    if not (is_mode or is_status):
        return None
    are_codes = named <= {"-1", "0", "1", "2", "3"}
    if not are_codes and column.holds_numbers:
        return None
    nothing = column.among(words.NOTHING) if is_mode or not are_codes else []
    lacking = column.has(nothing) if nothing else is_blank(column.cells) & (not spellings)
    modes = [choice("to decide for each mode", mode=name)] * is_mode
    if lacking[failed].any() and not lacking.all():
        condition = Condition.of(name, nothing, is_negated=True)
        return Doubt(
            says, [choice("if the units without one still run", status=str(condition)), *modes]
        )
    if len(np.unique(column.codes[failed] if spellings else [])) < 2:
        return None
    if is_mode:
        return Doubt(
            "why each unit failed", [*modes, *ways_to_name_failures(name, spellings)[:1]], False
        )
    is_clear = name in words.SURE_STATUS or (are_codes and name in words.STATUS)
    return Doubt(says, ways_to_name_failures(name, spellings), is_clear)


def _counts(column: Column, reading: Reading) -> Doubt | None:
    name = column.name
    is_count = name in words.COUNT or name in words.FAILURES
    are_running = name in words.SUSPENSIONS or name in words.SURVIVORS
    if not (is_count or are_running) or column.holds_flags:
        return None
    numbers = column.numbers[~np.isnan(column.numbers)]
    if not len(numbers) or (numbers == 1).all() or numbers.min() < 0:
        return None
    if are_running and not reading.survivors:
        what = "how many units still run" if reading.count else "the ages of units that still run"
        return Doubt(what, [choice("to go by it", survivors=name)], not reading.status)
    if are_running or reading.count or (len(numbers) > 3 and (np.diff(numbers) == 1).all()):
        return None
    is_clear = not (numbers % 1).any() and name not in words.UNSURE_COUNT
    return Doubt("how many units a row stands for", [choice("to go by it", count=name)], is_clear)


def _inspected(column: Column, records: Records, reading: Reading) -> Doubt | None:
    """Find counts of failures alone, beside counts of all units."""
    if set(reading.marks()) != {"count"} or reading.status or column.name not in words.EXAMINED:
        return None
    others = column.numbers - Column(records, str(reading.count)).numbers
    if not ((others >= 0).all() and others.any()):
        return None
    way = choice("if the others were found working then", inspected=column.name)
    return Doubt("how many units were looked at", [way], str(reading.count) in words.FAILURES)


def _entry(column: Column, records: Records, reading: Reading) -> Doubt | None:
    """Find ages that never pass the lives, though they reach into their range."""
    entries, ages = column.numbers, records.values[0]
    if reading.entry or len(records.names) != 1 or not (entries > 0).any() or column.holds_flags:
        return None
    fits, is_named = not (entries > ages).any(), column.name in words.ENTRY
    reaches = np.count_nonzero((entries < ages) & (entries > np.fmin.reduce(ages))) >= 10
    if not (is_named or (fits and reaches and column.name not in words.ASSET)):
        return None
    way = choice("to go by it", entry=column.name)
    return Doubt("at what age the records began", [way], is_named and fits)


def _bounds(column: Column, records: Records, failed: Mask, reading: Reading) -> Doubt | None:
    name, ages = column.name, records.values[0]
    if reading.upper or len(records.names) != 1:
        return None
    value, is_above = records.names[0], column.numbers > ages
    # An interval may be open at either end, which shows whatever the columns are called.
    is_open = np.isinf(column.numbers).any() or np.mean(is_above & (ages == 0)) > 0.1
    is_below = column.numbers < ages
    fits = (
        is_above.any() and not (is_below | (is_above & ~failed & (column.numbers < np.inf))).any()
    )
    if (name in words.UPPER or is_open) and fits:
        ways = [choice("if the units failed between the two", upper=name)]
        return Doubt("by when each unit had failed", ways, bool(value in words.LOWER or is_open))
    follows = (column.numbers[1:] == ages[:-1]) & (
        ages[:-1] > 0
    )  # One span begins as another ends.
    is_chained = follows.sum() >= max(5, len(ages) / 4)
    if (name in words.LOWER or is_chained) and is_below.any() and not is_above.any():
        ways = [choice("if the units failed between the two", value=name, upper=value)]
        ways *= not (is_below & ~failed & (column.numbers > 0)).any()
        if name in words.INSTALLED or name not in words.LOWER or not ways:
            ways += [
                choice("if they were fitted new then", value=None, installed=name, removed=value),
                choice("if their records began at that age", entry=name),
            ]
        return Doubt("when a unit was last or first seen", ways, bool((column.numbers > 0).any()))
    return None


def _meter(column: Column, records: Records, failed: Mask, reading: Reading) -> Doubt | None:
    """Stop at a column that looks like a meter's readings.

    Values that only ever rise at each position are a meter's.
    """
    if column.name not in words.ASSET or reading.unit_id or len(records.names) != 1:
        return None
    sheet, ages = records.sheet, records.values[0]
    assets = (
        read_keys(sheet, [column.name]).codes[records.rows] * records.keys.size + records.keys.codes
    )
    dates = date_candidates(sheet, unused_columns(sheet, reading))
    try:
        when = [
            read_times(sheet, n, Inquiry(reading.spelling())).numbers[records.rows]
            for n in dates[:1]
        ]
    except ReadingError:
        when = []
    order = np.lexsort([*when, assets])
    goes_on = np.diff(assets[order], append=-1) == 0
    steps = np.diff(ages[order])[goes_on[:-1]]
    is_rising = np.count_nonzero(steps > 0) >= max(6, 0.8 * len(steps)) and (steps >= 0).all()
    if not (is_rising and (when or (np.diff(ages) < 0).any())):
        return None
    ends_running = np.array_equal(goes_on, failed[order])
    way = choice("if the values are a meter's readings", unit_id=column.name)
    return Doubt("at which position the values keep rising", [way], bool(when) or ends_running)


def doubt_lives(records: Records, states: Floats, inquiry: Inquiry) -> None:
    """Look at every column without a role."""
    reading, ages = inquiry.reading, records.values[0]
    is_told = (
        reading.status
        or reading.censored
        or reading.failed
        or reading.survivors
        or reading.inspected
    )
    failed, clear = (states != RUNNING) & ~np.isnan(records.values).all(axis=0), []
    for column in look_at_unused(records, reading):
        doubt = _inspected(column, records, reading) or _counts(column, reading)
        doubt = doubt or _bounds(column, records, failed, reading)
        if not (doubt or is_told or reading.mode) and failed.any():
            doubt = _status(column, ages, failed)
        if (
            doubt := doubt
            or _meter(column, records, failed, reading)
            or _entry(column, records, reading)
        ):
            if doubt.is_clear:
                clear.append((column, doubt))
            else:
                text = f"the column {column.name!r} is not used, and may say {doubt.says}"
                inquiry.notes.add(text, *doubt.ways)
    if reading.count and reading.count in words.FAILURES and failed.all() and not is_told:
        inquiry.notes.add(
            f"{reading.count!r} counts only failures, so no unit is taken to have survived",
            choice("for the numbers that did", survivors=Blank("COLUMN")),
        )
    if clear:
        clear.sort(key=lambda each: each[0].name not in words.SURE_STATUS)
        (column, doubt), others = clear[0], unused_columns(records.sheet, reading)
        others.remove(column.name)
        raise ReadingError(
            f"the column {column.name!r} is not used, and seems to say {doubt.says}"
            + f" (also not used: {listed(others)})" * bool(others),
            *doubt.ways,
            column.ignoring,
        )


def doubt_keys(sheet: Sheet, reading: Reading) -> None:
    """Stop at a key that names failure modes.

    A series for each failure mode would lose the units that did not fail so.
    """
    for name in (name for name in reading.by if name in words.MODE and not reading.mode):
        spellings = words_in(sheet.labels(name))[1]
        if any(word in words.NOTHING or word in words.NOT_FAILED for word in spellings):
            others = [each for each in reading.by if each != name] or None
            raise ReadingError(
                f"a series for each {name!r} would lose the units that did not fail in that way",
                choice("to count those as running", by=others, mode=name),
                choice("for all modes together", by=others),
            )


def _doubt_work_orders(sheet: Sheet, reading: Reading) -> None:
    """Stop at dated rows for the same few machines, whose numbers are costs or hours of labour."""
    others = unused_columns(sheet, reading)[:100]
    assets = [
        n for n in others if n in words.ASSET and 2 * sheet.columns[n].n_unique() <= len(sheet)
    ]
    if (
        assets
        and not any(n in words.LIFE for n in reading.value)
        and date_candidates(sheet, others)
    ):
        raise ReadingError(
            f"the rows seem to be dated events, and {listed(reading.value)} no lives",
            choice("if each row is an event at that position", unit_id=assets[0]),
            *(choice("if it holds the ages", value=name) for name in reading.value[:4]),
        )


def doubt_series(sheet: Sheet, inquiry: Inquiry) -> None:
    """Check that each column is a series.

    Columns of numbers may be one table of lives or a log of work, and not a series each.
    """
    names = inquiry.reading.value
    if "value" not in inquiry.guessed:
        return
    _doubt_work_orders(sheet, inquiry.reading)
    if len(names) < 2:
        return
    kinds = [words.FAILURES, words.SUSPENSIONS, words.SURVIVORS]
    lows, highs = (sheet.columns[name].cast(pl.Float64, strict=False) for name in names[:2])
    if (lows <= highs).all():  # Left and right may also be two tyres.
        kinds += [words.UPPER, words.LOWER, words.INSTALLED]
    if marked := [name for name in names[:100] if any(name in kind for kind in kinds)]:
        raise ReadingError(
            f"each of {listed(names)} would be a kind of part, which {marked[0]!r} hardly is",
            *(choice("if it holds the ages", value=name) for name in names[:4]),
            choice("if they are kinds of part", value=list(names)),
        )


def doubt_missing_ages(records: Records, states: Floats, inquiry: Inquiry) -> None:
    """Stop if running units have no age.

    Without the units that still run, lives look shorter than they are.
    """
    running, reading = states == RUNNING, inquiry.reading
    lacking = running & np.isnan(records.values[0])
    name = (
        reading.censored or reading.failed or (reading.status or "").partition("=")[0].rstrip("!")
    )
    if 4 * lacking.sum() <= running.sum() or not name or records.faults:
        return
    holders = [
        column.name
        for column in look_at_unused(records, reading)
        if not np.isnan(column.numbers[lacking]).any() and column.name not in words.ASSET
    ]
    raise ReadingError(
        f"{counted(lacking.sum(), 'running unit')} without an age, the first on "
        f"{records.sheet.line(records.rows[lacking.argmax()])}; fill in how long each has run",
        *(choice("if it says so", survivors=each) for each in holders[:2] or [Blank("COLUMN")]),
        choice("to leave them out, which shortens the lives", undated="drop"),
    )
