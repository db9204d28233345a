"""From a command's options to series, a family and a loss."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._api.histories import column_or_table
from .._api.short_calls import stocking_loss
from .._base import checks
from .._tables.advice import as_flags
from .._tables.cells import read_setting
from .._tables.lives import read_lives
from .._tables.reading import Purpose, Reading
from .._tables.sales import read_sales
from .._tables.series import Series
from .._tables.sources import members
from ..families import Family, as_family
from ..losses import AgeReplacement, Loss
from .options import Input, Lives, Model, Sales
from .settings import save_settings
from .terminal import say


def names_in(text: str | None) -> list[str]:
    """Return the names in a list with commas between."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def family_from(model: Model, name: str | Family) -> Family:
    """Return the named family, with what --safe and --known say of it."""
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
            if key in knowledge:
                raise ValueError(f"--safe and --known speak of {key} twice; give it once")
            knowledge[key] = tuple(numbers) if len(numbers) == 2 else numbers[0]
    return family._with(**knowledge)


def options_from(model: Model) -> dict[str, Any]:
    """Return the keywords for `solve`."""
    return {
        "alpha": model.alpha,
        "prior": model.prior,
        "bounds": (model.lower, model.upper),
        "integer": model.integer,
    }


def make_loss(costs: dict[str, Any]) -> Loss:
    """Return the loss that these costs state."""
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
    """Build the loss from each series' own costs.

    A series whose costs are wrong is rejected, and borrows those of a good one.
    """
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
        raise ValueError(f"no series has usable costs; the first: {fault_of(series, 0)}")
    table[~good] = table[good][0]
    return make_loss(dict(zip(values, table.T, strict=True)))


def fault_of(series: Series, index: int) -> str:
    """Say why a series was given up."""
    return series.faults[index].worded(as_flags)


def files_of(given: Input, sales: Sales) -> list[Path]:
    """List all the files that are read, and so must not be written."""
    others = given.source.items, column_or_table(sales.in_stock)[1], given.stored.settings
    is_updated = given.stored.settings == given.stored.save_settings
    return [Path(each) for each in (*members(given.files), *others[: 3 - is_updated]) if each]


def read_series(
    given: Input,
    table: Sales | Lives,
    purpose: Purpose,
    settings: Sequence[str],
    keep: Sequence[str] | None = None,
    must_be_positive: bool = True,
) -> Series:
    """Read the series, and tell the user what was understood."""
    options = asdict(given.source) | asdict(table)
    options |= {"per_item": list(dict.fromkeys(settings)), "keep": keep}
    items, purpose = (
        options.pop("items"),
        replace(purpose, repeats_a_run=bool(given.stored.settings)),
    )
    series: Series
    if isinstance(table, Lives):
        options["upper"] = options.pop("upper_column")
        series = read_lives(given.files, Reading.of(**options), purpose, items, must_be_positive)
    else:
        options["in_stock"], stock = column_or_table(table.in_stock)
        series = read_sales(given.files, Reading.of(**options), purpose, items, stock)
    say(series.summary)
    if series.notes:
        say(f"note: {'. '.join(note.worded(as_flags) for note in series.notes)}")
    if given.stored.save_settings:
        found = series.reading.options()
        guessed = {
            name: found[name] for name in found if name in options.keys() - {"per_item", "keep"}
        }
        save_settings(given.stored.save_settings, guessed | given.stated)
    return series


def given_in(*groups: Any) -> dict[str, Any]:
    """Return the options of these groups that the user gave."""
    return {
        name: text for group in groups for name, text in asdict(group).items() if text is not None
    }


def columns_in(settings: dict[str, str]) -> list[str]:
    """List the settings that are not numbers, and so name columns."""
    return [text for text in settings.values() if read_setting(text) is None]


def load(
    given: Input,
    table: Sales | Lives,
    costs: dict[str, str],
    purpose: Purpose,
    must_be_positive: bool = True,
) -> tuple[Series, Loss]:
    """Read the series and their costs, which `check_costs` has passed."""
    purpose = replace(purpose, stocks=())
    series = read_series(given, table, purpose, columns_in(costs), None, must_be_positive)
    return series, loss_per_series(costs, series)
