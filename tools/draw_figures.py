"""Redraw docs/pictures by running the walk-throughs, so that each picture is what its code gives.

The picture of the report needs Chromium.
"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]


def run_examples(page: str) -> None:
    """Run a page's Python and its commands in the current folder."""
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    for command in re.findall(r"^drofast .*", page.replace("\\\n", ""), re.MULTILINE):
        subprocess.run([sys.executable, "-m", *shlex.split(command)], check=True)


def photograph(report: Path) -> None:
    """Save a picture of a web page beside it."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 300})
        page.goto(report.resolve().as_uri())
        page.screenshot(path=report.with_suffix(".png"), full_page=True)


def main() -> None:
    """Keep the pictures that the walk-throughs show."""
    matplotlib.use("agg")
    for path in sorted(ROOT.glob("docs/for-*.md")):
        page = path.read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            shutil.copytree(ROOT / "examples", "examples")
            run_examples(page)
            for report in Path().glob("*.html"):
                photograph(report)
            for name in re.findall(r"\]\(pictures/(.+?)\)", page):
                shutil.copy(name, ROOT / "docs/pictures")


if __name__ == "__main__":
    main()
