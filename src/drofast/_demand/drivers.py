"""What a driver's past says of it: its scale, its regular value, and how far it may be followed."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from . import constants as model
from .records import Driver, Lifts, Term
from .shut import shuts_items, shuts_the_shop

Mask = NDArray[np.bool_]


class Kind(Enum):
    """The origin of a driver, which decides its terms."""

    OWN = auto()  # the user's
    ANY_HOLIDAY = auto()  # every public holiday, or a day next to one
    ONE_HOLIDAY = auto()  # a single feast, or the days around it


class Stated(NamedTuple):
    """A driver as it is given: rows by the past periods, and as many coming ones as are known."""

    name: str
    values: NDArray[Any]
    kind: Kind = Kind.OWN
    is_day_off: bool = False  # It marks public holidays themselves.
    is_feast: bool = False  # It marks one holiday itself, whether public or not.


class Described(NamedTuple):
    """A driver, with the extremes of each row's past."""

    stated: Stated
    driver: Driver
    lowest: Floats
    highest: Floats
    is_flag: bool
    length: int  # of the past
    least_offer: float  # the smallest departure so far of a driver that is regularly zero; else 0
    slips: int  # the items with a price so far from the regular one that it is left out

    @property
    def varies(self) -> Mask:
        """Whether each row has had two values."""
        return self.lowest < self.highest

    def limits(self) -> tuple[Floats, Floats]:
        """Return each row's least and greatest value to follow.

        Its range may grow to the others'.
        """
        is_logarithmic = self.driver.is_logarithmic
        low, high = (np.log(end) if is_logarithmic else end for end in (self.lowest, self.highest))
        ranges = high - low
        usual = np.quantile(ranges[self.varies], 0.75) if self.varies.any() else 0.0
        reach = np.maximum(ranges, usual)
        margin = np.maximum(model.EXTRAPOLATION * reach, is_logarithmic * np.log(model.LEAST_STEP))
        low, high = high - reach - margin, low + reach + margin
        if not is_logarithmic:
            return low, high
        regular, most = self.driver.regular, 0.99 * model.MOST_PRICE_RATIO
        return np.maximum(np.exp(low), regular / most), np.minimum(np.exp(high), regular * most)


def _medians(values: Floats) -> Floats:
    """Return each row's upper median, without its NaNs."""
    ordered = np.sort(values, axis=1)
    return ordered[np.arange(len(values)), np.count_nonzero(ordered == ordered, axis=1) // 2]


def _known(values: NDArray[Any], is_logarithmic: bool) -> Floats:
    return np.where(values > 0, values, np.nan) if is_logarithmic else np.asarray(values, float)


def _usual_of_late(past: NDArray[Any], is_logarithmic: bool, season: int) -> Floats:
    """Return the median of the latest periods, or a price that has since been raised."""
    latest = model.REGULAR_DAYS if season == 7 else model.REGULAR_PERIODS
    recent = _known(past[:, -latest:], is_logarithmic)
    regular = _medians(recent)
    if is_logarithmic:
        regular = np.fmax(regular, recent[:, -model.NEW_PRICE_RUN :].min(axis=1))
    unknown = np.isnan(regular)
    regular[unknown] = _medians(_known(past[unknown], is_logarithmic))
    return regular


def describe(stated: Stated, sales: Floats, panel: NDArray[np.intp], season: int) -> Described:
    """Judge the scale by the panel of items, whose positions are given."""
    past = stated.values[:, : sales.shape[1]]
    lowest, highest = (end.reduce(past, axis=1).astype(float) for end in (np.fmin, np.fmax))
    sold = sales[panel] > 0
    sample = np.broadcast_to(past[panel] if len(past) > 1 else past, sold.shape)
    zeros, known = sample == 0, np.count_nonzero(sample == sample)
    has_zeros, has_negatives = (lowest == 0).any(), (lowest < 0).any()
    is_flag = not (has_negatives or (highest > 1).any() or ((sample > 0) & (sample < 1)).any())
    # Revenue over quantity gives a price of zero where nothing sold, which is no price at all.
    is_logarithmic = (
        stated.kind is Kind.OWN
        and not (is_flag or has_negatives)
        and (not has_zeros or (zeros & sold).sum() < model.RARELY_ZERO * sold.sum())
    )
    least_offer = 0.0
    if is_flag or (not is_logarithmic and zeros.sum() >= model.OFTEN_ZERO * known):
        # A flag that is mostly up, and without which nothing sells, says that the shop is open.
        says_open = is_flag and 0 < 2 * zeros.sum() < known and not (zeros & sold).any()
        regular = np.full(len(past), float(says_open))
        lowest, highest = np.fmin(lowest, regular), np.fmax(highest, regular)
        sizes = abs(sample[(sample == sample) & ~zeros].astype(float))
        least_offer = 0.0 if is_flag or not len(sizes) else float(sizes.min())
    else:
        regular = _usual_of_late(past, is_logarithmic, season)
    is_first_year = season > 7 and past.shape[1] < 2 * season
    may_be_season = is_first_year and stated.kind is Kind.OWN and len(sales) > 1
    may_be_season &= bool((np.fmin.reduce(sample) == np.fmax.reduce(sample)).all())
    driver = Driver(
        values=stated.values,
        is_logarithmic=is_logarithmic,
        regular=regular,
        may_be_season=may_be_season,
        is_holiday=stated.kind is not Kind.OWN,
    )
    is_far = np.isnan(driver.departures(np.c_[lowest, highest])).any(axis=1) & is_logarithmic
    rows = np.flatnonzero(is_far)
    is_unknown = np.isnan(driver.rows(rows).departures(past[rows]))
    usable = np.where(is_unknown, np.nan, past[rows])
    lowest[rows], highest[rows] = (end.reduce(usable, axis=1) for end in (np.fmin, np.fmax))
    return Described(
        stated=stated,
        driver=driver,
        lowest=lowest,
        highest=highest,
        is_flag=is_flag,
        length=past.shape[1],
        least_offer=least_offer,
        slips=int((is_unknown & (past[rows] > 0)).any(axis=1).sum()),
    )


def _terms(position: int, kind: Kind, season: int) -> list[Term]:
    """List a driver's terms.

    An offer also acts a period later, and a holiday or an offer can even out the weekdays.
    """
    terms = [Term(position)]
    terms += [Term(position, lag=1)] * (kind is Kind.OWN)
    return terms + [Term(position, is_seasonal=True)] * (season == 7 and kind != Kind.ONE_HOLIDAY)


def first_lifts(
    described: list[Described], sales: Floats, trades: Mask, season: int
) -> tuple[Lifts, Mask]:
    """Return every term of the drivers that vary, without an effect unless it shuts the shop.

    Also returns which drivers shut it for all items. `trades` marks the periods with any sale.
    """
    length, phases = sales.shape[1], 7 if season == 7 else 1
    terms = [
        term
        for position, each in enumerate(described)
        for term in _terms(position, each.stated.kind, season) * bool(each.varies.any())
    ]
    effects, shuts_all = np.zeros((len(sales), len(terms))), np.zeros(len(described), bool)
    is_usual = np.ones(length, bool)
    for each in described:
        is_usual &= ~(each.stated.is_day_off & (each.stated.values[0, :length] > 0))
    for position, each in enumerate(described):
        if not (each.is_flag and each.varies.any()):
            continue
        departure = 1 - 2 * each.driver.regular[0]
        flagged = each.stated.values[:, :length] == 1 - each.driver.regular[0]
        is_other = is_usual & ~flagged.all(axis=0)
        for_shop, for_item = model.HOLIDAY_SHUT if each.stated.is_day_off else model.FLAG_SHUT
        shuts_all[position] = shuts_the_shop(trades, flagged, is_other, phases, for_shop)
        is_shut = shuts_all[position] or shuts_items(sales, flagged, is_other, phases, for_item)
        effects[:, terms.index(Term(position))] = 2 * model.SHUT * departure * is_shut
    is_named = [each.stated.kind is Kind.ONE_HOLIDAY for each in described]
    drivers = tuple(
        each.driver._replace(trials=sum(is_named) if named else 1)
        for each, named in zip(described, is_named, strict=True)
    )
    return Lifts(drivers, tuple(terms), effects, np.empty((len(sales), 0))), shuts_all
