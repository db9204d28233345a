"""The picture that `--plot` writes of one series."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._api.replacement_result import Replacement
from .._base.types import Method
from .._call.lives import lives_of
from .._call.samples import Table, sample_at
from .._tables.series import Series
from ..families import Family
from ..losses import Loss
from ..result import Result
from ..status import Status
from .terminal import printable


def _draw_cost_rate(result: Replacement, index: int, ax: Any) -> None:
    """Draw the cost rate of a decision that blends two priors or several failure modes."""
    best, least = result.x[index], result.fun[index]
    middle = best if best < np.inf else np.max(result._call.loss.failure) / least
    ages, chosen = middle * np.linspace(0.3, 2.5, 45), np.arange(len(result.x)) == index
    rates = [result._rates(np.full(len(chosen), age), chosen)[index] for age in ages]
    ax.plot(ages, rates, label=f"decision: {best:.4g}" if best < np.inf else "decision: never")
    ax.plot(min(best, ages[-1]), least, "o" if best < np.inf else ">", color="C0")
    ax.set(xlabel="replacement age", ylabel="cost per unit of time", ylim=(0, 2.2 * least))
    ax.legend()


def explain(
    series: Series, index: int, family: Family, loss: Loss, options: dict[str, Any], result: Result
) -> Any:
    """Draw the cost curve, the region if there is one, and for lives a probability plot."""
    from matplotlib import pyplot

    from .. import plot

    values, censored, details = sample_at(series.samples, series.samples.shape, index)
    costs: dict[str, Any] = {
        name: np.broadcast_to(cost, len(series))[index] for name, cost in loss._costs().items()
    }
    observations: dict[str, Any] = {"censored": censored, **details}
    loss = replace(loss, **costs)
    shares = result._call.weak_shares if isinstance(result, Replacement) else None
    is_weak = result.status[index] == Status.WEAK_PRIOR if shares is None else shares[index] > 0
    unknown = [each.name for each in family.parameters if family._safe_interval(each)[0]]
    has_paper, has_region = (
        bool(unknown) and loss._is_rate and not family._discrete,
        bool(unknown) and not is_weak,
    )
    count = 1 + has_paper + has_region
    figure, panels = pyplot.subplots(
        1, count, figsize=(5.5 * count, 4), layout="constrained", squeeze=False
    )
    methods: list[Method] | None = None
    decided, options = family, options | observations
    if is_weak and len(unknown) > 1:
        region = family._weak_region(lives_of(Table(values, censored, details)).largest)
        decided, methods = family._with(**region), ["bayes"]
        options["prior"] = "jeffreys"
    try:
        if isinstance(result, Replacement) and (is_weak or index in (result._call.curves or ())):
            _draw_cost_rate(result, index, panels[0, 0])
        else:
            plot.objective(values, decided, loss, methods, ax=panels[0, 0], **options)
    except ValueError as error:
        panels[0, 0].set_title(str(error), wrap=True, fontsize=9)
    with suppress(ValueError):  # the decision can stand without a fit
        if has_paper:
            plot.probability(values, family, ax=panels[0, 1], **observations)
        if has_region:
            plot.region(values, family, ax=panels[0, -1], **options)
    for panel in panels[0]:
        panel.set_axis_on() if panel.has_data() else panel.set_axis_off()
    figure.suptitle(printable(series.label(index)), parse_math=False)
    return figure
