"""Check that users' code arrives on an executor's workers as it is here."""

from typing import Any

import numpy as np

from ..._base.distributions import is_frozen
from ..._call.arguments import start_problem
from ..._user_code.agreement import name_of, python_values, slack_of
from ..._user_code.compile import require_deterministic
from ..._user_code.probes import Probes, family_probes, loss_probes
from ...custom import CustomFamily, CustomLoss
from .cells import Cell

_QUANTILES = [0.001, 0.1, 0.5, 0.9, 0.999]


def behaviour(cells: list[Cell]) -> list[tuple[str, list[Any]]]:
    """List each function and distribution by name, with its values at some points."""
    found: list[tuple[str, list[Any]]] = []
    for cell in cells:
        tried: list[tuple[Any, Probes]] = []
        for family in (cell.family, cell.truth.family):
            problem = start_problem(family, cell.loss, "plug_in", 0.0, float("inf"))
            if isinstance(family, CustomFamily):
                logs = filter(None, (family.log_density, family.log_survival))
                tried += [(function, family_probes(problem)) for function in logs]
            if isinstance(cell.loss, CustomLoss):
                tried.append((cell.loss.function or cell.loss.expected, loss_probes(problem)))
        for function, probes in tried:
            require_deterministic(function, probes)
            found.append((name_of(function), python_values(function, probes.some())))
        prior = cell.options.get("prior")
        prior = [*prior.values()] if isinstance(prior, dict) else prior
        priors = prior if isinstance(prior, list) else [prior]
        for each in filter(is_frozen, (*cell.truth.values.values(), *priors)):
            found.append((f"the distribution {each}", each.ppf(_QUANTILES).tolist()))
    return found


def require_same_on_workers(cells: list[Cell], executor: Any) -> None:
    """Refuse settings that cannot be sent, or that mean something else where they arrive."""
    here = behaviour(cells)
    try:
        there = executor.submit(behaviour, cells).result()
    except Exception as error:
        raise ValueError(
            f"the executor's workers cannot take these settings ({type(error).__name__}: {error}). "
            "Use what pickle can send, such as a module's functions and SciPy's frozen "
            "distributions; or Dask, which sends more"
        ) from error
    for (name, right), (_, values) in zip(here, there, strict=True):
        mine, theirs = np.array([right, values], float)
        if not np.allclose(theirs, mine, 1e-9, slack_of(right, False), equal_nan=True):
            raise ValueError(
                f"{name} gives other values on the executor's workers, which import its module "
                "for themselves. Pass what was changed here as an argument, such as in args="
            )
