"""Status codes as kernels write them. All but DEFERRED mirror `drofast.Status`."""

OK = 0
EMPTY_REGION = 1
DEGENERATE = 2
TOO_FEW_OBSERVATIONS = 3
INFINITE_VALUE = 4
OUTSIDE_SUPPORT = 5
NOT_CONVERGED = 6
ZERO_WEIGHT = 7
ALL_CENSORED = 8
NO_ESTIMATE = 9
UNBOUNDED_REGION = 10

LAST_SUCCESS = DEGENERATE
# A tuned path leaves this instance to the general one.
DEFERRED = 127
