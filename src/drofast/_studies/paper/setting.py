"""The paper's two problems."""

import numpy as np

from ..._base.types import Method
from ...estimators import SampleMean, WeightedMean
from ...families import Exponential, Normal
from ...losses import Newsvendor

# Section 6.1.1, with the observations of footnote 1.
SAMPLE = (
    61.0457983, 61.9744177, 67.7895157, 56.7949099, 48.7586821, 40.4456203, 55.4598745,
    39.1465527, 47.8671564, 49.5706960, 35.9694537, 32.0929183, 57.2161088, 67.8262998,
    53.1509340, 48.3931528, 42.9176131, 38.3446179, 44.4684806, 30.7752857,
)  # fmt: skip
DEMAND, TRUE_DEMAND = Normal((40, 55), 10), Normal(50, 10)
STOCKING, ORDER_BOUNDS = Newsvendor(2, 10), (25, 100)
PLAIN_MEAN = SampleMean(alpha=0.0178)
WEIGHTED_MEAN = WeightedMean(1 / np.ceil(np.arange(1, 21) / 5), alpha=0.0322)

# Section 6.2.
LIFE, TRUE_LIFE = Exponential((15, 40), (60, 130)), Exponential(25, 100)
RELIABILITY = Newsvendor(overage=123.315, underage=61.6575)

SAMPLE_SIZES = (10, 15, 20, 25, 50, 75, 100, 150, 200)
METHODS: tuple[Method, ...] = ("bayes", "region_minimax", "region_bayes")
