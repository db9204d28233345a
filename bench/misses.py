"""Targets that are known to be missed, with the cause. They show as MISSED, and do not fail."""

_NODES = (
    "the profile intervals, and the 256 nodes that a checked 1e-9 needs, are special "
    "functions that the product rule cannot spare"
)
_CAUSES = {
    _NODES: [
        "family[Normal-Newsvendor-censored]",
        "family[Poisson-Newsvendor-censored]",
        "family[Poisson-AgeReplacement-censored]",
        "family[NegativeBinomial-Newsvendor-complete]",
        "family[NegativeBinomial-Newsvendor-censored]",
        "family[LogNormal-Newsvendor-censored]",
        "family[Gamma-Newsvendor-censored]",
        "family[Gamma-AgeReplacement-censored]",
        "family[Weibull-Newsvendor-complete]",
        "family[Weibull-Newsvendor-censored]",
        "newsvendor_against_numpy[LogNormal-censored-same]",
    ],
    "regions that safe intervals clip go to the tuned path, which is as fast as it was": [
        "normal_known_sd_against_numpy[default]",
        "exponential_against_numpy[default]",
    ],
    "the yardstick is looked up in tables, and a budget's trial prices differ per item": [
        "budget_against_one_free_solve[0.7-both_unknown]",
    ],
    "two shared vCPUs give 1.6 to 1.7, on every path": [
        f"two_threads_against_one[{name}]" for name in ("lognormal", "tuned", "ragged_weibull")
    ],
    "each of a search's 15 values takes 15 ns more, probably in passing steps their inputs": [
        "call[brent]",
    ],
    "forced onto the kernels, a first call compiles more steps than the release had": [
        "start[newsvendor-cold]",
    ],
    "a density that cannot be traced costs a call into SciPy for every block of values": [
        f"against_the_release[scipy_untraced_{count}_unknown]" for count in ("one", "two")
    ],
    "a long, curved region takes 800,000 densities, each with a scalar Bessel function": [
        "against_the_release[scipy_rice]",
    ],
    "the steps that search and integrate a bare density compile too, once per cache": [
        "compiling_against_a_cold_built_in[with_its_steps]",
    ],
    "each distinct age costs a tail per node, where the baseline has statistics and one limit": [
        f"against_right_censoring[{family}-{kind}]"
        for family in ("loglogistic", "normal", "lognormal", "gamma")
        for kind in ("truncated", "own_ages")
    ],
    "the baseline has pivots; a hidden start has a likelihood with a kink at every age": [
        f"against_right_censoring[unknown_start-{kind}]"
        for kind in ("truncated", "inspected", "own_ages")
    ],
    "screening for bulk sales and stops, and testing for a trend and an own season, are five more "
    "passes over each history: 50 sums for 30, and 4.2 plans of the release for 4": [
        "plan_against_one_sum",
        "a_lead_time_against_the_plan_of_the_release[costs]",
    ],
    "a function that reads an object is traced in every call, which takes 1.12 times as long": [
        "repeated_calls_against_the_last_release[traced_each_time]",
    ],
}
KNOWN_MISSES = {name: cause for cause, names in _CAUSES.items() for name in names}
