"""How long the reference takes. `tools/time_reference.py` writes this file."""

ONE_UNKNOWN = 0.006  # seconds for an instance
TWO_UNKNOWNS = 0.039  # likewise
OWN_FAMILY = 0.035  # likewise
PROFILED_EXPONENTIAL = 2.5  # likewise
PROFILE = 8.2  # a family without pivots
CENSORED_PROFILE = 5.2  # one with
COUNTS = 11.0  # a discrete one among those
RATE = 1.4  # age replacement
DISCOUNT = 94.0  # with a rate of interest
PER_VALUE = 0.00068  # of a sample
PER_DETAIL = 0.028  # the same with counts, entries or intervals
PER_POINT = 3.5e-05  # of a fixed rule
