"""Print the tables of docs/methods.md: how often each default region holds the truth."""

import dataclasses

import numpy as np

import drofast as dr

TRUTHS = [
    dr.Normal(50, 10),
    dr.Exponential(25, 100),
    dr.Poisson(4),
    dr.NegativeBinomial(10, 0.5),
    dr.LogNormal(3, 0.5),
    dr.Gamma(2, 10),
    dr.Weibull(2, 100),
    dr.LogLogistic(4, 100),
]
OBSERVED = (5, 10, 20, 100)
CENSORED_SHARES = (0.0, 0.3, 0.7)


def coverage(
    truth: dr.families.Family,
    observed: int,
    share: float,
    count: int = 20_000,
    alpha: float = 0.05,
    known: str | None = None,
) -> float:
    """Among the samples that give a region, with this many uncensored values on average.

    Values are censored at the fixed level that about `share` of them reach.
    """
    values = dict(truth._items())
    limit = dr.newsvendor(None, service_level=1 - share, family=truth).x if share else np.inf
    rng = np.random.default_rng(observed)
    uncensored_share = np.mean(truth._draw(rng, (1, 100_000), *values.values()) < limit)
    data = truth._draw(rng, (count, round(observed / uncensored_share)), *values.values())
    family = dataclasses.replace(truth, **{name: None for name in values if name != known})
    result = dr.newsvendor(
        np.minimum(data, limit), 1, 1, family=family, method="plug_in", alpha=alpha,
        censored=data >= limit, errors="ignore",
    )  # fmt: skip
    inside = [(low <= values[k]) & (values[k] <= high) for k, (low, high) in result.region.items()]
    return float(np.all(inside, axis=0)[result.success].mean())


def coverage_with(kind: str, truth: dr.families.Family, size: int, count: int = 20_000) -> float:
    """For exposures of 0.5 to 2, five inspections up to the 90% life, or entry by the median."""
    values, rng = dict(truth._items()), np.random.default_rng(size)
    details: dict = {}
    if kind == "exposure":
        details["exposure"] = sizes = rng.uniform(0.5, 2, (count, size))
        exposed = (
            v * sizes**p for v, p in zip(values.values(), truth._exposure_powers, strict=True)
        )
        data = truth._draw(rng, (count, size), *exposed)
    else:
        unseen = rng.uniform(1e-9, 0.5, (count, size)) * (kind == "entry")
        shares = unseen + (1 - unseen) * rng.uniform(1e-9, 1 - 1e-9, (count, size))
        data, last = (
            dr.newsvendor(None, service_level=each, family=truth).x for each in (shares, 0.9)
        )
        if kind == "entry":
            details["entry"] = dr.newsvendor(None, service_level=unseen, family=truth).x
        else:
            passed = np.minimum(data // (last / 5), 5)
            data = passed * last / 5
            details = {
                "censored": data > -1,
                "upper": np.where(passed < 5, data + last / 5, np.inf),
            }
    result = dr.newsvendor(
        data, 1, 1, family=type(truth)(), method="plug_in", errors="ignore", **details
    )
    inside = [(low <= values[k]) & (values[k] <= high) for k, (low, high) in result.region.items()]
    return float(np.all(inside, axis=0)[result.success].mean())


def print_details() -> None:
    """The second table."""
    for truth in TRUTHS:
        fits = {"exposure": truth._exposure_powers} | dict.fromkeys(
            ["upper", "entry"], truth._log_scale or truth._has_kink
        )
        cells = (
            " ".join(f"{100 * coverage_with(kind, truth, n):.1f}" for n in (10, 40) if fit)
            for kind, fit in fits.items()
        )
        print(f"| `{truth}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    print_details()
    for each in TRUTHS:
        groups = (
            " ".join(f"{100 * coverage(each, n, s):.1f}" for n in OBSERVED) for s in CENSORED_SHARES
        )
        print(f"| `{each}` | {' | '.join(groups)} |")
