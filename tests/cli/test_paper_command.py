import polars as pl
import pytest
from typer.testing import CliRunner

from drofast.cli import app


def test_the_paper_at_full_size(tmp_path):
    outcome = CliRunner().invoke(app, ["paper", "-o", str(tmp_path)])
    assert outcome.exit_code == 0
    assert "59.47241" in outcome.stdout
    assert "0.118529" in outcome.stdout
    assert len([path for path in tmp_path.glob("figure?.png") if path.stat().st_size > 10_000]) == 7
    tables = {}
    for name, rows, replications in [
        ("table2", 36, 100),
        ("table3", 36, 1000),
        ("table4", 24, 1000),
    ]:
        tables[name] = pl.read_csv(tmp_path / f"{name}.csv")
        assert (
            tables[name].select("^best.*$", "tied").sum_horizontal().to_list()
            == [replications] * rows
        )
    # Mean regrets from an independent SciPy calculation with 300 samples.
    row = tables["table3"].filter(R=200, alphas="0.075, 0.075").select("^regret.*$").row(0)
    assert row == pytest.approx((5.6, 23, 5.8), rel=0.25)
