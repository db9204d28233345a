"""Periods from their spellings. A column is read in the one way that fits all of it."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .calendar import regularity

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
_UNITS |= {"d": "day", "day": "day", "m": "month", "month": "month", "q": "quarter"}
_UNITS |= {"period": "", "p": ""}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
# Stands in for a year that is not given.
_LEAP_YEAR = 2000
# Of equally good ways, in order of preference.
_WAYS = ["clear", "dmy", "mdy", "ymd", "ym", "yw", "my", "dm", "md", "label"]
# A spreadsheet's numbers for the first of January 1970, and for the days from 1982 to 2064.
SERIAL_1970, _SERIALS = 25569, (30_000, 60_000)
_REGULAR = 0.6  # five days of seven are
_FISCAL = "fiscal period"


class Period(NamedTuple):
    """The period that one spelling stands for."""

    number: int  # of its first day, from 1970, if `dated`; else it only counts
    unit: str = "day"
    dated: bool = True
    cycle: int = 0  # after which the numbers start again
    overflows: bool = False  # a week 53 in a year that has none


class Periods(NamedTuple):
    """The periods of several spellings that were read alike, with NaN for one that is no period."""

    numbers: Floats
    unit: str
    dated: bool
    way: str | None = None  # that was chosen, if others could read the spellings too
    overflowing: tuple[int, ...] = ()  # the positions of weeks 53 that are the next year's first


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
    year += 2000 * (year < 100)
    if week == 53 and datetime.date(year, 12, 28).isocalendar().week == 52 and not weekday:
        return _week(year + 1, 1)._replace(overflows=True)
    day = datetime.date.fromisocalendar(year, week, weekday or 1)
    return Period(day.toordinal() - _EPOCH, "day" if weekday else "week")


def _yearless(month: int, day: int) -> Period:
    return Period(
        number=datetime.date(_LEAP_YEAR, month, day).timetuple().tm_yday,
        unit="day",
        dated=False,
        cycle=366,
    )


def _quarter(year: int, quarter: int) -> Period:
    return _day(year, 3 * quarter - 2, 1, "quarter")


def _fiscal(year: int, period: int) -> Period:
    if not 1 <= period <= 13:
        raise ValueError
    return Period(13 * (year % 100) + period - 1, _FISCAL, False)


# By the spelling's shape, in which Y is four digits, n one or two, M a month's name, and W, Q and P
# mark a week, a quarter and a fiscal period. Each way has a function and the order in which it
# takes the numbers.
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
    "nn": {
        "my": (_month, 1, 0),
        "ym": (_month, 0, 1),
        "dm": (_yearless, 1, 0),
        "md": (_yearless, 0, 1),
    },
    "YWn": {"clear": (_week, 0, 1)},
    "nWn": {"clear": (_week, 0, 1)},
    "YWnn": {"clear": (_week, 0, 1, 2)},
    "WnY": {"clear": (_week, 1, 0)},
    "YQn": {"clear": (_quarter, 0, 1)},
    "QnY": {"clear": (_quarter, 1, 0)},
    "Qnn": {"clear": (_quarter, 1, 0)},
    "nQn": {"clear": (_quarter, 0, 1)},
    "YPn": {"clear": (_fiscal, 0, 1)},
    "nPn": {"clear": (_fiscal, 0, 1)},
    "PnY": {"clear": (_fiscal, 1, 0)},
    "Pnn": {"clear": (_fiscal, 1, 0)},
}


def _cuts(digits: str) -> list[list[str]]:
    """List the ways in which a run of digits can be a date.

    A number may have lost a leading zero.
    """
    if len(digits) in (7, 8):
        padded = digits.zfill(8)
        cuts = [[padded[:4], padded[4:6], padded[6:]], [padded[:2], padded[2:4], padded[4:]]]
    else:
        cuts = [[digits[:4], digits[4:]], [digits[:2], digits[2:4], digits[4:]]] * (
            len(digits) == 6
        )
    return [cut for cut in cuts if all(len(part) < 4 or part[:2] in ("19", "20") for part in cut)]


def _by_shape(words: list[str]) -> dict[str, Period]:
    marks = {"week": "W", "quarter": "Q", "": "P"}
    shape = "".join(
        ("Y" if len(word) == 4 else "n" if len(word) < 3 else "?") if word.isdigit()
        else "M" if word in _MONTHS else marks.get(_UNITS.get(word, "?"), "?")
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


@lru_cache(maxsize=1 << 17)
def _readings(spelling: str) -> dict[str, Period]:
    text = unicodedata.normalize("NFKD", re.sub(CLOCK, "", spelling.strip())).lower()
    text = re.sub(
        r"(?<=\d)(st|nd|rd|th)\b|[\u0300-\u036f]|\bfy|\bde\b|(?<=\d)m(?=\d)|[年月日]",
        lambda m: " " * (m[0] in "m年月日"),
        text,
    )
    if re.search(r"[^-/.,_' a-z\d]|^-", text) or re.fullmatch(r"\d+\.\d", text):
        return {}
    words = re.findall(r"[a-z]+|[0-9]+", text)
    if len(words) > 2 and _WEEKDAY.fullmatch(words[0]):
        del words[0]
    if len(words) == 1 and words[0] in _MONTHS:
        return {"label": Period(number=_MONTHS[words[0]], unit="month", dated=False, cycle=12)}
    if len(words) == 2 and words[0] in _UNITS and words[1].isdigit():
        unit = _UNITS[words[0]]
        return {
            "label": Period(
                number=int(words[1]),
                unit=unit,
                dated=False,
                cycle={"week": 52, "month": 12, "quarter": 4}.get(unit, 0),
            )
        }
    if len(words) == 1 and words[0].isdigit():
        return {way: reading for cut in _cuts(words[0]) for way, reading in _by_shape(cut).items()}
    return _by_shape(words)


def are_serials(numbers: Floats) -> bool:
    """Tell whether numbers can be a spreadsheet's dates."""
    present = numbers[~np.isnan(numbers)]
    return bool(len(present) and np.mean((present > _SERIALS[0]) & (present < _SERIALS[1])) > 0.9)


def is_date(spelling: str) -> bool:
    """Tell whether a spelling can be read as a day of a year."""
    return any(each.dated and each.unit == "day" for each in _readings(spelling).values())


def unwound(numbers: Floats, cycle: int) -> Floats:
    """Make numbers that restart each year count on.

    They come in order of first appearance, and a single fall to the start is a new year.
    """
    present = numbers[~np.isnan(numbers)]
    falls = np.flatnonzero(np.diff(present) < 0)
    if not cycle or len(falls) != 1 or present[-1] >= present[0] or present.max() > cycle + 1:
        return numbers
    fall = present[falls[0]] - present[falls[0] + 1]
    return numbers + max(cycle, present.max()) * (numbers < present[0]) * (2 * fall > cycle)


def _periods(readings: list[dict[str, Period]], way: str) -> Periods:
    """Collect the periods that one way of reading gives.

    Where units are mixed, as with quarters' totals among months, only the commonest counts.
    """
    chosen = [each.get("clear") or each.get(way) for each in readings]
    kinds = [reading[1:4] for reading in chosen if reading]
    unit, dated, cycle = kind = max(dict.fromkeys(kinds), key=kinds.count, default=("", False, 0))
    numbers = np.array(
        [each.number if each and each[1:4] == kind else np.nan for each in chosen], float
    )
    if unit == _FISCAL:  # A year has twelve, unless a thirteenth occurs.
        has_twelve = not (numbers % 13 == 12).any()
        numbers, unit = (numbers - numbers // 13, "month") if has_twelve else (numbers, "")
        numbers = numbers - np.nanmin(numbers) + 1
    overflowing = tuple(at for at, each in enumerate(chosen) if each and each.overflows)
    return Periods(
        numbers=unwound(numbers, cycle), unit=unit, dated=dated, way=None, overflowing=overflowing
    )


def _regularity(periods: Periods) -> float:
    numbers = np.unique(periods.numbers[~np.isnan(periods.numbers)]).astype(np.int64)
    if periods.dated:
        return regularity(numbers)
    return float(len(numbers) / (np.ptp(numbers) / (1 if (np.diff(numbers) % 7).any() else 7) + 1))


def _length(periods: Periods) -> float:
    """Return the length of the calendar that would hold all these periods."""
    days = {"week": 7, "month": 30.4, "quarter": 91.3}.get(periods.unit, 1) if periods.dated else 1
    return float(np.nanmax(periods.numbers) - np.nanmin(periods.numbers)) / days + 1


def _by_custom(found: dict[str, Periods], example: str) -> list[str]:
    """Among ways that fit equally well, keep those in which people write dates like this one."""
    ways, example = list(found), re.sub(CLOCK, "", example.strip())
    has_name = bool(re.search("[a-zA-Z]", example))
    if "ymd" in ways:
        days = found["ymd"].numbers[~np.isnan(found["ymd"].numbers)].astype("datetime64[D]")
        are_firsts = len(days) > 3 and (days == days.astype("datetime64[M]")).all()
        if not are_firsts and (has_name or not re.fullmatch(r"[\d-]+", example)):
            ways.remove("ymd")
    unusual = {"yw": True, "mdy": "." in example, "md": "." in example}
    unusual["ym"] = "my" in ways and "-" not in example
    return [way for way in ways if not unusual.get(way)] or ways


def _likeliest(found: dict[str, Periods], spellings: Sequence[str]) -> str:
    """Choose the way that gives a regular calendar, or else one that gives a far shorter one."""
    first = next(iter(found.values())).numbers
    example, count = spellings[int(np.isnan(first).argmin())], len(np.unique(first))
    usual = _by_custom(found, example)
    regular = [way for way in found if count > 3 and _regularity(found[way]) >= _REGULAR]
    # A few dates can be regular by chance, which does not outweigh custom.
    ways = [way for way in usual if way in regular] or (regular if count > 12 else [])
    if not ways:
        lengths = {way: _length(periods) for way, periods in found.items()}
        # Without a year, any dates lie close together.
        ways = [way for way in usual if found[way].dated and lengths[way] < 36] * ("my" in usual)
        ways = ways or [way for way in found if lengths[way] <= 3 * min(lengths.values())]
        twins = {"dmy": "mdy", "mdy": "dmy", "dm": "md", "md": "dm"}
        ways = [way for way in usual if way in ways or twins.get(way) in ways] or ways[:1]
    for other in ways[1:]:
        differ = abs(found[ways[0]].numbers - found[other].numbers) > 0
        if differ.any():
            raise TwoWaysError(int(differ.argmax()), ways)
    return ways[0]


def read_periods(
    spellings: Sequence[str], order: str | None = None, of_weeks: bool = False
) -> Periods:
    """Read distinct spellings in the way that leaves the fewest unread, and is likeliest."""
    readings = [_readings(spelling) for spelling in spellings]
    every_way = [way for way in _WAYS if any(way in each for each in readings)] or ["clear"]
    ways = [way for way in every_way if way == order] or [
        way for way in every_way if order and way in (order[:2], order[1:])
    ]
    found = {way: _periods(readings, way) for way in ways or every_way}
    unread = {way: int(np.isnan(periods.numbers).sum()) for way, periods in found.items()}
    best = {way: found[way] for way in found if unread[way] == min(unread.values())}
    way = "yw" if of_weeks and "yw" in best else next(iter(best))
    if len(best) > 1 and way != "yw" and unread[way] < len(spellings):
        way = _likeliest(best, spellings)
    is_chosen = way not in ("clear", "label") and "clear" not in every_way
    return found[way]._replace(way=way if is_chosen else None)


def header_periods(
    names: Sequence[str], order: str | None = None, repeats: bool = False
) -> Periods:
    """Read a header's names as periods. They may also be counted, or be named by their weekdays."""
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
    is_rising = len(present) > 3 and (np.diff(present) > 0).all()
    if (
        is_rising
        and are_serials(present)
        and regularity(present.astype(np.int64) - SERIAL_1970) == 1
    ):
        return Periods(counts - SERIAL_1970, "day", True)
    in_turn = len(present) > 2 and all(
        b == a + 1 or (repeats and b == 1) for a, b in pairwise(present)
    )
    plausible = in_turn and (repeats or present[0] <= 1 or 1990 <= present[0] <= 2100)
    return Periods(counts if plausible else np.full(len(names), np.nan), "", False)


def period_columns(names: Sequence[str], repeats: bool = False) -> list[int]:
    """Return the positions of the cells of a row that name periods."""
    try:
        periods = header_periods(names, None, repeats)
    except TwoWaysError as error:
        periods = header_periods(names, error.ways[0], repeats)
    return np.flatnonzero(~np.isnan(periods.numbers)).tolist()
