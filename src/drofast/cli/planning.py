"""What `plan` does."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .._api.histories import as_history
from .._base import checks
from .._base.files import replacing
from .._base.result_table import beside
from .._planning.outcome import Plan
from .._planning.plan import LIMITS, plan
from .._planning.report import report_page
from .._tables.cells import read_setting
from .._tables.series import Series
from .inputs import check_costs, columns_in, given_in, loss_per_series, read_series
from .options import Destination, Sales, Source, StockCosts, Supply, TableDestination
from .results import deliver, finish, prepare
from .terminal import say

_TARGETS = "--service-level, or --fill-rate, or --overage and --underage, or --price and --cost"


def _numbers(texts: dict[str, str], series: Series) -> dict[str, Any]:
    """An item whose own number is wrong is rejected, and gets a harmless one."""
    numbers: dict[str, Any] = {}
    for name, text in texts.items():
        holds, wanted = LIMITS["on_order" if name == "lead_time" else name]
        if (number := read_setting(text)) is not None:
            numbers[name] = checks.require(f"--{name.replace('_', '-')}", number, holds, wanted)
            continue
        own = series.settings[text]
        for index in np.flatnonzero(~holds(own)).tolist():
            series.reject(index, f"column {text!r} must be {wanted}; got {own[index]:g}")
        numbers[name] = np.where(holds(own), own, 0.5)
    if "lead_time" in numbers:
        numbers["cover"] = numbers.pop("lead_time") + 1
    return numbers


def _describe(found: Plan, series: Series, cover: Any) -> str:
    settings, unit = found.settings, series.every or "period"
    least, most = np.min(cover), np.max(cover)
    span = (
        f"{least:g} to {most:g} {unit}s"
        if least < most
        else f"{least:g} {unit}{'s' * bool(least != 1)}"
    )
    season = f"a season of {settings['season']} {unit}s" if settings["season"] else "no season"
    closed = f"; {len(settings['closed']):,} {unit}s without any sale count as closed" * bool(
        settings["closed"]
    )
    return (
        f"planned for the next {span}, with {season} and a half-life of "
        f"{np.median(settings['half_life']):g} {unit}s{closed}"
    )


def make_plan(
    file: Path,
    source: Source,
    sales: Sales,
    costs: StockCosts,
    supply: Supply,
    season: int | None,
    target: TableDestination,
    report: Path | None,
) -> None:
    """Plan every item, and deliver the table and the report."""
    destination, prices, texts = Destination(**asdict(target)), given_in(costs), given_in(supply)
    prepare(destination, [file, *filter(None, [source.items])], report)
    if "lead_time" in texts and "cover" in texts:
        raise ValueError(
            "--cover is the lead time plus the time between orders; give it or --lead-time"
        )
    if "fill_rate" not in texts:
        check_costs(prices, _TARGETS)
    elif prices:
        raise ValueError(f"give {_TARGETS}; got more than one of them")
    series = read_series(
        file, source, sales, columns_in(prices | texts), needs_calendar=(season or 1) > 1
    )
    numbers = _numbers(texts, series)
    if prices:
        numbers |= loss_per_series(prices, series)._costs()
    if "service_level" in prices:  # which rounds an order up
        del numbers["overage"]
        numbers["service_level"] = numbers.pop("underage")
    history, cover = as_history(series, series.notes), numbers.get("cover", 1.0)
    found = plan(history, season=season, **numbers)
    history.notes.append(_describe(found, series, cover))
    say(history.notes[-1])
    flags = [
        series.faults.get(item, message) if code else None
        for item, (code, message) in enumerate(
            zip(found.status.tolist(), found.message, strict=True)
        )
    ]
    columns = {
        "order": found.order,
        "stock_level": found.x,
        "forecast": found.forecast,
        "fill_rate": found.fill_rate,
        "flags": pl.Series(flags, dtype=pl.String),
    }
    deliver(pl.DataFrame(series.labels | beside(list(series.labels), columns)), destination)
    if report:
        with replacing(report) as temporary:
            temporary.write_text(
                report_page(history, found, np.broadcast_to(cover, len(series)), flags),
                encoding="utf-8",
            )
    finish(
        int(np.count_nonzero(~found.success)),
        len(series),
        "items have no order; their flags say why",
    )
