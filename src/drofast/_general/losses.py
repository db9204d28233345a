"""The weighted expected loss over a set of nodes, as a function of the decision."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._call.problem import Problem
from .._numpy.instance import Instance, Unsolvable
from .._user_code.probes import loss_probes
from ..custom import CustomLoss
from ..status import Status
from .evaluation import Builder, defined, tabulator
from .outcomes import Outcomes


class Mixture(NamedTuple):
    """The objective, and a guess at the place and the size of good decisions."""

    value: Callable[[Any], float]
    center: float
    width: float
    outcomes: Outcomes | None = None
    best: float | None = None  # without bounds, if that needs no search

    def piece(self, x: Any) -> Floats:
        """Return the objective as the only one of several functions."""
        return np.array([self.value(x)])


class LossModel:
    """A problem's loss, with the user's function compiled if that is asked for and possible."""

    def __init__(self, problem: Problem, builder: Builder | None) -> None:
        self.loss, self.is_rate = problem.loss, problem.is_rate
        self.in_closed_form = self.loss._in_closed_form
        if isinstance(self.loss, CustomLoss):
            function = self.loss.expected or self.loss.function
            self.table = tabulator(function, loss_probes(problem), builder)

    def _user_values(self, instance: Instance, x: Any, inputs: Floats) -> Floats:
        extras = np.broadcast_to(instance.costs, (len(inputs), len(instance.costs)))
        return defined(self.table(np.array([x], float), np.c_[inputs, extras])[:, 0])

    def _require_mean(self, outcomes: Outcomes) -> None:
        if self.loss._is_quantile and outcomes.unreached > 1e-7:
            raise Unsolvable(
                Status.INFINITE_MEAN if outcomes.unreached > 1e-2 else Status.NOT_CONVERGED
            )

    def at_nodes(self, instance: Instance, nodes: Floats) -> Callable[[Any], Floats]:
        """Return the expected loss at each node."""
        if self.in_closed_form:
            return lambda x: self._user_values(instance, x, nodes)
        outcomes = Outcomes(instance, nodes, np.full(len(nodes), 1 / len(nodes)), per_node=True)
        self._require_mean(outcomes)
        return lambda x: self._expected(instance, outcomes, x)

    def _expected(self, instance: Instance, outcomes: Outcomes, x: Any) -> Floats:
        if isinstance(self.loss, CustomLoss):
            return outcomes.expect(
                lambda y: self._user_values(instance, x, y[:, None]), np.atleast_1d(x)
            )
        if self.loss._is_quantile:
            overage, underage = instance.costs
            _, _, leftover, shortage = outcomes.sides(x)
            return overage * leftover + underage * shortage + instance.tilt * x
        if not self.is_rate:
            return outcomes.expect(
                lambda y: self.loss._at_outcome(x, y, *instance.costs), np.atleast_1d(x)
            )
        planned, failure = instance.costs
        (_, _, idle, life), age = outcomes.sides_of_zero, min(x, 1e300)
        below, above, leftover, shortage = outcomes.sides(age)
        length = np.where(below < 0.5, age - (leftover - idle), life - shortage)
        return (planned * above + failure * below) / length

    def mixture(
        self,
        instance: Instance,
        nodes: Floats,
        weights: Floats,
        rough: bool = False,
        earlier: Outcomes | None = None,
    ) -> Mixture:
        """Return the weighted mean over the nodes; see `Outcomes` for the rest."""
        if self.in_closed_form:
            # Without a density to go by, decisions are looked for on the data's scale.
            values = instance.values if instance.values.size else nodes[weights.argmax()]
            center = float(values.mean())
            at_nodes = self.at_nodes(instance, nodes)
            return Mixture(
                value=lambda x: float(weights @ at_nodes(x)),
                center=center,
                width=float(values.std()) or abs(center) or 1.0,
            )
        outcomes = Outcomes(instance, nodes, weights, self.is_rate, rough, earlier)
        self._require_mean(outcomes)
        best = None
        if self.loss._is_quantile:
            overage, underage = instance.costs
            best = outcomes.quantile(underage - instance.tilt, overage + instance.tilt)
        shares = weights if self.is_rate else np.ones(1)
        return Mixture(
            value=lambda x: float(shares @ self._expected(instance, outcomes, x)),
            center=outcomes.center,
            width=outcomes.width,
            outcomes=outcomes,
            best=best,
        )
