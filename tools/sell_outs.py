"""Print the service that plans give when sales were capped, with and without being told so.

Usage: ``python tools/sell_outs.py FOLDER``, on a folder that ``tools/public_data.py`` has filled.
"""

import sys
from pathlib import Path

import numpy as np

import drofast as dr

ORIGINS = range(400, 765, 9)


def main(folder: Path) -> None:
    """Cap the restaurant's demand at each item's 70% quantile, and plan for a 90% target."""
    demand = dr.read_history(folder / "yaz.csv").values
    stock = np.quantile(demand, 0.7, axis=1, keepdims=True)
    sales, sold_out = np.minimum(demand, stock), demand >= stock
    print(f"{sold_out.mean():.1%} of the days sell out; {len(ORIGINS)} origins")
    for label, censored in {"told": sold_out, "not told": np.zeros_like(sold_out)}.items():
        served = [
            dr.plan(sales[:, :day], service_level=0.9, season=7, censored=censored[:, :day]).x
            >= demand[:, day]
            for day in ORIGINS
        ]
        print(f"{label}: {np.mean(served):.1%} of the days served")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
