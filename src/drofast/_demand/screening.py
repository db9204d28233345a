"""Tell ordinary demand from the wait before a launch, from a stop and from bulk sales."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._base.gaps import periods_before_launch
from . import constants as model
from .lifts import split_lifts
from .records import Items, Settings

Mask = NDArray[np.bool_]


class Screened(NamedTuple):
    """The screened sales, as arrays of items by periods, and the findings so far by name."""

    sales: Floats
    bulk: Floats
    observed: Mask
    sold_out: Mask
    scale: Floats
    batch_index: Floats
    found: dict[str, Floats]


def by_phase(numbers: NDArray[Any], season: int) -> Floats:
    """Return each item's sum over each phase of the season."""
    padded = np.pad(numbers * 1.0, [(0, 0), (0, -numbers.shape[1] % season)])
    return padded.reshape(len(numbers), -1, season).sum(axis=1)


def _in_same_phase(numbers: NDArray[Any], season: int) -> Floats:
    return by_phase(numbers, season)[:, np.arange(numbers.shape[1]) % season]


def count_after(mask: NDArray[Any]) -> Floats:
    """Return how many of the later periods are marked."""
    return mask.sum(axis=1, keepdims=True) - mask.cumsum(axis=1) * 1.0


def _last(mask: Mask) -> Floats:
    return np.where(mask, np.arange(mask.shape[1]), -1.0).max(axis=1)


def _resolution(sales: Floats) -> Floats:
    resolution = np.zeros(len(sales))
    for decimals in range(model.MOST_DECIMALS, -1, -1):
        scaled = sales * 10.0**decimals
        resolution[(abs(scaled - np.rint(scaled)) <= 1e-15 * scaled).all(axis=1)] = 10.0**-decimals
    return resolution


def _final_zeros(sales: Floats, observed: Mask, index: Floats, season: int) -> tuple[Mask, Floats]:
    """Mark the last zeros that say nothing of the level, and count them if the item has stopped."""
    sells = sales > 0
    run = observed & (count_after(sells) == 0) & ~sells & sells.any(axis=1, keepdims=True)
    before = observed & ~run
    zeros, weight = before & ~sells, before * 0.5 ** (count_after(before) / model.ZERO_MEMORY)
    count, idle, roots = (
        (weight * each).sum(axis=1, keepdims=True) for each in (1.0, zeros, np.sqrt(sales / index))
    )
    size = (roots / (count - idle)) ** 2
    prior = np.clip(model.SMALL_SALE / size, model.LEAST_PRIOR_ZEROS, 1)
    earlier = run.cumsum(axis=1) - 1.0
    by_habit = (idle + prior + earlier) / (count + prior + 1 + earlier)
    by_season = _in_same_phase(zeros, season) / np.maximum(_in_same_phase(before, season), 1)
    by_chance = np.exp(-index * size * (1 - idle / count))
    chance = np.where(run, np.maximum(np.maximum(by_habit, by_season), by_chance), 1).prod(axis=1)
    seen = zeros.cumsum(axis=1)
    longest = (seen - np.maximum.accumulate(seen * sells, axis=1)).max(axis=1)
    length = run.sum(axis=1)
    is_long = length > model.STOP_OVER_GAP * longest
    is_steady = ((idle + prior) / (count + prior + 1))[:, 0] < model.PAUSE_CHANCE
    is_unlikely = chance < np.where(is_steady, model.STOP_CHANCE, model.SLOW_STOP_CHANCE)
    stopped = is_long & (length >= model.LEAST_STOP) & is_unlikely
    paused = is_long & is_steady & (chance < model.PAUSE_CHANCE)
    return run & (stopped | paused)[:, None], length * 1.0 * stopped


def _outage(sales: Floats, observed: Mask, season: int) -> Mask:
    """Return the longest run of zeros between two sales, if the item has hardly any other."""
    sells = sales > 0
    inner = observed & ~sells & (sells.cumsum(axis=1) > 0) & (count_after(sells) > 0)
    seen = inner.cumsum(axis=1)
    runs = seen - np.maximum.accumulate(seen * sells, axis=1)
    longest, count, rank = runs.max(axis=1), sells.sum(axis=1), sells.cumsum(axis=1)
    is_alone = seen[:, -1] - longest < model.PAUSE_CHANCE * count
    is_outage = (longest >= model.LEAST_OUTAGE) & (
        count >= max(2 * season, model.SALES_AROUND_OUTAGE)
    )
    chosen = np.take_along_axis(rank, runs.argmax(axis=1)[:, None], axis=1)
    return inner & (rank == chosen) & (is_alone & is_outage)[:, None]


def _neighbours_median(roots: Floats) -> Floats:
    """Return the higher median of the five sales before and the five after.

    Absent ones are zero.
    """
    sells = roots > 0
    packed = np.take_along_axis(roots, np.argsort(~sells, axis=1, kind="stable"), axis=1)
    fives = np.lib.stride_tricks.sliding_window_view(np.pad(packed, [(0, 0), (5, 5)]), 5, axis=1)
    medians, up_to = np.sort(fives, axis=2)[..., 2], sells.cumsum(axis=1)
    return np.maximum(*(np.take_along_axis(medians, at, 1) for at in (up_to - sells, up_to + 5)))


def _excess(sales: Floats, observed: Mask, index: Floats, season: int, skipped: Mask) -> Floats:
    """Return each sale's amount beyond an ordinary one, if it lies far above its neighbours."""
    roots, sells = np.sqrt(sales / index), sales > 0
    count, inverse = sells.sum(axis=1, keepdims=True), np.where(sells, 1 / roots, 0)
    is_idle = observed.sum(axis=1, keepdims=True) > model.LEAST_IDLE
    harmonic = (count - 1) / np.maximum(inverse.sum(axis=1, keepdims=True) - inverse, 1e-300)
    typical = _neighbours_median(roots * ~skipped)
    typical = np.where(
        typical > 0, typical, np.where(count > 1, harmonic, np.where(is_idle, 1.0, roots))
    )
    ratio = np.where(sells, roots / typical, 0)
    shortfall = (sells * np.maximum(1 - ratio, 0)).sum(axis=1, keepdims=True)
    spread = (shortfall / model.SHORTFALL_PER_SD + model.PRIOR_ROOT_SPREAD) / (count + 1)
    # A median of five is rough, so one that is low by chance is raised toward the mean of all.
    overall = np.where(sells, typical, 0).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    typical = np.maximum(typical, np.minimum(overall, typical * (1 + spread)))
    ratio = np.where(sells, roots / typical, 0)
    high, others, lift = (
        _in_same_phase(each, season) - each
        for each in (
            ratio > 1 + model.HIGH_SCORE * spread,
            observed,
            np.minimum(ratio, model.MOST_PEAK),
        )
    )
    typical = typical * np.where(2 * high > others, np.maximum(lift / others, 1), 1)
    sd = np.maximum(spread * typical, model.LEAST_ROOT_SD / np.sqrt(index))
    is_bulk = roots > typical + model.BULK_SCORE * np.maximum(sd, model.LEAST_ROOT_SPREAD * typical)
    # A single one is cut to a high ordinary sale, since it may hide one and the rest is dropped.
    ordinary = typical + model.HIGH_SCORE * sd * ~skipped.any(axis=1, keepdims=True)
    return np.where(sells & is_bulk, sales - index * ordinary**2, 0)


def _bulk(sales: Floats, observed: Mask, index: Floats, season: int) -> Floats:
    """Return the amount of each sale that is in bulk.

    Several close together can hide each other, so those found are skipped in a second look.
    """
    bulk = _excess(sales, observed, index, season, np.zeros(sales.shape, bool))
    if (again := (bulk > 0).sum(axis=1) > 1).any():
        bulk[again] = _excess(sales[again], observed[again], index[again], season, bulk[again] > 0)
    is_bulk = bulk > 0
    final = is_bulk & (count_after(observed & ~is_bulk) == 0)
    run = final.sum(axis=1)
    is_level = run >= model.NEW_LEVEL_RUN - (run == is_bulk.sum(axis=1))
    return np.where(final & is_level[:, None], 0, bulk)


def _describe_bulk(bulk: Floats, observed: Mask) -> dict[str, Floats]:
    """Describe each item's bulk sales.

    The largest counts as no more than the second largest, so a single one does not count.
    """
    second, largest = np.sort(np.pad(bulk, [(0, 0), (1, 0)]), axis=1)[:, -2:].T
    kept = np.minimum(bulk, second[:, None])
    count = (kept > 0).sum(axis=1)
    size, square = (each.sum(axis=1) / np.maximum(count, 1) for each in (kept, kept**2))
    return {
        "bulk_rate": count / np.maximum(observed.sum(axis=1), 1),
        "bulk_size": size,
        "bulk_variance": np.maximum(square - size**2, (model.BULK_VARIATION * size) ** 2),
        "one_off": largest - second,
        "one_off_age": (largest > 0) * (bulk.shape[1] - 1.0 - bulk.argmax(axis=1)),
    }


def screen(items: Items, settings: Settings) -> Screened:
    """Returns count as zero, and a period that sold out at zero says nothing."""
    raw = np.asarray(items.sales, float)
    flags = np.zeros(raw.shape, bool) if items.sold_out is None else items.sold_out
    scale, rest = split_lifts(items.lifts, raw.shape)
    index, season = settings.past_index * rest, len(settings.next_index)
    observed = ~np.isnan(raw) & ~(flags & (raw <= 0)) & (settings.is_open > 0) & (scale < np.inf)
    sales = np.where(observed, np.maximum(raw, 0), 0)
    reach = np.nan_to_num(abs(raw)).max(axis=1)
    least = np.where(sales > 0, sales, 1).min(axis=1, initial=1)
    least = np.where(least < 1, 0.1 * least, 1)
    grain = np.where(reach < 1e50, np.maximum(least, 1e-9 * np.minimum(reach, 1)), np.nan)
    found = {
        "grain": grain,
        "resolution": _resolution(sales),
        "last_record": _last(observed),
        "last_sale": _last(sales > 0),
    }
    launch = periods_before_launch(sales > 0, observed)
    observed &= np.arange(raw.shape[1]) >= launch[:, None]
    found["first_record"] = np.where(observed.any(axis=1), observed.argmax(axis=1), -1.0)
    sales = sales / grain[:, None] / scale
    silent, found["stopped_for"] = _final_zeros(sales, observed, index, season)
    observed &= ~silent & ~_outage(sales, observed, season)
    found["periods"] = observed.sum(axis=1) * 1.0
    bulk = _bulk(sales, observed, index, season)
    found |= _describe_bulk(bulk, observed)
    sold_out = flags & observed & (bulk == 0)
    return Screened(sales - bulk, bulk, observed, sold_out, scale, index, found)
