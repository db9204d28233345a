"""Families as the general path sees them: log densities over rows of parameters.

Each also has the functions that `_numpy.regions` asks of a family.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._call.problem import Problem
from .._numpy.families import functions_of
from .._numpy.instance import TINY, Instance, Unsolvable
from .._numpy.observations import log_likelihood
from .._user_code.distributions import log_density_of, log_survival_of, quick_log_density_of
from .._user_code.probes import Probes, family_probes
from .._user_code.scipy_formulas import formula_of
from ..custom import CustomFamily, ScipyFamily
from ..families import Family
from ..status import Status
from .evaluation import Builder, Table, build_plainly, defined, tabulator
from .likelihood import Likelihood

_AT_ONCE = 1 << 16


def _by_broadcasting(function: Callable[..., Any]) -> Table:
    return lambda values, nodes: function(values[None, :], *nodes.T[:, :, None])


class BuiltInFamily:
    """A built-in family's NumPy functions."""

    def __init__(self, family: Family) -> None:
        self.module = functions_of(family)
        self.log_density = _by_broadcasting(self.module.log_density)
        self.support = 0.0 if family._log_scale or family._discrete else -math.inf, math.inf

    def __getattr__(self, name: str) -> Any:
        return getattr(self.module, name)

    def log_likelihood_at(self, instance: Instance, nodes: Floats) -> Floats:
        """Return the log-likelihood of each row of parameters."""
        columns = [
            np.maximum(v, TINY) if a.positive else v
            for a, v in zip(instance.axes, nodes.T, strict=True)
        ]
        return instance.log_likelihood(columns)


class UserFamily:
    """A `CustomFamily` or a `ScipyFamily`, with profile-likelihood intervals."""

    def __init__(
        self, family: CustomFamily | ScipyFamily, probes: Probes, builder: Builder | None
    ) -> None:
        self.log_survival_table: Table | None = None
        if isinstance(family, ScipyFamily):
            quick = quick_log_density_of if builder else log_density_of
            self.log_density: Table = _by_broadcasting(quick(family.distribution))
            if (
                builder
                and builder is not build_plainly
                and (formula := formula_of(family.distribution))
            ):
                self.log_density = tabulator(formula, probes, builder)
            self.log_survival_table = _by_broadcasting(log_survival_of(family.distribution))
            self.support = -math.inf, math.inf
            return
        self.log_density = tabulator(family.log_density, probes, builder)
        if family.log_survival is not None:
            self.log_survival_table = tabulator(family.log_survival, probes, builder)
        self.support = family.support

    def log_likelihood_at(self, instance: Instance, nodes: Floats) -> Floats:
        """Return the log-likelihood of each row of parameters."""
        size, log_likelihoods = max(_AT_ONCE // max(len(instance.row), 1), 16), np.zeros(len(nodes))
        if instance.terms is not None:

            def log_beyond(values: Floats, _: Floats) -> Floats:
                assert self.log_survival_table is not None
                inside = values > self.support[0]
                found = np.zeros((len(values), len(nodes)))
                found[inside] = self.log_survival_table(values[inside], nodes).T
                return found

            return log_likelihoods + log_likelihood(
                instance.terms, lambda values, _: self.log_density(values, nodes).T, log_beyond
            )
        for table, values in (
            (self.log_density, instance.values),
            (self.log_survival_table, instance.limits),
        ):
            for start in range(0, len(nodes), size) if table and len(values) else ():
                assert table is not None
                log_likelihoods[start : start + size] += table(
                    values, nodes[start : start + size]
                ).sum(axis=1)
        return log_likelihoods

    def log_jeffreys(self, instance: Instance, location: Floats, scale: Floats) -> Floats:
        """Return the log of Jeffreys' prior, which only a `ProfiledExponential` has."""
        return -np.log(scale)

    def estimate(self, instance: Instance) -> None:
        """Check the support."""
        everything = np.r_[instance.values.ravel(), instance.limits]
        if ((everything < self.support[0]) | (everything > self.support[1])).any():
            raise Unsolvable(Status.OUTSIDE_SUPPORT)

    def use_pivots(self, instance: Instance) -> bool:
        """Maximise the likelihood over the safe region; `interval` does the rest."""
        safe = np.array([(axis.safe_low, axis.safe_high) for axis in instance.axes])
        self.fit = Likelihood(instance, lambda nodes: self.log_likelihood_at(instance, nodes), safe)
        self.fit.require_peak()
        for axis, value in zip(instance.axes, defined(self.fit.estimate), strict=True):
            axis.estimate = value
        return True

    def interval(self, instance: Instance, position: int) -> tuple[float, float]:
        """Return a profile interval, with the small-sample correction of the built-in families."""
        unknowns = sum(axis.unknown for axis in instance.axes)
        threshold = special.chdtri(1, instance.axes[position].alpha) * (
            1 + unknowns / instance.n_events
        )
        return self.fit.interval(position, threshold / 2)


def adapt(problem: Problem, builder: Builder | None) -> BuiltInFamily | UserFamily:
    """Return the general path's view of a problem's family."""
    if isinstance(problem.family, CustomFamily | ScipyFamily):
        return UserFamily(problem.family, family_probes(problem), builder)
    return BuiltInFamily(problem.family)
