"""From a command's options to series, a family and a loss."""

import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._api.short_calls import stocking_loss
from .._base import checks
from .._tables.series import Layout, Series, read_series
from .._tables.sheet import Reading
from ..families import Family, as_family
from ..losses import AgeReplacement, Loss
from .options import Model, Source
from .terminal import say


def names_in(text: str | None) -> list[str]:
    """The names in a list with commas between."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def family_from(model: Model, name: str) -> Family:
    """The named family, with what --safe and --known say of it."""
    family, knowledge = as_family(name), {}
    names = [parameter.name for parameter in family.parameters]
    for flag, example, settings in (
        ("--safe", "40:55", model.safe),
        ("--known", "10", model.known),
    ):
        for setting in settings or ():
            parameter, _, text = setting.partition("=")
            numbers = [_number(each) for each in re.split(r":|\.\.", text)]
            if None in numbers or len(numbers) != len(example.split(":")):
                raise ValueError(f"{flag} {setting} should look like {flag} {names[0]}={example}")
            key = checks.one_of(f"parameter of {name}", parameter.strip(), names)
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


def _check_costs(costs: dict[str, str], expected: str) -> None:
    """Refuse a wrong combination before the file is read, in the command's own words."""
    given = set(costs)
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
    if None not in (numbers := {name: _number(text) for name, text in costs.items()}).values():
        make_loss(numbers)


def _loss_per_series(costs: dict[str, str], series: Series) -> Loss:
    """A series whose own costs are wrong is rejected, and borrows those of a good one."""
    values = {name: series.constants.get(text, _number(text)) for name, text in costs.items()}
    if not series.constants:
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


def load(file: Path, source: Source, groups: list[Any], expected: str) -> tuple[Series, Loss]:
    """Read the series and their costs, which come in these groups of options."""
    costs = {
        name: text for group in groups for name, text in asdict(group).items() if text is not None
    }
    _check_costs(costs, expected)
    if source.censored and source.failed:
        raise ValueError("--censored and --failed say opposite things; give one")
    if source.decimal not in (None, ".", ","):
        raise ValueError(f"--decimal must be . or ,; got {source.decimal!r}")
    if not all(math.isfinite(_number(text) or 0) for text in costs.values()):
        raise ValueError("costs must be finite")
    layout = Layout(
        values=names_in(source.value),
        keys=names_in(source.by),
        excluded=names_in(source.exclude),
        flag=source.censored or source.failed,
        flag_means_censored=not source.failed,
        date=source.date,
        last=source.last,
        constants=[text for text in costs.values() if _number(text) is None],
    )
    reading = Reading(
        source.encoding,
        source.delimiter,
        source.decimal,
        source.date_order,
        source.sheet,
        source.header_line,
    )
    series = read_series(file, layout, reading)
    for note in reading.notes:
        say(f"note: {note}")
    return series, _loss_per_series(costs, series)
