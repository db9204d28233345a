"""cost |x - Y|, as it would stand in `reference/losses`."""


def expected(x, family, parameters, costs):
    (cost,), tails = costs, family.tails(x, *parameters)
    return cost * (tails.leftover + tails.shortage), cost * (tails.below - tails.above)


def decide_for_constant(instance):
    best = round(instance.constant) if instance.problem.whole else instance.constant
    x = min(max(best, instance.lower), instance.upper)
    return x, instance.costs[0] * abs(x - instance.constant)
