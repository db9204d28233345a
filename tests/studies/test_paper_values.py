"""Values recomputed with SciPy from Rebennack (2022), and published ones."""

import pytest
from samples import LIKE_BEARINGS, PAPER, PAPER_WEIGHTS, RELIABILITY, STOCKING

import drofast as dr

SAFE = dr.Normal(mean=(40, 55), sd=10)
BOTH = [dr.SampleMean(alpha=0.0178), dr.WeightedMean(PAPER_WEIGHTS, alpha=0.0322)]
TABLE_1 = {
    "baseline": (dr.Normal(50, 10), "region_bayes", None, 59.674216, 29.982113, 29.982113),
    "S1": (SAFE, "prior_bayes", BOTH, 58.083863, 32.706663, 30.380612),
    "S2": (SAFE, "bayes", BOTH, 58.884375, 30.698476, 30.078012),
    "S3": (SAFE, "prior_minimax", BOTH, 58.072034, 37.826324, 30.386707),
    "S4": (SAFE, "region_minimax", BOTH, 60.482763, 31.891566, 30.077560),
    "S5": (SAFE, "region_bayes", BOTH, 59.472410, 30.390654, 29.988258),
    "T1": (SAFE, "plug_in", [dr.SampleMean()], 58.674620, 29.982113, 30.136718),
    "T2": (SAFE, "plug_in", [dr.WeightedMean(PAPER_WEIGHTS)], 62.082372, 29.982113, 30.784084),
}


@pytest.mark.parametrize("optimizer", [None, "brent", "golden"])
@pytest.mark.parametrize("row", TABLE_1)
def test_table_1(solve, row, optimizer):
    family, method, estimators, *expected = TABLE_1[row]
    options = {"bounds": (25, 100), "rule": dr.Grid(step=0.1), "optimizer": optimizer}
    result = solve(PAPER, family, STOCKING, method, estimators=estimators, **options)
    true_cost = dr.expected_loss(result.x, dr.Normal(50, 10), STOCKING)
    assert (result.x, result.fun, true_cost) == pytest.approx(expected, abs=1.5e-6)


def test_table_1_region(solve):
    exact = solve(PAPER, SAFE, STOCKING, estimators=BOTH)
    assert exact.region["mean"] == pytest.approx((46.922167, 54.299332), abs=1e-6)
    on_grid = solve(PAPER, SAFE, STOCKING, estimators=BOTH, rule=dr.Grid(step=0.1))
    assert on_grid.region["mean"] == pytest.approx((47.0, 54.2), abs=1e-12)
    assert (on_grid.center["mean"], on_grid.radius) == pytest.approx((50.6, 3.6), abs=1e-12)
    at_center = solve(PAPER, SAFE, STOCKING, "plug_in", estimators=BOTH, rule=dr.Grid(step=0.1))
    assert at_center.x == pytest.approx(50.6 + 9.674216, abs=1e-6)


def test_weighted_mean_interval_is_truncated(solve):
    result = solve(PAPER, SAFE, STOCKING, estimators=dr.WeightedMean(PAPER_WEIGHTS))
    assert result.region["mean"] == pytest.approx((47.388, 55), abs=5e-4)
    assert result.center["mean"] == pytest.approx(51.1941, abs=5e-5)


@pytest.mark.parametrize(
    ("method", "cost"), [("prior_bayes", 45.391390), ("prior_minimax", 45.189029)]
)
def test_section_6_1_2(solve, method, cost):
    loss, truth = dr.Newsvendor(2, 7), dr.Normal(50, 10)
    assert solve(None, truth, loss).fun == pytest.approx(26.802112, abs=1e-6)
    family = dr.Normal((40, 80), 10)
    result = solve(None, family, loss, method, bounds=(25, 100), rule=dr.Grid(step=0.5))
    assert dr.expected_loss(result.x, truth, loss) == pytest.approx(cost, abs=1e-6)


NORMAL_BOX = {"region": {"mean": (43, 55), "sd": (8, 17)}}
LIFE_BOX = {"region": {"location": (10, 17.88), "scale": (38, 90)}}


@pytest.mark.parametrize(
    ("family", "options", "x", "fun"),
    [
        (dr.Normal(sd=10), {"region": {"mean": (47, 54.2)}}, "59.4724323", "30.3906143"),
        (dr.Normal(sd=10), {}, "58.8571930", "30.5456731"),
        (SAFE, {"method": "bayes"}, "58.8825927", "30.6971962"),
        (dr.Normal(), NORMAL_BOX, "60.4454765", "36.2905650"),
        (dr.Normal(), {**NORMAL_BOX, "method": "region_minimax"}, "65.786957", "54.091690"),
        (dr.Normal(), {}, "60.4684559", "36.3676691"),
        (dr.Exponential(), {}, "39.6895493", "3095.95436"),
        (dr.Exponential(), LIFE_BOX, "39.6526891", "3055.30153"),
        (dr.Exponential(), {**LIFE_BOX, "method": "region_minimax"}, "50.460605", "4510.6275"),
    ],
)
def test_default_rule_to_the_last_digit(solve, family, options, x, fun):
    normal = isinstance(family, dr.Normal)
    data, loss = (PAPER, STOCKING) if normal else (LIKE_BEARINGS, RELIABILITY)
    result = solve(data, family, loss, **options)
    for value, text in ((result.x, x), (result.fun, fun)):
        assert value == pytest.approx(float(text), abs=10.0 ** -len(text.split(".")[1]))


def test_default_regions(solve):
    normal = solve(PAPER, dr.Normal(), STOCKING).region
    assert normal["mean"] == pytest.approx((42.962709, 55.038100), abs=1e-6)
    assert normal["sd"] == pytest.approx((8.129232, 17.190953), abs=1e-6)
    life = solve(LIKE_BEARINGS, dr.Exponential(), RELIABILITY).region
    assert life["location"] == pytest.approx((7.959868, 17.88), abs=1e-6)
    assert life["scale"] == pytest.approx((36.951952, 97.275914), abs=1e-6)


def test_published_newsvendor(solve):
    # The value in stockpyl's documentation.
    result = solve(None, dr.Normal(50, 8), dr.Newsvendor(0.18, 0.70))
    assert (result.x, result.fun) == pytest.approx(
        (56.60395592743389, 1.997605193176645), rel=1e-13
    )


def test_reliability_optimum_and_loss_below_the_location(solve):
    truth = dr.Exponential(25, 100)
    result = solve(None, truth, RELIABILITY)
    assert (result.x, result.fun) == pytest.approx((65.546511, 4999.993), abs=1e-3)
    assert dr.expected_loss(10, truth, RELIABILITY) == pytest.approx(61.6575 * 115, rel=1e-14)
