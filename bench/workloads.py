"""Data that several benchmarks use."""

import numpy as np


def demand(count, n_obs=20):
    return np.random.default_rng(0).normal(50, 10, (count, n_obs))
