"""From the options that `plan` and `replay` share to a history and their arguments."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._api.histories import as_history
from .._base import checks
from .._planning.durations import days_in, in_periods
from .._planning.request import LIMITS, check_combination
from .._tables.advice import ReadingError, as_flags, choice
from .._tables.cells import read_setting
from .._tables.durations import unit_in
from .._tables.reading import SECONDS_IN, Purpose
from .._tables.series import Series
from ..history import History
from .driver_options import DrivenSales
from .inputs import (
    check_costs,
    columns_in,
    files_of,
    given_in,
    loss_per_series,
    names_in,
    read_series,
)
from .options import Input, StockCosts, Supply
from .terminal import say

_TARGETS = (
    "--service-level, or --fill-rate, or --holding and --shortage, or --overage and --underage, "
    "or --price and --cost"
)
_SPANS = ("lead_time", "review", "cover")


class StockOptions(NamedTuple):
    """What the two commands have in common."""

    given: Input
    sales: DrivenSales
    costs: StockCosts
    supply: Supply
    season: int | None
    keep: list[str] | None

    @property
    def inputs(self) -> list[Path]:
        """The files that are read."""
        return [*files_of(self.given, self.sales), *filter(None, [self.sales.future])]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _span_in_periods(name: str, text: str, unit: str | None, series: Series) -> Any:
    """Return a column of lengths of time, whose unit its cells, its name or an option may state."""
    own, every = series.settings[text], series.every
    stated = "days" if text in series.in_days else unit_in(text)
    if unit and stated and unit != stated:
        raise ReadingError(
            f"the column {text!r} says that it is in {stated}, and not in {unit}",
            choice("to go by that", lead_time_unit=None),
        )
    unit = unit or stated
    if unit is None and name == "lead_time" and every and "period" not in text.lower():
        other = "weeks" if every == "day" else "days"
        way = choice(f"if it is in {other}", lead_time_unit=other)
        say(f"note: took {text!r} for {every}s; give {as_flags(way.options)} {way.purpose}")
    if unit in (None, "periods", f"{every}s"):
        return own
    known = np.isfinite(own)
    seconds = (np.where(known, own, 0) * SECONDS_IN[str(unit)]).round().astype("timedelta64[s]")
    return np.where(known, in_periods(_flag(name), seconds, every, _last(name, series)), own)


def _last(name: str, series: Series) -> Any:
    return series.periods[-1] if series.periods is not None and name == "lead_time" else None


def _number(name: str, text: str, series: Series, unit: str | None = None) -> Any:
    """Return a setting's number, or one for each item.

    An item whose own number is wrong is rejected, and borrows that of a good one.
    """
    holds, wanted = LIMITS["on_order" if name == "arriving" else name]
    if text not in series.settings:
        number = read_setting(text)
        if number is None:
            number = in_periods(_flag(name), text, series.every, _last(name, series))
        return checks.require(_flag(name), float(number), holds, wanted)
    own = _span_in_periods(name, text, unit, series) if name in _SPANS else series.settings[text]
    for index in np.flatnonzero(~holds(own)).tolist():
        series.reject(index, f"column {text!r} must be {wanted}; got {own[index]:g}")
    good = own[holds(own)]
    return np.where(holds(own), own, good[0] if len(good) else 0.5 if name == "fill_rate" else 1)


def _target(prices: dict[str, str], series: Series) -> dict[str, Any]:
    costs = loss_per_series(prices, series)._costs()
    return {"service_level": costs["underage"]} if "service_level" in prices else dict(costs)


def _advice(texts: dict[str, str], prices: dict[str, str]) -> list[str]:
    """Return notes on options that may not mean what the user thinks."""
    if "lead_time" not in texts or not prices or "service_level" in prices:
        return []
    return [
        f"{' and '.join(map(_flag, prices))} are the costs of a single period, after which "
        "leftovers are gone; for stock that is carried, give --holding with --shortage or "
        "--backorder"
    ]


def load_stock(options: StockOptions) -> tuple[Series, History, dict[str, Any]]:
    """Read the file, and return the arguments of `plan` for its items."""
    prices, texts = given_in(options.costs), given_in(options.supply)
    if not prices and not {"fill_rate", "holding", "shortage", "backorder"} & set(texts):
        check_costs(prices, _TARGETS)
    check_combination(prices | texts, _flag)
    if "cost" in prices:
        texts["cost"] = prices["cost"] if "price" in prices else prices.pop("cost")
    if prices:
        check_costs(prices, _TARGETS)
    unmet, unit = texts.pop("unmet", None), texts.pop("lead_time_unit", None)
    arrivals = names_in(texts.pop("arriving", None))
    amounts = {name: texts.pop(name) for name in ("on_hand", "on_order") if name in texts}
    stocks = [text for each in (*amounts.values(), arrivals) for text in each]
    times = [name for name in _SPANS if days_in(texts.get(name, "")) is not None]
    columns = columns_in(
        {name: text for name, text in (prices | texts).items() if name not in times}
    )
    if unit and texts.get("lead_time") not in columns:
        raise ValueError("--lead-time-unit is for a column of lead times; else write one like 10d")
    optional = [texts.get(name) for name in ("min_order", "cost") if name not in prices]
    purpose = Purpose(
        plans=True,
        orders=True,
        takes_drivers=True,
        counts_periods=(options.season or 1) > 1,
        stocks=tuple(stocks),
        optional=(*arrivals, *amounts.get("on_order", ()), *filter(None, optional)),
        waivable=(texts.get("pack", ""),),
        spans=tuple(texts[name] for name in _SPANS if name in texts),
    )
    columns += [text for text in stocks if read_setting(text) is None]
    series = read_series(options.given, options.sales, purpose, columns, options.keep)
    arguments = {
        name: _number(name, text, series, unit if name == "lead_time" else None)
        for name, text in texts.items()
    }
    for name, parts in amounts.items():
        arguments[name] = sum(_number(name, text, series) for text in parts)
    if arrivals:
        due = (_number("arriving", text, series) for text in arrivals)
        arguments["arriving"] = np.transpose([np.broadcast_to(a, len(series)) for a in due])
    arguments |= _target(prices, series) if prices else {}
    for note in (advice := _advice(texts, prices)):
        say(f"note: {note}")
    history = as_history(series, as_flags)
    history.notes.extend(advice)
    return series, history, arguments | {"season": options.season, "unmet": unmet and str(unmet)}
