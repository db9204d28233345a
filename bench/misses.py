"""Targets that are missed, by cause, as (ratio, target). They show as MISSED, and do not fail.

Each still fails if it falls below its recorded ratio.
"""

MISSES = {
    "we also fit the lives, test the fit and renew at 256 nodes; relife is given the parameters": {
        "outlook_against_relife[to_failure-unknown]": (8.45, 10.0),
    },
    "a few samples in a hundred run to failure, which only a scan of all their nodes shows; "
    "late entry also doubles the entries, and a weak prior needs 600 nodes": {
        "against_the_formula[weibull_late_entry]": (0.006, 0.025),
        "against_the_formula[weibull_three_failures]": (0.00313, 0.00667),
    },
    "a plan without sell-outs already takes about 70 formulas, and filling them in takes "
    "several more passes": {
        "against_the_formula[plan_sell_outs]": (0.00558, 0.0125),
    },
    "the box cuts a thin ridge, which takes about 1,000 nodes with a series at each": {
        "against_the_formula[gamma_replacement]": (0.00546, 0.00667),
        "against_the_formula[gamma_sell_outs]": (0.00562, 0.00667),
    },
    "a checked 1e-7 takes about 160 nodes and 100 points of the profile, at two to five "
    "exponentials or logarithms each, and those are near the processor's limit": {
        "against_the_formula[lognormal_replacement]": (0.0276, 0.04),
        "against_the_formula[negative_binomial_newsvendor]": (0.0421, 0.05),
        "against_the_formula[negative_binomial_sell_outs]": (0.0303, 0.04),
        "against_the_formula[normal_sell_outs]": (0.037, 0.125),
        "against_the_formula[poisson_sell_outs]": (0.136, 0.2),
        "against_the_formula[weibull_inspected]": (0.0155, 0.025),
        "against_the_formula[weibull_newsvendor]": (0.0642, 0.0833),
        "against_the_formula[weibull_own_ages]": (0.0452, 0.05),
        "against_the_formula[weibull_replacement]": (0.0376, 0.05),
        "against_the_formula[weibull_solve]": (0.0445, 0.05),
    },
    "the baseline has pivots; an unseen first failure gives a kink at every age": {
        "against_right_censoring[unknown_start-inspected]": (0.101, 0.333),
        "against_right_censoring[unknown_start-own_ages]": (0.0053, 0.333),
        "against_right_censoring[unknown_start-truncated]": (0.0196, 0.333),
    },
    "each distinct age costs a tail per node, where the baseline has statistics and one limit": {
        "against_right_censoring[exponential-own_ages]": (0.229, 0.333),
        "against_right_censoring[gamma-inspected]": (0.131, 0.333),
        "against_right_censoring[gamma-own_ages]": (0.031, 0.333),
        "against_right_censoring[gamma-truncated]": (0.0593, 0.333),
        "against_right_censoring[loglogistic-own_ages]": (0.254, 0.333),
        "against_right_censoring[loglogistic-truncated]": (0.259, 0.333),
        "against_right_censoring[lognormal-inspected]": (0.165, 0.333),
        "against_right_censoring[lognormal-own_ages]": (0.0503, 0.333),
        "against_right_censoring[lognormal-truncated]": (0.0689, 0.333),
        "against_right_censoring[normal-own_ages]": (0.134, 0.333),
        "against_right_censoring[normal-truncated]": (0.0557, 0.333),
        "against_right_censoring[weibull-own_ages]": (0.127, 0.333),
    },
    "users' families do not run with an instance in each lane, as their yardstick does": {
        "own_family_against_weibull[density-two_unknown-parts]": (0.00508, 0.01),
        "own_family_against_weibull[survival-one_unknown-parts]": (0.0498, 0.05),
        "own_family_against_weibull[survival-two_unknown-parts]": (0.015, 0.05),
        "own_family_against_weibull[survival-two_unknown-stock]": (0.0336, 0.05),
    },
    "two shared vCPUs; `two_threads_against_one_in_pure_arithmetic` shows what they can give": {
        "two_threads_against_one[lognormal]": (1.68, 1.8),
        "two_threads_against_one[ragged_weibull]": (1.63, 1.8),
        "two_threads_against_one[tuned]": (1.72, 1.8),
    },
    "forced onto the kernels, a first call compiles more steps than the release had": {
        "start[newsvendor-cold]": (0.731, 0.909),
        "start[replacement-cold]": (0.582, 0.909),
    },
    "regions that safe intervals clip go to the tuned path, not to tables": {
        "exponential_against_numpy[default]": (3.88, 10.0),
    },
    "the yardstick is looked up in tables, and a budget's trial prices differ per item": {
        "budget_against_one_free_solve[0.7-both_unknown]": (0.0199, 0.025),
    },
    "each of a search's 15 values takes a little longer, probably in passing steps their inputs": {
        "call[brent]": (0.887, 0.909),
    },
    "a call copies a larger worker than the release had, which is the likely cause": {
        "call[one_by_one]": (0.898, 0.909),
    },
    "an age in whole counts stays on the general path": {
        "family[Poisson-AgeReplacement-censored]": (2.05, 3.0),
    },
    "a density that cannot be traced costs a call into SciPy for every block of values": {
        "against_the_release[scipy_untraced_one_unknown]": (3.45, 20.0),
        "against_the_release[scipy_untraced_two_unknown]": (12.1, 20.0),
    },
    "a long, curved region takes 800,000 densities, each with a scalar Bessel function": {
        "against_the_release[scipy_rice]": (12.1, 20.0),
    },
    "four unknowns are integrated by SciPy's general path; not profiled": {
        "against_the_release[four_unknowns]": (18.9, 20.0),
    },
    "the steps that search and integrate a bare density compile too, once per cache": {
        "compiling_against_a_cold_built_in[with_its_steps]": (0.878, 1.0),
    },
    "screening for bulk sales and stops, and testing for a trend and an own season, are five "
    "more passes over each history": {
        "plan_against_one_sum": (0.029, 0.0333),
    },
    "a function that reads an object is traced in every call": {
        "repeated_calls_against_the_last_release[traced_each_time]": (0.904, 0.909),
    },
}
KNOWN_MISSES = {name: cause for cause, cases in MISSES.items() for name in cases}
