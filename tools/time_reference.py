"""Time the reference, and rewrite the figures by which `_api.routes` tells a small job.

Usage: ``python tools/time_reference.py``.
"""

import os
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np

import drofast as dr

TARGET = Path(__file__).parents[1] / "src/drofast/_api/reference_times.py"
STOCK, AGE = dr.Newsvendor(1, 9), dr.AgeReplacement(1, 10)
LIVES = 100 * np.random.default_rng(0).weibull(2.5, 20_000)
FEW, LONG, POINTS = LIVES[:20], len(LIVES), 201


def seconds(data: Any, family: Any, loss: Any = STOCK, **options: Any) -> float:
    """The processor's time for one call."""
    return min(
        timeit.repeat(
            lambda: dr.solve(data, family, loss, **options),
            number=1,
            repeat=2,
            timer=time.process_time,
        )
    )


def gumbel(y: float, location: float, scale: float) -> float:
    """A log density, as a user would write it."""
    z = (y - location) / scale
    return -np.log(scale) - z - np.exp(-z)


def measure() -> dict[str, tuple[float, str]]:
    """Each figure with its meaning. All but the first four are factors, or additions to one."""
    normal, weibull = seconds(FEW, dr.Normal()), seconds(FEW, dr.Weibull())
    own = dr.CustomFamily(gumbel, {"location": (0, 200), "scale": (1, 200)})
    counts, entry = FEW.round() // 5, FEW / 4
    return {
        "ONE_UNKNOWN": (seconds(FEW, dr.Normal(sd=40)), "seconds for an instance"),
        "TWO_UNKNOWNS": (normal, "likewise"),
        "OWN_FAMILY": (seconds(FEW, own), "likewise"),
        "PROFILED_EXPONENTIAL": (seconds(FEW, dr.Exponential(), AGE, entry=entry), "likewise"),
        "PROFILE": (weibull / normal, "a family without pivots"),
        "CENSORED_PROFILE": (seconds(FEW, dr.Normal(), censored=FEW > 110) / normal, "one with"),
        "COUNTS": (seconds(counts, dr.NegativeBinomial()) / weibull, "a discrete one among those"),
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


def main() -> None:
    """Measure, and write the file."""
    os.environ["DROFAST_BACKEND"] = "reference"
    lines = [
        f"{name} = {float(f'{max(value, 0):.2g}')}  # {meaning}"
        for name, (value, meaning) in measure().items()
    ]
    header = '"""How long the reference takes. `tools/time_reference.py` writes this file."""'
    TARGET.write_text("\n".join([header, "", *lines, ""]))


if __name__ == "__main__":
    main()
