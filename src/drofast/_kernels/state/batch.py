"""What all threads of a launch share."""

from ..machine.spans import Span
from ..machine.structs import Int8, Int32, ReadOnly, Struct


class Queue(Struct):
    """The instances that are left."""

    count: int
    block: int  # instances that a thread claims at once
    budget: int  # work after which it stops claiming, in evaluations of one strip
    cursor: Span[int]
    selection: Span[int]  # what its positions stand for; empty for themselves


class Varying(Struct):
    """A setting that differs between instances."""

    target: int  # its place in the `Instance`, in floats
    values: Span[float]


class Inputs(Struct):
    """The data, and the settings that differ between instances."""

    values: Span[float]
    flags: Span[Int8]  # which of the values are censored; empty if none is
    # These four are the arguments of `solve`, and empty if omitted.
    counts: Span[float]
    exposure: Span[float]
    upper: Span[float]
    entry: Span[float]
    row_length: int  # rows are `row_stride` apart, unless `row_edges` lists their starts and stops
    row_stride: int
    row_edges: Span[int]
    varying: Span[Varying]


class Findings(Struct):
    """One parameter's interval and estimate in each instance."""

    low: Span[float]
    high: Span[float]
    estimate: Span[float]


class Outputs(Struct):
    """The arrays that receive the answers, with an entry for each instance."""

    x: Span[float]
    fun: Span[float]
    error: Span[float]  # empty if it is not wanted
    status: Span[Int8]
    n_obs: Span[Int32]
    nfev: Span[Int32]
    first: Findings
    second: Findings


class WeightedMeans(Struct):
    """One `WeightedMean`: its weights, and what it finds in each instance."""

    weights: ReadOnly[Span[float]]
    estimate: Span[float]
    reach: Span[float]  # half of the interval's width
