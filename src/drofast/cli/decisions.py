"""What `newsvendor`, `replacement`, `compare` and `backtest` do."""

import math
import warnings
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import polars as pl

from .._api.replacements import MISFIT, Replacement, life_family, replacement
from .._api.weak_priors import solve_sensibly
from .._base.result_table import beside, columns_of
from .._call.problem import FREE_METHODS
from .._demand.season import SEASONS
from .._planning.backtest import PLAN, Backtest, backtest
from .._tables.cells import read_setting
from .._tables.output import changed
from .._tables.reading import Purpose
from .._tables.series import Series
from ..families import Family
from ..losses import AgeReplacement, Loss, Newsvendor
from ..result import Result
from ..status import SolveWarning, Status
from .inputs import (
    check_costs,
    family_from,
    fault_of,
    files_of,
    given_in,
    load,
    names_in,
    options_from,
)
from .options import Destination, Input, Lives, Model, Sales
from .pictures import explain
from .results import deliver, finish, prepare, save_picture
from .terminal import say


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
    has_shape = any(each.name == "shape" for each in family.parameters)
    unfailed = np.flatnonzero(result.status == Status.ALL_CENSORED)
    if isinstance(result, Replacement) and len(unfailed) and has_shape:
        advice = "no unit has failed yet; give the shape that such parts have, like --known shape=2"
        messages = messages.scatter(unfailed, advice)
    if faulty := sorted(series.faults):
        statuses, messages = (
            statuses.scatter(faulty, "BAD_INPUT"),
            messages.scatter(faulty, [fault_of(series, row) for row in faulty]),
        )
        # A method that reads no data would have decided regardless.
        columns["x"][faulty] = columns["fun"][faulty] = np.nan
        columns["success"][faulty] = False
    columns |= {"status": statuses, "message": messages} | result._later_columns()
    if method:
        columns = {"method": pl.repeat(method, len(statuses), eager=True)} | columns
    return pl.DataFrame(series.labels | beside(list(series.labels), columns))


def _family(model: Model, for_parts: bool) -> Family:
    name = model.family or ("weibull" if for_parts else "normal")
    return family_from(model, life_family(name) if for_parts else name)


def _solved(series: Series, family: Family, loss: Loss, options: dict[str, Any]) -> Result:
    options = options | {"errors": "ignore"}
    if isinstance(loss, AgeReplacement):
        return replacement(
            series.samples,
            loss.planned,
            loss.failure,
            family=family,
            discount=loss.discount,
            **options,
        )
    return solve_sensibly(series.samples, family, loss, options)[0]


def _note_doubts(series: Series, result: Result) -> None:
    doubts = {
        (
            "had so few data that a weakly informative prior was used; --prior flat omits it"
        ): result.status == Status.WEAK_PRIOR
    }
    if isinstance(result, Replacement):
        doubts["plainly did not fit the family; see --plot and --family"] = (
            result.fit_p_value < MISFIT
        )
    for doubt, where in doubts.items():
        if where.any():
            say(f"note: {where.sum():,} of {len(series):,} series {doubt}")


def decide(
    given: Input,
    tables: tuple[Sales, Lives],
    costs: dict[str, str],
    expected: str,
    model: Model,
    methods: list[str | None],
    destination: Destination,
) -> None:
    """Solve every series by each method that applies; None is the default."""
    prepare(destination, files_of(given, tables[0]), given.stored.save_settings)
    for_parts = "planned" in costs
    discount = costs.pop("discount", None) if for_parts else None
    check_costs(costs, expected)
    if unfit := [name for name, value in asdict(tables[not for_parts]).items() if value]:
        raise ValueError(
            f"--{unfit[0].removesuffix('_column').replace('_', '-')} is not for "
            f"{'lives' if for_parts else 'sales'}; omit it"
        )
    if discount is not None and read_setting(discount) is None:
        raise ValueError(f"--discount must be one number, like 0.05; got {discount!r}")
    family, options = _family(model, for_parts), options_from(model)
    purpose = Purpose(allows_negative=model.lower < 0)
    series, loss = load(given, tables[for_parts], costs, purpose, family._log_scale)
    if discount is not None and isinstance(loss, AgeReplacement):
        loss = replace(loss, discount=read_setting(discount))
    widths = (np.subtract(*family._safe_interval(parameter)[1:]) for parameter in family.parameters)
    if (compares := len(methods) > 1) and not all(map(math.isfinite, widths)):
        methods = [name for name in methods if not str(name).startswith("prior_")]
        say("note: the prior_ methods are left out; they need --safe for each unknown parameter")
    if compares and (for_parts or series.samples.censored is not None):
        methods = [name for name in methods if name not in FREE_METHODS]
        if not for_parts:
            say(
                "note: empirical and scarf are left out; they cannot allow for periods that sold "
                "out"
            )
    results = [
        _solved(series, family, loss, options | ({"method": name} if name else {}))
        for name in methods
    ]
    table = pl.concat(
        _rows(series, family, result, name if compares else None)
        for name, result in zip(methods, results, strict=True)
    )
    by_series = np.arange(len(table)).reshape(-1, len(series)).T.ravel()
    _note_doubts(series, results[0])
    deliver(changed(table, lambda cells: cells.gather(by_series)), destination)
    if destination.plot and results[0].success.any():
        index = int(results[0].success.argmax())
        save_picture(
            explain(
                series, index, family, loss, options, results[0].status[index] == Status.WEAK_PRIOR
            ),
            destination.plot,
        )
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
    given: Input,
    sales: Sales,
    costs: list[Any],
    expected: str,
    model: Model,
    destination: Destination,
    methods: str,
    by_series: bool,
    **windows: int,
) -> None:
    """Backtest every series."""
    prepare(destination, files_of(given, sales), given.stored.save_settings)
    check_costs(given_in(*costs), expected)
    purpose = Purpose(allows_negative=model.lower < 0, counts_periods=windows["period"] > 1)
    series, loss = load(given, sales, given_in(*costs), purpose)
    assert isinstance(loss, Newsvendor)
    names = names_in(model.family or "normal")
    families = [family_from(model, name) if model.safe or model.known else name for name in names]
    for index in list(series.faults)[:10]:
        say(f"left out {series.label(index) or 'the series'}: {fault_of(series, index)}")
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
