"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from ..families import BY_NAME


def _option(panel: str) -> Callable[..., Any]:
    return lambda text, *names, **more: typer.Option(
        *names, help=text, rich_help_panel=panel, show_default=False, **more
    )


column, rows, sales, lives, spelling, model, costs, supply, delivery = map(
    _option,
    [
        "Columns",
        "Rows",
        "Sales",
        "Lives",
        "How the file is written",
        "Model",
        "Costs (a number or a column)",
        "Supply (a number or a column)",
        "Output",
    ],
)
Files = Annotated[
    list[Path],
    typer.Argument(
        help="CSV, TSV, Parquet or xlsx; several, or a folder, are one table; - is standard input.",
        show_default=False,
    ),
]
Names = list[str] | None
Format = StrEnum("Format", ["table", "csv", "tsv", "json", "parquet", "xlsx"])
DateOrder = StrEnum("DateOrder", ["dmy", "mdy", "ymd", "dm", "md", "my", "ym", "yw"])
Every = StrEnum("Every", ["day", "week", "month", "quarter", "year", "row"])
Absent = StrEnum("Absent", ["zero", "missing"])
Unmet = StrEnum("Unmet", ["backorder", "lost"])
Unit = StrEnum("Unit", ["seconds", "minutes", "hours", "days", "weeks", "months", "years"])
Totals = StrEnum("Totals", ["labelled", "sums"])
Strays = StrEnum("Strays", ["drop", "keep"])
Undated = StrEnum("Undated", ["drop", "found"])
OddCells = StrEnum("OddCells", ["drop"])
FailureAges = StrEnum("FailureAges", ["exact", "found"])
RunningRows = StrEnum("RunningRows", ["renew", "skip"])
SpanUnit = StrEnum("SpanUnit", ["days", "weeks", "months", "periods"])
Shape = StrEnum("Shape", ["long", "columns", "rows"])


@dataclass
class Source:
    """The options that say where the series are in a file."""

    value: Annotated[
        Names,
        column(
            "Column of observations, or several. By default each column of numbers is a series."
        ),
    ] = None
    by: Annotated[Names, column("Columns that tell series apart, with commas between.")] = None
    exclude: Annotated[Names, column("Columns to ignore, whatever they hold.")] = None
    censored: Annotated[
        str | None, column("Column that says yes where sold out or still running.")
    ] = None
    failed: Annotated[
        str | None, column("Column that says yes where failed; the opposite of --censored.")
    ] = None
    date: Annotated[Names, column("Column of dates, or several like year,month.")] = None
    last: Annotated[
        int | None, rows("Use only the latest periods; of lives, the latest rows.", min=1)
    ] = None
    items: Annotated[
        Path | None, column("A second table, with a row of costs or settings per item.")
    ] = None
    decimal: Annotated[str | None, spelling("The decimal mark: . or ,")] = None
    date_order: Annotated[
        DateOrder | None, spelling("Whether 03/04/2024 has its day or its month first.")
    ] = None
    encoding: Annotated[str | None, spelling("Such as cp1250.")] = None
    delimiter: Annotated[str | None, spelling("One character, or tab.")] = None
    sheet: Annotated[str | None, spelling("Of a workbook; by default the first in view.")] = None
    header_line: Annotated[
        int | None, spelling("The line that names the columns; 0 for none.", min=0)
    ] = None
    time_zone: Annotated[
        str | None, spelling("The shop's clock, like America/Chicago, for stamps with an offset.")
    ] = None
    fill_down: Annotated[Names, column("Columns whose empty cells take the one above.")] = None
    where: Annotated[Names, rows("Keep those with COLUMN=A,B or COLUMN!=A,B; may be repeated.")] = (
        None
    )
    as_of: Annotated[str | None, rows("The day that the data end.")] = None
    drop_duplicates: Annotated[
        bool, rows("Leave out those that repeat another in every cell.", "--drop-duplicates")
    ] = False
    totals: Annotated[
        Totals | None, rows("Leave out only labelled totals, or every sum of neighbours.")
    ] = None
    stray_dates: Annotated[Strays | None, rows("What to do with dates far from the rest.")] = None
    undated: Annotated[
        Undated | None,
        rows("Drop those without a date; or take such failures as found at the end."),
    ] = None
    odd_cells: Annotated[
        OddCells | None, rows("Go on without the cells that hold text among numbers.")
    ] = None


@dataclass
class Stored:
    """Options in a file. `Command` reads it, since they are the other options' defaults."""

    settings: Annotated[Path | None, spelling("A file of saved options.")] = None
    save_settings: Annotated[
        Path | None, spelling("Save the reading and the other options, for the next run.")
    ] = None


class Input(NamedTuple):
    """What is read, and all the options of the call that a settings file can hold."""

    files: list[Path]
    source: Source
    stored: Stored
    stated: dict[str, Any]


@dataclass
class Sales:
    """How a file's rows become periods."""

    every: Annotated[
        Every | None,
        sales("Sum the rows of each such period, or take each row as one observation."),
    ] = None
    absent: Annotated[
        Absent | None, sales("What an empty cell, or a period without a row, is.")
    ] = None
    layout: Annotated[
        Shape | None, sales("A value per row, a column per item or a row per item.")
    ] = None
    count_rows: Annotated[bool, sales("Each row is one unit sold.", "--count-rows")] = False
    negate: Annotated[bool, sales("Issues are recorded as negative numbers.", "--negate")] = False
    units: Annotated[
        Names, sales("Column of units per quantity, or a mapping like 'Case of 24=24'.")
    ] = None
    in_stock: Annotated[
        str | None, sales("Column of flags or stock levels, or a second table like the first.")
    ] = None


@dataclass
class Lives:
    """What else a table of lives has."""

    status: Annotated[
        str | None,
        lives(
            "Column of words like F, S, Failed, Running or Left; COLUMN=VALUE names the one "
            "for failed."
        ),
    ] = None
    count: Annotated[str | None, lives("Column of how many units a row stands for.")] = None
    entry: Annotated[str | None, lives("Column of ages at which the records begin.")] = None
    upper_column: Annotated[
        str | None, lives("Column of ages at which units were found failed.", "--upper")
    ] = None
    installed: Annotated[
        str | None, lives("Instead of --value, a column of dates, years or readings.")
    ] = None
    removed: Annotated[str | None, lives("With --installed; empty while in service.")] = None
    unit: Annotated[Unit | None, lives("For dates and durations; by default days.")] = None
    unit_id: Annotated[
        Names, lives("In an event log, the column of positions; lives are the gaps between events.")
    ] = None
    mode: Annotated[str | None, lives("Column of failure modes, to fit each.")] = None
    survivors: Annotated[
        str | None, lives("Column with the ages of running units; with --count, their number.")
    ] = None
    inspected: Annotated[
        str | None, lives("Column of units looked at, of which --count were found failed.")
    ] = None
    failure_ages: Annotated[
        FailureAges | None, lives("Whether units failed at their age, or were found failed then.")
    ] = None
    running_rows: Annotated[
        RunningRows | None, lives("Whether a log's rows that say running fit a new part.")
    ] = None
    negative_running: Annotated[
        bool, lives("A minus marks the units that still run.", "--negative-running")
    ] = False


@dataclass
class Model:
    """What is assumed."""

    family: Annotated[
        str | None,
        model(f"One of {', '.join(BY_NAME)}. By default normal for stock and weibull for lives."),
    ] = None
    safe: Annotated[
        list[str] | None, model("A safe interval, like mean=40:55; may be repeated.")
    ] = None
    known: Annotated[list[str] | None, model("A known parameter, like sd=10; may be repeated.")] = (
        None
    )
    alpha: Annotated[
        float, model("Miss probability of the confidence region; by default 0.05.")
    ] = 0.05
    prior: Annotated[
        str | None, model("flat or jeffreys. By default flat, or a weak one where data are few.")
    ] = None
    lower: Annotated[float, model("Least decision; by default 0.", "--min")] = 0.0
    upper: Annotated[float, model("Greatest decision.", "--max")] = float("inf")
    integer: Annotated[bool, model("Decide whole numbers.", "--integer")] = False


@dataclass
class StockCosts:
    """The three ways to state a newsvendor's costs."""

    overage: Annotated[str | None, costs("Cost of a unit left over.")] = None
    underage: Annotated[str | None, costs("Cost of a unit short.")] = None
    service_level: Annotated[
        str | None, costs("Instead, the wanted chance of meeting demand, like 0.95 or 95%.")
    ] = None
    price: Annotated[str | None, costs("Instead, what a unit sells for.")] = None
    cost: Annotated[
        str | None, costs("With --price, what a unit costs; in a plan, also for the order's value.")
    ] = None
    salvage: Annotated[str | None, costs("With --price, what a leftover fetches.")] = None


@dataclass
class Supply:
    """What else a plan takes for each item."""

    fill_rate: Annotated[str | None, costs("Instead, the share of units to meet from stock.")] = (
        None
    )
    cover: Annotated[
        str | None, supply("Periods to last, if the order is there at once; by default 1.")
    ] = None
    lead_time: Annotated[
        str | None, supply("Instead, periods until delivery, or a time like 10d or 2w.")
    ] = None
    on_hand: Annotated[Names, supply("Stock that is there, less backorders; several add up.")] = (
        None
    )
    on_order: Annotated[Names, supply("Stock on its way, without dates; several add up.")] = None
    pack: Annotated[str | None, supply("Order in multiples of this.")] = None
    min_order: Annotated[str | None, supply("Order at least this, or nothing.")] = None
    half_life: Annotated[
        str | None, supply("Age at which a period counts half; by default from the past.")
    ] = None
    review: Annotated[
        str | None, supply("Periods between orders, or a time like 1w; by default 1.")
    ] = None
    arriving: Annotated[
        str | None, supply("What arrives in each coming period, with commas between.")
    ] = None
    holding: Annotated[str | None, costs("Instead, the cost of a unit left at a period's end.")] = (
        None
    )
    shortage: Annotated[str | None, costs("With --holding, the cost of a sale lost.")] = None
    backorder: Annotated[
        str | None, costs("Or with --holding, that of a unit kept waiting for a period.")
    ] = None
    unmet: Annotated[
        Unmet | None,
        costs("Under a service target, what becomes of demand without stock; by default it waits."),
    ] = None
    lead_time_unit: Annotated[
        SpanUnit | None, supply("Of a column of lead times whose name and cells do not say.")
    ] = None


@dataclass
class PartCosts:
    """The costs of age replacement."""

    planned: Annotated[str | None, costs("Cost of replacing a part that works.")] = None
    failure: Annotated[str | None, costs("Whole cost of a failure.")] = None
    discount: Annotated[
        str | None,
        costs("A continuous rate of interest, like 5%/year; or per unit of the lives' time."),
    ] = None


@dataclass
class Timing:
    """How parts are run today."""

    current: Annotated[
        str | None, lives("Today's replacement age, to compare with: a number, a time or a column.")
    ] = None
    usage: Annotated[
        float | None, lives("The age that a unit gains in a year; by default it always runs.")
    ] = None


@dataclass
class Ahead:
    """What an outlook is asked for."""

    horizon: Annotated[
        str | None,
        model("How far to look: a time like 12m or 90d, or a number in the lives' unit."),
    ] = None
    service_level: Annotated[str, model("The chance that the spares suffice; by default 95%.")] = (
        "95%"
    )
    age: Annotated[
        str | None, model("The replacement age, or inf to run to failure; by default the best.")
    ] = None
    id: Annotated[Names, delivery("Columns that name a unit; by default those that look so.")] = (
        None
    )
    periods: Annotated[
        Path | None, delivery("File for the failures, replacements and cost by month.")
    ] = None
    summary: Annotated[Path | None, delivery("File for each part's totals and spares.")] = None


@dataclass
class TableDestination:
    """The options that say where a table goes."""

    output: Annotated[
        Path | None, delivery("File to write; its ending sets the format.", "--output", "-o")
    ] = None
    format: Annotated[
        Format | None, delivery("By default a table on a terminal, and else CSV.")
    ] = None


@dataclass
class Destination(TableDestination):
    """The options that say where a table and a picture go."""

    plot: Annotated[Path | None, delivery("Picture to write, such as why.png.")] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass argument as an option of its own."""
    flat, groups = [], {}
    for name, parameter in inspect.signature(command).parameters.items():
        members = [parameter]
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            members = list(inspect.signature(parameter.annotation).parameters.values())
            groups[name] = parameter.annotation, [member.name for member in members]
        flat += [member.replace(kind=member.KEYWORD_ONLY) for member in members]

    @functools.wraps(command)
    def regrouped(**given: Any) -> None:
        made = {name: kind(*map(given.pop, fields)) for name, (kind, fields) in groups.items()}
        command(**given, **made)

    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped
