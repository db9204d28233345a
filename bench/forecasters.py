"""Print the realised cost of `plan` against LightGBM and statsforecast's AutoETS.

Usage: ``python bench/forecasters.py FOLDER [NAME ...]``, with the extra ``peers``, on a folder that
``tools/public_data.py`` has filled. At each origin every method is fitted anew to the same window
of history. The peers take some minutes for each data set, so their scores are kept in the folder;
delete those files after changing a peer.
"""

import argparse
import hashlib
import json
from pathlib import Path
from typing import NamedTuple

import lightgbm
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from statsforecast.models import AutoETS

import drofast as dr

SERVICE_LEVELS = np.array([0.75, 0.9, 0.95])
LONG_COVER = 3


class Protocol(NamedTuple):
    """The season's length, the two lengths of history, and the first period of each decision."""

    season: int
    short: int
    long: int
    origins: range


IN_SAMPLE = {
    "yaz": Protocol(season=7, short=35, long=364, origins=range(400, 763, 2)),
    "carparts": Protocol(season=12, short=12, long=36, origins=range(36, 49)),
    "hospital": Protocol(season=12, short=12, long=36, origins=range(60, 82)),
}
# Fixed before `plan` saw these data. A set that guides a change to the model moves to IN_SAMPLE.
HELD_OUT = {
    "pharmacy": Protocol(season=7, short=35, long=364, origins=range(364, 2104, 17)),
    "prescriptions": Protocol(season=12, short=12, long=36, origins=range(36, 202, 7)),
}
PROTOCOLS = IN_SAMPLE | HELD_OUT


def by_plan(sales, season, *covers):
    """Return the stocks as covers by service levels by items, as both peers do."""
    return [
        [
            dr.plan(sales, service_level=each, season=season, cover=cover).x
            for each in SERVICE_LEVELS
        ]
        for cover in covers
    ]


def _features(sales, season, depth):
    """Return scaled lags, means, spreads and the phase, and the scale, from the past alone."""
    ends = np.arange(depth, sales.shape[1] + 1)
    windows = sliding_window_view(sales, depth, axis=1)
    mean_so_far = sales.cumsum(axis=1)[:, depth - 1 :] / ends
    scale = (windows[..., -season:].mean(axis=2) + mean_so_far) / 2 + 1
    windows = windows / scale[..., None]
    spans = sorted({span for span in (3, season, 2 * season, depth) if span <= depth})
    columns = [windows[..., -lag] for lag in range(1, min(depth, season + 1) + 1)]
    columns += [
        summary(windows[..., -span:], axis=2) for span in spans for summary in (np.mean, np.std)
    ]
    if depth >= season:
        columns.append(windows[..., depth % season :: season].mean(axis=2))
    if sales.shape[1] >= 2 * season:
        columns.append(ends % season)
    columns += [np.log(scale), mean_so_far / scale]
    return np.stack(np.broadcast_arrays(*columns), axis=2), scale


def by_lightgbm(sales, season, *covers):
    """Fit one quantile model to all items, for each cover and service level."""
    depth = min(4 * season, sales.shape[1] // 3)
    features, scale = _features(sales, season, depth)
    options = {
        "objective": "quantile",
        "learning_rate": 0.05,
        "num_leaves": 15,
        "min_data_in_leaf": 40,
        "verbose": -1,
    }
    stocks = []
    for cover in covers:
        demand = sliding_window_view(sales[:, depth:], cover, axis=1).sum(axis=2)
        known, weights = features[:, :-cover].reshape(demand.size, -1), scale[:, :-cover].ravel()
        data = lightgbm.Dataset(known, demand.ravel() / weights, weight=weights)
        models = (lightgbm.train(options | {"alpha": each}, data, 150) for each in SERVICE_LEVELS)
        stocks.append([model.predict(features[:, -1]) * scale[:, -1] for model in models])
    return stocks


def by_autoets(sales, season, *covers):
    """Take a cover's quantiles from the fitted model's one-step spread and its error weights."""
    means, spreads = [], []
    for row in sales:
        model = AutoETS(season_length=season if len(row) >= 2 * season else 1).fit(row)
        forecast = model.predict(max(covers), level=[80])
        sds = np.nan_to_num(forecast["hi-80"] - forecast["mean"]) / stats.norm.ppf(0.9)
        shocks = np.sqrt(np.maximum(np.diff(sds**2, prepend=0), 0))
        means.append(forecast["mean"].cumsum())
        spreads.append(np.sqrt(np.cumsum(shocks.cumsum() ** 2)))
    means, spreads = np.transpose(means), np.transpose(spreads)
    return [
        means[cover - 1] + np.outer(stats.norm.ppf(SERVICE_LEVELS), spreads[cover - 1])
        for cover in covers
    ]


def scores(decide, sales, protocol):
    """Score a short history, a long one, and the long one with a longer cover.

    `cost` is the pinball loss of the rounded stock at each service level, and `served` the share
    of covers whose demand was met in full at the highest.
    """
    runs, targets = [], SERVICE_LEVELS[:, None]
    for length, covers in ((protocol.short, [1]), (protocol.long, [1, LONG_COVER])):
        windows = (sales[:, origin - length : origin] for origin in protocol.origins)
        stocks = np.array([decide(window, protocol.season, *covers) for window in windows])
        for cover, stock in zip(covers, stocks.swapaxes(0, 1), strict=True):
            demand = sliding_window_view(sales, cover, axis=1).sum(axis=2).T[protocol.origins]
            short = demand[:, None] - np.floor(np.maximum(stock, 0) + 0.5)
            cost = np.maximum(targets * short, (targets - 1) * short).mean(axis=(0, 2))
            runs.append({"cost": cost.tolist(), "served": (short[:, -1] <= 0).mean()})
    return runs


def peer_scores(path, sales, protocol):
    """Return both peers' scores, from a file if they were computed for these data and protocol."""
    digest = hashlib.sha256(sales.tobytes() + repr(protocol).encode()).hexdigest()[:12]
    kept = path.with_suffix(f".peers-{digest}.json")
    if not kept.exists():
        peers = {"LightGBM": by_lightgbm, "AutoETS": by_autoets}
        found = {name: scores(decide, sales, protocol) for name, decide in peers.items()}
        kept.write_text(json.dumps(found))
    return json.loads(kept.read_text())


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(IN_SAMPLE), help=", ".join(PROTOCOLS))
    parser.add_argument("--peers-only", action="store_true", help="do not run `plan`")
    parser.add_argument("--thin", type=int, default=1, help="take one origin in so many")
    arguments, ratios = parser.parse_args(), []
    for name in arguments.names:
        path, protocol = arguments.folder / f"{name}.csv", PROTOCOLS[name]
        protocol = protocol._replace(origins=protocol.origins[:: arguments.thin])
        sales = dr.read_history(path).values
        peers = peer_scores(path, sales, protocol)
        methods = (
            peers if arguments.peers_only else {"`plan`": scores(by_plan, sales, protocol)} | peers
        )
        best = np.min([[run["cost"] for run in runs] for runs in peers.values()], axis=0)
        for method, runs in methods.items():
            relative = np.mean([run["cost"] for run in runs] / best, axis=1)
            cells = (
                f"{ratio:.3f}, {run['served']:.1%}"
                for ratio, run in zip(relative, runs, strict=True)
            )
            print_row(name, method, *cells)
            if method not in peers:
                ratios.extend(relative)
    if ratios:
        print(f"geometric mean {stats.gmean(ratios):.3f}, {min(ratios):.3f} to {max(ratios):.3f}")


if __name__ == "__main__":
    main()
