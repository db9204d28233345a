"""Data that several benchmarks use."""

import numpy as np

import drofast as dr


def demand(count, n_obs=20):
    return np.random.default_rng(0).normal(50, 10, (count, n_obs))


# The truth, and the stock level or the end of the test.
SOURCES = {
    "Normal": ((50, 10), 58),
    "Exponential": ((25, 100), 180),
    "Poisson": ((12,), 15),
    "NegativeBinomial": ((30, 0.5), 45),
    "LogNormal": ((3, 0.5), 30),
    "Gamma": ((4, 10), 55),
    "Weibull": ((2.5, 100), 120),
}


def draws(name, count, n_obs, censoring=False):
    """Samples from a family, and which of their values are censored; None if none is."""
    values, limit = SOURCES[name]
    data = getattr(dr, name)()._draw(np.random.default_rng(0), (count, n_obs), *values)
    if not censoring:
        return data.astype(float), None
    censored = data >= limit
    censored[:, 0] = True  # so that each instance takes the same kind of interval
    return np.where(censored, float(limit), data), censored


def formula(data, k=1.0):
    """What a user would write for normal demand, in blocks that fit the cache."""
    orders = np.empty(len(data))
    for start in range(0, len(data), 4096):
        block = data[start : start + 4096]
        orders[start : start + 4096] = block.mean(1) + k * block.std(1)
    return orders
