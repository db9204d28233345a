"""Recompute Table 1 of Rebennack (2022), then solve a large batch."""

import time

import numpy as np

import drofast as dr

# The paper's footnote 1 (CC BY 4.0).
SAMPLE = [
    61.0457983, 61.9744177, 67.7895157, 56.7949099, 48.7586821, 40.4456203, 55.4598745,
    39.1465527, 47.8671564, 49.5706960, 35.9694537, 32.0929183, 57.2161088, 67.8262998,
    53.1509340, 48.3931528, 42.9176131, 38.3446179, 44.4684806, 30.7752857,
]  # fmt: skip
FAMILY, TRUTH, LOSS = dr.Normal((40, 55), 10), dr.Normal(50, 10), dr.Newsvendor(2, 10)


def table_1() -> None:
    """Print every method's decision, and what it costs under the true mean."""
    plain, weighted = (
        dr.SampleMean(0.0178),
        dr.WeightedMean(1 / np.ceil(np.arange(1, 21) / 5), 0.0322),
    )
    rows = [("baseline", TRUTH, "plug_in", None)]
    methods = ["prior_bayes", "bayes", "prior_minimax", "region_minimax", "region_bayes"]
    rows += [(f"S{i} {m}", FAMILY, m, [plain, weighted]) for i, m in enumerate(methods, 1)]
    rows += [
        ("T1 plug_in", FAMILY, "plug_in", [plain]),
        ("T2 plug_in", FAMILY, "plug_in", [weighted]),
    ]
    best = dr.solve(None, TRUTH, LOSS).fun
    print(f"{'Table 1':20}{'x':>11}{'objective':>11}{'true cost':>11}{'gap %':>8}")
    for name, family, method, estimators in rows:
        options = {"bounds": (25, 100), "rule": dr.Grid(step=0.1), "estimators": estimators}
        result = dr.solve(SAMPLE, family, LOSS, method, **options)
        cost = dr.expected_loss(result.x, TRUTH, LOSS)
        gap = abs(100 * (cost / best - 1))
        print(f"{name:20}{result.x:11.6f}{result.fun:11.6f}{cost:11.6f}{gap:8.3f}")


def batch(count: int = 1_000_000) -> None:
    """Print how fast a batch is solved, once the kernels are loaded."""
    data, family = np.random.default_rng(0).normal(50, 10, (count, 20)), dr.Normal(sd=10)
    dr.solve(data, family, LOSS)
    start = time.perf_counter()
    dr.solve(data, family, LOSS)
    seconds = time.perf_counter() - start
    print(f"\n{count:,} instances of 20 observations: {count / seconds:,.0f} per second")


if __name__ == "__main__":
    print("The first run compiles the kernels that it needs; later runs load them.\n")
    table_1()
    batch()
