"""What `newsvendor`, `replacement`, `compare` and `backtest` do."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import typer

from .._api.solve import solve
from .._base.result_table import beside, columns_of
from .._call.problem import METHODS
from .._call.samples import sample_at
from .._planning.backtest import backtest
from .._tables.series import Series
from ..families import Family
from ..losses import Loss, Newsvendor
from ..result import Result
from ..status import SolveWarning, Status
from .inputs import family_from, load, names_in, options_from
from .options import Destination, Model, Source
from .results import deliver, prepare, save_picture
from .terminal import PARTIAL_SUCCESS, printable, say


def _rows(series: Series, result: Result, method: str | None) -> pl.DataFrame:
    columns = columns_of(result)
    messages = pl.Series([status.message if status else None for status in Status]).gather(
        result.status
    )
    statuses = pl.Series([status.name for status in Status]).gather(result.status)
    if faulty := sorted(series.faults):
        statuses, messages = (
            statuses.scatter(faulty, "BAD_INPUT"),
            messages.scatter(faulty, [series.faults[row] for row in faulty]),
        )
        # A method that reads no data would have decided regardless.
        columns["x"][faulty] = columns["fun"][faulty] = np.nan
        columns["success"][faulty] = False
    columns |= {"status": statuses, "message": messages}
    if method:
        columns = {"method": pl.repeat(method, len(statuses), eager=True)} | columns
    return pl.DataFrame(series.keys.to_dict() | beside(series.keys.columns, columns))


def _label(series: Series, index: int) -> str:
    return ", ".join(map(str, series.keys.row(index))) if series.keys.width else ""


def _draw(
    series: Series, index: int, family: Family, loss: Loss, options: dict[str, Any], path: Path
) -> None:
    from matplotlib import pyplot

    from .. import plot

    values, censored = sample_at(series.samples, series.samples.shape, index)
    own_loss = type(loss)(
        *(np.broadcast_to(cost, series.samples.shape)[index] for cost in loss._costs().values())
    )
    options = options | {"censored": censored}
    has_region = any(family._safe_interval(parameter)[0] for parameter in family.parameters)
    figure = pyplot.figure(figsize=(5.5 + 5.5 * has_region, 4), layout="constrained")
    plot.objective(values, family, own_loss, ax=figure.add_subplot(1, 1 + has_region, 1), **options)
    if has_region:
        plot.region(values, family, ax=figure.add_subplot(1, 2, 2), **options)
    figure.suptitle(printable(_label(series, index)), parse_math=False)
    save_picture(figure, path)


def _finish(failed: int, total: int, what: str) -> None:
    if failed:
        say(f"{failed:,} of {total:,} {what}")
        raise typer.Exit(PARTIAL_SUCCESS)


def decide(
    file: Path,
    source: Source,
    costs: list[Any],
    expected: str,
    model: Model,
    method: str | None,
    destination: Destination,
) -> None:
    """Solve every series by one method, or by all that apply if it is None."""
    prepare(destination, file)
    series, loss = load(file, source, costs, expected)
    family = family_from(model, model.family or ("weibull" if loss._is_rate else "normal"))
    options, methods = options_from(model), [method] if method else list(METHODS)
    widths = (np.subtract(*family._safe_interval(parameter)[1:]) for parameter in family.parameters)
    if not method and not all(map(math.isfinite, widths)):
        methods = [name for name in methods if not name.startswith("prior_")]
        say("note: the prior_ methods are left out; they need --safe for each unknown parameter")
    results = [
        solve(series.samples, family, loss, name, errors="ignore", **options) for name in methods
    ]
    table = pl.concat(
        _rows(series, result, None if method else name)
        for name, result in zip(methods, results, strict=True)
    )
    count = len(series.samples.edges)
    deliver(table[np.arange(len(table)).reshape(-1, count).T.ravel()], destination)
    if destination.plot and results[0].success.any():
        _draw(series, int(results[0].success.argmax()), family, loss, options, destination.plot)
    failed = sum(np.count_nonzero(~result.success) for result in results)
    _finish(int(failed), len(table), "rows have no decision; their status says why")


def replay(
    file: Path,
    source: Source,
    costs: list[Any],
    expected: str,
    model: Model,
    destination: Destination,
    methods: str,
    by_series: bool,
    **windows: int,
) -> None:
    """Backtest every series."""
    prepare(destination, file)
    series, loss = load(file, source, costs, expected)
    assert isinstance(loss, Newsvendor)
    names = names_in(model.family or "normal")
    families = [family_from(model, name) if model.safe or model.known else name for name in names]
    for index, reason in list(series.faults.items())[:10]:
        say(f"left out {_label(series, index) or 'the series'}: {reason}")
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        found = backtest(
            series.samples,
            loss,
            families=families,
            methods=names_in(methods),
            **windows,
            **options_from(model),
        )
    table = found.table
    if by_series:
        figures = beside(series.keys.columns, found.by_series.drop("series").to_dict())
        table = pl.DataFrame(
            series.keys[found.by_series["series"]].to_dict() | figures
            if series.keys.width
            else figures
        )
    deliver(table, destination)
    if destination.plot:
        save_picture(found.plot(), destination.plot)
    count = len(series.samples.edges)
    _finish(
        count - found.by_series["series"].n_unique(), count, "series were unreadable or too short"
    )
    failed = int(found.table["failed"].sum())
    _finish(
        failed,
        failed + int(found.table["decisions"].sum()),
        "decisions failed; see the column 'failed'",
    )
