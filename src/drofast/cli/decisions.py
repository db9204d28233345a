"""What `newsvendor`, `replacement`, `compare` and `backtest` do."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .._api.solve import solve
from .._base.result_table import beside, columns_of
from .._call.problem import METHODS
from .._call.samples import sample_at
from .._planning.backtest import PLAN, Backtest, backtest
from .._planning.season import SEASONS
from .._tables.output import changed
from .._tables.series import Series
from ..families import Family
from ..losses import Loss, Newsvendor
from ..result import Result
from ..status import SolveWarning, Status
from .inputs import family_from, given_in, load, names_in, options_from
from .options import Destination, Model, Sales, Source
from .results import deliver, finish, prepare, save_picture
from .terminal import printable, say


def _outside_support(series: Series, index: int, family: Family) -> str:
    """Name the first value that the family cannot have, and what to do about it."""
    start, stop = series.samples.edges[index]
    values = series.samples.values[start:stop]
    for wrong, trouble, remedy in (
        (values < 0, "is negative", "net returns with --every, or give --family normal"),
        ((values % 1 > 0) & family._discrete, "is no whole number", "give --family normal"),
        ((values == 0) & family._log_scale, "is zero", "give --family normal or negative_binomial"),
    ):
        if wrong.any():
            return (
                f"{series.describe(start + int(wrong.argmax()))} {trouble}, which the family "
                f"cannot be; correct it, {remedy}"
            )
    return Status.OUTSIDE_SUPPORT.message


def _rows(series: Series, family: Family, result: Result, method: str | None) -> pl.DataFrame:
    columns = columns_of(result)
    messages = pl.Series([status.message if status else None for status in Status]).gather(
        result.status
    )
    statuses = pl.Series([status.name for status in Status]).gather(result.status)
    if outside := np.flatnonzero(result.status == Status.OUTSIDE_SUPPORT).tolist():
        messages = messages.scatter(
            outside, [_outside_support(series, row, family) for row in outside]
        )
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
    return pl.DataFrame(series.labels | beside(list(series.labels), columns))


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
    figure.suptitle(printable(series.label(index)), parse_math=False)
    save_picture(figure, path)


def decide(
    file: Path,
    source: Source,
    sales: Sales | None,
    costs: list[Any],
    expected: str,
    model: Model,
    method: str | None,
    destination: Destination,
) -> None:
    """Solve every series by one method, or by all that apply if it is None."""
    prepare(destination, [file, *filter(None, [source.items])])
    series, loss = load(
        file, source, sales, given_in(*costs), expected, allow_negative=model.lower < 0
    )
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
        _rows(series, family, result, None if method else name)
        for name, result in zip(methods, results, strict=True)
    )
    count = len(series.samples.edges)
    by_series = np.arange(len(table)).reshape(-1, count).T.ravel()
    deliver(changed(table, lambda cells: cells.gather(by_series)), destination)
    if destination.plot and results[0].success.any():
        _draw(series, int(results[0].success.argmax()), family, loss, options, destination.plot)
    failed = sum(np.count_nonzero(~result.success) for result in results)
    finish(int(failed), len(table), "rows have no decision; their status says why")


def _tell_saving(found: Backtest) -> None:
    """Against each other method, by the cost relative to the baseline on the windows it solved."""
    rows = list(found.table.iter_rows(named=True))
    if rows[-1]["method"] != PLAN:
        return
    own = rows.pop()
    for other in (row for row in rows if row["relative_cost"] > 0):
        share = 1 - own["relative_cost"] / other["relative_cost"]
        amount = (
            abs(share / (1 - share) * own["mean_cost"] * own["decisions"])
            if share < 1
            else other["mean_cost"] * other["decisions"]
        )
        verb, name = (
            "saved" if share >= 0 else "lost",
            " ".join(filter(None, (other["family"], other["method"]))),
        )
        say(
            f"plan would have {verb} {amount:,.6g} ({abs(share):.1%}) against {name}, over "
            f"{own['decisions']:,} orders"
        )


def replay(
    file: Path,
    source: Source,
    sales: Sales | None,
    costs: list[Any],
    expected: str,
    model: Model,
    destination: Destination,
    methods: str,
    by_series: bool,
    **windows: int,
) -> None:
    """Backtest every series."""
    prepare(destination, [file, *filter(None, [source.items])])
    series, loss = load(
        file,
        source,
        sales,
        given_in(*costs),
        expected,
        allow_negative=model.lower < 0,
        needs_calendar=windows["period"] > 1,
    )
    assert isinstance(loss, Newsvendor)
    names = names_in(model.family or "normal")
    families = [family_from(model, name) if model.safe or model.known else name for name in names]
    for index, reason in list(series.faults.items())[:10]:
        say(f"left out {series.label(index) or 'the series'}: {reason}")
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        found = backtest(
            series.samples,
            loss,
            families=families,
            methods=names_in(methods),
            season=SEASONS.get(series.every or ""),
            **windows,
            **options_from(model),
        )
    table = found.table
    if by_series:
        figures = beside(list(series.labels), found.by_series.drop("series").to_dict())
        keys = {
            name: cells.gather(found.by_series["series"]) for name, cells in series.labels.items()
        }
        table = pl.DataFrame(keys | figures)
    deliver(table, destination)
    _tell_saving(found)
    if destination.plot:
        save_picture(found.plot(), destination.plot)
    count = len(series.samples.edges)
    finish(
        count - found.by_series["series"].n_unique(), count, "series were unreadable or too short"
    )
    failed = int(found.table["failed"].sum())
    finish(
        failed,
        failed + int(found.table["decisions"].sum()),
        "decisions failed; see the column 'failed'",
    )
