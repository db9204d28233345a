"""The outcome of a sweep."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import polars as pl

from ..._base.optional import need

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL_KEYS = ("family", "loss", "truth")


@dataclass(frozen=True, eq=False)
class Study:
    """What `sweep` found.

    Attributes
    ----------
    table : polars.DataFrame
        One row per cell and method. docs/sweeps.md defines the columns.
    costs : polars.DataFrame or None
        With ``keep_costs=True``, one row per cell, method and replication: ``cell``, ``method``,
        ``replication``, ``cost`` and ``regret``. A failed replication has NaN.
    """

    table: pl.DataFrame
    costs: pl.DataFrame | None = None

    def plot(self) -> "Figure":
        """Draw mean regret against sample size for each method, with two standard errors.

        There is one panel for each combination of the other settings. Needs the extra ``plot``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        pyplot = need("matplotlib.pyplot", "plot")
        shares = [name for name in self.table.columns if name.startswith("alpha_")]
        keys = [*_PANEL_KEYS, *(shares or ["alpha"])]
        panels = self.table.partition_by(keys, maintain_order=True)
        varying = [key for key in keys if self.table[key].n_unique() > 1] or ["family"]
        columns = min(len(panels), 3)
        rows = -(-len(panels) // columns)
        figure = pyplot.figure(figsize=(4.8 * columns, 3.6 * rows), layout="constrained")
        for position, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, position)
            _draw_panel(axes, panel.sort("n_obs", maintain_order=True))
            lines = (
                str(panel[k][0]) if k in _PANEL_KEYS else f"{k} = {panel[k][0]}" for k in varying
            )
            axes.set_title("\n".join(lines), fontsize="medium")
        figure.axes[0].legend()
        return figure


def _draw_panel(axes: Any, panel: pl.DataFrame) -> None:
    for rows in panel.partition_by("method", maintain_order=True):
        sizes, regret, error = (
            rows[name].to_numpy() for name in ("n_obs", "mean_regret", "regret_se")
        )
        (line,) = axes.plot(sizes, regret, marker="o", markersize=3, label=rows["method"][0])
        axes.fill_between(
            sizes, regret - 2 * error, regret + 2 * error, color=line.get_color(), alpha=0.2, lw=0
        )
    axes.set(xscale="log", xlabel="observations", ylabel="mean regret")
    axes.set_ylim(bottom=0)
    ticks = panel["n_obs"].unique().to_list()
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.minorticks_off()
