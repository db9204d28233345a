"""Fit a batch's drivers, and say what became of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._demand import constants as model
from .._demand.coming import Coming
from .._demand.drivers import Described, Kind, Stated, describe, first_lifts
from .._demand.effects import Effects, fit_effects
from .._demand.records import Items, Term
from .._demand.season import open_periods
from .._demand.tuning import Pass, panel_rows, spread_over

Mask = NDArray[np.bool_]
_MOST_NAMED = 8


class Driven(NamedTuple):
    """The drivers of a batch, in their given order."""

    described: list[Described]
    effects: Effects | None  # None if no driver is used
    shuts_all: Mask


def _panel_with_drivers(panel: NDArray[np.intp], described: list[Described]) -> NDArray[np.intp]:
    """Add items in which each driver varies to the panel.

    An offer on few items of a large batch must not be missed.
    """
    for varies in (each.varies for each in described if len(each.lowest) > 1):
        if np.count_nonzero(varies[panel]) < model.FEWEST_DRIVEN:
            rows = np.flatnonzero(varies)
            panel = np.union1d(panel, rows[spread_over(len(rows), model.FEWEST_DRIVEN)])
    return panel


def _matters(driver: Stated, length: int, reach: int) -> bool:
    """Tell whether to fit a driver. The days around a feast are many, and only matter near it."""
    if driver.kind is not Kind.ONE_HOLIDAY or driver.is_feast:
        return True
    recent, coming = model.NEAR_FEAST
    return bool(driver.values[:, max(length - recent, 0) : length + max(reach, coming)].any())


def fit_drivers(
    run: Pass, items: Items, drivers: Sequence[Stated], season: int, reach: int
) -> Driven:
    """Describe the drivers, and estimate the effects of those that earn their place.

    The season may be longer than the history.
    """
    sales, panel = items.sales, panel_rows(*items.sales.shape)
    described = [
        describe(driver, sales, panel, season)
        for driver in drivers
        if _matters(driver, sales.shape[1], reach)
    ]
    season = season if season <= sales.shape[1] else 1
    sample = np.asarray(sales[panel], float)
    is_open, trades = open_periods(sales, sample), np.asarray((sample > 0).any(axis=0))
    trades[~trades] = (sales[:, ~trades] > 0).any(axis=0)
    lifts, shuts_all = first_lifts(described, sales, trades, season)
    effects = None
    if lifts.terms:
        panel = _panel_with_drivers(panel, described)
        effects = fit_effects(run, items, lifts, panel, is_open, season)
    return Driven(described, effects, shuts_all)


def effects_by_name(driven: Driven, count: int, lag: int) -> dict[str, Floats]:
    """Return the effects of the user's drivers, and of the holidays that have any."""
    found = {
        each.stated.name: np.zeros(count)
        for each in driven.described
        if each.stated.kind is Kind.OWN
    }
    for place, term in enumerate(driven.effects.lifts.terms if driven.effects else ()):
        if driven.effects and term._replace(noise=0.0) == Term(term.driver, lag):
            own = driven.effects.lifts.effects[:, place]
            is_shut = driven.described[term.driver].is_flag & (abs(own) > -model.SHUT)
            name = driven.described[term.driver].stated.name
            found[name] = np.where(is_shut, np.copysign(np.inf, own), own)
    return found


def _within(marked: Mask, cover: Floats) -> Mask:
    """Tell whether each item has a mark within its cover."""
    return marked.any(axis=1) & (marked.argmax(axis=1) < cover)


def unusual_drivers(driven: Driven, coming: Sequence[Coming], cover: Floats) -> dict[str, Mask]:
    """Mark, for each of the user's drivers, the items whose cover has a value far outside its past.

    So is a holiday that was never seen, if the shop is taken to be shut as on the others.
    """
    shuts_on_any = any(
        shuts and each.stated.is_day_off and each.stated.kind is Kind.ANY_HOLIDAY
        for each, shuts in zip(driven.described, driven.shuts_all, strict=True)
    )
    found = {}
    for each, values in zip(driven.described, coming, strict=True):
        is_unusual = _within(values.is_unusual, cover)
        is_guessed = shuts_on_any and each.stated.is_day_off and is_unusual.any()
        if each.stated.kind is Kind.OWN or is_guessed:
            found[each.stated.name] = is_unusual
    return found


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def assumptions(driven: Driven, coming: Sequence[Coming], cover: Floats) -> list[str]:
    """Say what is taken for the coming values that were not given."""
    notes = []
    for each, values in zip(driven.described, coming, strict=True):
        if each.stated.kind is not Kind.OWN:
            continue
        lacks = _within(values.is_unknown, cover)
        lacks |= (cover > values.is_unknown.shape[1]) & ~np.isnan(each.driver.regular)
        if lacks.any():
            is_offer = not (each.driver.is_logarithmic or each.driver.regular.any())
            items = f" for {lacks.sum():,} of the {len(lacks):,} items" * (not lacks.all())
            notes.append(
                f"some coming {each.stated.name!r} is not given{items}, and is taken to be "
                f"{'zero' if is_offer else 'the regular one'}"
            )
    return notes


def findings(driven: Driven, coming: Sequence[Coming], cover: Floats) -> list[str]:
    """Say which drivers are not used, and what is known of the holidays."""
    used = {term.driver for term in driven.effects.lifts.terms} if driven.effects else set()
    groups: dict[str, list[str]] = {}
    for position, (each, values) in enumerate(zip(driven.described, coming, strict=True)):
        name, is_own = each.stated.name, each.stated.kind is Kind.OWN
        if each.slips:
            far = f"over {model.MOST_PRICE_RATIO:g} times above or below the regular one"
            groups[f"in {each.slips:,} of the items, a past {name!r} {far} is"] = ["left out"]
        if driven.shuts_all[position]:
            group = "the shop is shut for" if not each.driver.regular[0] else "it is shut without"
        elif is_own and not each.varies.any():
            group = "not used, since it has never varied:"
        elif is_own and position not in used:
            group = "not used, since it explains the past no better than chance:"
        elif not is_own and position in used:
            group = "sales differ for"
        elif each.stated.is_feast and _within(values.is_unusual, cover).any():
            group = "check the orders, since the history has not yet seen"
        else:
            continue
        groups.setdefault(group, []).append(repr(name) if is_own else name)
    return [f"{group} {_listed(names)}" for group, names in groups.items()]
