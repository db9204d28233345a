"""A fleet's needs by period, with their uncertainty."""

from typing import Any, NamedTuple

import numpy as np

from .._base.optional import need

MOST_PARTS = 6
_TITLES = {"failures": "failures", "replacements": "planned replacements", "cost": "cost"}


class Row(NamedTuple):
    """The panels of one kind of part."""

    label: str
    period: str
    columns: dict[str, Any]  # of `Outlook.periods`


def draw(rows: list[Row]) -> Any:
    """Draw three panels for each kind of part."""
    figure, panels = need("matplotlib.pyplot", "plot").subplots(
        len(rows), 3, figsize=(14, 0.6 + 3 * len(rows)), layout="constrained", squeeze=False
    )
    whole_numbers = need("matplotlib.ticker", "plot").MaxNLocator
    for row, own in zip(rows, panels, strict=True):
        places = row.columns["period"]
        edges = np.r_[places - 0.5, places[-1] + 0.5]
        for (name, title), ax in zip(_TITLES.items(), own, strict=True):
            low, high = row.columns[f"{name}_low"], row.columns[f"{name}_high"]
            ax.stairs(high, edges, baseline=low, fill=True, alpha=0.25, label="90% interval")
            ax.plot(places, row.columns[name], "o-", color="C0", markersize=4, label="expected")
            ax.set_title(f"{row.label}: {title}" if row.label else title, parse_math=False)
            ax.set(
                xlabel=row.period, ylim=(0, 1.08 * max(high.max(), row.columns[name].max()) or 1)
            )
            ax.xaxis.set_major_locator(whole_numbers(integer=True, min_n_ticks=1))
            if "last_day" in row.columns:
                every = len(places) // 5 + 1
                ax.set_xticks(places[::every], row.columns["last_day"][::every].astype(str))
                ax.set_xlabel(f"{row.period} ending")
    panels[0, 0].legend()
    return figure
