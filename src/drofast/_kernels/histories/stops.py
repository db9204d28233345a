"""Judge the run of zeros at the end of each history, and the longest within it."""

from ..._demand import constants as model
from ..machine.compile import kernel
from ..machine.lanes import any_lane, maximum, minimum, splat, where
from ..machine.structs import Out
from ..special.elementary import exp
from ..state.histories import Found, Periods, Shared
from .loading import add, at, put


@kernel
def find_stop(shared: Shared, periods: Out[Periods], found: Out[Found]) -> None:
    """Set `stopped_for`. Zeros that say nothing of the level become unobserved."""
    length, season, last_sale = len(shared.is_open), len(shared.next_index), found.last_sale
    for phase in range(season):
        put(periods.phase_count, phase, splat(0.0))
        put(periods.phase_marked, phase, splat(0.0))
    count = idle = roots = gap = longest = run = splat(0.0)
    kept_per_period, phase = 0.5 ** (1.0 / model.ZERO_MEMORY), 0
    for t in range(length):
        root = at(periods.root, t)
        before = where(last_sale >= float(t), at(periods.observed, t), 0.0)
        zero, decay = where(root > 0.0, 0.0, before), where(before > 0.0, kept_per_period, 1.0)
        count, idle, roots = decay * count + before, decay * idle + zero, decay * roots + root
        gap = where(root > 0.0, 0.0, gap + zero)
        longest = maximum(longest, gap)
        add(periods.phase_count, phase, before)
        add(periods.phase_marked, phase, zero)
        phase = phase + 1 if phase + 1 < season else 0
    size = roots * roots / ((count - idle) * (count - idle))
    prior = minimum(maximum(model.SMALL_SALE / size, model.LEAST_PRIOR_ZEROS), 1.0)
    chance, rate = splat(1.0), size * (1.0 - idle / count)
    for t in range(length):
        in_run = (last_sale >= 0.0) & (last_sale < float(t)) & (at(periods.observed, t) > 0.0)
        if any_lane(in_run):
            phase = t % season
            by_habit = (idle + prior + run) / (count + prior + 1.0 + run)
            by_season = at(periods.phase_marked, phase) / maximum(
                at(periods.phase_count, phase), 1.0
            )
            by_chance = exp(-at(periods.batch_index, t) * rate)
            zero = maximum(maximum(by_habit, by_season), by_chance)
            chance = maximum(where(in_run, chance * zero, chance), 1e-100)
            run += where(in_run, 1.0, 0.0)
    is_long = run > model.STOP_OVER_GAP * longest
    is_steady = (idle + prior) / (count + prior + 1.0) < model.PAUSE_CHANCE
    is_unlikely = chance < where(is_steady, model.STOP_CHANCE, model.SLOW_STOP_CHANCE)
    stopped = is_long & (run >= model.LEAST_STOP) & is_unlikely
    silent = stopped | (is_long & is_steady & (chance < model.PAUSE_CHANCE))
    found.stopped_for = where(stopped, run, 0.0)
    found.periods -= where(silent, run, 0.0)
    for t in range(length * any_lane(silent)):
        observed = where(silent & (last_sale < float(t)), 0.0, at(periods.observed, t))
        put(periods.observed, t, observed)


@kernel
def hide_outage(shared: Shared, periods: Out[Periods], found: Out[Found]) -> None:
    """Hide the longest run of zeros between two sales, if there is hardly any other."""
    count = zeros = gap = longest = start = end = previous = splat(0.0)
    for t in range(len(shared.is_open)):
        sells = at(periods.root, t) > 0.0
        run = where(sells & (count > 0.0), gap, 0.0)
        start, end = where(run > longest, previous, start), where(run > longest, float(t), end)
        zeros, longest = zeros + run, maximum(longest, run)
        count, previous = count + where(sells, 1.0, 0.0), where(sells, float(t), previous)
        gap = where(sells, 0.0, gap + at(periods.observed, t))
    enough = max(2.0 * len(shared.next_index), model.SALES_AROUND_OUTAGE)
    is_alone = zeros - longest < model.PAUSE_CHANCE * count
    is_outage = is_alone & (longest >= model.LEAST_OUTAGE) & (count >= enough)
    found.periods -= where(is_outage, longest, 0.0)
    for t in range(len(shared.is_open) * any_lane(is_outage)):
        is_within = is_outage & (start < float(t)) & (end > float(t))
        put(periods.observed, t, where(is_within, 0.0, at(periods.observed, t)))
