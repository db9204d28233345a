"""From a user's file to one sample per series, with a reason for each that cannot be used."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from .._base.checks import Floats
from .._call.samples import Ragged
from .cells import read_dates, read_flags, read_numbers
from .files import read_sheet
from .grouping import CENSORED, ORDER, VALUE, gather
from .sheet import Reading, Sheet, find_column

_ROW, _FAULT, _COLUMN = "\0row", "\0fault", "\0column"


@dataclass
class Layout:
    """Which columns mean what. Without `values`, every other column of numbers is a series."""

    values: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)
    flag: str | None = None
    flag_means_censored: bool = True
    date: str | None = None
    last: int | None = None
    constants: list[str] = field(default_factory=list)  # one number per series, such as a cost

    def others(self) -> list[str]:
        """The columns that are not series."""
        return [*self.keys, *self.excluded, *self.constants, *filter(None, [self.flag, self.date])]


@dataclass
class Series:
    """The series of a file. One with a fault has an empty sample."""

    keys: pl.DataFrame
    samples: Ragged
    constants: dict[str, Floats]
    faults: dict[int, str]

    def reject(self, index: int, reason: str) -> None:
        """Give up on one series, unless it has a reason already."""
        self.faults.setdefault(index, reason)
        self.samples.edges[index, 1] = self.samples.edges[index, 0]


def _value_columns(
    sheet: Sheet, layout: Layout, named: dict[str, str], reading: Reading
) -> list[str]:
    if layout.values:
        return list(dict.fromkeys(named[name] for name in layout.values))
    candidates = [
        name for name in sheet.frame.columns if name not in {named[n] for n in layout.others()}
    ]
    looks_numeric = (
        pl.col(candidates)
        .cast(pl.String)
        .str.contains(r"^\s*[-+]?[\d\s']*[.,]?\d+([.,]\d{3})*([.,]\d+)?([eE][-+]?\d+)?\s*$")
    )
    is_date = pl.col(candidates).cast(pl.String).str.contains(r"^\s*\d\d?\.\d\d?\.\d{2,4}")
    has_numbers = (
        sheet.frame.select(
            (looks_numeric & ~is_date).any() | pl.col(candidates).is_null().all()
        ).row(0)
        if candidates
        else ()
    )
    if skipped := [name for name, has in zip(candidates, has_numbers, strict=True) if not has]:
        reading.notes.append(
            f"left out the columns without numbers: {', '.join(map(repr, skipped))}"
        )
    columns = [name for name in candidates if name not in skipped]
    if not columns:
        raise ValueError("found no column of numbers; name one with --value")
    return columns


def read_series(path: Path, layout: Layout, reading: Reading) -> Series:
    """Read, check and group."""
    wanted = [*layout.values, *layout.others()]
    sheet = read_sheet(path, wanted, not layout.values, reading)
    frame = sheet.frame
    named = {name: frame.columns[find_column(name, frame.columns)] for name in wanted}
    keys, constants = (
        list(dict.fromkeys(named[n] for n in names)) for names in (layout.keys, layout.constants)
    )
    columns = _value_columns(sheet, layout, named, reading)
    if layout.flag and len(columns) > 1:
        raise ValueError("a column of flags fits one column of values; name that with --value")
    numbers = read_numbers(sheet, list(dict.fromkeys([*columns, *constants])), reading)
    if all(numbers[name].fill_nan(None).null_count() == len(frame) for name in columns):
        raise ValueError(f"found no numbers in the column {columns[0]!r}")

    # Each check is a column, a complaint, and the rows of the long table that fail it.
    value, checks = pl.col(VALUE), [(_COLUMN, "is not a number", pl.col(VALUE).is_null())]
    texts = [key for key in keys if frame.schema[key] == pl.String]
    tidy = pl.col(texts).str.strip_chars()
    table = frame.select(pl.int_range(pl.len()).alias(_ROW), *keys).with_columns(
        (tidy if sheet.is_ascii else tidy.str.normalize("NFC")).fill_null("")
    )
    for name in constants:
        table = table.with_columns(numbers[name].alias(f"\1{name}"))
        checks.append((name, "is not a number", pl.col(f"\1{name}").is_null()))
    if layout.flag:
        flags = read_flags(frame[named[layout.flag]])
        table = table.with_columns(
            (flags if layout.flag_means_censored else ~flags).alias(CENSORED)
        )
        checks.append(
            (
                named[layout.flag],
                "is neither yes nor no",
                pl.col(CENSORED).is_null() & value.is_not_nan(),
            )
        )
    if layout.date:
        table = table.with_columns(read_dates(sheet, named[layout.date], reading).alias(ORDER))
        checks.append(
            (named[layout.date], "is not a date", pl.col(ORDER).is_null() & value.is_not_nan())
        )

    # Only a row without a number can be blank.
    gaps = numbers[columns[0]].is_nan().arg_true()
    blank = gaps.filter(
        frame[gaps]
        .select(pl.all_horizontal(pl.all().cast(pl.String).fill_null("").str.strip_chars() == ""))
        .to_series()
    )
    long = pl.concat(
        table.with_columns(numbers[name].alias(VALUE), pl.lit(at, pl.Int32).alias(_COLUMN))
        for at, name in enumerate(columns)
    )
    if len(blank):
        long = long.filter(~pl.col(_ROW).is_in(blank.cast(pl.Int64).implode()))
    fault = pl.coalesce(
        pl.when(fails).then(pl.col(_ROW) * len(checks) + at)
        for at, (_, _, fails) in enumerate(checks)
    )
    long = long.with_columns(fault.alias(_FAULT))
    per_series = [pl.col(_FAULT).min()]
    for name in constants:
        per_series += [
            pl.col(f"\1{name}").fill_nan(None).min(),
            pl.col(f"\1{name}").fill_nan(None).max().alias(f"\2{name}"),
        ]
    is_wide = len(columns) > 1 or not (layout.values or keys)
    groups, samples = gather(long, [*keys, _COLUMN] if is_wide else keys, per_series, layout.last)

    labels = groups.select(keys)
    if is_wide:
        labels = groups.select(
            *keys,
            pl.lit(pl.Series(columns))
            .gather(_COLUMN)
            .alias("series" if "series" not in keys else "column"),
        )
    series = Series(
        labels,
        samples,
        {name: groups[f"\1{named[name]}"].to_numpy() for name in layout.constants},
        {},
    )
    for index in groups[_FAULT].is_not_null().arg_true():
        row, at = divmod(groups[_FAULT][index], len(checks))
        name, complaint, _ = checks[at]
        name = columns[groups[_COLUMN][index] if is_wide else 0] if name == _COLUMN else name
        series.reject(index, f"{sheet.place(row, name)}: {frame[name][row] or ''!r} {complaint}")
    for name in constants:
        least, most = groups[f"\1{name}"].to_numpy(), groups[f"\2{name}"].to_numpy()
        for index in np.flatnonzero(least != most).tolist():
            trouble = (
                "is empty"
                if np.isnan(least[index])
                else f"varies from {least[index]:g} to {most[index]:g}"
            )
            series.reject(
                index, f"column {name!r} must hold one number for the series, but {trouble}"
            )
    return series
