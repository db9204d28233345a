"""A newsvendor who also pays for each unit, as it would stand in `reference/losses`.

The price may come in any number of parts.
"""


def expected(x, family, parameters, costs):
    (overage, underage, *parts), tails = costs, family.tails(x, *parameters)
    loss = overage * tails.leftover + underage * tails.shortage + sum(parts) * x
    return loss, overage * tails.below - underage * tails.above + sum(parts)


def decide_for_constant(instance):
    (overage, underage, *parts), demand = instance.costs, instance.constant
    near = min(max(demand, instance.lower), instance.upper)
    candidates = [near // 1, -(-near // 1)] if instance.problem.whole else [near]
    cost, x = min(
        (max(overage * (x - demand), underage * (demand - x)) + sum(parts) * x, x)
        for x in (instance.lower, *candidates)
    )
    return x, cost
