"""Every constant of the planning model. Amounts are in grains, and times in periods.

The rules for closed periods and launches are shared with the reader, and live in `_base.gaps`.
"""

MOST_DECIMALS = 9  # Orders have as many decimals as the sales, if those have at most so many.

# A run of zeros at the end is judged against the past, in which periods have this half-life.
ZERO_MEMORY = 26.0
# Sales of this size or less start with one zero as a prior count, and larger ones with less.
SMALL_SALE, LEAST_PRIOR_ZEROS = 5.0, 0.1
STOP_CHANCE, SLOW_STOP_CHANCE, LEAST_STOP = 1e-3, 1e-4, 2.0
STOP_OVER_GAP = 1.5  # A stop is this many times as long as any earlier run of zeros.
PAUSE_CHANCE = 0.05  # A run that starts with so unlikely a zero says nothing of the level.
# A steady seller's one long run of zeros was an outage, if it is this long among so many sales.
LEAST_OUTAGE, SALES_AROUND_OUTAGE = 3.0, 12.0
FADE = 6.0  # The forecast of an item that stopped reaches zero after so many periods.

# Bulk sales are found among the square roots of the sales, in these standard deviations.
BULK_SCORE, HIGH_SCORE = 3.1, 1.5
LEAST_ROOT_SPREAD, PRIOR_ROOT_SPREAD = 0.15, 0.2  # These are shares of the typical root.
LEAST_ROOT_SD = 0.4  # The roots of small Poisson counts vary by about this much.
SHORTFALL_PER_SD = 0.6  # A normal value falls this far below the higher of two medians of five.
MOST_PEAK = 10.0  # This bounds the root that one season's peak lends to the others.
LEAST_IDLE = 5.0  # An item's only sale can be a bulk sale among so many periods without one.
NEW_LEVEL_RUN = 3.0  # So many high sales in a row at the end are a new level.
BULK_VARIATION = 0.25  # The sizes of bulk sales vary by at least this share.

SEASONS_REMEMBERED = 5.0  # This is a half-life.
CHANCE_SALES = 4.0  # A seasonal pattern in so few units a period is mostly chance.
# An item's own pattern outweighs the batch's once its F ratio passes the first number plus the
# second over its degrees of freedom.
OWN_SEASON_RATIO, OWN_SEASON_CAUTION = 4.0, 30.0
RECURRING = 0.85  # This share of what the items have in common within one season recurs.
PEAK = 6.0  # A phase this many variances from one is real, however flat the rest is.
LEAST_INDEX = 0.05
# A sale counts less from the first number of deviations above the other items' pattern, and not at
# all from the second.
SPIKE_SCORES = (1.3, 2.8)
LARGE_PART = 0.03  # That is checked for the items with at least this part in the pattern.
ERRATIC = 2.0  # An item with more than this multiple of the median scatter counts for less.

# The level is the mean of two, whose half-lives are this factor shorter and longer.
MEMORY_SPREAD = 2.5
MOST_PRIOR_PULL = 3.0  # An item this many times above the batch is pulled down no further.
# The forecasts' bias has this half-life, and counts once its squared score passes the threshold.
BIAS_MEMORY, BIAS_THRESHOLD = 8.0, 8.0
BIAS_AGE = 1 / (1 - 0.5 ** (1 / BIAS_MEMORY))  # This is the mean age of the errors in it.
BIAS_WAIT = 3.0  # So many errors are spent on telling a bias from noise.
BIAS_SPREAD = 0.1  # The items' own biases differ from the batch's by about this share.
MOST_BIAS = 4.0  # This is a factor, up or down.
TREND_DAMPING, MOST_GROWTH = 6.0, 0.1  # A trend lasts for about so many periods.

# The errors' half-life is this factor longer than the level's, and at least so many periods.
ERROR_MEMORY, LEAST_ERROR_MEMORY = 1.25, 8.0
MOST_SQUARED_ERROR = 25.0  # No error counts for more variances than this.
SCORED_PERIODS = 750  # Forecasts are scored on at most so many of the latest periods.
USUAL_VARIATION = 0.2  # Before any evidence, demand varies by chance and by this share.
USUAL_DRIFT, DRIFT_WEIGHT = 0.1, 10.0  # The prior for the drift is worth so many errors.
DRIFT_THRESHOLD = 2.0  # Drift counts once its squared score passes this.
MOST_SPREAD = 6.0  # No item's errors over a span count for more than this multiple of the expected.
# Periods share an uncertain level. A shelf that runs empty forgets the earlier ones' surprises, so
# under lost sales only this share of their covariance with a later period is carried into it.
CARRIED = 0.5

ROUNDS = 12  # Sell-outs are filled in at most so many times,
SETTLED = 0.01  # and until no recent one has this many standard deviations left to move.
HIDDEN_VARIATION = 0.2  # Sales that always sell out hide a spread of this share.

# A jump compares a fifth of the periods, within these limits, with up to eight times as many.
LEAST_LATEST, MOST_LATEST, JUMP_WINDOW = 3.0, 7.0, 9.0
JUMP_SCORE, JUMP_FACTOR = 4.0, 1.4
SHORT_HISTORY, MOSTLY_SOLD_OUT, OUTLIER_SHARE, LEAST_OUTLIER = 6, 0.6, 2 / 3, 5.0

# Settings are chosen on a panel of about so many values, and at least so many items.
PANEL_CELLS, FEWEST_IN_PANEL, MOST_POOLED = 300_000, 256, 4096
# So much of the correlation between the items' errors is ignored; a shared index causes as much.
SLIGHT_CORRELATION = 0.05
HALF_LIVES = (2.0, 3.0, 4.5, 7.0, 10.0, 15.0, 25.0, 50.0, 150.0, 600.0)
# Before any evidence it is this, or this share of a longer history, give or take a factor of e.
USUAL_HALF_LIFE, USUAL_SHARE_OF_HISTORY = 12.0, 0.4
OWN_PATTERN_SHARES = (0.0, 1 / 17, 0.2, 0.5, 0.8)  # These are weights of one season's evidence.

# A period's log lift lies within the first two limits. Below the third the shop is shut.
LEAST_LOG_LIFT, MOST_LOG_LIFT, SHUT = -4.0, 4.5, -500.0
# A weekday's contrast is at most the first, and zero below the second share of the mean.
MOST_CONTRAST, LEAST_TRADE = 1.0, 0.15
SLOPE_MEMORY = 8.0  # The level forgets a lift with about this half-life.
RELATIVE_VARIANCE = 0.1  # In weighing errors, demand varies by chance and by the root of this.
MOST_ERROR = 3.0  # A sale counts as no more than so many forecasts above its forecast.
UNSCORED = 2.0  # The errors of an item's first periods say nothing of an effect.
# Before any evidence, a driver's usual departure has a log lift of about the first size. Its later
# and seasonal terms, and a single feast, have the second; and the items differ by the third.
USUAL_EFFECT, USUAL_SIDE_EFFECT, USUAL_DIFFERENCE = 1.0, 0.5, 0.5
# A driver is compared with what it explains at all but this share of the wrong times. It is
# believed in part from the first of these ratios, and in full from the second.
WRONG_TIMES, CREDIBLE_RATIOS = 0.02, (1.5, 4.0)
MOST_LIFT_VARIANCE = 0.5  # This is that of its logarithm, from the uncertainty of the effects.
# It must also keep these ratios of its effect without its best episode, of so many periods, if it
# has this share of its evidence elsewhere.
CONFIRMING_RATIOS, EPISODE, LEAST_ELSEWHERE = (0.3, 0.7), 3, 0.15
NOISE_WEIGHT = 10.0  # So many errors stand for the belief that a driver adds no noise.
LASTING = 6  # A departure that has held for so many periods is a change, and no episode.
LEAST_CREDENCE = 0.2  # A driver that is believed less than this is not used.
SLIGHT_EFFECT = 0.03  # A later or seasonal term with a smaller usual log lift is dropped.
# The batch's effects take so many steps under each of two seasonal patterns, or twice as many if
# anything sold out.
PANEL_STEPS = 3
# An item takes at most so many steps, until one changes a usual log lift by less than this.
ITEM_STEPS, SETTLED_EFFECT = 4, 0.15
FEAST_WEEKS = 7  # While a feast is fitted, its week has the median index of so many around it.
FEAST_VARIATION = 0.25  # The log lift of that week differs by about this from year to year.
NEAR_FEAST = (35, 93)  # The days around a feast are fitted if it lies so far back or ahead.
FEWEST_DRIVEN = 64  # The panel has so many of the items in which a driver varies.
# The regular price is the median of the last eight weeks of days, or else of so many periods; or a
# higher one that has held for the third number.
REGULAR_DAYS, REGULAR_PERIODS, NEW_PRICE_RUN = 56, 13, 3
MOST_PRICE_RATIO = 7.5  # A past price so far from the regular one is a slip, and unknown.
LEAST_OFFER = 0.1  # A coming offer below this share of the least so far may be on another scale.
OFTEN_ZERO, RARELY_ZERO = 0.1, 0.01  # A driver is an offer from the first share of zeros on.
# A coming value may lie this share of the range beyond it, and a price or the lift of the
# holidays at least this factor.
EXTRAPOLATION, LEAST_STEP = 0.5, 1.25
# A flag shuts the shop if its periods without a sale have less than the first chance, and one item
# if they have less than the second. A public holiday needs less evidence.
FLAG_SHUT, HOLIDAY_SHUT = (0.01, 5e-4), (0.15, 0.012)

# Demand with a mean of at least the first, or of the second with half of Poisson's variance, is
# continuous. So is demand whose variance is more than the third times its mean.
LARGE_MEAN, STEADY_MEAN, MOST_COUNT_DISPERSION = 10.0, 2.0, 16.0
COUNTS = 512  # A negative binomial is tabulated up to here at most.
NO_DEMAND = 1e-9
MOST_DOUBLINGS, BISECTIONS = 240, 30  # These bound the search for a stock.
LATTICE = 48  # The stock that is left when an order arrives takes so many values.
LATTICE_TOLERANCE = 1 / 32  # The search on it starts within this share of its spacing.
LEAST_MISSED = 0.5  # An item is flagged if so much demand will go unmet before a delivery.
# A whole order may fall short of a service target by the first amount, once the second is lost in
# a lead time and orders are as large as the third.
ROUNDING_SLACK, MIXING_LOSS, MIXING_ORDER = 0.38, 1.0, 5.0

# A unit left is charged in these later periods, grouped from first to last.
LOOK_AHEAD = ((1, 1), (2, 2), (3, 4), (5, 8), (9, 16))
LEAST_LOOK_AHEAD = 0.01  # A group that starts with less weight than this is left out.
# The weight per period of those charges is one of these, by a replay of so many decisions.
LOOK_AHEAD_WEIGHTS = (0.0, 0.3, 0.6, 0.9)
# Before any evidence it is this where sales are lost over a lead time, and else zero.
USUAL_LOOK_AHEAD, LOOK_AHEAD_SPREAD = 0.4, 0.25
REPLAYED_REVIEWS, REPLAYED_ITEMS = 24, 96
