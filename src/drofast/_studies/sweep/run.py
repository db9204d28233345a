"""The public call."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
import polars as pl

from ..._api.options import SweepOptions
from ..._base import checks
from ..._base.checks import Floats
from ..._base.progress import progress_bar
from ..._base.types import Array, Distribution, Executor, FilePath, Method, Numbers, Prior
from ..._base.warning import warn_caller
from ..._call.problem import FREE_METHODS
from ...custom import FamilyLike, LossLike
from ...families import Family
from .canonical import canonical
from .cells import Block, Cell, make_blocks, make_cells
from .checkpoint import READINGS, Checkpoint
from .execution import check_arrival, check_executor, outcomes
from .own_code import OwnCode, own_code
from .study import Study
from .tally import Outcome, Tally

_Truth: TypeAlias = Family | Mapping[str, Numbers | Distribution | Sequence[float | Distribution]]
_OneAlpha: TypeAlias = float | Mapping[str, float]


class _Totals:
    """The merged outcomes of the blocks so far."""

    def __init__(self, cells: list[Cell]) -> None:
        self.cells, self.blocks = cells, 0
        self.tallies = [[Tally()] * len(cell.methods) for cell in cells]
        self.costs: list[list[Floats]] = [[] for _ in cells]

    def add(self, block: Block, outcome: Outcome) -> None:
        pairs = zip(self.tallies[block.cell_index], outcome.tallies, strict=True)
        self.tallies[block.cell_index] = [total.merged(new) for total, new in pairs]
        if outcome.costs is not None:
            self.costs[block.cell_index].append(outcome.costs)
        self.blocks += 1

    def table(self) -> pl.DataFrame:
        settings = [{"cell": index} | cell.settings() for index, cell in enumerate(self.cells)]
        blank = dict.fromkeys(name for row in settings for name in row)
        rows = []
        for row, cell, tallies in zip(settings, self.cells, self.tallies, strict=True):
            # Another family's region says nothing about the true parameters.
            unknowable = (
                {} if cell.family._kind() == cell.truth.family._kind() else {"coverage": math.nan}
            )
            for method, tally in zip(cell.methods, tallies, strict=True):
                lacking = {"coverage": math.nan} if method in FREE_METHODS else unknowable
                rows.append(blank | row | {"method": method} | tally.columns() | lacking)
        return pl.DataFrame(rows, infer_schema_length=None)

    def cost_table(self) -> pl.DataFrame:
        parts = []
        for index, (cell, blocks) in enumerate(zip(self.cells, self.costs, strict=True)):
            *costs, least = np.concatenate(blocks, axis=1)
            parts += [(index, *pair, least) for pair in zip(cell.methods, costs, strict=True)]
        cells, methods, cost_rows, least_rows = zip(*parts, strict=True)
        cost, count = np.concatenate(cost_rows), len(least)
        return pl.DataFrame(  # from finished columns, since a forked child hangs in a query
            {
                "cell": np.repeat(cells, count),
                "method": pl.Series(methods).gather(np.repeat(np.arange(len(parts)), count)),
                "replication": np.tile(np.arange(count), len(parts)),
                "cost": cost,
                "regret": cost - np.concatenate(least_rows),
            }
        )


def _settings(
    cells: list[Cell], code: list[OwnCode], replications: int, seed: int, keep_costs: bool
) -> dict[str, Any]:
    """Collect all the settings that a checkpoint must agree on."""
    read = list(dict.fromkeys(each.digest for each in code))
    return (
        ({READINGS: read} if read else {})
        | {
            "family": canonical([cell.family for cell in cells]),
            "loss": canonical([cell.loss for cell in cells]),
            "truth": canonical([[c.truth.family._kind(), c.truth.values] for c in cells]),
            "n_obs": [cell.n_obs for cell in cells],
            "alpha": canonical([cell.alpha for cell in cells]),
            "methods": list(cells[0].methods),
            "replications": replications,
            "seed": seed,
            "keep_costs": keep_costs,
        }
        | canonical(cells[0].options)
    )


def _redo_unproved(
    log: Checkpoint, code: list[OwnCode], blocks: Iterable[Block], executor: Any
) -> None:
    """Run a cell's first block again where a digest cannot prove users' code unchanged."""
    unproved = {each.cell_index for each in code if not (each.is_complete and log.has_digests)}
    for block, stored in zip(blocks, log.replay() if unproved else (), strict=False):
        if block.cell_index in unproved and not block.number:
            log.require_same(stored, *outcomes([block], executor))


def sweep(
    family: FamilyLike | Sequence[FamilyLike],
    loss: LossLike | Sequence[LossLike],
    *,
    truth: _Truth | Sequence[_Truth],
    n_obs: int | Sequence[int] | Array,
    alpha: _OneAlpha | Sequence[_OneAlpha] | Array = 0.05,
    methods: Method | Sequence[Method] = ("bayes", "region_minimax", "region_bayes", "plug_in"),
    replications: int = 10_000,
    seed: int = 0,
    keep_costs: bool = False,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    prior: Prior | None = None,
    **options: Unpack[SweepOptions],
) -> Study:
    """Compare methods by simulation, in every combination of the listed settings.

    In each replication all methods decide on the same sample, and pay the expected loss under the
    true parameters. A cell's samples depend only on the seed, its truth and its sample size,
    and on whether the methods need more than their sufficient statistics.

    Parameters
    ----------
    family : Family or list of Family
        What the methods assume, safe region included.
    loss : Loss or list of Loss
        What a decision costs.
    truth : dict, Family or list of these
        Where the samples come from. A dict gives each unknown parameter a number, a list of
        numbers to cross, or a `scipy.stats` distribution to draw it from in every
        replication. A family with known parameters may differ from the assumed one.
    n_obs : int or list of int
        Sample sizes.
    alpha : float, dict or list of these, default 0.05
        As for `solve`.
    methods : list of str, optional
        By default the four that use the data and the family.
    replications : int, default 10_000
        Samples per cell.
    seed : int, default 0
        One seed gives the same table at any number of threads or workers.
    keep_costs : bool, default False
        Whether to keep every replication's cost in `Study.costs`.
    checkpoint : path, optional
        A file that records progress. The same call resumes from it; another is refused.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where to run. Each of its tasks uses one thread. By default, all cores of this machine.
    progress : bool, optional
        Whether to show a progress bar. By default, if standard error is a terminal.
    prior : str, dict or array_like, optional
        As for `solve`.
    **options
        The other arguments of `solve`: `bounds`, `integer`, `region`, `estimators`, `shape`,
        `rule`, `optimizer` and `constraints`.

    Returns
    -------
    Study
    """
    given = {**options} if prior is None else {**options, "prior": prior}
    cells = make_cells(family, loss, truth, n_obs, alpha, methods, given)
    replications = checks.whole("replications", replications, 1)
    seed, keep_costs = checks.whole("seed", seed, 0), bool(keep_costs)
    blocks = partial(make_blocks, cells, replications=replications, seed=seed, keep=keep_costs)
    check_executor(executor)
    code = [] if checkpoint is executor is None else own_code(cells)
    check_arrival([cells[each.cell_index] for each in code], executor)
    log = None
    if checkpoint is not None:
        log = Checkpoint(Path(checkpoint), _settings(cells, code, replications, seed, keep_costs))
        _redo_unproved(log, code, blocks(), executor)
    totals = _Totals(cells)
    with progress_bar("sweep", len(cells) * replications, progress) as advance:
        for block, outcome in zip(blocks(), log.replay() if log else (), strict=False):
            totals.add(block, outcome)
            advance(block.size)
        to_run, to_merge = itertools.tee(itertools.islice(blocks(), totals.blocks, None))
        with closing(outcomes(to_run, executor)) as results:
            for block, outcome in zip(to_merge, results, strict=True):
                if log:
                    log.append(totals.blocks, outcome)
                totals.add(block, outcome)
                advance(block.size)
    table = totals.table()
    if failed := table["failed"].sum():
        warn_caller(
            f"{failed} decisions failed and are left out of the means; see the column 'failed'"
        )
    return Study(table, totals.cost_table() if keep_costs else None)
