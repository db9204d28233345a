"""Points from a call, at which a user's function is compared with its compiled form."""

import math
import random
from typing import Any, NamedTuple

import numpy as np

from .._call.problem import Problem
from .._call.samples import Statistics, Table

# A function is tried at each first argument, with each row of further ones.
Grid = tuple[list[Any], list[list[float]]]
_SIDE = 32
_SHORT = 64  # up to here Python finds extremes sooner than NumPy does
# Whole steps from the ends and from the middle of the data, so that x - outcome takes most small
# values: that is where losses have their kinks, and where integer arithmetic differs.
_FROM_ENDS, _FROM_MIDDLE = (0, 1, -2), (0, 1, 2, 3, -1, -4, 7, -11)


class Argument(NamedTuple):
    """The values that one argument takes in a call."""

    low: float
    high: float
    kind: str  # "real" or "whole" for a decision or an outcome; "unknown" or "given" otherwise

    def near(self, guess: float, share: float) -> float:
        """Pick a value that it may take: the guess, or one about this far through its range."""
        low, high, kind = self
        if kind == "given":
            return low if share < 0.5 else high
        if kind != "unknown":
            value = low if guess < low else high if guess > high else guess
            return value // 1 if kind == "whole" else value
        if low < guess < high:
            return guess
        if high - low < math.inf:
            return low + share * (high - low)
        return low + 1 + share * abs(low) if guess <= low else high - 1 - share * abs(high)


class Probes(NamedTuple):
    """The arguments at which a call uses one of the user's functions."""

    least: float  # of the observations
    most: float
    first: Argument
    rest: list[Argument]
    length: int | None  # of the first argument, if that is a vector
    is_log: bool  # whether the function gives the log of a density or of a chance

    def _firsts(self, guesses: Any) -> list[Any]:
        values = [self.first.near(guess, 0.5) for guess in guesses]
        if self.length is None:
            return values
        return [np.resize(np.roll(values, -at), self.length) for at in range(len(values))]

    def few(self) -> Grid:
        """Return four points: a decision at, below and above an outcome, and whole numbers."""
        least, most, rest = self.least, self.most, self.rest
        middle = (least + most) // 2 + 1
        rows = [[each.near(least, 0.3) for each in rest], [each.near(middle, 0.7) for each in rest]]
        return self._firsts((least, most // 1 + 2)), rows

    def many(self) -> Grid:
        """Return about a thousand points, among and around the observations."""
        least, most = self.least, self.most
        spread, middle = most - least or abs(most) / 4 or 1.0, (least + most) // 2
        guesses = [least, most, 0.0, 1.0, 2.0, 0.5, least / 2, 2 * most // 1]
        guesses += [end // 1 + step for end in (least, most) for step in _FROM_ENDS]
        guesses += [middle + step for step in _FROM_MIDDLE]
        guesses += [least + spread * share for share in (-0.9, 0.17, 0.41, 0.77, 1.3, 2.9)]
        guesses += [spread / 3, spread]
        # A threshold that is passed as an argument is a kink.
        given = (each.high for each in self.rest if each.kind == "given")
        guesses += [each for each in given if abs(each - middle) < 4 * spread]
        guesses, draws = guesses[:_SIDE], random.Random(0)
        columns = [
            [each.near(guess, draws.random()) for guess in draws.sample(guesses, len(guesses))]
            for each in self.rest
        ]
        return self._firsts(dict.fromkeys(guesses)), [*map(list, zip(*columns, strict=True))]

    def some(self) -> Grid:
        """Return a quarter of the `many` points, for functions that may be slow."""
        firsts, rests = self.many()
        return firsts[::2], rests[::2]

    def off_the_edges(self) -> Grid:
        """Move the unknown parameters of the `many` points so that no support ends at one."""
        firsts, rests = self.many()
        factors = [1 + 1e-7 * at * (each.kind == "unknown") for at, each in enumerate(self.rest, 1)]
        return firsts, (np.array(rests) * factors).tolist()

    def magnitudes(self, few: Grid) -> tuple[Any, ...]:
        """Return a key that calls share if the same `many` points serve for them."""
        numbers = [self.most, *few[1][0], *few[1][1]]
        if self.length is None:
            numbers += few[0]
        return self.first.kind, *[math.frexp(each)[1] // 2 for each in numbers]


def _extremes(numbers: Any) -> tuple[float, float]:
    """Return the least and the greatest, without NaN; the wrong way round if there are none."""
    if type(numbers) is float:
        return numbers, numbers
    numbers = np.asarray(numbers)
    if numbers.size > _SHORT:
        return float(np.fmin.reduce(numbers, None)), float(np.fmax.reduce(numbers, None))
    values = [each for each in numbers.ravel().tolist() if each == each]
    return (float(min(values)), float(max(values))) if values else (math.inf, -math.inf)


def _observed(problem: Problem) -> tuple[float, float]:
    """Return the range of the observations, or without any that of the parameters."""
    samples = problem.samples
    if samples is not None:
        values = samples.array if isinstance(samples, Table) else samples.values
        values = values[..., 1] if isinstance(samples, Statistics) else values
        least, most = _extremes(values)
        if not -1e100 < least <= most < 1e100:  # instances with such values are not solved
            least, most = _extremes(values[np.abs(values, dtype=float) < 1e100])
        if least <= most:
            return least, most
    limits = [
        end for a in problem.axes for each in (a.safe_low, a.safe_high) for end in _extremes(each)
    ]
    finite = [each for each in limits if abs(each) < math.inf] or [1.0]
    return min(finite), max(finite)


def _parameters(problem: Problem) -> list[Argument]:
    """Describe the parameters in the family's order, which the problem's axes may have left."""
    by_name = {
        axis.name: Argument(
            low=_extremes(axis.safe_low)[0],
            high=_extremes(axis.safe_high)[1],
            kind="unknown" if axis.unknown else "given",
        )
        for axis in problem.axes
    }
    return [by_name[each.name] for each in problem.family.parameters]


def _outcome(problem: Problem) -> Argument:
    family = problem.family
    is_positive = family._log_scale or family._discrete
    low, high = getattr(family, "_support", (0.0 if is_positive else -math.inf, math.inf))
    return Argument(low=low, high=high, kind="whole" if family._discrete else "real")


def loss_probes(problem: Problem) -> Probes:
    """Describe the arguments at which a call uses its `CustomLoss`."""
    decision = Argument(
        low=_extremes(problem.lower)[0], high=_extremes(problem.upper)[1], kind="real"
    )
    rest = _parameters(problem) if problem.loss._in_closed_form else [_outcome(problem)]
    rest += [Argument(*_extremes(each), "given") for each in problem.loss._costs().values()]
    least, most = _observed(problem)
    return Probes(
        least=least,
        most=most,
        first=decision,
        rest=rest,
        length=problem.decision_size,
        is_log=False,
    )


def family_probes(problem: Problem) -> Probes:
    """Describe the arguments at which a call uses its family's log density or log survival."""
    length = problem.family._dimension or None
    least, most = _observed(problem)
    return Probes(
        least=least,
        most=most,
        first=_outcome(problem),
        rest=_parameters(problem),
        length=length,
        is_log=True,
    )
