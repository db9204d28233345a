"""Status codes as kernels write them. All but the last three mirror `drofast.Status`."""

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
USER_FUNCTION = 11
INFEASIBLE = 12
INFINITE_MEAN = 13

LAST_SUCCESS = DEGENERATE
# The data leave so much open that the caller will decide under another prior.
WIDE_REGION = 125
# A family has no exact intervals for this sample, and asks for the profile likelihood.
NO_PIVOT = 126
# This instance is left to the next path, which is slower to run or to compile.
DEFERRED = 127
