"""Periods from their spellings. A column is read in the one way that fits all of it."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats

CLOCK = r"(?i)[ T,]+(\d{1,2}):(\d{2})(?::(\d{2}(?:[.,]\d+)?))? ?([ap]m)? ?(z|[a-z]{3,4}|(?:utc|gmt)?[-+]\d{2}(?::?\d{2})?)?(?: ?\[?[a-z]+/[a-z_]+\]?)?$"  # noqa: E501
_MONTH_WORDS = [
    "january januar janvier enero ene januari gennaio gen janv jan",
    "february februar fevrier febrero februari febbraio fevr fev feb",
    "march marz maerz mars marzo maart mrz mrt mar",
    "april avril abril aprile abr avr apr",
    "may mai mayo mei maggio mag",
    "june juni juin junio giugno giu jun",
    "july juli juillet julio luglio juil lug jul",
    "august aout agosto augustus ago aug",
    "september septembre septiembre settembre sept set sep",
    "october oktober octobre octubre ottobre okt ott oct",
    "november novembre noviembre nov",
    "december dezember decembre diciembre dicembre dez dic dec",
]
_MONTHS = {word: n for n, words in enumerate(_MONTH_WORDS, 1) for word in words.split()}
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?")
_UNITS = dict.fromkeys(["w", "wk", "week", "kw", "cw", "woche"], "week")
_UNITS |= {"d": "day", "day": "day", "m": "month", "month": "month", "q": "quarter", "period": ""}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
# Stands in for a year that is not given.
_LEAP_YEAR = 2000
# Of equally good ways, in order of preference.
_WAYS = ["clear", "dmy", "mdy", "ymd", "ym", "yw", "my", "dm", "md", "label"]


class Period(NamedTuple):
    """One spelling as one period."""

    number: int  # of its first day, from 1970, if `dated`; else it only counts
    unit: str = "day"
    dated: bool = True
    cycle: int = 0  # after which the numbers start again


class Periods(NamedTuple):
    """Several spellings, read alike; NaN where one is no period."""

    numbers: Floats
    unit: str
    dated: bool


class TwoWaysError(ValueError):
    """The spelling at this position can be read in two ways."""

    def __init__(self, position: int, ways: Sequence[str]) -> None:
        self.position, self.ways = position, ways


def _day(year: int, month: int, day: int = 1, unit: str = "day") -> Period:
    year += 0 if year >= 100 else 2000 if year < 69 else 1900
    return Period(datetime.date(year, month, day).toordinal() - _EPOCH, unit)


def _month(year: int, month: int) -> Period:
    return _day(year, month, 1, "month")


def _week(year: int, week: int, weekday: int | None = None) -> Period:
    day = datetime.date.fromisocalendar(year + 2000 * (year < 100), week, weekday or 1)
    return Period(day.toordinal() - _EPOCH, "day" if weekday else "week")


def _yearless(month: int, day: int) -> Period:
    return Period(datetime.date(_LEAP_YEAR, month, day).timetuple().tm_yday, "day", False, 366)


def _quarter(year: int, quarter: int) -> Period:
    return _day(year, 3 * quarter - 2, 1, "quarter")


# By the spelling's shape, in which Y is four digits, n one or two, M a month's name, and W and Q
# mark a week and a quarter. Each way has a function and the order in which it takes the numbers.
_SHAPES: dict[str, dict[str, tuple]] = {
    "Ynn": {"clear": (_day, 0, 1, 2)},
    "YMn": {"clear": (_day, 0, 1, 2)},
    "nMY": {"clear": (_day, 2, 1, 0)},
    "MnY": {"clear": (_day, 2, 0, 1)},
    "Mnn": {"clear": (_day, 2, 0, 1)},
    "nMn": {"dmy": (_day, 2, 1, 0), "mdy": (_day, 2, 1, 0), "ymd": (_day, 0, 1, 2)},
    "nnY": {"dmy": (_day, 2, 1, 0), "mdy": (_day, 2, 0, 1)},
    "nnn": {"dmy": (_day, 2, 1, 0), "mdy": (_day, 2, 0, 1), "ymd": (_day, 0, 1, 2)},
    "Yn": {"ym": (_month, 0, 1), "yw": (_week, 0, 1)},
    "nY": {"ym": (_month, 1, 0), "yw": (_week, 1, 0)},
    "YM": {"clear": (_month, 0, 1)},
    "MY": {"clear": (_month, 1, 0)},
    "Mn": {"my": (_month, 1, 0), "md": (_yearless, 0, 1)},
    "nM": {"my": (_month, 0, 1), "dm": (_yearless, 1, 0)},
    "nn": {"my": (_month, 1, 0), "dm": (_yearless, 1, 0), "md": (_yearless, 0, 1)},
    "YWn": {"clear": (_week, 0, 1)},
    "nWn": {"clear": (_week, 0, 1)},
    "YWnn": {"clear": (_week, 0, 1, 2)},
    "WnY": {"clear": (_week, 1, 0)},
    "YQn": {"clear": (_quarter, 0, 1)},
    "QnY": {"clear": (_quarter, 1, 0)},
    "Qnn": {"clear": (_quarter, 1, 0)},
}


def _cuts(digits: str) -> list[list[str]]:
    """The ways in which a run of digits can be a date; a number may have lost a leading zero."""
    if len(digits) in (7, 8):
        padded = digits.zfill(8)
        cuts = [[padded[:4], padded[4:6], padded[6:]], [padded[:2], padded[2:4], padded[4:]]]
    else:
        cuts = [[digits[:4], digits[4:]], [digits[:2], digits[2:4], digits[4:]]] * (
            len(digits) == 6
        )
    return [cut for cut in cuts if all(len(part) < 4 or part[:2] in ("19", "20") for part in cut)]


def _by_shape(words: list[str]) -> dict[str, Period]:
    marks = {"week": "W", "quarter": "Q"}
    shape = "".join(
        ("Y" if len(word) == 4 else "n" if len(word) < 3 else "?") if word.isdigit()
        else "M" if word in _MONTHS else marks.get(_UNITS.get(word, ""), "?")
        for word in words
    )  # fmt: skip
    numbers = [
        _MONTHS.get(word) or int(word) for word in words if word.isdigit() or word in _MONTHS
    ]
    found = {}
    for way, (make, *order) in _SHAPES.get(shape, {}).items():
        with suppress(ValueError):
            found[way] = make(*(numbers[at] for at in order))
    return found


def _readings(spelling: str) -> dict[str, Period]:
    text = unicodedata.normalize("NFKD", re.sub(CLOCK, "", spelling.strip())).lower()
    text = re.sub(
        r"(?<=\d)(st|nd|rd|th)\b|[\u0300-\u036f]|^fy|(?<=\d)m(?=\d)",
        lambda m: " " * (m[0] == "m"),
        text,
    )
    if re.search(r"[^-/.,_' a-z\d]|^-", text) or re.fullmatch(r"\d+\.\d", text):
        return {}
    words = re.findall(r"[a-z]+|[0-9]+", text)
    if len(words) > 2 and _WEEKDAY.fullmatch(words[0]):
        del words[0]
    if len(words) == 1 and words[0] in _MONTHS:
        return {"label": Period(_MONTHS[words[0]], "month", False, 12)}
    if len(words) == 2 and words[0] in _UNITS and words[1].isdigit():
        unit = _UNITS[words[0]]
        return {
            "label": Period(
                int(words[1]), unit, False, {"week": 52, "month": 12, "quarter": 4}.get(unit, 0)
            )
        }
    if len(words) == 1 and words[0].isdigit():
        return {way: reading for cut in _cuts(words[0]) for way, reading in _by_shape(cut).items()}
    return _by_shape(words)


def unwound(numbers: Floats, cycle: int) -> Floats:
    """Numbers in order of first appearance, where a single fall to the start is a new year."""
    present = numbers[~np.isnan(numbers)]
    falls = np.flatnonzero(np.diff(present) < 0)
    if not cycle or len(falls) != 1 or present[-1] >= present[0] or present.max() > cycle + 1:
        return numbers
    fall = present[falls[0]] - present[falls[0] + 1]
    return numbers + max(cycle, present.max()) * (numbers < present[0]) * (2 * fall > cycle)


def _periods(readings: list[dict[str, Period]], way: str) -> Periods:
    """Where units are mixed, as with quarters' totals among months, only the commonest counts."""
    chosen = [each.get("clear") or each.get(way) for each in readings]
    kinds = [reading[1:] for reading in chosen if reading]
    unit, dated, cycle = kind = max(dict.fromkeys(kinds), key=kinds.count, default=("", False, 0))
    numbers = np.array(
        [each.number if each and each[1:] == kind else np.nan for each in chosen], float
    )
    return Periods(unwound(numbers, cycle), unit, dated)


def _length(periods: Periods) -> float:
    """Of the calendar that would hold them all."""
    days = {"week": 7, "month": 30.4, "quarter": 91.3}.get(periods.unit, 1) if periods.dated else 1
    return float(np.nanmax(periods.numbers) - np.nanmin(periods.numbers)) / days + 1


def read_periods(spellings: Sequence[str], order: str | None = None) -> Periods:
    """Read distinct spellings in the way that leaves the fewest unread.

    Of several such ways, one that gives a far shorter calendar wins. Day or month first is never
    guessed, except that dates with dots are day first wherever they are written.
    """
    readings = [_readings(spelling) for spelling in spellings]
    ways = [way for way in _WAYS if any(way in each for each in readings)] or ["clear"]
    if order and (told := [way for way in ways if way in (order, order[:2], order[1:])]):
        ways = told
    found = {way: _periods(readings, way) for way in ways}
    unread = {way: int(np.isnan(periods.numbers).sum()) for way, periods in found.items()}
    best = [way for way in ways if unread[way] == min(unread.values())]
    if unread[best[0]] == len(spellings):
        return found[best[0]]
    shortest = min(best, key=lambda way: _length(found[way]))
    twin = {"dmy": "mdy", "mdy": "dmy", "dm": "md", "md": "dm"}
    way = shortest if 3 * _length(found[shortest]) < _length(found[best[0]]) else best[0]
    if twin.get(way) in best:
        day_first, month_first = sorted([way, twin[way]])
        differ = abs(found[day_first].numbers - found[month_first].numbers) > 0
        if doubtful := [
            at
            for at in np.flatnonzero(differ).tolist()
            if "." not in re.sub(CLOCK, "", spellings[at])
        ]:
            raise TwoWaysError(int(doubtful[0]), ["dmy", "mdy"])
        way = day_first
    return found[way]


def header_periods(
    names: Sequence[str], order: str | None = None, repeats: bool = False
) -> Periods:
    """The same for a header, which may also count its periods or name their weekdays."""
    named = read_periods(names, order)
    if np.count_nonzero(~np.isnan(named.numbers)) > 1:
        return named
    weekdays = [day[:3] for day in _WEEKDAYS]
    days = [
        weekdays.index(n[:3]) + 1 if _WEEKDAY.fullmatch(n) else np.nan
        for n in map(str.lower, names)
    ]
    if np.count_nonzero(~np.isnan(days)) > 2:
        return Periods(unwound(np.array(days, float), 7), "day", False)
    counts = np.array(
        [int(name) if name.isascii() and name.isdigit() else np.nan for name in names], float
    )
    present = counts[~np.isnan(counts)]
    in_turn = len(present) > 2 and all(
        b == a + 1 or (repeats and b == 1) for a, b in pairwise(present)
    )
    plausible = in_turn and (repeats or present[0] <= 1 or 1990 <= present[0] <= 2100)
    return Periods(counts if plausible else np.full(len(names), np.nan), "", False)


def period_columns(names: Sequence[str], repeats: bool = False) -> list[int]:
    """The positions of the cells of a row that name periods."""
    try:
        periods = header_periods(names, None, repeats)
    except TwoWaysError:
        periods = header_periods(names, "dmy", repeats)
    return np.flatnonzero(~np.isnan(periods.numbers)).tolist()
