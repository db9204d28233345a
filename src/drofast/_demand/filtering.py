"""A pass over histories, a period at a time for all items."""

from typing import Any

import numpy as np
from scipy import special

from .._base.checks import Floats
from . import constants as model
from .lifts import regression
from .records import Filtered, Findings, Items, Settings, Traces
from .screening import by_phase, count_after, screen

_WINDOW_CELLS = 1 << 19


def _running(numbers: Floats) -> Floats:
    """Return the totals before each period, and after the last."""
    return np.c_[np.zeros(len(numbers)), numbers.cumsum(axis=1)]


def _smoothed(decays: Floats, inputs: Floats) -> Floats:
    """Return the weighted sums before each period and after the last, for stacked tables."""
    decays, inputs = (np.ascontiguousarray(each.transpose(2, 0, 1)) for each in (decays, inputs))
    sums = np.zeros((len(inputs) + 1, *inputs.shape[1:]))
    for t in range(len(inputs)):
        sums[t + 1] = decays[t] * sums[t] + inputs[t]
    return sums.transpose(1, 2, 0)


class _Pass:
    """One pass over histories. Its arrays are items by periods, or one column."""

    def __init__(self, items: Items, settings: Settings) -> None:
        screened = screen(items, settings)
        self.sales, self.bulk, observed = screened.sales, screened.bulk, screened.observed
        self.sold_out, self.found, self.lifts = screened.sold_out, screened.found, items.lifts
        self.scale, self.batch_index = screened.scale, screened.batch_index
        self.settings, self.half_life, self.observed = settings, items.half_life, observed * 1.0
        self.periods = self.found["periods"][:, None]
        self.demand, self.imputed_variance = self.sales, np.zeros(observed.shape)

    def find_indices(self) -> None:
        settings, length, season = self.settings, self.sales.shape[1], len(self.settings.next_index)
        self.mean = self.demand.sum(axis=1, keepdims=True) / np.maximum(self.periods, 1)
        self.usual = self.mean + settings.prior_amount / np.maximum(self.periods, 1)
        times, span, shared = (
            np.arange(length),
            min(season, length),
            self.observed * self.batch_index,
        )
        starts = np.clip(times - span // 2, 0, length - span)
        demand, size = (
            each[:, starts + span] - each[:, starts]
            for each in map(_running, (self.demand, shared))
        )
        self.base = self.observed * demand / np.maximum(size, 1e-9)
        weights = 0.5 ** (times[::-1] / (model.SEASONS_REMEMBERED * season))
        terms = weights * self.demand, weights * self.base * shared
        sums = [by_phase(each, season) for each in terms]
        prior = self._shrinkage(weights, self.base * shared, *sums) * (
            self.mean + model.CHANCE_SALES
        )
        above, below = (
            np.maximum(total[:, times % season] - own, 0) + prior
            for total, own in zip(sums, terms, strict=True)
        )
        self.index = shared * (above / below)
        coming = (length + settings.skipped + np.arange(season)) % season
        self.pattern = settings.next_index * ((sums[0] + prior) / (sums[1] + prior))[:, coming]

    def _shrinkage(self, weights: Floats, expected: Floats, came: Floats, due: Floats) -> Floats:
        """Return the batch's shrinkage, or less for an item whose own pattern is clear."""
        season, count = came.shape[1], (weights * self.observed).sum(axis=1, keepdims=True)
        total, between = (
            (weight * (first - second) ** 2 / np.maximum(second, 1e-9)).sum(axis=1, keepdims=True)
            for weight, first, second in ((weights, self.demand, expected), (1, came, due))
        )
        degrees_of_freedom = np.maximum(count - season, 1e-9)
        ratio = between / season / np.maximum((total - between) / degrees_of_freedom, 1)
        excess = ratio - model.OWN_SEASON_RATIO - model.OWN_SEASON_CAUTION / degrees_of_freedom
        own = np.where((excess > 0) & (season > 1), count / season / excess, 1e100)
        return np.minimum(own, self.settings.shrinkage)

    def follow_level(self) -> None:
        amount = self.settings.prior_amount
        prior = np.minimum(self.settings.prior_periods, model.MOST_PRIOR_PULL * amount / self.mean)
        fast, slow = (
            0.5 ** (self.observed * speed / self.half_life[:, None])
            for speed in (model.MEMORY_SPREAD, 1 / model.MEMORY_SPREAD)
        )
        sums = _smoothed(
            np.array([fast, slow, fast, slow, fast * fast, fast * slow, slow * slow]),
            np.array([self.demand] * 2 + [self.index] * 5),
        )
        amounts, sizes = np.split(sums, [2])
        first, second, *squares = sizes + prior
        self.level = ((amounts[0] + amount) / first + (amounts[1] + amount) / second) / 2
        self.inflation = (
            squares[0] / first**2 + 2 * squares[1] / first / second + squares[2] / second**2
        ) / 4
        after = count_after(self.observed)
        ages = [((after + 1) * self.index * decay**after).sum(axis=1) for decay in (fast, slow)]
        self.age = (ages[0] / first[:, -1] + ages[1] / second[:, -1]) / 2

    def _scale_by_bias(self, chosen: np.ndarray) -> Floats:
        """Scale the level by its recent ratio of demand to forecast, if that is no chance."""
        scored = self.observed * (self.observed.cumsum(axis=1) > 1)
        forecast, demand = scored * self.index * self.level[:, :-1], scored * self.demand
        error = demand - forecast
        latest = np.maximum.accumulate(np.arange(error.shape[1]) * (scored > 0), axis=1)
        previous = np.take_along_axis(error, np.c_[0 * latest[:, 0], latest[:, :-1]], axis=1)
        # Steps between errors show the noise whatever the bias, and over the whole past.
        steps = _running(scored * (error - previous) ** 2 / 2)
        dispersion = np.maximum(steps / np.maximum(_running(forecast), 1e-300), 1)
        decay = 0.5 ** (scored / model.BIAS_MEMORY)
        came, expected, noises, weights, squares = _smoothed(
            np.array([decay] * 4 + [decay**2]),
            np.array([demand, forecast, error**2, scored, scored]),
        )
        gap, count = came - expected, np.maximum(weights, 1)
        scatter = np.maximum(noises - gap**2 / count, dispersion * expected)
        variance = scatter * squares / np.maximum(count - model.BIAS_WAIT, 1e-3)
        kept = np.maximum(1 - model.BIAS_THRESHOLD * variance / np.maximum(gap**2, 1e-300), 0)
        factor = np.clip(
            1 + kept * gap / np.maximum(expected, 1e-300), 1 / model.MOST_BIAS, model.MOST_BIAS
        )
        factor = np.where(chosen[:, None], factor, 1)
        self.level = self.level * factor
        sums = {"recent_demand": came, "recent_forecast": expected * factor}
        for name, each in (sums | {"recent_variance": variance}).items():
            self.found[name] = np.where(chosen, each[:, -1], self.found.get(name, 0))
        return np.log(factor[:, -1])

    def correct_bias(self) -> None:
        """Correct the level for its lag, and if it lags now, for the correction's own."""
        lag = self._scale_by_bias(np.ones(len(self.level), bool))
        further = self._scale_by_bias(lag != 0) if lag.any() else 0
        self.found["growth"] = lag / np.maximum(self.age, 1) + further / model.BIAS_AGE

    def _unit(self, forecast: Floats, periods: int = 1) -> Floats:
        return forecast * (forecast / self.usual / periods) ** 0.25

    def measure_errors(self) -> None:
        memory = np.maximum(model.ERROR_MEMORY * self.half_life, model.LEAST_ERROR_MEMORY)
        recency = self.observed * np.maximum(
            0.5 ** (count_after(self.observed) / memory[:, None]), 1e-100
        )
        self.weight = recency * (self.observed.cumsum(axis=1) > 1)
        forecast = self.index * self.level[:, :-1]
        unit, error = self._unit(forecast), self.demand - forecast
        square = (error**2 + self.imputed_variance) / (1 + self.index * self.inflation[:, :-1])
        share = self.weight / (unit + self.usual)

        def ratio(above: Floats, below: Floats) -> Floats:
            return above.sum(axis=1, keepdims=True) / np.maximum(
                below.sum(axis=1, keepdims=True), 1e-300
            )

        raw = ratio(share * square, share * unit)
        self.dispersion = ratio(
            share * np.minimum(square, model.MOST_SQUARED_ERROR * raw * (unit + raw)), share * unit
        )
        self.degrees_of_freedom = ratio(self.weight.sum(axis=1, keepdims=True) ** 2, self.weight**2)
        self.sold_out_share = ratio(recency * self.sold_out, recency)

    def fill_in_sell_outs(self, chosen: Any) -> Floats:
        """Return the chosen items' largest moves."""
        forecast = self.index * np.where(self.weight > 0, self.level[:, :-1], self.usual)
        hidden = (model.HIDDEN_VARIATION * self.sold_out_share * forecast) ** 2
        sd = np.sqrt(
            np.maximum(np.maximum(self.dispersion * self._unit(forecast), forecast), hidden)
        )
        z = (self.sales - (self.found["resolution"][:, None] == 1) / 2 - forecast) / sd
        lift = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        filled, before = self.sold_out & chosen, self.demand
        self.demand = np.where(filled, np.maximum(forecast + sd * lift, self.sales), before)
        self.imputed_variance = np.where(
            filled, sd**2 * np.maximum(1 + lift * (z - lift), 0), self.imputed_variance
        )
        moves = self.weight * np.abs(self.demand - before) / sd
        return np.fmax.reduce(moves, axis=1, keepdims=True, initial=0)

    def score_horizon(self) -> None:
        length, horizon = self.sales.shape[1], self.settings.horizon
        times = np.arange(max(length // 4, length - model.SCORED_PERIODS), length - horizon + 1)
        demand, size = (
            each[:, times + horizon] - each[:, times]
            for each in map(_running, (self.demand, self.index))
        )
        forecast, weight = size * self.level[:, times], self.weight[:, times]
        square, unit = (demand - forecast) ** 2 * (weight > 0), self._unit(forecast, horizon)
        share = (horizon > 1) * weight / (unit + horizon * self.usual)
        self.found |= {
            "squared_error": square.sum(axis=1) / np.maximum((weight > 0).sum(axis=1), 1),
            "observed_spread": (share * square / (1 + size * self.inflation[:, times])).sum(axis=1),
            "expected_spread": (share * unit).sum(axis=1),
        }

    def find_jump(self) -> None:
        latest = np.clip(self.periods // 5, model.LEAST_LATEST, model.MOST_LATEST)
        rank = count_after(self.observed)
        is_new = (self.observed > 0) & (rank < latest)
        is_old = (self.observed > 0) & ~is_new & (rank < model.JUMP_WINDOW * latest)
        rates = self.demand / self.index
        new_rates = np.where(is_new, rates, -1)
        ties = new_rates >= (1 - 1e-9) * new_rates.max(axis=1, keepdims=True)  # Cut sales may tie.
        is_top = np.arange(rates.shape[1]) == ties.argmax(axis=1)[:, None]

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
        self.found |= {
            "jump": np.where(count >= 4, (after + 1e-9) / (before + 1e-9), 1),
            "jump_score": np.where(count >= 4, (after - before) / error, 0),
        }

    def run(self) -> Filtered:
        unsettled, move = np.ones((len(self.sales), 1), bool), np.zeros((len(self.sales), 1))
        for turn in range(1 + model.ROUNDS * bool(self.sold_out.any())):
            if not unsettled.any():
                break
            if turn:
                before, move = move, self.fill_in_sell_outs(unsettled)
                unsettled = move**2 > model.SETTLED * np.maximum(before - move, 0)
            self.find_indices()
            self.follow_level()
            self.correct_bias()
            self.measure_errors()
        self.score_horizon()
        self.find_jump()
        findings = Findings(
            mean=self.mean[:, 0],
            level=self.level[:, -1],
            level_variance=self.inflation[:, -1],
            dispersion=self.dispersion[:, 0],
            degrees_of_freedom=self.degrees_of_freedom[:, 0],
            sold_out_share=self.sold_out_share[:, 0],
            **self.found,
        )
        demand = np.where(self.observed, self.demand, np.nan)
        base = self.base * (self.batch_index / self.settings.past_index)
        traces = Traces(demand, self.bulk, base, self.index, self.level[:, :-1], self.scale)
        equations = np.empty((len(demand), 0, 0))
        if self.lifts and self.settings.weighs_drivers:
            columns = regression(self.lifts, traces)
            equations = columns @ columns.swapaxes(1, 2)
        return Filtered(findings, self.pattern, traces, equations)


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """Make one pass over the histories, and keep its traces if they are wanted."""
    terms = len(items.lifts.terms) if items.lifts else 0
    size, parts, equations = max(_WINDOW_CELLS // items.sales.shape[1] // (1 + terms), 1), [], []
    for start in range(0, len(items.sales), size):
        with np.errstate(all="ignore"):
            part = _Pass(items.rows(slice(start, start + size)), settings).run()
        kept = np.array([each if traces else each[:0] for each in part.traces])
        parts.append((np.array(part.findings), part.pattern.T, kept))
        equations.append(part.equations)
    findings, pattern, kept = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
    return Filtered(Findings(*findings), pattern.T, Traces(*kept), np.concatenate(equations))
