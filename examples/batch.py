"""Solve a million instances, and print the rate once the kernels are loaded."""

import time

import numpy as np

import drofast as dr

demand = np.random.default_rng(0).normal(50, 10, (1_000_000, 20))
family, loss = dr.Normal(), dr.Newsvendor(overage=2, underage=10)
dr.solve(demand, family, loss)

start = time.perf_counter()
dr.solve(demand, family, loss)
rate = len(demand) / (time.perf_counter() - start)
print(f"{len(demand):,} instances of 20 observations: {rate:,.0f} per second")
