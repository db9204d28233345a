"""What `plan` does."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .._base.files import replacing
from .._planning.outcome import Plan, with_labels
from .._planning.plan import plan
from .._planning.report import report_page
from .._tables.series import Series
from .._tables.workbook_output import Shown, Styling
from ..status import Status
from .inputs import fault_of
from .options import Destination, TableDestination
from .results import deliver, finish, prepare
from .stocking_inputs import StockOptions, load_stock
from .terminal import say
from .wording import cover_of, describe_supply, span

_MEANINGS = {
    "order": "what to order now",
    "stock_level": "the stock on hand and on order that the order fills up to, before packs",
    "forecast": "the demand expected from covers_from to covers_to",
    "fill_rate": "the share of demand expected to be met, from this delivery to the next",
    "flags": "why to look at the item",
    "arrives": "the day from which the order is there",
    "periods_of_stock": "how long the stock on hand and on order lasts without this order",
    "runs_out": "the first day on which that stock falls short of the forecast",
    "order_value": "the order times the unit cost",
    "last_sale": "the first day of the latest period with a sale",
    "due_to_drivers": "the part of the forecast that is due to prices, offers and holidays",
}
_AMOUNTS = ("order", "stock_level", "on_hand", "on_order")


def _describe(found: Plan, series: Series, arguments: dict[str, Any]) -> list[str]:
    settings, unit = found.settings, series.every or "period"
    season = f"a season of {settings['season']} {unit}s" if settings["season"] else "no season"
    closed = f"; {len(settings['closed']):,} {unit}s without any sale count as closed" * bool(
        settings["closed"]
    )
    dates = ""
    if found.covers_from is not None and found.covers_to is not None and found.success.any():
        first, last = (days[found.success] for days in (found.covers_from, found.covers_to))
        dates = f" from {first.min()} to {last.max()}"
    lines = [
        f"planned for the next {span(cover_of(arguments), unit)}{dates}, with {season} and a "
        f"half-life of {np.median(np.asarray(settings['half_life'])):g} {unit}s{closed}",
        *describe_supply(arguments, unit),
    ]
    lines += found.notes
    if found.on_hand is None and np.any(arguments.get("lead_time", 0)):
        lines.append("no stock is given, so the orders are for an empty shelf; see --on-hand")
    return lines


def _flag(found: Plan, item: int, series: Series) -> str | None:
    """Return an item's status in words, with the dates and the remedy that go with it."""
    status, unit = Status(found.status[item]), series.every or "period"
    reason = fault_of(series, item) if item in series.faults else status.message
    parts = [] if status in (Status.OK, Status.RUNS_OUT, Status.UNUSUAL_DRIVER) else [reason]
    if status in (Status.STOPPED, Status.NO_RECENT_RECORD) and found.last_sale is not None:
        day = found.last_sale[item]
        parts.append(f"last sale {'on' if unit == 'day' else f'in the {unit} from'} {day}")
    sold_out = series.samples.censored
    if (
        status is Status.NO_RECENT_RECORD
        and sold_out is not None
        and sold_out[series.samples.edges[item, 1] - 1]
    ):
        parts = ["out of stock, and planned from its earlier sales", *parts[1:]]
    elif status is Status.NO_RECENT_RECORD:
        parts.append("planned as if it still sells (--absent zero says that it sold nothing)")
    parts += [
        f"the coming {name!r} lies far outside its past; check it, and the order"
        if name in series.drivers
        else f"{name} has not been seen, and is taken to be shut like the other holidays"
        for name, is_unusual in (found.unusual_drivers or {}).items()
        if is_unusual[item] and found.success[item]
    ]
    if found.is_late is not None and found.is_late[item]:
        parts.append(Status.RUNS_OUT.message)
        if found.runs_out is not None and found.arrives is not None:
            parts[-1] += f": short from {found.runs_out[item]}, delivery {found.arrives[item]}"
    return "; ".join(parts) or None


def _without_made_up(found: Plan, series: Series, cost: Any) -> Plan:
    """Blank what rests on a stand-in: a rejected item's settings, or a cost that is not known."""
    columns = {name: values.copy() for name, values in found._sheet_columns().items()}
    for values in columns.values():
        values[list(series.faults)] = "NaT" if values.dtype.kind == "M" else np.nan
    if np.ndim(cost):
        columns["order_value"][cost == 0] = np.nan
    return replace(found, **columns)


def _styling(columns: dict[str, Any], notes: list[str]) -> Styling:
    """Choose each column's format.

    Amounts keep their decimals, since an order must not change; estimates are rounded.
    """
    shown = {"fill_rate": Shown(3, True), "periods_of_stock": Shown(1), "order_value": Shown(2)}
    for name in set(_AMOUNTS) & set(columns):
        values = columns[name][np.isfinite(columns[name])]
        exact = (n for n in range(9) if np.allclose(values, values.round(n), 0, 1e-11))
        shown[name] = Shown(next(exact, 9))
    shown["forecast"] = shown["due_to_drivers"] = Shown(min(shown["order"].decimals + 2, 9))
    meanings = [f"{name}: {meaning}" for name, meaning in _MEANINGS.items() if name in columns]
    return Styling(shown, [*notes, "", *meanings])


def make_plan(options: StockOptions, target: TableDestination, report: Path | None) -> None:
    """Plan every item, and deliver the table and the report."""
    destination = Destination(**asdict(target))
    prepare(destination, options.inputs, report, options.given.stored.save_settings)
    series, history, arguments = load_stock(options)
    found = _without_made_up(plan(history, **arguments), series, arguments.get("cost"))
    for line in _describe(found, series, arguments):
        history.notes.append(line)
        say(line)
    flags: list[str | None] = [None] * len(series)
    for item in np.flatnonzero(found.status).tolist():
        flags[item] = _flag(found, item, series)
    columns = {
        "order": found.order,
        "stock_level": found.stock_level,
        "forecast": found.forecast,
        "fill_rate": found.fill_rate,
        "flags": pl.Series(flags, dtype=pl.String),
        **found._sheet_columns(),
    }
    table = pl.DataFrame(with_labels(series.labels, columns, series.kept))
    deliver(table, destination, _styling(columns, history.notes))
    if report:
        cover = np.broadcast_to(cover_of(arguments), len(series))
        with replacing(report) as temporary:
            temporary.write_text(report_page(history, found, cover, flags), encoding="utf-8")
    failed = int(np.count_nonzero(~found.success))
    finish(failed, len(series), "items have no order; their flags say why")
