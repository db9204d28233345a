"""Time the reference, and rewrite the figures by which `_api.routes` tells a small job.

Usage: ``python tools/time_reference.py``, on a quiet machine.
"""

import os
import timeit
from pathlib import Path

import numpy as np

import drofast as dr

TARGET = Path(__file__).parents[1] / "src/drofast/_api/reference_times.py"
STOCK, AGE = dr.Newsvendor(1, 9), dr.AgeReplacement(1, 10)
LIVES = 100 * np.random.default_rng(0).weibull(2.5, 20_000)
FEW, LONG, POINTS = LIVES[:20], len(LIVES), 201


def seconds(data, family, loss=STOCK, **options):
    return min(timeit.repeat(lambda: dr.solve(data, family, loss, **options), number=1, repeat=3))


def gumbel(y, location, scale):
    z = (y - location) / scale
    return -np.log(scale) - z - np.exp(-z)


def measure():
    """Each figure with its meaning. All but the first four are factors, or additions to one."""
    normal, weibull = seconds(FEW, dr.Normal()), seconds(FEW, dr.Weibull())
    own = dr.CustomFamily(gumbel, {"location": (0, 200), "scale": (1, 200)})
    counts, entry = FEW.round() // 5, FEW / 4
    return {
        "ONE_UNKNOWN": (seconds(FEW, dr.Normal(sd=40)), "seconds for an instance"),
        "TWO_UNKNOWNS": (normal, "likewise"),
        "OWN_FAMILY": (seconds(FEW, own), "likewise"),
        "HIDDEN_START": (seconds(FEW, dr.Exponential(), AGE, entry=entry), "likewise"),
        "PROFILE": (weibull / normal, "a family without pivots"),
        "CENSORED_PROFILE": (seconds(FEW, dr.Normal(), censored=FEW > 110) / normal, "one with"),
        "COUNTS": (seconds(counts, dr.NegativeBinomial()) / weibull, "a discrete family"),
        "RATE": (seconds(FEW, dr.Weibull(), AGE) / weibull, "age replacement"),
        "DISCOUNT": (
            seconds(FEW, dr.Weibull(), dr.AgeReplacement(1, 10, 0.01))
            / seconds(FEW, dr.Weibull(), AGE),
            "with a rate of interest",
        ),
        "PER_VALUE": ((seconds(LIVES, dr.Weibull()) / weibull - 1) / LONG, "of a sample"),
        "PER_DETAIL": (
            (seconds(FEW, dr.Weibull(), entry=entry) / weibull - 1) / len(FEW),
            "the same with counts, entries or intervals",
        ),
        "PER_POINT": (
            seconds(FEW, dr.Normal(), rule=dr.Trapezoid(POINTS)) / normal / POINTS**2,
            "of a fixed rule",
        ),
    }


def main():
    os.environ["DROFAST_BACKEND"] = "reference"
    lines = [
        f"{name} = {float(f'{max(value, 0):.2g}')}  # {meaning}"
        for name, (value, meaning) in measure().items()
    ]
    header = '"""How long the reference takes. `tools/time_reference.py` writes this file."""'
    TARGET.write_text("\n".join([header, "", *lines, ""]))


if __name__ == "__main__":
    main()
