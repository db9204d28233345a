"""The commands' signatures. What they do is imported on use, which keeps --help quick."""

from pathlib import Path
from typing import Annotated

import typer

from .._call.problem import ALL_METHODS
from .driver_options import DrivenSales
from .options import (
    Ahead,
    Destination,
    Files,
    Input,
    Lives,
    Model,
    PartCosts,
    Sales,
    Source,
    StockCosts,
    Stored,
    Supply,
    TableDestination,
    Timing,
    delivery,
    model,
    with_groups,
)
from .settings import stated_options

_FOR_STOCK = "--overage and --underage, or --service-level, or --price and --cost"
_FOR_PARTS = "--planned and --failure"
Method = Annotated[
    str,
    model(
        "region_bayes (the default), bayes, region_minimax, prior_bayes, prior_minimax or plug_in."
    ),
]
Season = Annotated[
    int | None, model("Periods in a season, or 1 for none; by default from the dates.", min=1)
]
Keep = Annotated[
    list[str] | None, delivery("Columns to carry into the output, such as name,supplier.")
]


def _input(context: typer.Context, files: list[Path], source: Source, stored: Stored) -> Input:
    return Input(files, source, stored, stated_options(context))


def _named(context: typer.Context, method: str) -> list[str | None]:
    """Return the method's name, or None if the user left the choice to us."""
    source = context.get_parameter_source("method")
    return [None if source and source.name == "DEFAULT" else method]


@with_groups
def plan(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    sales: DrivenSales,
    costs: StockCosts,
    supply: Supply,
    destination: TableDestination,
    season: Season = None,
    report: Annotated[Path | None, delivery("Page to write, such as plan.html.")] = None,
    keep: Keep = None,
) -> None:
    """Decide what to order next, allowing for seasons, offers, sell-outs and lead times."""
    from .planning import make_plan
    from .stocking_inputs import StockOptions

    make_plan(
        StockOptions(_input(context, file, source, stored), sales, costs, supply, season, keep),
        destination,
        report,
    )


@with_groups
def replay(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    sales: DrivenSales,
    costs: StockCosts,
    supply: Supply,
    destination: Destination,
    start: Annotated[
        str | None,
        model("Date of the first order, or the number of periods before it; by default half."),
    ] = None,
    season: Season = None,
    keep: Keep = None,
) -> None:
    """Show the service and the stock that plan's orders would have given in the past."""
    from .replaying import make_replay
    from .stocking_inputs import StockOptions

    make_replay(
        StockOptions(_input(context, file, source, stored), sales, costs, supply, season, keep),
        start,
        destination,
    )


@with_groups
def newsvendor(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    sales: Sales,
    costs: StockCosts,
    assumed: Model,
    destination: Destination,
    method: Method = "region_bayes",
) -> None:
    """Decide how much to stock of each product, from past demand."""
    from .decisions import decide
    from .inputs import given_in

    decide(
        _input(context, file, source, stored),
        (sales, Lives()),
        given_in(costs),
        _FOR_STOCK,
        assumed,
        _named(context, method),
        destination,
    )


@with_groups
def replacement(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    lives: Lives,
    costs: PartCosts,
    timing: Timing,
    assumed: Model,
    destination: Destination,
    method: Method = "region_bayes",
) -> None:
    """Decide at what age to replace each kind of part, from past lives."""
    from .decisions import decide
    from .inputs import given_in

    decide(
        _input(context, file, source, stored),
        (Sales(), lives),
        given_in(costs),
        _FOR_PARTS,
        assumed,
        _named(context, method),
        destination,
        timing,
    )


@with_groups
def outlook(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    lives: Lives,
    costs: PartCosts,
    timing: Timing,
    asked: Ahead,
    assumed: Model,
    destination: Destination,
    method: Method = "region_bayes",
) -> None:
    """List the units that are due, and forecast the fleet's failures, cost and spares."""
    from .fleet import make_outlook
    from .inputs import given_in

    make_outlook(
        _input(context, file, source, stored),
        lives,
        given_in(costs),
        timing,
        asked,
        assumed,
        _named(context, method)[0],
        destination,
    )


@with_groups
def compare(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    sales: Sales,
    lives: Lives,
    stock: StockCosts,
    parts: PartCosts,
    timing: Timing,
    assumed: Model,
    destination: Destination,
) -> None:
    """Show every method's decision for each series; for lives, also each family's and its AIC."""
    from .decisions import decide
    from .inputs import given_in

    decide(
        _input(context, file, source, stored),
        (sales, lives),
        given_in(stock, parts),
        f"{_FOR_STOCK}, or {_FOR_PARTS}",
        assumed,
        [*ALL_METHODS],
        destination,
        timing,
    )


@with_groups
def backtest(
    context: typer.Context,
    file: Files,
    source: Source,
    stored: Stored,
    sales: Sales,
    costs: StockCosts,
    assumed: Model,
    destination: Destination,
    window: Annotated[
        int, typer.Option(min=1, help="Observations that each decision may use.")
    ] = 10,
    period: Annotated[int, typer.Option(min=1, help="Their spacing; 7 for the same weekday.")] = 1,
    method: Annotated[
        str, model("Methods to compare, such as plan; by default plug_in,region_bayes.")
    ] = "plug_in,region_bayes",
    by_series: Annotated[bool, delivery("Give each series its own rows.", "--by-series")] = False,
) -> None:
    """Replay past demand, and show what each method and family would have cost."""
    from .decisions import replay

    replay(
        _input(context, file, source, stored),
        sales,
        [costs],
        _FOR_STOCK,
        assumed,
        destination,
        method,
        by_series,
        window=window,
        period=period,
    )


@with_groups
def sweep(
    study: Annotated[Path, typer.Argument(help="The settings, in TOML.", show_default=False)],
    destination: Destination,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            help="File to resume from. With -o, one is kept beside the output until the end."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="Address of a Dask scheduler to run on.")
    ] = None,
) -> None:
    """Compare methods by simulation. Run it again to resume."""
    from .simulation import run_study

    run_study(study, destination, checkpoint, scheduler)


def warmup(
    family: Annotated[
        str | None, typer.Option(help="Families, with commas between; by default all.")
    ] = None,
) -> None:
    """Compile the kernels into the disk cache, as for an image or a cluster."""
    from .._api.routes import on_kernels
    from .inputs import names_in

    count = on_kernels(lambda engine: engine.warm_up(names_in(family)))
    if count is None:
        raise ValueError("nothing can be compiled: Numba is switched off, or does not work")
    typer.echo(f"{count} kernels are ready.")
