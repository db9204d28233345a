"""What `newsvendor`, `replacement`, `compare` and `backtest` do."""

import math
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from .._api.failure_modes import MODE_METHODS
from .._api.replacement_result import Replacement
from .._api.replacements import life_family
from .._api.weak_priors import solve_sensibly
from .._base.result_table import beside, columns_of
from .._call.fleet import LIFE_FAMILIES
from .._call.problem import FREE_METHODS
from .._demand.season import SEASONS
from .._planning.backtest import PLAN, Backtest, backtest
from .._tables.output import changed
from .._tables.reading import Purpose
from .._tables.series import Series
from ..families import Family
from ..losses import Loss, Newsvendor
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
from .options import Destination, Input, Lives, Model, Sales, Timing
from .parts import UNFAILED, WEAKLY, cautions_of, load_parts, note_cautions, note_running_time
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
        messages = messages.scatter(unfailed, UNFAILED)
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
    name = next(iter(names_in(model.family)), "weibull" if for_parts else "normal")
    return family_from(model, life_family(name) if for_parts else name)


def _applicable(methods: list[Any], family: Family, series: Series, for_parts: bool) -> list[Any]:
    """Return those of the methods to compare that can be used."""
    widths = (np.subtract(*family._safe_interval(parameter)[1:]) for parameter in family.parameters)
    if not all(map(math.isfinite, widths)):
        methods = [name for name in methods if not name.startswith("prior_")]
        say("note: the prior_ methods are left out; they need --safe for each unknown parameter")
    if for_parts or series.samples.censored is not None:
        methods = [name for name in methods if name not in FREE_METHODS]
        if not for_parts:
            say(
                "note: empirical and scarf are left out; they cannot allow for periods that sold "
                "out"
            )
    return [name for name in methods if not series.reading.mode or name in MODE_METHODS]


def _rival_families(model: Model, family: Family) -> list[Family]:
    """List the named families, or all usual ones for lives if no option names a parameter."""
    if model.family or model.safe or model.known:
        return [family, *(family_from(model, life_family(n)) for n in names_in(model.family)[1:])]
    return [life_family(name) for name in LIFE_FAMILIES if name != "normal"]


def _with_family(rows: pl.DataFrame, series: Series, result: Any) -> pl.DataFrame:
    columns = {"family": [result._call.family._module] * len(rows), "aic": result.aic}
    return rows.hstack(pl.DataFrame(beside(list(series.labels), columns)))


def decide(
    given: Input,
    tables: tuple[Sales, Lives],
    costs: dict[str, str],
    expected: str,
    model: Model,
    methods: list[str | None],
    destination: Destination,
    timing: Timing | None = None,
) -> None:
    """Solve every series by each method that applies; None is the default."""
    prepare(destination, files_of(given, tables[0]), given.stored.save_settings)
    for_parts, compares, timing = "planned" in costs, len(methods) > 1, timing or Timing()
    check_costs({k: v for k, v in costs.items() if k != "discount" or not for_parts}, expected)
    misplaced = asdict(tables[not for_parts]) | ({} if for_parts else asdict(timing))
    if unfit := [name for name, value in misplaced.items() if value]:
        raise ValueError(
            f"--{unfit[0].removesuffix('_column').replace('_', '-')} is not for "
            f"{'lives' if for_parts else 'sales'}; omit it"
        )
    if len(names_in(model.family)) > 1 and not (compares and for_parts):
        raise ValueError(f"--family must name one family here; got {model.family!r}")
    family, options = _family(model, for_parts), options_from(model)
    series: Series
    loss: Loss
    if for_parts:
        parts = load_parts(
            given, tables[1], costs, expected, timing, ("--current", timing.current), model, family
        )
        series, loss = parts.series, parts.loss
        if any(text and text[-1].isalpha() for text in (costs.get("discount"), timing.current)):
            note_running_time(parts.clock)
    else:
        purpose = Purpose(allows_negative=model.lower < 0)
        series, loss = load(given, tables[0], costs, purpose, family._log_scale)

    def solved(family: Family, method: str | None) -> Result:
        chosen = options | {"errors": "ignore"} | ({"method": method} if method else {})
        if for_parts:
            return parts.decide(family, chosen)
        return solve_sensibly(series.samples, family, loss, chosen)[0]

    runs = [
        (family, name)
        for name in (_applicable(methods, family, series, for_parts) if compares else methods)
    ]
    if compares and for_parts:
        runs += [(each, None) for each in _rival_families(model, family)]
    results = [solved(*run) for run in runs]
    frames = []
    for (own, name), result in zip(runs, results, strict=True):
        rows = _rows(series, own, result, (name or "default") if compares else None)
        frames.append(_with_family(rows, series, result) if compares and for_parts else rows)
    table, first = pl.concat(frames, how="diagonal"), results[0]
    by_series = np.arange(len(table)).reshape(-1, len(series)).T.ravel()
    cautions = (
        cautions_of(first)
        if isinstance(first, Replacement)
        else {WEAKLY: first.status == Status.WEAK_PRIOR}
    )
    note_cautions(cautions)
    if series.reading.mode:
        say("note: x is the one age for the part, which fails by the first of its modes")
    deliver(changed(table, lambda cells: cells.gather(by_series)), destination)
    if destination.plot and first.success.any():
        index = int(first.success.argmax())
        save_picture(explain(series, index, family, loss, options, first), destination.plot)
    failed = sum(np.count_nonzero(~result.success) for result in results)
    finish(int(failed), len(table), "rows have no decision; their status says why")


def _tell_saving(found: Backtest) -> None:
    """Print the saving against each other method.

    Costs are relative to the baseline on the windows that the method solved.
    """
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
    *,
    window: int,
    period: int,
) -> None:
    """Backtest every series."""
    prepare(destination, files_of(given, sales), given.stored.save_settings)
    check_costs(given_in(*costs), expected)
    purpose = Purpose(allows_negative=model.lower < 0, counts_periods=period > 1)
    series, loss = load(given, sales, given_in(*costs), purpose)
    assert isinstance(loss, Newsvendor)
    names = names_in(model.family or "normal")
    # `backtest` checks the names that the user typed.
    chosen: Any = names_in(methods)
    families: Any = [
        family_from(model, name) if model.safe or model.known else name for name in names
    ]
    for index in list(series.faults)[:10]:
        say(f"left out {series.label(index) or 'the series'}: {fault_of(series, index)}")
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        found = backtest(
            series.samples,
            loss,
            families=families,
            methods=chosen,
            season=SEASONS.get(series.every or ""),
            window=window,
            period=period,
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
