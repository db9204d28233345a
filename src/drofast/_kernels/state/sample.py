"""An instance's observations."""

from ..machine.lanes import Lanes
from ..machine.spans import Span
from ..machine.structs import ReadOnly, Struct


class Tally(Struct):
    """Values with their counts. There is room for the longest sample and sixteen more."""

    values: Span[float]
    counts: Span[float]
    size: int


class Mark(Struct):
    """A value, and its log if the family has a log scale."""

    value: float
    log: float


class Term(Struct):
    """One factor of the likelihood: the density if the ends are equal, else the chance between."""

    low: Mark
    high: Mark
    count: float  # its power; negative for an age at entry
    exposure: float


class Sample(Struct):
    """The data, and those of the statistics that the family needs."""

    row: ReadOnly[Span[float]]  # the uncensored values; NaN is a missing one
    kept: Tally  # the same without gaps, by a family that has no sufficient statistics
    limits: Tally  # the distinct censored values, in order; ages at entry count negatively
    is_weighted: int  # `row` is `kept`: values per unit of exposure, counted by their exposure
    # Where there are terms, they alone make the likelihood, and the rest only guides the search.
    terms: Span[Term]
    n_terms: int
    has_intervals: int
    n_obs: float  # not censored
    n_censored: float
    exposure: float  # of those not censored
    center: float  # the mean of `row`
    spread: float  # the root-mean-square deviation from it
    least: float
    mean_excess: float  # over the least
    pooled_excess: float  # the same with the censored values
    largest: float  # with the censored values
    pooled_mean: float  # with the censored values at face value
    log_gap: float  # the log of the mean, less the mean of the logs
    unit: float  # a scale near the estimate, by which a likelihood keeps its log small
    constant: float  # the value of a constant sample whose spread is unknown; else NaN


class Cache(Struct):
    """A costly function of the outer parameter, kept by the family."""

    at: Lanes
    value: Lanes
    per_term: Span[float]  # sixteen for each of a sample's first terms; in `Probe.for_terms` only
