"""Data frames in and out, and what the plots show."""

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from samples import METHODS, PAPER, STOCKING

import drofast as dr

TABLE = {
    "store": ["b", "a", "b", None, "a", "b", "a", None, "b"],
    "day": [4, 1, 3, 1, 2, 2, 3, 2, 1],
    "demand": [9, 20, 5, 1, None, 7, 26, 3, 99],
    "out": [True, False, False, False, None, False, False, False, False],
}
KINDS = [pd.DataFrame, pl.DataFrame, pa.table]


@pytest.mark.parametrize("make", KINDS)
def test_solve_frame_returns_the_same_kind(make):
    frame = make(TABLE)
    if make is pd.DataFrame:
        frame = frame.astype({"out": "boolean"}).set_axis(list("zyxwvutsr"))
    found = dr.solve_frame(
        frame, "normal", STOCKING, value="demand", by="store", censored="out", date="day", last=3
    )
    assert type(found) is type(frame)
    found = nw.from_native(found)
    expected = dr.solve(
        [[7, 5, 9], [20, 26], [1, 3]], dr.Normal(), STOCKING, censored=[[0, 0, 1], [0, 0], [0, 0]]
    )
    assert found["store"].fill_null("none").to_list() == ["b", "a", "none"]
    assert found["x"].to_list() == pytest.approx(expected.x.tolist(), rel=1e-12)
    assert found.columns == ["store", *expected.to_frame().columns]
    assert len(dr.solve_frame(frame, dr.Normal(), STOCKING, value="demand")) == 1
    assert (
        len(dr.solve_frame(frame[:0], dr.Normal(), STOCKING, value="demand", by=["store", "day"]))
        == 0
    )


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"value": "Demnd"}, ValueError, "did you mean 'demand'"),
        ({"value": "store"}, TypeError, "convert it to numbers"),
        ({"value": "demand", "censored": "day"}, ValueError, "True or False"),
        ({"value": "demand", "date": "store"}, TypeError, "dates or numbers"),
    ],
)
def test_wrong_frame_calls(options, error, text):
    with pytest.raises(error, match=text):
        dr.solve_frame(pl.DataFrame(TABLE), "normal", STOCKING, **options)


def test_solve_takes_series_with_gaps():
    expected = dr.solve([5, 8, 6], dr.Normal(), STOCKING).x
    values = [5, None, 8, 6]
    for series in (
        pd.Series(values),
        pd.Series(values, dtype="Int64"),
        pd.Series([5, pd.NA, 8, 6]),
        pl.Series(values),
        pa.array(values),
    ):
        assert dr.solve(series, dr.Normal(), STOCKING).x == pytest.approx(expected, rel=1e-14)


def test_results_convert_and_display():
    result = dr.solve(PAPER, dr.Normal(), dr.Newsvendor(1, np.arange(1, 13).reshape(3, 4)))
    assert result.to_frame("pandas")["sd_high"].tolist() == result.region["sd"][1].ravel().tolist()
    assert result.to_frame("pyarrow")["status"].to_pylist() == ["OK"] * 12
    assert result._repr_html_().count("<tr>") == 11
    assert "12 instances: 12 OK" in result._repr_html_()
    assert "60.4685" in dr.solve(PAPER, dr.Normal(), STOCKING)._repr_html_()


def test_the_objective_plot_marks_each_choice_at_its_curves_lowest():
    family = dr.Normal((40, 55), 10)
    lines = dr.plot.objective(PAPER, family, STOCKING).axes[0].lines
    for method, curve, mark in zip(METHODS, lines[::2], lines[1::2], strict=True):
        result = dr.solve(PAPER, family, STOCKING, method)
        assert mark.get_xydata().tolist() == [[result.x, result.fun]]
        assert curve.get_ydata().min() == pytest.approx(result.fun, rel=1e-9)
    never = dr.plot.objective(
        2.0 ** np.arange(12), dr.Weibull(), dr.AgeReplacement(1, 2), ["plug_in"]
    )
    assert never.axes[0].get_legend().texts[0].get_text() == "plug_in: never"


def test_the_region_plot_in_one_and_two_dimensions():
    curve, center, estimate = dr.plot.region(PAPER, dr.Normal((40, 50), 10)).axes[0].lines
    assert estimate.get_xdata()[0] == pytest.approx(np.mean(PAPER))
    assert curve.get_xdata()[curve.get_ydata().argmax()] == pytest.approx(PAPER.mean(), abs=0.1)
    assert center.get_xdata()[0] == pytest.approx(
        dr.solve(PAPER, dr.Normal((40, 50), 10), STOCKING).center["mean"]
    )
    family = dr.Exponential((10, 35), (5, 40))
    box, safe, center, _ = dr.plot.region(PAPER, family).axes[0].lines
    region = dr.solve(PAPER, family, STOCKING).region
    assert np.unique(box.get_ydata()) == pytest.approx(region["scale"])
    assert (safe.get_xdata().max(), safe.get_ydata().min()) == (35, 5)
    with pytest.raises(ValueError, match="one instance"):
        dr.plot.region([PAPER, PAPER], family)
