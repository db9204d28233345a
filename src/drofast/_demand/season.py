"""The batch's seasonal pattern, and the periods in which it does not trade."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._base.gaps import closed_periods
from . import constants as model
from .records import Filtered, Traces

Mask = NDArray[np.bool_]
SEASONS = {"day": 7, "week": 52, "month": 12, "quarter": 4}


def phase_sums(numbers: NDArray[Any], is_counted: Mask, phases: int) -> Floats:
    """Return each row's sum over the counted periods of each phase."""
    return numbers @ (np.eye(phases)[np.arange(len(is_counted)) % phases] * is_counted[:, None])


def contrasts(sales: Floats, is_open: Mask, season: int) -> Floats:
    """Return the logarithm of each item's mean sale in each phase, less its mean over the sales."""
    sums, counts = np.empty((2, len(sales), season))
    for rows in (slice(start, start + 256) for start in range(0, len(sales), 256)):
        known = np.isfinite(sales[rows])
        amounts = sales[rows] if known.all() else np.where(known, sales[rows], 0)
        sums[rows] = phase_sums(np.maximum(amounts, 0), is_open, season)
        counts[rows] = phase_sums(known[:1] if known.all() else known, is_open, season)
    overall = (sums.sum(axis=1, keepdims=True) + 1e-9) / (counts.sum(axis=1, keepdims=True) + 1)
    # A slow item's pattern is mostly chance.
    chance = np.minimum(model.CHANCE_SALES / overall, 1e6) + 1e-3
    shares = np.maximum((sums / overall + chance) / (counts + chance), model.LEAST_INDEX)
    logs = np.log(shares)
    logs -= np.average(logs, axis=1, weights=shares, keepdims=True)
    # A day on which the item hardly ever sells shows no effect, and must not be given a huge one.
    limited = np.clip(logs, -model.MOST_CONTRAST, model.MOST_CONTRAST)
    return np.where(shares < model.LEAST_TRADE, 0, limited)


def open_periods(sales: NDArray[Any], panel: NDArray[Any]) -> Mask:
    """Mark all periods but those in which nothing sold though much usually does."""
    seen = ~np.isnan(panel).all(axis=0)
    closed = np.zeros(len(seen), bool)
    closed[seen] = closed_periods((panel > 0)[:, seen])
    for period in np.flatnonzero(closed) if len(panel) < len(sales) else ():
        closed[period] = not (sales[:, period] > 0).any()
    return ~closed


def idle_phases(is_open: Mask, is_known: Mask, season: int) -> tuple[Mask, Mask]:
    """Return the phases that are nearly always closed or unknown; and those that are unknown."""
    span = np.arange(is_known.argmax(), len(is_known) - is_known[::-1].argmax())
    count, trading, known = (
        np.bincount(span % season, each[span], season)
        for each in (np.ones(len(is_open)), is_open & is_known, is_known)
    )
    # Gaps at random leave some phase empty by chance; that is not a closed one.
    unlikely = (1 - trading.sum() / (count.sum() + 1)) ** (count - trading) * season < 0.2
    idle = (count >= 2) & (4 * trading <= count) & unlikely
    idle &= not idle.all()
    return idle, idle & (4 * known <= count)


def _with_shared_peaks(traces: Traces) -> tuple[Floats, Mask]:
    """Put bulk sales back where many items have one at once; return the demand and the others."""
    demand, is_bulk = np.nan_to_num(traces.demand), traces.bulk > 0
    counts, selling = is_bulk.sum(axis=0), (demand > 0).sum(axis=0)
    usual = selling * counts.sum() / max(selling.sum(), 1)
    is_shared = (
        (counts >= np.clip(selling - 1, 2, 3)) & (4 * counts > selling) & (counts > 2 * usual)
    )
    for period in np.flatnonzero(is_shared):
        items = is_bulk[:, period]
        lifts = traces.bulk[items, period] / demand[items, period]
        demand[items, period] *= 1 + np.minimum(lifts, 2 * np.quantile(lifts, 0.5, method="lower"))
    return demand, is_bulk & ~is_shared


def _without_spikes(demand: Floats, base: Floats, shares: Floats, is_bulk: Mask) -> Floats:
    """Replace what one item alone sold far above the rest by what the rest would lead to expect.

    Only an item with a large part in the batch's pattern is worth the search. Each is looked at
    twice, since the first look may compare it with another's spike.
    """
    demand, total = np.where(is_bulk, base, demand), shares @ base
    cleaned, parts, (start, end) = demand.copy(), shares * base.sum(axis=1), model.SPIKE_SCORES
    sold = shares @ cleaned
    for item in np.tile(np.flatnonzero(parts > model.LARGE_PART * parts.sum()), 2):
        others, sold = total - shares[item] * base[item], sold - shares[item] * cleaned[item]
        if (seen := (base[item] > 0) & (others > 1e-9 * total)).any():
            own, expected = demand[item, seen], base[item, seen] * sold[seen] / others[seen]
            errors = np.sqrt(own) - np.sqrt(np.maximum(expected, 0))
            scores = errors / max(1.5 * np.median(abs(errors)), 0.5)
            kept = np.clip((end - scores) / (end - start), 0, 1) * ~is_bulk[item, seen]
            cleaned[item, seen] = expected + kept * (own - expected)
        sold += shares[item] * cleaned[item]
    return cleaned


def _shares(demand: Floats, base: Floats, plain: Floats) -> Floats:
    """Return what a unit of each item counts for, which is less if the item is erratic."""
    shares, sizes = plain, np.einsum("it,it->i", base, base)
    if not (sells := sizes > 0).any():
        return shares
    for _ in range(3):
        ratios = shares @ demand / np.maximum(shares @ base, 1e-300)
        errors = demand - base * ratios
        scatter = np.einsum("it,it->i", errors, errors) / np.maximum(sizes, 1e-300)
        allowed = model.ERRATIC * (np.median(scatter[sells]) + plain**2)
        shares = plain * allowed / np.maximum(np.maximum(scatter, allowed), 1e-300)
    return shares


def batch_index(filtered: Filtered, season: int) -> tuple[Floats, Floats]:
    """Return the index of each past period without its own sales, and that of each phase.

    Both are shrunk toward one by as much as the pattern varied from season to season.
    """
    (demand, is_bulk), base = (
        _with_shared_peaks(filtered.traces),
        np.nan_to_num(filtered.traces.base),
    )
    plain = np.nan_to_num(1 / np.sqrt(filtered.findings.mean + 0.5))
    demand = _without_spikes(demand, base, plain, is_bulk)
    shares = _shares(demand, base, plain)
    sold, usual = shares @ demand, shares @ base
    phases, seen = np.arange(len(sold)) % season, usual > 0
    if not seen.any():
        return np.ones(len(sold)), np.ones(season)
    weights = usual * 0.5 ** (np.arange(len(sold))[::-1] / (model.SEASONS_REMEMBERED * season))
    ratios = np.divide(sold, usual, out=np.zeros(len(sold)), where=seen)
    terms = np.array([weights * ratios, weights, weights**2])
    sums: Floats = np.array([np.bincount(phases, each, season) for each in terms], float)

    def pattern(sums: Floats) -> tuple[Floats, Floats]:
        """Return the raw index less one, and the effective number of seasons behind it."""
        has_any = sums[1] > 1e-9 * weights.max()
        size = np.where(has_any, sums[1], 1)
        return has_any * (sums[0] / size - 1), np.where(
            has_any, size**2 / np.maximum(sums[2], 1e-12 * size**2), 1e-9
        )

    raw, seasons = pattern(sums)
    total = np.average(raw**2, weights=sums[1]) * season / (season - 1)
    between_items = (
        np.einsum("i,it->t", shares**2, (demand - base * ratios) ** 2)[seen] / usual[seen] ** 2
    )
    chance = between_items.mean() * len(demand) / (len(demand) - 1) if len(demand) > 1 else total
    guess = chance + (1 - model.RECURRING) * max(total - chance, 0)
    scatter = np.bincount(phases, weights * (ratios - 1 - raw[phases]) ** 2, season)
    within = scatter / np.maximum(sums[1], 1e-300) @ seasons
    noise = (within + 2 * guess) / (np.maximum(seasons - 1, 0).sum() + 2)
    signal = max(total - noise * np.mean(1 / seasons[seasons > 0.5]), 0) + 1e-12

    def shrunk(raw: Floats, seasons: Floats) -> Floats:
        spread = np.maximum(signal, raw**2 / model.PEAK - noise / seasons)
        return np.maximum(1 + raw * spread / (spread + noise / seasons), model.LEAST_INDEX)

    by_phase, (others, other_seasons) = shrunk(raw, seasons), pattern(sums[:, phases] - terms)
    return np.where(other_seasons > 0.5, shrunk(others, other_seasons), by_phase[phases]), by_phase
