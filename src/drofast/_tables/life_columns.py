"""What the columns of a life table say of each row."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._base.checks import Floats
from .cells import FLAGS, as_text, read_numbers, read_words
from .records import Records
from .sheet import Reading, Sheet, folded
from .times import read_times

FAILED, RUNNING, LEFT, INTERVAL = 1.0, 0.0, 2.0, 3.0
SECONDS_IN = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}
_WORDS = {
    FAILED: "f,fail,failed,failure,exact,broken,dead,event",
    RUNNING: (
        "s,c,censored,right,right "
        "censored,right-censored,suspended,suspension,running,survived,working,alive,in service,ok"
    ),
    LEFT: "l,left,left censored,left-censored",
    INTERVAL: "i,interval,interval censored,interval-censored",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split(",")}
_LOOKS_LIKE = {
    "--status": r"status|state|category|failed|failure|censor\w*|event|running|suspended",
    "--count": r"count|qty|quantity|freq\w*|weight|n|number of \w+|units",
    "--entry": r"(.* )?(entry|trunc\w*)( .*)?",
    "--upper": r"upper|found failed",
}


@dataclass
class LifeColumns:
    """The options that name them, and say how times are counted."""

    status: str | None = None  # perhaps with "=" and the value that means failed
    count: str | None = None
    entry: str | None = None
    upper: str | None = None
    installed: str | None = None
    removed: str | None = None
    as_of: str | None = None
    unit: str | None = None


def note_unused(sheet: Sheet, used: list[str], reading: Reading) -> None:
    """Name the columns that would change the answer if they are what they look like."""
    for name in (name for name in sheet.columns if name not in used):
        flags = [
            flag for flag, pattern in _LOOKS_LIKE.items() if re.fullmatch(pattern, folded(name))
        ]
        words = set(as_text(sheet.columns[name].head(500)).str.to_lowercase()) - {""}
        if flags or (words and words <= set(_STATES)):
            reading.note(
                f"the column {name!r} is not used; if it should be, give {[*flags, '--status'][0]}"
            )


def read_states(records: Records, name: str, means_failed: str | None) -> Floats:
    """From words, or from the value that the user names; yes and 1 mean failed."""
    cells = records.sheet.columns[name]
    if means_failed is None:
        states = read_words(cells, FLAGS | _STATES)[records.rows]
        if (words := set(as_text(cells).str.to_lowercase().unique())) >= {"t", "f"}:
            raise ValueError(
                f"in the column {name!r}, F may be false or failed; name the value that means "
                f"failed, as in --status {name}=T"
            )
        if "2" in words:  # as in codings where 1 is censored
            raise ValueError(
                f"the column {name!r} holds codes; name the one that means failed, as in --status "
                f"{name}=2"
            )
    else:
        text, wanted = as_text(cells).str.to_lowercase().to_numpy(), means_failed.lower().split(",")
        if not np.isin(text, wanted).any():
            raise ValueError(f"the column {name!r} never holds {means_failed!r}; see --status")
        states = np.where(text == "", np.nan, np.isin(text, wanted))[records.rows]
    records.reject(
        np.isnan(states) & ~np.isnan(records.values[0]),
        name,
        "is no status; correct it, or name the value that means failed, as in --status "
        f"{name}=broken",
    )
    return states


def refuse_doubtful_f(cells: pl.Series, name: str) -> None:
    """For --failed, under which F would be false unless a T stands beside it."""
    words = set(as_text(cells).str.to_lowercase().unique())
    if "f" in words and "t" not in words:
        raise ValueError(
            f"in the column {name!r}, F may mean failed and not false; if so, give --status {name}"
        )


def numbers_in(records: Records, name: str, reading: Reading) -> Floats:
    """A column beside the lives; NaN where it is empty."""
    numbers = read_numbers(records.sheet, [name], [], reading)[name]
    records.reject(np.isin(records.rows, numbers.unread), name, "is not a number; correct it")
    return numbers.values[records.rows]


def in_unit(cells: pl.Series, unit: str) -> pl.Series:
    """Durations as numbers."""
    return cells.dt.total_microseconds() / (1e6 * SECONDS_IN[unit])


def _seconds(sheet: Sheet, name: str, reading: Reading) -> Floats:
    is_empty = as_text(sheet.columns[name]).eq("").to_numpy()
    if is_empty.all():
        return np.full(len(sheet), np.nan)
    times = read_times(sheet, name, reading)
    if (wrong := ~is_empty & (np.isnan(times.numbers) | (not times.dated))).any():
        raise ValueError(f"{sheet.quote(wrong.argmax(), name)} is not a date; correct it")
    return times.instants()


def ages_from_dates(
    sheet: Sheet, installed: str, removed: str | None, as_of: str | None, reading: Reading
) -> tuple[Floats, Floats]:
    """In seconds; and one where the unit was removed, and zero where it still runs."""
    start = _seconds(sheet, installed, reading)
    stop = _seconds(sheet, removed, reading) if removed else np.full(len(sheet), np.nan)
    is_removed = ~np.isnan(stop)
    if as_of is None and (running := ~is_removed & ~np.isnan(start)).any():
        raise ValueError(
            f"the unit on {sheet.line(running.argmax())} is still in service; give the day on "
            "which that was so, as in --as-of 2026-06-30"
        )
    if as_of is not None:
        today = _seconds(
            Sheet({"--as-of": pl.Series([as_of])}, lambda _: 1, line_word="argument"),
            "--as-of",
            reading,
        )[0]
        if removed and (late := stop > today + 86400).any():
            raise ValueError(
                f"{sheet.quote(late.argmax(), removed)} lies after --as-of; correct one of them"
            )
        stop = np.where(is_removed, stop, today)
    if (wrong := (stop < start) | (is_removed & np.isnan(start))).any():
        raise ValueError(
            f"{sheet.quote(wrong.argmax(), installed)} is not a date before the life's end; "
            "correct it"
        )
    return stop - start, is_removed * 1.0
