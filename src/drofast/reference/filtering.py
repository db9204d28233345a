"""A pass over histories, a period at a time for all items."""

from typing import Any

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._base.gaps import periods_before_launch
from .._call import filtering as model
from .._call.filtering import Filtered, Findings, Items, Settings

_WINDOW_CELLS = 1 << 19


def _running(numbers: Floats) -> Floats:
    """The totals before each period, and after the last."""
    return np.c_[np.zeros(len(numbers)), numbers.cumsum(axis=1)]


def _from_end(observed: Floats) -> Floats:
    """How many observed periods follow each."""
    return observed.sum(axis=1, keepdims=True) - observed.cumsum(axis=1)


class _Pass:
    """Arrays are items by periods, or one column."""

    def __init__(self, items: Items, settings: Settings) -> None:
        raw = np.asarray(items.sales, float)
        flags = np.zeros(raw.shape, bool) if items.sold_out is None else items.sold_out
        observed = ~np.isnan(raw) & ~(flags & (raw <= 0)) & (settings.is_open > 0)
        sales = np.where(observed, np.maximum(raw, 0), 0)
        reach = np.nan_to_num(abs(raw)).max(axis=1)
        least = np.where(sales > 0, sales, 1).min(axis=1, initial=1)
        least = np.where(least < 1, 0.1 * least, 1)
        self.grain = np.where(reach < 1e50, np.maximum(least, 1e-9 * np.minimum(reach, 1)), np.nan)
        self.is_whole = (sales % 1 == 0).all(axis=1, keepdims=True) * 1.0
        observed &= np.arange(raw.shape[1]) >= periods_before_launch(sales > 0, observed)[:, None]
        self.settings, self.half_life, self.cover = settings, items.half_life, items.cover
        self.observed, self.sold_out = observed * 1.0, flags & observed
        self.periods = self.observed.sum(axis=1, keepdims=True)
        self.sales = self.demand = sales / self.grain[:, None]
        self.doubt = np.zeros(raw.shape)

    def find_indices(self) -> None:
        settings, length, season = self.settings, self.sales.shape[1], len(self.settings.next_index)
        self.mean = self.demand.sum(axis=1, keepdims=True) / np.maximum(self.periods, 1)
        self.usual = self.mean + settings.prior_amount / np.maximum(self.periods, 1)
        times, span, shared = (
            np.arange(length),
            min(season, length),
            self.observed * settings.past_index,
        )
        starts = np.clip(times - span // 2, 0, length - span)
        demand, size = (
            each[:, starts + span] - each[:, starts]
            for each in map(_running, (self.demand, shared))
        )
        self.base = self.observed * demand / np.maximum(size, 1e-9)
        weights = 0.5 ** (times[::-1] / (model.SEASONS_REMEMBERED * season))
        terms = weights * self.demand, weights * self.base * shared
        sums = [
            np.pad(each, [(0, 0), (0, -length % season)]).reshape(len(each), -1, season).sum(axis=1)
            for each in terms
        ]
        prior = min(settings.shrinkage, 1e100) * (self.mean + model.CHANCE_SALES)
        above, below = (
            np.maximum(total[:, times % season] - own, 0) + prior
            for total, own in zip(sums, terms, strict=True)
        )
        self.index = shared * above / below
        ahead = np.arange(season)
        coming = ((sums[0] + prior) / (sums[1] + prior))[
            :, (length + settings.skipped + ahead) % season
        ]
        seasons, rest = np.divmod(self.cover[:, None], season)
        self.exposure = (
            (seasons + np.clip(rest - ahead, 0, 1)) * settings.next_index * coming
        ).sum(axis=1)

    def follow_level(self) -> None:
        amount = self.settings.prior_amount
        prior = np.minimum(self.settings.prior_periods, 3 * amount / self.mean)
        fast, slow = (
            0.5 ** (self.observed.T * speed / self.half_life)
            for speed in (model.MEMORY_SPREAD, 1 / model.MEMORY_SPREAD)
        )
        decays = np.stack([fast, slow, fast, slow, fast * fast, fast * slow, slow * slow], axis=1)
        inputs = np.stack([self.demand.T] * 2 + [self.index.T] * 5, axis=1)
        sums = np.zeros((len(inputs) + 1, *inputs.shape[1:]))
        for t in range(len(inputs)):
            sums[t + 1] = decays[t] * sums[t] + inputs[t]
        amounts, sizes = np.split(sums.transpose(1, 2, 0), [2])
        first, second, *squares = sizes + prior
        self.level = ((amounts[0] + amount) / first + (amounts[1] + amount) / second) / 2
        self.inflation = (
            squares[0] / first**2 + 2 * squares[1] / first / second + squares[2] / second**2
        ) / 4

    def _unit(self, forecast: Floats, periods: int = 1) -> Floats:
        return forecast * (forecast / self.usual / periods) ** 0.25

    def measure_errors(self) -> None:
        memory = np.maximum(model.ERROR_MEMORY * self.half_life, model.LEAST_ERROR_MEMORY)
        recency = self.observed * np.maximum(
            0.5 ** (_from_end(self.observed) / memory[:, None]), 1e-100
        )
        self.weight = recency * (self.observed.cumsum(axis=1) > 1)
        forecast = self.index * self.level[:, :-1]
        unit, error = self._unit(forecast), self.demand - forecast
        square = (error**2 + self.doubt) / (1 + self.index * self.inflation[:, :-1])
        share = self.weight / (unit + self.usual)

        def ratio(above: Floats, below: Floats) -> Floats:
            return above.sum(axis=1, keepdims=True) / np.maximum(
                below.sum(axis=1, keepdims=True), 1e-300
            )

        raw = ratio(share * square, share * unit)
        self.dispersion = ratio(
            share * np.minimum(square, model.MOST_SQUARED_ERROR * raw * (unit + raw)), share * unit
        )
        self.freedom = ratio(self.weight.sum(axis=1, keepdims=True) ** 2, self.weight**2)
        high = share * square * ((error > forecast) & (self.demand >= 5))
        self.outlier_share = ratio(high.max(axis=1, keepdims=True), share * square)
        self.sold_out_share = ratio(recency * self.sold_out, recency)

    def fill_in_sell_outs(self) -> None:
        forecast = self.index * np.where(self.weight > 0, self.level[:, :-1], self.usual)
        hidden = (0.2 * self.sold_out_share * forecast) ** 2
        sd = np.sqrt(
            np.maximum(np.maximum(self.dispersion * self._unit(forecast), forecast), hidden)
        )
        z = (self.sales - self.is_whole / 2 - forecast) / sd
        lift = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        self.demand = np.where(
            self.sold_out, np.maximum(forecast + sd * lift, self.sales), self.sales
        )
        self.doubt = np.where(self.sold_out, sd**2 * np.maximum(1 + lift * (z - lift), 0), 0)

    def score_horizon(self) -> list[Floats]:
        length, horizon = self.sales.shape[1], self.settings.horizon
        times = np.arange(max(length // 4, length - 182), length - horizon + 1)
        demand, size = (
            each[:, times + horizon] - each[:, times]
            for each in map(_running, (self.demand, self.index))
        )
        forecast, weight = size * self.level[:, times], self.weight[:, times]
        square, unit = (demand - forecast) ** 2 * (weight > 0), self._unit(forecast, horizon)
        share = (horizon > 1) * weight / (unit + horizon * self.usual)
        mean = square.sum(axis=1) / np.maximum((weight > 0).sum(axis=1), 1)
        return [
            mean,
            (share * square / (1 + size * self.inflation[:, times])).sum(axis=1),
            (share * unit).sum(axis=1),
        ]

    def find_jump(self) -> list[Floats]:
        latest, rank = np.clip(self.periods // 5, 3, 7), _from_end(self.observed)
        is_new = (self.observed > 0) & (rank < latest)
        is_old = (self.observed > 0) & ~is_new & (rank < 9 * latest)
        rates = self.demand / self.index
        is_top = np.arange(rates.shape[1]) == np.where(is_new, rates, -1).argmax(axis=1)[:, None]

        def total(numbers: Floats, chosen: Any) -> Floats:
            return np.where(chosen, numbers, 0).sum(axis=1)

        before, after, trimmed = (
            total(self.demand, each) / total(self.index, each)
            for each in (is_old, is_new, is_new & ~is_top)
        )
        after, count = (
            np.where(after > before, np.maximum(trimmed, before), after),
            is_old.sum(axis=1),
        )
        variance = total(self.index * (rates - before[:, None]) ** 2, is_old) / (count - 1)
        variance = np.maximum(variance, (before + after) / 2 + 1e-9)
        error = np.sqrt(variance * (1 / total(self.index, is_new) + 1 / total(self.index, is_old)))
        return [
            np.where(count >= 4, (after + 1e-9) / (before + 1e-9), 1),
            np.where(count >= 4, (after - before) / error, 0),
        ]

    def run(self) -> tuple[Floats, Floats, Floats]:
        for turn in range(1 + model.ROUNDS * bool(self.sold_out.any())):
            if turn:
                self.fill_in_sell_outs()
            self.find_indices()
            self.follow_level()
            self.measure_errors()
        findings = np.column_stack([
            self.grain, self.is_whole, self.periods, self.mean, self.level[:, -1],
            self.inflation[:, -1], self.exposure, self.dispersion, self.freedom,
            *self.score_horizon(), *self.find_jump(), self.outlier_share, self.sold_out_share,
        ])  # fmt: skip
        return findings, np.where(self.observed, self.demand, np.nan), self.base


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """The findings, and if wanted the traces."""
    size, parts = max(_WINDOW_CELLS // items.sales.shape[1], 1), []
    for start in range(0, len(items.sales), size):
        with np.errstate(all="ignore"):
            findings, demand, base = _Pass(items.rows(slice(start, start + size)), settings).run()
        parts.append(
            (findings, demand, base) if traces else (findings, demand[:0].copy(), base[:0].copy())
        )
    findings, demand, base = map(np.concatenate, zip(*parts, strict=True))
    return Filtered(Findings(*findings.T), demand, base)
