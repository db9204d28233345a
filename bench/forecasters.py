"""`plan` against LightGBM and statsforecast's AutoETS: realised cost, service and time.

Usage: ``python bench/forecasters.py FILE SEASON HISTORY COVER FIRST_ORIGIN [STEP]``, for a file
that `read_history` reads unaided and that has no gaps. Both peers are fitted anew at each origin.
"""

import sys
import time

import lightgbm
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from statsforecast.models import AutoETS

import drofast as dr

LEVELS = np.array([0.75, 0.9, 0.95])


def by_plan(sales, season, cover):
    return [dr.plan(sales, service_level=level, season=season, cover=cover).x for level in LEVELS]


def by_lightgbm(sales, season, cover):
    """One global quantile model per level, on scaled lags, means, spreads and the phase."""
    length, scale = sales.shape[1], sales.mean(axis=1, keepdims=True) + 1
    depth = min(4 * season, length // 2)
    windows = sliding_window_view(sales / scale, depth, axis=1)
    spans = [span for span in (3, season, 2 * season, depth) if span <= depth]
    columns = [windows[..., -lag] for lag in range(1, min(depth, season + 1) + 1)]
    columns += [
        summary(windows[..., -span:], axis=2) for span in spans for summary in (np.mean, np.std)
    ]
    if depth >= season:
        columns.append(windows[..., depth % season :: season].mean(axis=2))
    columns += [np.arange(depth, length + 1) % season, np.log(scale)]
    features = np.stack(np.broadcast_arrays(*columns), axis=2)
    targets = sliding_window_view(sales[:, depth:] / scale, cover, axis=1).sum(axis=2)
    known = features[:, : targets.shape[1]].reshape(targets.size, -1)
    data = lightgbm.Dataset(known, targets.ravel(), weight=scale.repeat(targets.shape[1]))
    options = {
        "objective": "quantile",
        "learning_rate": 0.05,
        "num_leaves": 15,
        "min_data_in_leaf": 40,
        "verbose": -1,
    }
    models = (lightgbm.train(options | {"alpha": level}, data, 150) for level in LEVELS)
    return [model.predict(features[:, -1]) * scale[:, 0] for model in models]


def by_autoets(sales, season, cover):
    """The cover's quantiles from the fitted model's one-step spread and its error weights."""
    stocks = []
    for row in sales:
        model = AutoETS(season_length=season if len(row) >= 2 * season else 1).fit(row)
        forecast = model.predict(cover, level=[80])
        sds = np.nan_to_num(forecast["hi-80"] - forecast["mean"]) / stats.norm.ppf(0.9)
        shocks = np.sqrt(np.maximum(np.diff(sds**2, prepend=0), 0))
        stocks.append(
            forecast["mean"].sum() + stats.norm.ppf(LEVELS) * np.linalg.norm(shocks.cumsum())
        )
    return np.transpose(stocks)


def main(path, season, history, cover, first, step=1):
    sales = dr.read_history(path).values
    origins, levels = range(first, sales.shape[1] - cover + 1, step), LEVELS[:, None]
    came = np.array([sales[:, t : t + cover].sum(axis=1) for t in origins])
    by_plan(sales[:, :history], season, cover)
    for decide in (by_plan, by_lightgbm, by_autoets):
        start = time.perf_counter()
        stocks = np.array([decide(sales[:, t - history : t], season, cover) for t in origins])
        seconds = (time.perf_counter() - start) / len(origins)
        short = came[:, None] - np.floor(np.maximum(stocks, 0) + 0.5)
        cost, served = (
            np.maximum(levels * short, (levels - 1) * short).mean(),
            (short[:, -1] <= 0).mean(),
        )
        print(
            f"{decide.__name__[3:]:9} cost {cost:.4g}, {served:.1%} served at 95%, {seconds:.3g} "
            "s per origin"
        )


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
