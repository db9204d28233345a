"""`drofast paper`."""

import sys
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.files import replacing
from .terminal import say, show_table, writing_to


class Part(StrEnum):
    """What can be recomputed on its own."""

    table1 = "table1"
    bounds = "bounds"
    table2 = "table2"
    table3 = "table3"
    table4 = "table4"
    figures = "figures"


class Shape(StrEnum):
    """The domain of `region_bayes`."""

    box = "box"
    ball = "ball"


def paper(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for the CSV tables and the figures.")
    ] = Path("paper-results"),
    only: Annotated[
        list[Part] | None, typer.Option(help="Just this part; may be repeated.")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(min=2, help="Per cell of Tables 2 to 4; by default the paper's.")
    ] = None,
    shape: Annotated[
        Shape, typer.Option(help="Domain of region_bayes in Tables 3 and 4.")
    ] = Shape.box,
    seed: Annotated[int, typer.Option(min=0, help="Of the simulations.")] = 0,
) -> None:
    """Recompute the tables, bounds and figures of Rebennack (2022)."""
    from .._studies.paper import figures, tables

    parts: dict[Part, tuple[str, Callable[[], Any], int]] = {
        Part.table1: ("Table 1", tables.table_1, 8),
        Part.bounds: ("Worked bounds", tables.worked_bounds, 6),
        Part.table2: ("Table 2", partial(tables.table_2, replications, seed), 4),
        Part.table3: ("Table 3", partial(tables.table_3, replications, seed, shape.value), 4),
        Part.table4: ("Table 4", partial(tables.table_4, replications, seed, shape.value), 4),
    }
    output.mkdir(parents=True, exist_ok=True)
    for part, (title, compute, digits) in parts.items():
        if only and part not in only:
            continue
        table = compute()
        show_table(table, title, digits, stack_headers=True)
        if counts := [name for name in table.columns if name.startswith("best ")]:
            best = ", ".join(f"{name[5:]} {table[name].sum()}" for name in counts)
            with writing_to(sys.stdout) as stream:
                print(f"Best in all: {best}\n", file=stream)
        with replacing(output / f"{part}.csv") as temporary:
            table.write_csv(temporary)
    if not only or Part.figures in only:
        try:
            figures.draw_figures(output, seed)
        except ImportError as error:
            if only:
                raise
            say(f"No figures: {error}")
    say(f"Written to {output}")
