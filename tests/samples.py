"""Samples that several test modules use."""

import numpy as np

import drofast as dr

# Footnote 1 of Rebennack (2022), CC BY 4.0.
PAPER = np.array([
    61.0457983, 61.9744177, 67.7895157, 56.7949099, 48.7586821, 40.4456203, 55.4598745,
    39.1465527, 47.8671564, 49.5706960, 35.9694537, 32.0929183, 57.2161088, 67.8262998,
    53.1509340, 48.3931528, 42.9176131, 38.3446179, 44.4684806, 30.7752857,
])  # fmt: skip
PAPER_WEIGHTS = 1 / np.ceil(np.arange(1, 21) / 5)

# Built to share the count, minimum and sum of the bearing lives of Lieblein and Zelen (1956),
# which is all that the exponential family reads of them.
LIKE_BEARINGS = 17.88 + np.linspace(0, 2, 23) * (1661.08 / 23 - 17.88)

STOCKING = dr.Newsvendor(2, 10)
RELIABILITY = dr.Newsvendor(123.315, 61.6575)
METHODS = ["region_bayes", "bayes", "region_minimax", "prior_bayes", "prior_minimax", "plug_in"]
ANYWHERE = (-np.inf, np.inf)
