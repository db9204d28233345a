"""Estimate the drivers' effects from past errors: first the batch's on a panel, then each item's.

A step of Gauss and Newton's method is one pass over the histories, and a small solve per item.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

from .._base.checks import Floats
from . import constants as model
from .credence import beyond_chance, confirmed, is_acting
from .lifts import past_terms, regression
from .records import Items, Lifts, Settings, Term
from .season import SEASONS, contrasts
from .tuning import Pass, choose_season

Mask = NDArray[np.bool_]
_WINDOW_ENTRIES, _WINDOW_CELLS = 1 << 21, 1 << 23


class Prior(NamedTuple):
    """What the batch says of an item's effects; a number for each term."""

    mean: Floats
    variance: Floats  # between the items
    mean_variance: Floats
    precision: Floats  # of the mean, before any evidence
    credence: Floats  # the share of the effects that is believed
    size: Floats  # the term's usual departure
    skew: Floats  # the same with its sign; near zero if it goes both ways

    def of(self, terms: NDArray[np.intp]) -> "Prior":
        """Return the prior of some of the terms."""
        return Prior(*(each[terms] for each in self))


class Effects(NamedTuple):
    """The fitted lifts, and the variances of their effects."""

    lifts: Lifts
    variances: Floats


def _with_effects(items: Items, lifts: Lifts, effects: Floats) -> Items:
    """Give the items these effects.

    `lifts` hold the effects that are fixed, which are those of flags that shut the shop.
    """
    return items._replace(lifts=lifts._replace(effects=lifts.effects + effects))


def _evidence(
    run: Pass, items: Items, settings: Settings, effects: Floats
) -> tuple[Floats, Floats]:
    """Return the curvature and the slope at zero of each item's log-likelihood in its effects."""
    filtered = run(items, replace(settings, weighs_drivers=True), False)
    sums = filtered.equations
    scored = np.maximum(filtered.findings.periods - model.UNSCORED, 0)
    sums = sums * ((scored + 1) / (sums[:, -1, -1] + 1))[:, None, None]
    sums[~np.isfinite(filtered.findings.grain)] = 0
    curvature = sums[:, :-1, :-1]
    return curvature, sums[:, :-1, -1] + np.einsum("ijk,ik->ij", curvature, effects)


def _stepped(effects: Floats, target: Floats, skew: Floats) -> Floats:
    """Take one step of the lift.

    Errors are ratios, so a step that should double the lift would multiply it by e.
    """
    change = np.maximum((target - effects) * skew, -0.8)
    return effects + np.log1p(change) / skew


def _own_effects(curvature: Floats, slope: Floats, prior: Prior) -> Floats:
    posterior = curvature + np.diag(1 / prior.variance)
    pulled = slope + prior.mean / prior.variance
    return np.asarray(np.linalg.solve(posterior, pulled[..., None])[..., 0], float)


def _pooled(curvature: Floats, slope: Floats, prior: Prior) -> Prior:
    """Fit the batch's effects and the variance between the items, by empirical Bayes.

    Doubt in a term is a prior that would shrink its effects, if it stood alone, to its credence.
    """
    for _ in range(3):
        shares = np.linalg.inv(curvature + np.diag(1 / prior.variance)) / prior.variance[:, None]
        information = (shares @ curvature).sum(axis=0) + np.diag(prior.precision)
        alone, pull = np.diag(information), np.einsum("ijk,ik->j", shares, slope)
        mean = np.linalg.solve(information + np.diag(alone * (1 / prior.credence - 1)), pull)
        left = slope - curvature @ np.linalg.solve(information, pull)
        differences = np.einsum("ijk,ik->ij", shares, left) * prior.variance
        learnt = (1 - np.einsum("ijj->ij", shares)).sum(axis=0)
        variance = ((differences**2).sum(axis=0) + 0.01 / prior.precision) / (learnt + 1)
        prior = prior._replace(
            mean=mean,
            variance=variance * prior.credence,
            mean_variance=prior.credence / alone + mean**2 * (1 / prior.credence - 1),
        )
    return prior


def _without_hindsight(settings: Settings, lifts: Lifts) -> Settings:
    """Take from the seasonal index what the drivers should be left to explain.

    A phase seen only once has an index from its own sales, which would hide a shared offer. And
    a feast's week is nearly a phase of the year, so each could cancel the other without limit.
    """
    length, season = len(settings.past_index), len(settings.next_index)
    index = settings.past_index.copy()
    index[length - season : season] = 1
    feasts = [each.values[0, :length] for each in lifts.in_use().drivers if each.trials > 1]
    if feasts and season == SEASONS["week"]:
        smooth = ndimage.median_filter(index, model.FEAST_WEEKS)
        index = np.where(np.any(feasts, axis=0), smooth, index)
    return replace(settings, past_index=index)


def _standardised(run: Pass, panel: Items, settings: Settings) -> tuple[Floats, Floats]:
    """Return the slopes and the errors, in each item's standard deviations."""
    assert panel.lifts
    with np.errstate(all="ignore"):
        columns = np.nan_to_num(regression(panel.lifts, run(panel, settings, True).traces))
    errors = columns[:, -1]
    variances = ((errors**2).sum(axis=1) + 1) / (np.count_nonzero(errors, axis=1) + 1)
    columns /= np.sqrt(variances)[:, None, None]
    return columns[:, :-1], columns[:, -1]


def _noises(values: Floats, errors: Floats) -> Floats:
    """Return each term's `noise`, by regressing the squared errors on the terms' squares."""
    squares = values.swapaxes(1, 2)[errors != 0] ** 2
    columns = np.c_[squares, np.ones(len(squares))]
    gram = columns.T @ columns
    sizes = np.diag(gram) / np.maximum(np.count_nonzero(columns, axis=0), 1)
    root = np.linalg.cholesky(gram + np.diag(model.NOISE_WEIGHT * np.r_[sizes[:-1], 0] + 1e-9))
    sums = columns.T @ np.minimum(errors[errors != 0] ** 2, model.MOST_SQUARED_ERROR)
    *added, usual = optimize.nnls(root.T, np.linalg.solve(root, sums))[0]
    return np.array(added) / max(usual, 0.1)


def _are_main(lifts: Lifts) -> Mask:
    return np.array([not (term.lag or term.is_seasonal) for term in lifts.terms])


def _first_prior(lifts: Lifts, values: Floats, is_weekly: bool) -> Prior:
    """Return the prior before any evidence."""
    squares = values**2
    second = squares.sum(axis=(0, 2)) + 1e-300
    third, fourth = (np.einsum("ikt,ikt->k", squares, each) for each in (values, squares))
    sizes = np.sqrt(np.where(fourth > 0, fourth / second, 1))
    # Where the weekdays hardly differ, a seasonal term must not make up for that by its effect.
    of_driver = sizes[[lifts.terms.index(Term(term.driver)) for term in lifts.terms]]
    is_single = [lifts.drivers[term.driver].trials > 1 for term in lifts.terms]
    usual = np.where(
        _are_main(lifts) & ~np.array(is_single), model.USUAL_EFFECT, model.USUAL_SIDE_EFFECT
    )
    precisions = (of_driver / usual) ** 2
    # However many items show it, a feast's week has been seen only once a year, and years differ.
    seen = squares[0].sum(axis=1) + 1e-9
    ridge = np.array(is_single) * is_weekly * (model.FEAST_VARIATION / model.USUAL_SIDE_EFFECT) ** 2
    return Prior(
        mean=0 * sizes,
        variance=model.USUAL_DIFFERENCE**2 / precisions,
        mean_variance=1 / precisions,
        precision=precisions,
        credence=seen / (seen + ridge),
        size=sizes,
        skew=np.where(third == 0, 1e-9 * sizes, third / second),
    )


class _Panel(NamedTuple):
    """The items that stand for the batch, and how to pass over them."""

    run: Pass
    items: Items
    is_open: Mask
    season: int

    def fit(self, lifts: Lifts, prior: Prior, effects: Floats) -> tuple[Prior, Floats, Settings]:
        """Find the season under these effects; then step them and the prior toward the best."""
        trial = _with_effects(self.items, lifts, effects)
        settings = choose_season(self.run, trial, self.is_open, self.season)[0]
        settings = _without_hindsight(settings, lifts)
        for _ in range(model.PANEL_STEPS * (1 if self.items.sold_out is None else 2)):
            trial = _with_effects(self.items, lifts, effects)
            evidence = _evidence(self.run, trial, settings, effects)
            prior = _pooled(*evidence, prior)
            effects = _stepped(effects, _own_effects(*evidence, prior), prior.skew)
        return prior, effects, settings


def _credences(
    lifts: Lifts,
    values: Floats,
    slopes: Floats,
    errors: Floats,
    effects: Floats,
    precisions: Floats,
    week: int,
) -> Floats:
    """Return how far each term's driver is believed."""
    drivers, found = np.array([term.driver for term in lifts.terms]), np.zeros(len(lifts.terms))
    for position, driver in enumerate(lifts.drivers):
        if not (own := drivers == position).any():
            continue
        share = beyond_chance(
            slopes[:, own], errors, effects[:, own], precisions[own], week, driver.trials
        )
        if share:
            direct = slopes[:, own] * is_acting(values[:, own])
            found[own] = share * confirmed(direct, errors, effects[:, own], driver.may_be_season)
    return found * (found >= model.LEAST_CREDENCE)


def _batch_effects(panel: _Panel, lifts: Lifts) -> tuple[NDArray[np.intp], Prior, Floats, Settings]:
    """Return the terms to keep, their prior and their noise, and the settings that they go with."""
    values = np.nan_to_num(past_terms(lifts, len(panel.is_open)))
    prior, effects = _first_prior(lifts, values, panel.season == SEASONS["week"]), 0 * lifts.effects
    for _ in range(2):  # The first seasonal pattern still holds some of the drivers' effects.
        prior, effects, settings = panel.fit(lifts, prior, effects)
    slopes, errors = _standardised(panel.run, _with_effects(panel.items, lifts, effects), settings)
    week = 7 if panel.season == 7 else 1
    credence = _credences(lifts, values, slopes, errors, effects, prior.precision, week)
    is_slight = (prior.mean**2 + prior.variance) * prior.size**2 < model.SLIGHT_EFFECT**2
    is_doubted = credence < 1
    credence *= _are_main(lifts) | ~is_slight
    kept = np.flatnonzero((credence > 0) | lifts.effects.any(axis=0))
    noises = (_noises(values, errors) * credence)[kept]
    prior = prior._replace(credence=np.maximum(credence * prior.credence, 1e-9)).of(kept)
    if is_doubted.any() and len(kept):  # The others may have been making up for what is doubted.
        start = effects[:, kept] * prior.credence
        prior, _, settings = panel.fit(lifts.of_terms(kept), prior, start)
    return kept, prior, noises, settings


def _with_contrasts(lifts: Lifts, sales: Floats, is_open: Mask, season: int) -> Lifts:
    if not any(term.is_seasonal for term in lifts.terms):
        return lifts
    return lifts._replace(contrasts=contrasts(sales, is_open, season))


def _item_effects(
    run: Pass, items: Items, lifts: Lifts, settings: Settings, prior: Prior
) -> tuple[Floats, Floats]:
    """Step from the batch's effects until each item has settled; return the variances too."""
    effects, curvatures = prior.mean + 0 * lifts.effects, np.empty(lifts.effects.shape)
    rows: Any = slice(None)
    for _ in range(model.ITEM_STEPS):
        before = effects[rows]
        trial = _with_effects(items.rows(rows), lifts.rows(rows), before)
        curvature, slope = _evidence(run, trial, settings, before)
        after = _stepped(before, _own_effects(curvature, slope, prior), prior.skew)
        is_moving = (abs(after - before) * prior.size).max(axis=1) > model.SETTLED_EFFECT
        effects[rows], curvatures[rows] = after, np.einsum("ijj->ij", curvature)
        if not len(rows := np.arange(len(effects))[rows][is_moving]):
            break
    share = 1 / (1 + prior.variance * curvatures)  # of the batch's effect in the item's
    return effects, share * (prior.variance + share * prior.mean_variance)


def fit_effects(
    run: Pass, items: Items, lifts: Lifts, panel: NDArray[np.intp], is_open: Mask, season: int
) -> Effects | None:
    """Keep the terms of the drivers that earn their place; None if there is none.

    `panel` has the positions of the items that stand for the batch.
    """
    items = items._replace(half_life=np.full(len(items.sales), model.USUAL_HALF_LIFE))
    sample = _with_contrasts(lifts.rows(panel), items.sales[panel], is_open, season)
    kept, prior, noises, settings = _batch_effects(
        _Panel(run=run, items=items.rows(panel), is_open=is_open, season=season), sample
    )
    if not len(kept):
        return None
    lifts = lifts.of_terms(kept)
    terms = (term._replace(noise=noise) for term, noise in zip(lifts.terms, noises, strict=True))
    lifts = _with_contrasts(lifts._replace(terms=tuple(terms)), items.sales, is_open, season)
    effects, variances = np.empty((2, *lifts.effects.shape))
    size = min(_WINDOW_ENTRIES // (len(kept) + 1) ** 2, _WINDOW_CELLS // len(is_open)) + 1
    for rows in (slice(start, start + size) for start in range(0, len(effects), size)):
        effects[rows], variances[rows] = _item_effects(
            run, items.rows(rows), lifts.rows(rows), settings, prior
        )
    return Effects(lifts._replace(effects=lifts.effects + effects), variances)
