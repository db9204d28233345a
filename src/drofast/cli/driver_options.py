"""The options for prices, offers and holidays, which `plan` and `replay` add to those of sales."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from .options import Names, Sales, sales


@dataclass
class DrivenSales(Sales):
    """How a file's rows become periods, and what moves their demand."""

    drivers: Annotated[
        Names, sales("Columns that move demand and are known in advance, such as price,promo.")
    ] = None
    future: Annotated[
        Path | None, sales("A table of the drivers' coming values, by item and date.")
    ] = None
    future_sheet: Annotated[str | None, sales("The sheet of that table, in a workbook.")] = None
    holidays: Annotated[
        str | None, sales("Allow for the holidays of a country or a region, like US or DE-BW.")
    ] = None
