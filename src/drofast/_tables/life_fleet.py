"""Which of a table's units are still in service, what they are called, and how time is counted."""

from dataclasses import dataclass, field, fields

import numpy as np

from .._call.life_context import IN_SERVICE, ROW, LifeContext
from . import vocabulary as words
from .cells import read_setting, words_in
from .durations import unit_in
from .layout import status_column
from .reading import Inquiry, Names, Reading
from .records import Records
from .series import Series
from .sheet import Indices, Mask
from .times import as_of_time
from .unused import unused_columns

IN_PLACE = "in_place"  # a detail that is one where no date or later event ends the life
# What a status says of a unit that did not fail: it is still there, its position is given up, or it
# was taken out in some way.
STAYS = words.Words(
    r"(still )?(running|in service|in use|working|operating|active|alive)|in betrieb|en service"
)
_GIVEN_UP = r"retired|scrapped|decommissioned|sold|disposed|written off|stolen|stillgelegt"
GIVEN_UP = words.Words(rf"(?!not )(.* )?({_GIVEN_UP})( .*)?")
_REMOVED = words.Words(
    r"(?!not )(.* )?(planned|preventive|preventative|scheduled|overhaul\w*|removed|replaced|"
    rf"upgrade\w*|geplant|{_GIVEN_UP})( .*)?|pm"
)
_NAME = words.Words(r"(.* )?(name|label|serial\w*|part|item)")
_MOST_IDS = 3


@dataclass
class LifeSeries(Series):
    """The series of a table of lives."""

    context: LifeContext = field(default_factory=LifeContext)


def unit_of_names(names: Names) -> str | None:
    """Return the unit of time that the columns of ages all state."""
    units = set(map(unit_in, names[:100]))
    return units.pop() if len(units) == 1 else None


def status_is(kind: words.Words, records: Records, reading: Reading) -> Mask:
    """Mark the records whose status, or else whose failure mode, is a word of this kind."""
    if not (name := status_column(reading) or reading.mode):
        return np.zeros(len(records.rows), bool)
    codes, spellings = words_in(records.sheet.labels(name).gather(records.rows))
    return np.array([word in kind for word in spellings], bool)[codes]


def was_removed(records: Records, reading: Reading) -> Mask:
    """Mark the records whose status says that the unit was taken out, where no event does."""
    return status_is(_REMOVED, records, reading) & (not reading.unit_id)


def _id_columns(records: Records, reading: Reading) -> list[str]:
    if reading.keep or reading.unit_id:
        kept = (name for name in reading.keep if name in records.sheet.columns)
        return list(dict.fromkeys([*reading.unit_id, *kept]))
    names = unused_columns(records.sheet, reading)[:200]
    found = [name for name in names if name in words.ASSET or name in _NAME]
    # Failing such a name, a first column that tells the rows apart.
    first = next(iter(records.sheet.columns))
    cells = records.sheet.columns[first]
    if not found and first in names and cells.n_unique() == len(cells):
        found = [first]
    return found[:_MOST_IDS]


def with_fleet(
    series: Series, records: Records, unit: str | None, parts: Indices | None, inquiry: Inquiry
) -> LifeSeries:
    """Move the marks from the samples' details to a context."""
    reading = inquiry.reading
    # A small number is a year or a meter's reading, which gives no day.
    is_day = reading.as_of and (read_setting(reading.as_of) or np.inf) > 1e7
    end = as_of_time(reading) if is_day else None
    context = LifeContext(
        unit=unit,
        by_calendar=bool(unit) and not records.names,
        as_of=np.datetime64(int(end.instants()[0]), "s") if end and end.dated else None,
        parts=parts,
        marks={name: series.samples.details.pop(name) for name in (IN_SERVICE, ROW)},
        ids={name: records.sheet.labels(name).to_numpy() for name in _id_columns(records, reading)},
    )
    own = {each.name: getattr(series, each.name) for each in fields(Series)}
    return LifeSeries(**own, context=context)
