"""From a command's options to series, a family and a loss."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import numpy as np

from .._api.short_calls import stocking_loss
from .._base import checks
from .._tables.cells import read_setting
from .._tables.layout import Layout
from .._tables.life_columns import LifeColumns
from .._tables.lives import LifeOptions, read_lives
from .._tables.sales import read_sales
from .._tables.series import Series
from .._tables.sheet import Reading
from .._tables.timing import Timing
from ..families import Family, as_family
from ..losses import AgeReplacement, Loss
from .options import Lives, Model, Sales, Source
from .terminal import say


def names_in(text: str | None) -> list[str]:
    """The names in a list with commas between."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def family_from(model: Model, name: str | Family) -> Family:
    """The named family, with what --safe and --known say of it."""
    family, knowledge = as_family(name), {}
    names = [parameter.name for parameter in family.parameters]
    for flag, example, settings in (
        ("--safe", "40:55", model.safe),
        ("--known", "10", model.known),
    ):
        for setting in settings or ():
            parameter, _, text = setting.partition("=")
            numbers = [read_setting(each) for each in re.split(r":|\.\.", text)]
            if None in numbers or len(numbers) != len(example.split(":")):
                raise ValueError(f"{flag} {setting} should look like {flag} {names[0]}={example}")
            key = checks.one_of(f"parameter of {family._module}", parameter.strip(), names)
            knowledge[key] = tuple(numbers) if len(numbers) == 2 else numbers[0]
    return family._with(**knowledge)


def options_from(model: Model) -> dict[str, Any]:
    """The keywords for `solve`."""
    return {
        "alpha": model.alpha,
        "prior": model.prior,
        "bounds": (model.lower, model.upper),
        "integer": model.integer,
    }


def make_loss(costs: dict[str, Any]) -> Loss:
    """The loss that these costs state."""
    if not {"planned", "failure"} & set(costs):
        return stocking_loss(**costs)
    if set(costs) != {"planned", "failure"}:
        raise ValueError("a replacement needs --planned and --failure, and no other cost")
    return AgeReplacement(**costs)


def check_costs(costs: dict[str, str], expected: str) -> None:
    """Refuse a wrong combination before the file is read, in the command's own words."""
    given = set(costs)
    if not all(math.isfinite(read_setting(text) or 0) for text in costs.values()):
        raise ValueError("costs must be finite")
    ways = [
        {"overage", "underage"},
        {"service_level"},
        {"price", "cost"},
        {"price", "cost", "salvage"},
        {"planned", "failure"},
    ]
    if given not in ways:
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in costs) or "no cost"
        raise ValueError(f"give {expected}; got {flags}")
    if None not in (numbers := {name: read_setting(text) for name, text in costs.items()}).values():
        make_loss(numbers)


def loss_per_series(costs: dict[str, str], series: Series) -> Loss:
    """A series whose own costs are wrong is rejected, and borrows those of a good one."""
    values = {name: series.settings.get(text, read_setting(text)) for name, text in costs.items()}
    if not columns_in(costs):
        return make_loss(values)
    table = np.transpose(np.broadcast_arrays(*values.values())).copy()  # type: ignore[arg-type]
    try:
        return make_loss(dict(zip(values, table.T, strict=True)))
    except ValueError:
        pass
    good = np.ones(len(table), bool)
    for index, row in enumerate(table.tolist()):
        try:
            make_loss(dict(zip(values, row, strict=True)))
        except ValueError as error:
            good[index] = False
            series.reject(index, str(error))
    if not good.any():
        raise ValueError(f"no series has usable costs; the first: {series.faults[0]}")
    table[~good] = table[good][0]
    return make_loss(dict(zip(values, table.T, strict=True)))


def read_series(
    file: Path,
    source: Source,
    table: Sales | Lives,
    settings: list[str],
    kept: Sequence[str] = (),
    zero_if_blank: Sequence[str] = (),
    **needs: bool,
) -> Series:
    """Say what was understood, too. `needs` are fields of `Timing`, or of `LifeOptions`."""
    if source.censored and source.failed:
        raise ValueError("--censored and --failed say opposite things; give one")
    if source.decimal not in (None, ".", ","):
        raise ValueError(f"--decimal must be . or ,; got {source.decimal!r}")
    values, keys, excluded, marks = (
        [text] if text else []
        for text in (source.value, source.by, source.exclude, source.censored or source.failed)
    )
    layout = Layout(values, keys, excluded, source.date, marks, list(dict.fromkeys(settings)))
    layout.kept, layout.zero_if_blank = list(kept), list(zero_if_blank)
    reading = Reading(
        source.encoding,
        source.delimiter,
        source.decimal,
        source.date_order,
        source.sheet,
        source.header_line,
    )
    if isinstance(table, Lives):
        options = LifeOptions(not source.failed, source.last, **needs)
        series = read_lives(
            file, layout, LifeColumns(*astuple(table)), options, reading, source.items
        )
    else:
        layout.shape, layout.count_rows = table.layout, table.count_rows
        timing = Timing(
            table.every,
            table.absent,
            source.last,
            table.negate,
            flag_means_censored=not source.failed,
            **needs,
        )
        series = read_sales(file, layout, timing, reading, source.items)
    say(series.summary)
    if reading.notes:
        say(f"note: {'. '.join(reading.notes)}")
    series.notes = reading.notes
    return series


def given_in(*groups: Any) -> dict[str, str]:
    """The options of these groups that the user gave."""
    return {
        name: text for group in groups for name, text in asdict(group).items() if text is not None
    }


def columns_in(settings: dict[str, str]) -> list[str]:
    """Those that are no numbers, and so name columns."""
    return [text for text in settings.values() if read_setting(text) is None]


def load(
    file: Path, source: Source, table: Sales | Lives, costs: dict[str, str], **needs: bool
) -> tuple[Series, Loss]:
    """Read the series and their costs, which `check_costs` has passed."""
    series = read_series(file, source, table, columns_in(costs), (), (), **needs)
    return series, loss_per_series(costs, series)
