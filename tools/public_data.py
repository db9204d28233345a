"""Convert the public demand data that the manual's figures use.

Usage: ``python tools/public_data.py FOLDER``, with the extra ``peers``. Download the files that it
names into the folder first. It writes a CSV file for each data set, which `read_history` can
read. docs/figures.md gives the credits and the licences; do not commit the data.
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


def scanner_table(table: pd.DataFrame) -> pd.DataFrame:
    """Put the columns of a set with drivers in one order: item, week, demand, then the drivers."""
    return table.rename(columns=str).set_index(["item", "week"]).sort_index().round(6)


def tuna(path: Path) -> pd.DataFrame:
    """Stack the seven brands, over the longest run of weeks without a gap."""
    table = rdata.read_rda(path)["tuna"]
    runs = (table["WEEK"].diff() != 1).cumsum()
    table = table[runs == runs.mode()[0]]
    brands = (
        {
            "item": brand,
            "week": table["WEEK"],
            "demand": table[f"MOVE{brand}"],
            "price": np.exp(table[f"LPRICE{brand}"]),
            "display": table[f"NSALE{brand}"],
        }
        for brand in range(1, 8)
    )
    return scanner_table(pd.concat(map(pd.DataFrame, brands)))


def orange_juice(path: Path) -> pd.DataFrame:
    """Keep the 27 stores with the most rows, and give each brand its own price."""
    table = rdata.read_rda(path)["orangeJuice"]["yx"]
    sizes = table["store"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    table = table[table["store"].isin(sizes.index[:27])]
    prices = table[[f"price{brand}" for brand in range(1, 12)]].to_numpy()
    columns = {
        "item": table["store"] * 100 + table["brand"],
        "week": table["week"],
        "demand": (np.exp(table["logmove"]) / 64).round(),
        "price": 64 * prices[np.arange(len(table)), table["brand"].to_numpy(int) - 1],
        "deal": table["deal"],
        "feature": table["feat"],
    }
    return scanner_table(pd.DataFrame(columns))


def cheese(path: Path) -> pd.DataFrame:
    """Keep the retailers with 61 weeks, whose rows are taken to be in the order of time."""
    table = rdata.read_rda(path)["cheese"]
    retailers = table.groupby("RETAILER", observed=True)
    columns = {
        "item": table["RETAILER"].astype(str),
        "week": retailers.cumcount() + 1,
        "demand": table["VOLUME"],
        "price": table["PRICE"],
        "display": table["DISP"],
    }
    return scanner_table(pd.DataFrame(columns)[retailers["VOLUME"].transform("size") == 61])


def bakery(days: Path, demand: Path) -> pd.DataFrame:
    """Keep the calendar's flags and the promotions, and leave the weather out."""
    table = pd.read_csv(days).join(pd.read_csv(demand))
    table["item"] = table["store"].astype(str) + "-" + table["product"].astype(str)
    flags = [name for name in table if name.startswith(("is_", "promotion_"))]
    return table.set_index(["item", "date"])[["demand", *flags]].sort_index()


class Source(NamedTuple):
    """A data set's files, where they are published, and how to make one table of them."""

    files: list[str]
    address: str
    convert: Callable[..., pd.DataFrame]


EXPSMOOTH = "https://github.com/robjhyndman/expsmooth, folder data"
BAYESM = "https://github.com/cran/bayesm, folder data"
DDOP = "https://github.com/d3group/ddop, folder ddop/datasets/data"
SOURCES = {
    "tuna": Source(files=["tuna.rda"], address=BAYESM, convert=tuna),
    "orange_juice": Source(files=["orangeJuice.rda"], address=BAYESM, convert=orange_juice),
    "cheese": Source(files=["cheese.rda"], address=BAYESM, convert=cheese),
    "bakery": Source(files=["bakery_data.csv", "bakery_target.csv"], address=DDOP, convert=bakery),
    "yaz": Source(
        files=["yaz_data.csv", "yaz_target.csv"],
        address=DDOP,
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
