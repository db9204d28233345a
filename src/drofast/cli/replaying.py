"""What `replay` does."""

import re
import warnings

import numpy as np
import polars as pl

from .._planning.outcome import with_labels
from .._planning.replay import replay
from .._planning.replay_outcome import Replay, ReplayTotals
from .._tables.workbook_output import Shown, Styling
from ..history import History
from ..status import SolveWarning
from .inputs import fault_of
from .options import Destination
from .results import deliver, finish, prepare, save_picture
from .stocking_inputs import StockOptions, load_stock
from .terminal import say
from .wording import describe_supply, span

_PLOTTED_FILL_RATES = (0.8, 0.9, 0.95, 0.98, 0.99)


def _periods_before(start: str | None, history: History) -> int | None:
    if start is None or re.fullmatch(r"\d+", start):
        return None if start is None else int(start)
    if history.periods.dtype.kind != "M" or not re.fullmatch(r"\d{4}-\d\d(-\d\d)?", start):
        raise ValueError(
            f"--start must be a number of periods, or a date like 2026-01-31 if the file has "
            f"dates; got {start!r}"
        )
    if not history.periods[0] < np.datetime64(start) <= history.periods[-1]:
        raise ValueError(
            f"--start must lie after {history.periods[0]} and no later than {history.periods[-1]}; "
            f"got {start}"
        )
    return int(np.count_nonzero(history.periods < np.datetime64(start)))


def _figures(totals: ReplayTotals, has_costs: bool, unit: str) -> str:
    cost = f", cost {totals.cost:,.2f} a {unit}" * has_costs
    return f"fill rate {totals.fill_rate:.1%}, mean stock {totals.mean_stock:,.1f}{cost}"


def _describe(found: Replay, history: History, has_costs: bool) -> list[str]:
    own, other, unit = found.total, found.baseline_total, history.every or "period"
    baseline = f"{span(other.setting, unit)} of average sales (over the last {found.averaged})"
    lines = [
        f"replayed from {history.periods[found.start]} to {history.periods[-1]}",
        f"the plan: {_figures(own, has_costs, unit)}",
        f"ordering up to {baseline}: {_figures(other, has_costs, unit)}",
    ]
    if other.fill_rate < own.fill_rate:
        lines.append("no number of periods that was tried reaches the plan's fill rate")
    elif other.mean_stock > 0:
        ratio = own.mean_stock / other.mean_stock
        side = "less" if ratio < 1 else "more"
        lines.append(f"for that fill rate the plan holds {abs(ratio - 1):.0%} {side} stock")
    if not has_costs:
        lines.append(
            "in the table's costs, a unit missed costs the target and one left the rest of 1"
        )
    if history.censored is not None and history.censored.any():
        lines.append("sales that sold out are taken for the demand, which flatters both")
    return lines


def make_replay(options: StockOptions, start: str | None, destination: Destination) -> None:
    """Replay every item, and deliver the table and the picture."""
    prepare(destination, options.inputs, options.given.stored.save_settings)
    series, history, arguments = load_stock(options)
    notes = describe_supply(arguments, history.every or "period")
    if {"on_hand", "on_order", "arriving"} & set(arguments):
        notes.append("the stock that is given is taken for that at the start of the replay")
    notes += [
        f"left out {series.label(n)}: {fault_of(series, n)}" for n in list(series.faults)[:10]
    ]
    with warnings.catch_warnings():  # The notes say the same.
        warnings.filterwarnings("ignore", "even .* periods of average sales", SolveWarning)
        found = replay(
            history,
            start=_periods_before(start, history),
            other_fill_rates=_PLOTTED_FILL_RATES if destination.plot else (),
            **arguments,
        )
    notes += _describe(found, history, not {"service_level", "fill_rate"} & set(arguments))
    columns = found._columns()
    shown = {name: Shown(3, True) if "fill_rate" in name else Shown(2) for name in columns}
    table = pl.DataFrame(with_labels(series.labels, columns, series.kept))
    deliver(table, destination, Styling(shown, [*history.notes, *notes]))
    for line in notes:
        say(line)
    if destination.plot:
        save_picture(found.plot(), destination.plot)
    failed = int(np.count_nonzero(np.isnan(found.mean_stock)))
    finish(failed, len(series), "items have no period to replay")
