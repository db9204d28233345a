"""Print the cost of `plan` over the optimum in Zipkin's (2008) lost-sales problems.

Each rule is fitted to one simulated history, and its cost comes from the Markov chain of the stock.
"""

import numpy as np
from scipy import sparse, stats

import drofast as dr

HISTORIES, PERIODS = 3, 1000
DEMANDS = {"poisson": stats.poisson(5), "geometric": stats.geom(1 / 6, -1)}
# By value iteration, for each shortage cost, at lead times of 1, 2 and 3.
OPTIMA = {
    "poisson": {
        4: (4.041, 4.395, 4.599),
        9: (5.438, 6.094, 6.531),
        19: (6.676, 7.664, 8.363),
        39: (7.836, 9.106, 10.038),
    },
    "geometric": {
        4: (9.817, 10.240, 10.467),
        9: (14.508, 15.503, 16.137),
        19: (19.218, 20.891, 22.065),
        39: (23.866, 26.214, 27.964),
    },
}


def long_run_cost(history: np.ndarray, chances: np.ndarray, lead: int, shortage: float) -> float:
    """A state is the stock after receipt and the orders under way, up to a sum none reaches."""
    most = int(1.15 * dr.plan(history, 1, shortage, cover=lead + 1).x) + 4
    states = np.indices((most,) * lead).reshape(lead, -1).T
    states = states[states.sum(axis=1) < most]
    # A last row that always sells keeps a zero in all the copies from passing for a closed shop.
    sales, stocks = np.vstack([[history] * len(states), history + 1]), np.r_[states, states[:1]]
    supply = {"on_hand": stocks[:, 0], "arriving": np.c_[0 * stocks[:, 0], stocks[:, 1:]]}
    orders = dr.plan(sales, lead_time=lead, holding=1, shortage=shortage, **supply).order[:-1]
    pipeline = np.c_[states[:, 1:], orders.astype(int)]
    chances = np.r_[chances[:most], chances[most:].sum()]
    left = np.maximum(states[:, :1] - np.arange(most + 1), 0)
    number = np.full((most,) * lead, -1)
    number[tuple(states.T)] = np.arange(len(states))
    following = number[left + pipeline[:, :1], *pipeline.T[1:, :, None]]
    rows = np.arange(len(states) + 1) * (most + 1)
    shape = len(states), len(states)
    moves = sparse.csr_array((np.tile(chances, len(states)), following.ravel(), rows), shape)
    moves.check_format(full_check=True)  # No order leads beyond the states.
    share = 1.0 * (np.arange(len(states)) == 0)
    for _ in range(60):
        share = share @ moves
    mean_left = share @ left @ chances
    return mean_left + shortage * (5 - share @ states[:, 0] + mean_left)


if __name__ == "__main__":
    rng, ratios = np.random.default_rng(2), []
    for name, demand in DEMANDS.items():
        for shortage, optima in OPTIMA[name].items():
            for lead, optimum in enumerate(optima, 1):
                histories = demand.rvs((HISTORIES, PERIODS), random_state=rng)
                chances = demand.pmf(np.arange(400))
                costs = [long_run_cost(each, chances, lead, shortage) for each in histories]
                ratios.append(np.divide(costs, optimum))
                print(name, "shortage", shortage, "lead", lead, ratios[-1].round(3), flush=True)
    by_problem = np.mean(ratios, axis=1)
    print(f"mean {by_problem.mean():.3f}, worst problem {by_problem.max():.3f}", end=", ")
    print(f"worst history {np.max(ratios):.3f}")
