"""One module per family, each with the functions that `normal` has."""

from typing import NamedTuple

from ..._checks import Floats


class Tails(NamedTuple):
    """What losses need to know of an observation Y at a decision x."""

    below: Floats  # P(Y <= x)
    above: Floats  # P(Y > x)
    density: Floats
    leftover: Floats  # E max(x - Y, 0)
    shortage: Floats  # E max(Y - x, 0)
