"""The grid of a sweep: its cells, and the blocks of replications that each is cut into."""

import inspect
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._api.solve import solve
from ..._base import checks
from ..._base.distributions import as_frozen
from ..._base.types import Method
from ..._call.arguments import build_problem, start_problem
from ..._call.observations import DETAILS
from ..._call.problem import FREE_METHODS
from ..._call.samples import Table
from ...estimators import SampleMean
from ...families import Family
from ...losses import Loss
from .truth import Truth, truths_for

# Part of the checkpoint format: a block's size decides which random numbers it gets.
_BLOCK_REPLICATIONS, _BLOCK_VALUES = 32_768, 1 << 20
MOST_CELLS = 100_000
_NOT_PASSED_ON = ("data", "family", "loss", "method", "alpha", "errors", "censored", *DETAILS)


@dataclass(frozen=True)
class Cell:
    """One combination of settings."""

    family: Family
    loss: Loss
    truth: Truth
    n_obs: int
    alpha: Any
    methods: tuple[Method, ...]
    options: dict[str, Any]

    @cached_property
    def draws_statistics(self) -> bool:
        """Whether nothing looks at a sample beyond its sufficient statistics."""
        estimators = self.options.get("estimators") or []
        listed = estimators if isinstance(estimators, list | tuple) else [estimators]
        plain = all(isinstance(each, SampleMean) for each in listed)
        plain = plain and FREE_METHODS.keys().isdisjoint(self.methods)
        return plain and self.truth.has_statistics(self.family)

    def block_size(self) -> int:
        """Return the number of replications in a block."""
        if self.draws_statistics:
            return _BLOCK_REPLICATIONS
        return min(max(_BLOCK_VALUES // self.n_obs, 1), _BLOCK_REPLICATIONS)

    def settings(self) -> dict[str, Any]:
        """Return the cell's columns in the table."""
        row = {"family": repr(self.family), "loss": repr(self.loss), "truth": str(self.truth)}
        values = self.truth.values.items()
        numbers: dict[str, Any] = {f"true_{k}": v for k, v in values if isinstance(v, float)}
        numbers["n_obs"] = self.n_obs
        if not isinstance(self.alpha, dict):
            return row | numbers | {"alpha": float(self.alpha)}
        shares = {f"alpha_{name}": float(share) for name, share in self.alpha.items()}
        return row | numbers | {"alpha": sum(shares.values())} | shares


class Block(NamedTuple):
    """Some replications of one cell: the unit of work, and of a checkpoint."""

    cell_index: int
    cell: Cell
    number: int
    size: int
    seed: int
    keep_costs: bool


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise ValueError(f"{name} is empty; give at least one")
    return values


def _frozen(prior: Any) -> Any:
    """Convert priors to the form that reaches other processes whole."""
    if isinstance(prior, Mapping):
        return {name: as_frozen(each) for name, each in prior.items()}
    return [*map(as_frozen, prior)] if isinstance(prior, list | tuple) else as_frozen(prior)


def _check_by_building(cell: Cell) -> None:
    """Fail now on whatever `solve` would refuse hours into the run."""
    data = Table(np.broadcast_to(0.0, cell.n_obs * (cell.family._dimension or 1)))
    for method in cell.methods:
        problem = build_problem(
            data, cell.family, cell.loss, method, alpha=cell.alpha, **cell.options
        )
        if problem.constraints and not problem.decision_size:
            raise ValueError("constraints would couple a sweep's replications; use bounds instead")
        if problem.shape:
            raise ValueError(
                f"a sweep's cell must be one instance, but {cell.family}, {cell.loss} and the "
                "options hold arrays; list several families or losses instead"
            )


def make_cells(
    family: Any,
    loss: Any,
    truth: Any,
    n_obs: Any,
    alpha: Any,
    methods: Any,
    options: dict[str, Any],
) -> list[Cell]:
    """Make a cell for every combination of the listed settings."""
    for name in options:
        if name in _NOT_PASSED_ON or name not in inspect.signature(solve).parameters:
            hint = "; use methods=[...]" if name == "method" else ""
            raise TypeError(f"sweep does not take the option {name!r}{hint}")
    if "prior" in options:
        options = options | {"prior": _frozen(options["prior"])}
    names = tuple(_listed("methods", methods))
    if len(set(names)) < len(names):
        raise ValueError(f"methods={list(names)} repeats a method; list each once")
    sizes = [checks.whole("n_obs", each, 1) for each in _listed("n_obs", n_obs)]
    cells: list[Cell] = []
    for each_family, each_loss in itertools.product(
        _listed("family", family), _listed("loss", loss)
    ):
        checked = start_problem(each_family, each_loss, "plug_in", 0.0, 0.0)
        each_family, each_loss = checked.family, checked.loss
        truths = _listed("truth", truths_for(each_family, truth))
        if len(cells) + len(truths) * len(sizes) * len(_listed("alpha", alpha)) > MOST_CELLS:
            raise ValueError(f"the sweep has more than the limit of {MOST_CELLS:,} cells; split it")
        for source, size, each_alpha in itertools.product(truths, sizes, _listed("alpha", alpha)):
            cells.append(
                Cell(
                    family=each_family,
                    loss=each_loss,
                    truth=source,
                    n_obs=size,
                    alpha=each_alpha,
                    methods=names,
                    options=options,
                )
            )
            _check_by_building(cells[-1])
    return cells


def make_blocks(cells: list[Cell], replications: int, seed: int, keep: bool) -> Iterator[Block]:
    """Yield all blocks, in the one order in which their results are merged."""
    for index, cell in enumerate(cells):
        size = cell.block_size()
        for number, start in enumerate(range(0, replications, size)):
            yield Block(
                cell_index=index,
                cell=cell,
                number=number,
                size=min(size, replications - start),
                seed=seed,
                keep_costs=keep,
            )
