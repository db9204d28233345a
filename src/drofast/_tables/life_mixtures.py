"""Rows that are not of one sample: other parts, other units of age, and work never done."""

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .advice import ReadingError, choice, counted
from .durations import unit_of
from .keys import read_keys
from .layout import asked_about, status_column
from .reading import SECONDS_IN, Inquiry
from .records import Records
from .sheet import Indices, Mask, listed
from .unused import Column, look_at_unused


def _varies(kinds: Indices, groups: Indices) -> bool:
    """Tell whether some group has rows of two kinds."""
    return len(np.unique(groups * (kinds.max(initial=0) + 1) + kinds)) > len(np.unique(groups))


def doubt_called_off(records: Records, inquiry: Inquiry) -> None:
    """Stop at work orders that were called off.

    A cancelled work order renews nothing, so it is neither a failure nor a planned event.
    """
    reading = inquiry.reading
    columns, status = list(look_at_unused(records, reading)), status_column(reading)
    if status and status not in asked_about(reading):
        columns.append(Column(records, status))
    for column in (each for each in columns if not each.holds_numbers):
        name, found = column.name, column.among(words.CALLED_OFF)
        if name in words.STATE:
            found += column.among(words.CALLED_OFF_CODE)
        if (name in words.CALLED_OFF or name in words.STRUCK) and column.holds_flags:
            found = [column.words[at] for at in np.unique(column.codes[column.numbers == 1])]
        if not found or (name == status and not reading.unit_id):
            continue
        rows, done = column.has(found), column.among(words.COMPLETED)
        text = (
            f"the column {name!r} says {listed(found)} in {counted(rows.sum(), 'row')} that would "
            f"count as {'renewals' if reading.unit_id else 'lives'}, the first on "
            f"{records.sheet.line(records.rows[rows.argmax()])}{column.besides(found)}"
        )
        ways = [column.leaving(found)]
        if done and len(done) + len(found) < len(column.words):
            ways.append(column.keeping(done, "to keep only the work that was done"))
        if reading.unit_id:
            raise ReadingError(text, *ways, *[column.ignoring] * (name != status))
        inquiry.notes.add(text, *ways)


def _units_in(column: Column) -> list[str | None]:
    """Return the unit that each word of a column names, if it names several and nothing else."""
    if column.holds_numbers:
        return []
    units, named = list(map(unit_of, column.words)), list(filter(None, column.words))
    is_plain = column.name in words.MEASURE or all(len(word) > 2 for word in named)
    found = list(filter(None, units))
    return units if is_plain and len(found) == len(named) and len(set(found)) > 1 else []


def age_factors(records: Records, inquiry: Inquiry) -> Floats | None:
    """Return what turns each row's ages into the unit asked for, if a column gives its own."""
    reading = inquiry.reading
    for column in look_at_unused(records, reading):
        if not (units := _units_in(column)):
            continue
        name, named = column.name, list(dict.fromkeys(filter(None, units)))
        are_times = set(named) <= set(SECONDS_IN)
        if reading.unit and are_times:
            seconds = np.array([SECONDS_IN.get(unit or "", np.nan) for unit in units])[column.codes]
            has_age = ~np.isnan(records.values).all(axis=0)
            records.reject(np.isnan(seconds) & has_age, name, "names no unit; correct it")
            inquiry.settle(units=(name,))
            inquiry.notes.add(f"each age is converted from the unit that {name!r} gives")
            return seconds / SECONDS_IN[reading.unit]
        kinds = np.array([named.index(unit) if unit else -1 for unit in units])[column.codes]
        if _varies(kinds[kinds >= 0], records.keys.codes[kinds >= 0]):
            raise ReadingError(
                f"the column {name!r} has several units for one kind of part: "
                + column.tally(column.words),
                *(choice(f"to count all ages in {u}", unit=u) for u in named * are_times),
                choice("to keep them apart", by=[*reading.by, name]),
                column.ignoring,
            )
    return None


def _differ_clearly(ages: Floats, series: Indices, kinds: Indices) -> bool:
    """Tell whether one kind in a series lasts half again as long as another, and not by chance."""
    width = kinds.max(initial=0) + 1
    groups, codes, counts = np.unique(
        series * width + kinds, return_inverse=True, return_counts=True
    )
    if len(ages) - len(groups) < 4:
        return False
    means = np.bincount(codes, logs := np.log(ages)) / counts
    spread = np.sqrt(np.square(logs - means[codes]).sum() / (len(ages) - len(groups)))
    margins, owners = 3 * spread / np.sqrt(counts), groups // width
    highest, lowest = np.full((2, 2, owners.max() + 1), np.nan)
    for at, margin in enumerate((0.0, margins)):
        np.fmax.at(highest[at], owners, np.where(counts > 2, means - margin, np.nan))
        np.fmin.at(lowest[at], owners, np.where(counts > 2, means + margin, np.nan))
    return bool((highest - lowest > [[np.log(1.5)], [0.0]]).all(axis=0).any())


def doubt_parts(records: Records, failed: Mask, inquiry: Inquiry) -> None:
    """Check that the rows are of one part.

    Different parts would be pooled into one life, or end each other's lives in a log.
    """
    reading, sheet, series = inquiry.reading, records.sheet, records.keys.codes
    for column in look_at_unused(records, reading):
        name = column.name
        if name not in words.ITEM and name not in words.COMPONENT:
            continue
        kinds = read_keys(sheet, [name]).codes[records.rows]
        if 2 * len(np.unique(kinds)) > len(kinds) or not _varies(kinds, series):
            continue  # It numbers the units, or says again what the keys say.
        if reading.unit_id:
            assets = read_keys(sheet, reading.unit_id)
            is_clear = _varies(kinds, series * assets.size + assets.codes[records.rows])
            effect = "each event would renew all the parts at its position"
        else:
            ages = records.values[0]
            known = failed & (ages > 0) & (ages < np.inf)
            is_clear = _differ_clearly(ages[known], series[known], kinds[known])
            effect = "parts whose lives clearly differ would be one series"
        way = choice("to keep its parts apart", by=[*reading.by, name])
        if is_clear:
            held = f": {column.tally(column.words)}" if column.words else ""
            text = f"the column {name!r} is not used, so {effect}{held}"
            raise ReadingError(text, way, column.ignoring)
        inquiry.notes.add(f"the column {name!r} is not used, so all its parts are one series", way)
