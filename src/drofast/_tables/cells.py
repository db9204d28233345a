"""Numbers, flags and dates from cells of text. Each comes back null where it could not be read."""

import polars as pl

from .sheet import Reading, Sheet

_MISSING = [
    "",
    "n/a",
    "na",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "<na>",
    "\\n",
    "-",
    "\u2013",
    "\u2014",
]
_FLAGS = dict.fromkeys(
    ["1", "1.0", "1,0", "true", "t", "yes", "y", "ja", "wahr", "oui", "vrai"], True
)
_FLAGS |= dict.fromkeys(
    ["0", "0.0", "0,0", "false", "f", "no", "n", "nein", "falsch", "non", "faux"], False
)
_GAPS = "[ '\u2019\u00a0\u202f\u2009]"


def _grammar(decimal: str, grouping: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}((\{grouping}\d{{2}})*(\{grouping}\d{{3}})+|({_GAPS}\d{{3}})+))"
    return rf"^[-+]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cells: pl.Series) -> pl.Series:
    """Which cells are empty, or say that the value is missing."""
    if cells.dtype != pl.String:
        return cells.is_null()
    return cells.fill_null("").str.strip_chars().str.to_lowercase().is_in(_MISSING)


def _as_text(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars().str.replace("\u2212", "-", literal=True)


def _decimal_mark(sheet: Sheet, columns: list[str]) -> str:
    """The mark that the numbers themselves show, pooled over these columns."""
    shown: dict[str, str] = {}
    doubtful = None
    for name in columns:
        text = _as_text(sheet.frame[name])
        rows = text.str.contains("[.,]").arg_true()
        text = text[rows]
        fits = {mark: text.str.contains(grammar) for mark, grammar in _GRAMMARS.items()}
        unsure = fits["."] & fits[","]
        for mark, fitting in fits.items():
            if len(only := (fitting & ~unsure).arg_true()):
                shown.setdefault(mark, f"{sheet.place(rows[only[0]], name)} has {text[only[0]]!r}")
        if sheet.dot_is_decimal:
            unsure &= text.str.contains(",", literal=True)
        if doubtful is None and len(first := unsure.arg_true()):
            doubtful = f"{sheet.place(rows[first[0]], name)}: {text[first[0]]!r}"
    if len(shown) == 2:
        raise ValueError(
            f"decimal marks are mixed: {shown['.']}, and {shown[',']}; settle it with --decimal"
        )
    if doubtful and not shown:
        raise ValueError(
            f"{doubtful} can be read in two ways; settle it with --decimal . or --decimal ,"
        )
    return next(iter(shown), ".")


def read_numbers(sheet: Sheet, columns: list[str], reading: Reading) -> pl.DataFrame:
    """NaN where a cell is missing."""
    plain = sheet.frame.select(
        pl.col(name).cast(pl.Float64, strict=False)
        if kind.is_numeric()
        else pl.col(name).cast(pl.String).cast(pl.Float64, strict=False)
        for name, kind in ((name, sheet.frame.schema[name]) for name in columns)
    )
    texts = [name for name in columns if not sheet.frame.schema[name].is_numeric()]
    unread = {
        name: (plain[name].is_null() & sheet.frame[name].is_not_null()).arg_true() for name in texts
    }
    # Most files hold only plain numbers and gaps, and need no look at each cell's spelling.
    all_plain = all(
        is_missing(_as_text(sheet.frame[name][rows])).all() for name, rows in unread.items()
    )
    if all_plain and (reading.decimal == "." or (reading.decimal is None and sheet.dot_is_decimal)):
        return plain.fill_null(float("nan"))
    mark = reading.decimal or _decimal_mark(sheet, texts)
    numbers = plain.fill_null(float("nan"))
    for name in texts:
        text = _as_text(sheet.frame[name])
        digits = text.str.replace_all(f"{_GAPS}|[{'.' if mark == ',' else ','}]", "").str.replace(
            ",", ".", literal=True
        )
        fitting = text.str.contains(_GRAMMARS[mark]) | plain[name].is_infinite().fill_null(False)
        value = (
            pl.when(is_missing(text))
            .then(float("nan"))
            .when(fitting)
            .then(digits.cast(pl.Float64, strict=False))
        )
        numbers = numbers.with_columns(value.alias(name))
    return numbers


def read_flags(cells: pl.Series) -> pl.Series:
    """Yes or no, in their usual spellings."""
    return (
        _as_text(cells)
        .str.to_lowercase()
        .replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
    )


_CLOCK = r"(?i)[ T,]+(\d{1,2}):(\d{2})(?::(\d{2}(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d{2}:?\d{2})?$"
# After every separator has become a space. Two-digit years are tried before four.
_CLEAR_FORMATS = {
    r"^\d{4} \d\d? \d\d?$": ["%Y %m %d"],
    r"^(19|20)\d{6}$": ["%Y%m%d"],
    r"^\d{4} \d\d?$": ["%Y %m"],
    r"^\d\d? [a-z]+ \d\d$": ["%d %B %y"],
    r"^\d\d? [a-z]+ \d{4}$": ["%d %B %Y"],
    r"^[a-z]+ \d\d? \d{4}$": ["%B %d %Y"],
    r"^\d{4} [a-z]+ \d\d?$": ["%Y %B %d"],
    r"^[a-z]+ \d{4}$": ["%B %Y"],
}


def _parse_days(words: pl.Series, formats: dict[str, list[str]]) -> pl.Series:
    attempts = []
    for pattern, (layout,) in formats.items():
        text = words if "%d" in layout else words + " 1"
        parsed = text.str.to_date(layout if "%d" in layout else f"{layout} %d", strict=False)
        attempts.append(pl.when(words.str.contains(pattern)).then(parsed))
    return pl.select(pl.coalesce(attempts)).to_series()


def _days_in_order(words: pl.Series, order: str) -> pl.Series:
    layout = "%d %m" if order == "dmy" else "%m %d"
    return _parse_days(
        words, {r"^\d\d? \d\d? \d\d$": [f"{layout} %y"], r"^\d\d? \d\d? \d{4}$": [f"{layout} %Y"]}
    )


def _seconds_of_day(text: pl.Series) -> pl.Series:
    hour, minute, second, half, zone = (text.str.extract(_CLOCK, group) for group in range(1, 6))
    hours = hour.cast(pl.Float64)
    hours = pl.select(
        pl.when(half.is_null())
        .then(hours)
        .otherwise(hours % 12 + 12 * (half.str.to_lowercase() == "pm").cast(pl.Int8))
    ).to_series()
    offset = zone.str.replace(":", "").cast(pl.Float64, strict=False).fill_null(0)
    minutes = minute.cast(pl.Float64) - offset.sign() * (
        offset.abs() // 100 * 60 + offset.abs() % 100
    )
    return (3600 * hours + 60 * minutes + second.cast(pl.Float64).fill_null(0)).fill_null(0)


def read_dates(sheet: Sheet, name: str, reading: Reading) -> pl.Series:
    """Numbers that put the rows in order of time; plain ones, such as weeks, stay as they are."""
    cells = sheet.frame[name]
    if cells.dtype.is_numeric() or cells.dtype.is_temporal():
        return cells.to_physical()
    spellings = cells.cast(pl.String).unique(maintain_order=True).drop_nulls()
    text = spellings.str.strip_chars()
    times = text.cast(pl.Float64, strict=False).fill_nan(None)
    if 2 * times.null_count() > len(text):
        day_text = text.str.replace(_CLOCK, "").str.to_lowercase()
        words = day_text.str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", "").str.replace(
            r"(\d)(st|nd|rd|th)\b", "${1}"
        )
        words = (
            words.str.replace_all(r"[-/., ]+", " ")
            .str.replace("sept ", "sep ", literal=True)
            .str.strip_chars()
        )
        days = {order: _days_in_order(words, order) for order in ("dmy", "mdy")}
        order = reading.date_order or min(days, key=lambda order: days[order].null_count())
        # Dotted dates are day first wherever they are written.
        differing = (
            (days["dmy"] != days["mdy"]) & ~day_text.str.contains(".", literal=True)
        ).arg_true()
        if (
            not reading.date_order
            and days["dmy"].null_count() == days["mdy"].null_count()
            and len(differing)
        ):
            spelling = spellings[differing[0]]
            place = sheet.place((cells == spelling).arg_true()[0], name)
            raise ValueError(
                f"{place}: {spelling!r} can be read in "
                "two ways; settle it with --date-order dmy or --date-order mdy"
            )
        dates = _parse_days(words, _CLEAR_FORMATS).fill_null(days[order])
        times = 86400.0 * dates.to_physical() + _seconds_of_day(text)
    return cells.cast(pl.String).replace_strict(
        spellings, times, default=None, return_dtype=pl.Float64
    )
