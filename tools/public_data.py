"""Convert the public demand data that the manual's figures use.

Usage: ``python tools/public_data.py FOLDER``, with the extra ``peers``. Download the files that it
names into the folder first. It writes a CSV file for each data set, which `read_history` reads
unaided. docs/figures.md gives the credits and the licences; do not commit the data.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import rdata


def restaurant(days: Path, demand: Path) -> pd.DataFrame:
    """Join the dates to the demand for each ingredient."""
    return pd.read_csv(demand).set_index(pd.read_csv(days)["date"])


def monthly_sample(path: Path, first_month: str, size: int) -> pd.DataFrame:
    """Draw a fixed random sample of the series that have no gap."""
    series = np.asarray(rdata.read_rda(path, constructor_dict={})[path.stem], float).T
    complete = series[~np.isnan(series).any(axis=1)].astype(int)
    chosen = np.sort(np.random.default_rng(0).choice(len(complete), size, replace=False))
    months = pd.period_range(first_month, periods=series.shape[1], freq="M")
    items = pd.Index([f"{path.stem[0]}{number}" for number in chosen], name="item")
    return pd.DataFrame(complete[chosen], items, months)


def pharmacy(path: Path) -> pd.DataFrame:
    """Keep the dates and the eight groups of drugs."""
    table = pd.read_csv(path, index_col="datum", parse_dates=True, date_format="%m/%d/%Y")
    return table.iloc[:, :8].rename_axis("date")


def prescriptions(path: Path) -> pd.DataFrame:
    """Sum the prescriptions by group of drugs, and keep the groups that have every month."""
    table = rdata.read_rda(path)["PBS"]
    table["Month"] = pd.to_datetime(table["Month"], unit="D").dt.to_period("M")
    sums = table.pivot_table("Scripts", index="ATC2", columns="Month", aggfunc="sum")
    return sums.dropna().astype(int).rename_axis("item")


class Source(NamedTuple):
    """A data set's files, where they are published, and how to make one table of them."""

    files: list[str]
    address: str
    convert: Callable[..., pd.DataFrame]


EXPSMOOTH = "https://github.com/robjhyndman/expsmooth, folder data"
SOURCES = {
    "yaz": Source(
        files=["yaz_data.csv", "yaz_target.csv"],
        address="https://github.com/d3group/ddop, folder ddop/datasets/data",
        convert=restaurant,
    ),
    "carparts": Source(
        files=["carparts.rda"],
        address=EXPSMOOTH,
        convert=lambda path: monthly_sample(path, first_month="1998-01", size=500),
    ),
    "hospital": Source(
        files=["hospital.rda"],
        address=EXPSMOOTH,
        convert=lambda path: monthly_sample(path, first_month="2000-01", size=200),
    ),
    "pharmacy": Source(
        files=["salesdaily.csv"],
        address="https://github.com/mcallara/pharma-sales-data",
        convert=pharmacy,
    ),
    "prescriptions": Source(
        files=["PBS.rda"],
        address="https://github.com/cran/tsibbledata, folder data",
        convert=prescriptions,
    ),
}


def main(folder: Path) -> None:
    """Convert what the folder has, and say where to get the rest."""
    warnings.filterwarnings("ignore", module="rdata")  # R's classes, which are not needed
    for name, source in SOURCES.items():
        paths = [folder / file for file in source.files]
        if all(path.exists() for path in paths):
            source.convert(*paths).to_csv(folder / f"{name}.csv")
            print(f"{name}: wrote {folder / name}.csv")
        else:
            print(f"{name}: download {' and '.join(source.files)} from {source.address}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
