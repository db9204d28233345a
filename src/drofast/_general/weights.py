"""The nodes and weights of a Bayes method, for use in another solver."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._call.arguments import build_problem
from .._call.observations import DETAILS
from .._call.problem import Answers, Problem
from .._call.report import report
from .._numpy.batch import solve_each
from .._numpy.instance import Instance, Unsolvable
from ..custom import CustomLoss
from ..status import Status
from .cubature import Nodes, Region
from .evaluation import build_plainly
from .families import adapt
from .wrapping import solve_with

# Fits every family, and is never called.
NO_LOSS = CustomLoss(expected=lambda *_: 0.0)
_OPTIONS = ("alpha", "region", "estimators", "shape", "prior", "rule", "censored", *DETAILS)


def _converged_nodes(region: Region) -> Nodes:
    """Refine until the parameters' means and sds have settled."""
    last, change = None, 0.0
    for nodes in region.rules():
        values = nodes.values[:, region.varying]
        mean = nodes.weights @ values
        moments = np.array([mean, np.sqrt(nodes.weights @ (values - mean) ** 2)])
        if last is not None:
            change = float(np.max(abs(moments - last) / moments[1]))
            if change < 1e-7:
                break
        last = moments
    if not change < (1e-5 if region.is_small_box else 1e-2):
        raise Unsolvable(Status.NOT_CONVERGED)
    return nodes


def weights(
    data: Any, family: Any, method: str = "region_bayes", **options: Any
) -> tuple[dict[str, Floats], Floats]:
    """Lay the nodes of one instance and weigh them; `drofast.weights` describes the arguments."""
    checks.one_of("method", method, ("region_bayes", "bayes", "prior_bayes"))
    for name in options:
        checks.one_of("option", name, _OPTIONS)
    problem = build_problem(data, family, NO_LOSS, method, **options)
    if problem.shape:
        raise ValueError(
            f"weights takes one instance, but got a batch of shape {problem.shape}; loop over it"
        )
    found: list[Nodes] = []

    def keep(instance: Instance) -> tuple[float, float]:
        found.append(_converged_nodes(Region(instance)))
        return 0.0, 0.0

    def backend(problem: Problem) -> Answers:
        return solve_each(problem, adapt(problem, build_plainly), None, keep)

    report(problem, solve_with(backend, problem), "warn")
    names = (axis.name for axis in problem.axes)
    return dict(zip(names, found[0].values.T.copy(), strict=True)), found[0].weights
