"""Print the table of docs/replacement.md: the mean excess cost of each rule, from few failures."""

import numpy as np

import drofast as dr

SHAPES = (0.8, 1, 1.5, 2, 3, 5)
# Units on test, and the share that is expected to have failed when it stops.
DESIGNS = ((10, 0.4), (20, 0.15), (100, 0.04), (500, 0.012))
RULES = {"default": {}, "plug_in": {"method": "plug_in"}}


def excess(
    shape: float, failure: float, rule: dict, count: int = 1000, designs: tuple = DESIGNS
) -> tuple[float, float]:
    """Over the best age, in samples with two failures or more; and the share refused.

    A refusal is scored as running to failure.
    """
    truth, loss, found = dr.Weibull(shape, 1), dr.AgeReplacement(1, failure), []
    for units, share in designs:
        stop = (-np.log1p(-share)) ** (1 / shape)
        lives = np.random.default_rng(units).weibull(shape, (count, units))
        lives = lives[(lives < stop).sum(axis=1) >= 2]
        ages = dr.replacement(
            np.minimum(lives, stop), 1, failure, censored=lives >= stop, errors="ignore", **rule
        ).x
        costs = dr.expected_loss(np.where(np.isnan(ages), np.inf, ages), truth, loss)
        found.append((costs.mean() / dr.solve(None, truth, loss).fun - 1, np.isnan(ages).mean()))
    return tuple(np.mean(found, axis=0))


if __name__ == "__main__":
    for cost in (10, 50):
        for name, options in RULES.items():
            means, refused = np.transpose([excess(each, cost, options) for each in SHAPES])
            cells = " | ".join(f"{100 * each:.0f}" for each in means)
            print(
                f"| {cost} | {name} | {cells} | {100 * means.mean():.1f} | "
                f"{100 * refused.mean():.0f} |"
            )
