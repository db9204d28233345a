"""Estimate the drivers' effects from past errors: first the batch's on a panel, then each item's.

A step of Gauss and Newton's method is one pass over the histories, and a small solve per item.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from .._base.checks import Floats
from . import constants as model
from .credence import credence
from .lifts import past_terms, regression
from .records import Items, Lifts, Settings
from .tuning import Pass, choose_season

_WINDOW_ENTRIES = 1 << 21


class Prior(NamedTuple):
    """What the batch says of an item's effects; a number for each term."""

    mean: Floats
    variance: Floats  # between the items
    mean_variance: Floats
    credence: Floats  # the share of the effects that is believed
    skew: Floats  # the term's usual departure, with its sign; near zero if it goes both ways

    def of(self, terms: NDArray[np.bool_]) -> "Prior":
        """That of some of the terms."""
        return Prior(*(each[terms] for each in self))


class Effects(NamedTuple):
    """The fitted lifts, and the variances of their effects."""

    lifts: Lifts
    variances: Floats

    def rows(self, chosen: NDArray[np.intp]) -> "Effects":
        """Those of some of the items."""
        return Effects(self.lifts.rows(chosen), self.variances[chosen])


def _with_effects(items: Items, lifts: Lifts, effects: Floats) -> Items:
    """`lifts` hold the effects that are fixed, which are those of flags that shut the shop."""
    return items._replace(lifts=lifts._replace(effects=lifts.effects + effects))


def _evidence(
    run: Pass, items: Items, settings: Settings, effects: Floats
) -> tuple[Floats, Floats]:
    """Each item's log-likelihood as a quadratic in its effects: its curvature and slope at 0."""
    filtered = run(items, replace(settings, weighs_drivers=True), False)
    sums = filtered.equations
    scored = np.maximum(filtered.findings.periods - model.UNSCORED, 0)
    sums = sums * ((scored + 1) / (sums[:, -1, -1] + 1))[:, None, None]
    sums[~np.isfinite(filtered.findings.grain)] = 0
    curvature = sums[:, :-1, :-1]
    return curvature, sums[:, :-1, -1] + np.einsum("ijk,ik->ij", curvature, effects)


def _stepped(effects: Floats, target: Floats, skew: Floats) -> Floats:
    """Errors are ratios, so a step that should double the lift would multiply it by e."""
    change = np.maximum((target - effects) * skew, -0.8)
    return effects + np.log1p(change) / skew


def _own_effects(curvature: Floats, slope: Floats, prior: Prior) -> Floats:
    posterior = curvature + np.diag(1 / prior.variance)
    pulled = slope + prior.mean / prior.variance
    return np.asarray(np.linalg.solve(posterior, pulled[..., None])[..., 0], float)


def _pooled(curvature: Floats, slope: Floats, prior: Prior, precisions: Floats) -> Prior:
    """The batch's effects and the variance between the items, by empirical Bayes."""
    for _ in range(3):
        shares = np.linalg.inv(curvature + np.diag(1 / prior.variance)) / prior.variance[:, None]
        information = (shares @ curvature).sum(axis=0) + np.diag(precisions)
        mean = np.linalg.solve(information, np.einsum("ijk,ik->j", shares, slope))
        differences = np.einsum("ijk,ik->ij", shares, slope - curvature @ mean) * prior.variance
        learnt = (1 - np.einsum("ijj->ij", shares)).sum(axis=0)
        variance = ((differences**2).sum(axis=0) + 0.01 / precisions) / (learnt + 1)
        prior = prior._replace(mean=mean, variance=variance, mean_variance=1 / np.diag(information))
    return prior


def _without_hindsight(settings: Settings) -> Settings:
    """A phase seen only once has an index from its own sales, which hides a shared offer."""
    length, season = len(settings.past_index), len(settings.next_index)
    index = settings.past_index.copy()
    index[length - season : season] = 1
    return replace(settings, past_index=index)


def _standardised(run: Pass, panel: Items, settings: Settings) -> tuple[Floats, Floats]:
    """The slopes and the errors, in each item's standard deviations."""
    assert panel.lifts
    with np.errstate(all="ignore"):
        columns = np.nan_to_num(regression(panel.lifts, run(panel, settings, True).traces))
    errors = columns[:, -1]
    variances = ((errors**2).sum(axis=1) + 1) / (np.count_nonzero(errors, axis=1) + 1)
    columns /= np.sqrt(variances)[:, None, None]
    return columns[:, :-1], columns[:, -1]


def _with_noise(lifts: Lifts, errors: Floats) -> Lifts:
    """Regress the squared errors on the terms' squares. The errors must be unweighted by noise."""
    squares = np.nan_to_num(past_terms(lifts, errors.shape[1])).swapaxes(1, 2)[errors != 0] ** 2
    columns = np.c_[squares, np.ones(len(squares))]
    gram = columns.T @ columns
    sizes = np.diag(gram) / np.maximum(np.count_nonzero(columns, axis=0), 1)
    root = np.linalg.cholesky(gram + np.diag(model.NOISE_WEIGHT * np.r_[sizes[:-1], 0] + 1e-9))
    sums = columns.T @ np.minimum(errors[errors != 0] ** 2, model.MOST_SQUARED_ERROR)
    *added, usual = optimize.nnls(root.T, np.linalg.solve(root, sums))[0]
    shares = np.array(added) / max(usual, 0.1)
    terms = (term._replace(noise=share) for term, share in zip(lifts.terms, shares, strict=True))
    return lifts._replace(terms=tuple(terms))


def _first_prior(lifts: Lifts, length: int) -> tuple[Prior, Floats]:
    """The prior before any evidence, and the precisions of the batch's effects."""
    values = np.nan_to_num(past_terms(lifts, length))
    squares = values**2
    second = squares.sum(axis=(0, 2)) + 1e-300
    third, fourth = (np.einsum("ikt,ikt->k", squares, each) for each in (values, squares))
    sizes = np.sqrt(np.where(fourth > 0, fourth / second, 1))
    is_main = [not (term.lag or term.is_seasonal) for term in lifts.terms]
    precisions = (sizes / np.where(is_main, model.USUAL_EFFECT, model.USUAL_SIDE_EFFECT)) ** 2
    prior = Prior(
        mean=0 * sizes,
        variance=model.USUAL_DIFFERENCE**2 / precisions,
        mean_variance=1 / precisions,
        credence=np.ones(len(sizes)),
        skew=np.where(third == 0, 1e-9 * sizes, third / second),
    )
    return prior, precisions


def _batch_effects(
    run: Pass, panel: Items, is_open: NDArray[np.bool_], season: int
) -> tuple[Prior, Lifts, Settings]:
    """Return the prior, the lifts with their terms' noise, and the settings that they go with."""
    assert panel.lifts
    lifts, steps = panel.lifts, model.PANEL_STEPS * (1 if panel.sold_out is None else 2)
    (prior, precisions), effects = _first_prior(lifts, len(is_open)), 0 * lifts.effects
    for _ in range(2):  # The first seasonal pattern still holds some of the drivers' effects.
        settings, _ = choose_season(run, _with_effects(panel, lifts, effects), is_open, season)
        settings = _without_hindsight(settings)
        for _ in range(steps):
            evidence = _evidence(run, _with_effects(panel, lifts, effects), settings, effects)
            prior = _pooled(*evidence, prior, precisions)
            effects = _stepped(effects, _own_effects(*evidence, prior), prior.skew)
    slopes, errors = _standardised(run, _with_effects(panel, lifts, effects), settings)
    drivers = np.array([term.driver for term in lifts.terms])
    week = 7 if season == 7 else 1
    for driver in np.unique(drivers):
        own = drivers == driver
        prior.credence[own] = credence(
            slopes[:, own], errors, effects[:, own], precisions[own], week
        )
    return prior, _with_noise(lifts, errors), settings


def _kept(lifts: Lifts, terms: NDArray[np.bool_]) -> Lifts:
    kept = tuple(term for term, is_kept in zip(lifts.terms, terms, strict=True) if is_kept)
    return lifts._replace(terms=kept, effects=lifts.effects[:, terms])


def fit_effects(
    run: Pass, items: Items, panel: NDArray[np.intp], is_open: NDArray[np.bool_], season: int
) -> Effects | None:
    """Keep the terms of the drivers that earn their place; None if there is none.

    `panel` has the positions of the items that stand for the batch.
    """
    assert items.lifts
    items = items._replace(half_life=np.full(len(items.sales), model.USUAL_HALF_LIFE))
    prior, noisy, settings = _batch_effects(run, items.rows(panel), is_open, season)
    terms = tuple(
        term._replace(noise=term.noise * share)
        for term, share in zip(noisy.terms, prior.credence, strict=True)
    )
    assert items.lifts
    is_kept = (prior.credence > 0) | items.lifts.effects.any(axis=0)
    if not is_kept.any():
        return None
    lifts, prior = _kept(items.lifts._replace(terms=terms), is_kept), prior.of(is_kept)
    effects, variances = np.empty((2, *lifts.effects.shape))
    size = _WINDOW_ENTRIES // (len(lifts.terms) + 1) ** 2 + 1
    for rows in (slice(start, start + size) for start in range(0, len(effects), size)):
        window, fixed = items._replace(lifts=None).rows(rows), lifts.rows(rows)
        own = prior.mean + 0 * fixed.effects
        for _ in range(model.ITEM_STEPS * (1 if items.sold_out is None else 2)):
            curvature, slope = _evidence(run, _with_effects(window, fixed, own), settings, own)
            own = _stepped(own, _own_effects(curvature, slope, prior), prior.skew)
        share = 1 / (1 + prior.variance * np.einsum("ijj->ij", curvature))  # of the batch's effect
        effects[rows] = own * prior.credence
        variance = share * (prior.variance + share * prior.mean_variance)
        variances[rows] = prior.credence * (variance + (1 - prior.credence) * own**2)
    return Effects(lifts._replace(effects=lifts.effects + effects), variances)
