"""From the options that `plan` and `replay` share to a history and their arguments."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._api.histories import as_history
from .._base import checks
from .._planning.durations import days_in, in_periods
from .._planning.request import LIMITS, check_combination
from .._tables.cells import read_setting
from .._tables.series import Series
from ..history import History
from .inputs import check_costs, columns_in, given_in, loss_per_series, names_in, read_series
from .options import Sales, Source, StockCosts, Supply
from .terminal import say

_TARGETS = (
    "--service-level, or --fill-rate, or --holding and --shortage, or --overage and --underage, "
    "or --price and --cost"
)


class StockOptions(NamedTuple):
    """What the two commands have in common."""

    file: Path
    source: Source
    sales: Sales
    costs: StockCosts
    supply: Supply
    season: int | None
    keep: list[str] | None

    @property
    def inputs(self) -> list[Path]:
        """The files that are read."""
        return [self.file, *filter(None, [self.source.items])]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _number(name: str, text: str, series: Series) -> Any:
    """An item whose own number is wrong is rejected, and borrows that of a good one."""
    holds, wanted = LIMITS["on_order" if name == "arriving" else name]
    if text not in series.settings:
        number = read_setting(text)
        if number is None:
            last = (
                series.periods[-1] if series.periods is not None and name == "lead_time" else None
            )
            number = in_periods(_flag(name), text, series.every, last)
        return checks.require(_flag(name), float(number), holds, wanted)
    own = series.settings[text]
    for index in np.flatnonzero(~holds(own)).tolist():
        series.reject(index, f"column {text!r} must be {wanted}; got {own[index]:g}")
    good = own[holds(own)]
    return np.where(holds(own), own, good[0] if len(good) else 0.5 if name == "fill_rate" else 1)


def _target(prices: dict[str, str], series: Series) -> dict[str, Any]:
    costs = loss_per_series(prices, series)._costs()
    return {"service_level": costs["underage"]} if "service_level" in prices else dict(costs)


def _advice(texts: dict[str, str], prices: dict[str, str]) -> list[str]:
    """Notes on options that may not mean what the user thinks."""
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
    unmet, arrivals = texts.pop("unmet", None), names_in(texts.pop("arriving", None))
    times = [name for name in ("lead_time", "review") if days_in(texts.get(name, "")) is not None]
    columns = columns_in(
        {name: text for name, text in (prices | texts).items() if name not in times}
    )
    columns += [text for text in arrivals if read_setting(text) is None]
    optional = [texts.get("on_order"), None if "price" in prices else texts.get("cost")]
    series = read_series(
        options.file,
        options.source,
        options.sales,
        columns,
        kept=options.keep or [],
        zero_if_blank=[*arrivals, *filter(None, optional)],
        needs_calendar=(options.season or 1) > 1,
    )
    arguments = {name: _number(name, text, series) for name, text in texts.items()}
    if arrivals:
        amounts = (_number("arriving", text, series) for text in arrivals)
        arguments["arriving"] = np.transpose([np.broadcast_to(a, len(series)) for a in amounts])
    arguments |= _target(prices, series) if prices else {}
    for note in (advice := _advice(texts, prices)):
        say(f"note: {note}")
    history = as_history(series, [*series.notes, *advice])
    return series, history, arguments | {"season": options.season, "unmet": unmet and str(unmet)}
