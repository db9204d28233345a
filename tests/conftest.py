import os
import shlex
import shutil
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import drofast as dr
from drofast import cli

Outcome = namedtuple("Outcome", ["code", "out", "err"])

# Test files, in whichever folder, that reach much of the code in seconds.
QUICK = {
    "test_bad_input.py",
    "test_distribution_free.py",
    "test_frames_and_plots.py",
    "test_life_cases.py",
    "test_paper_values.py",
    "test_parity.py",
    "test_plan_command.py",
    "test_reading_files.py",
    "test_sales_cases.py",
}
BROWSERS = ("google-chrome", "chromium", "chromium-browser")
NO_BROWSER = "Chromium is not installed"

os.environ["MPLBACKEND"] = "agg"
# Or a cold cache would have parity tests compare the reference with itself.
os.environ["DROFAST_BACKEND"] = "kernels"
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    if gone := QUICK - {path.name for path in Path(__file__).parent.rglob("test_*.py")}:
        raise pytest.UsageError(f"QUICK in {__file__} names files that are gone: {sorted(gone)}")
    for item in items:
        if item.path.name in QUICK:
            item.add_marker("quick")


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NO_BROWSER in report.longreprtext for report in skipped):
        terminalreporter.write_line(
            f"NOT TESTED: {NO_BROWSER}, so {count} tests of web pages did not run", yellow=True
        )


@pytest.fixture
def page():
    """A page in a real browser."""
    if (path := next(filter(None, map(shutil.which, BROWSERS)), None)) is None:
        pytest.skip(NO_BROWSER)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser.new_page()
        browser.close()


@pytest.fixture(params=[dr.solve, dr.reference.solve], ids=["kernels", "reference"])
def solve(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Run `drofast` in a scratch folder, on a file `in.csv` with this content if there is one."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, content=None):
        if content is not None:
            Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        monkeypatch.setattr(sys, "argv", ["drofast", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return Outcome(stop.value.code, *capfd.readouterr())

    return run
