"""The examples in the docs, the docstrings and examples/ run."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import drofast
from drofast.cli import app

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCKS = {page: re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL) for page in PAGES}
COMMANDS = {
    page: re.findall(
        r"^drofast (\w+ examples/.*)", page.read_text().replace("\\\n", ""), re.MULTILINE
    )
    for page in PAGES
}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCKS[page]], ids=lambda page: page.name
)
def test_page_examples(page, capsys, tmp_path, monkeypatch):
    """A comment after a `print` is the start of what it prints."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in BLOCKS[page]:
        exec(block, namespace)
        printed = capsys.readouterr().out
        for promised in re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE):
            assert promised in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_script_that_a_page_names_exists():
    text = "".join(page.read_text() for page in PAGES)
    scripts = set(re.findall(r"\b(?:tools|bench)/\w+\.py", text))
    assert scripts
    assert [script for script in scripts if not (ROOT / script).exists()] == []


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(drofast.__path__, "drofast.")]
    modules = [importlib.import_module(name) for name in names if "_kernels" not in name]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if COMMANDS[page]], ids=lambda page: page.name
)
def test_page_commands(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for command in COMMANDS[page]:
        assert CliRunner().invoke(app, shlex.split(command, comments=True)).exit_code == 0, command


def test_the_batch_example(capsys):
    runpy.run_path(str(ROOT / "examples/batch.py"), run_name="__main__")
    assert "per second" in capsys.readouterr().out


def test_import_loads_nothing_heavy():
    heavy = (
        "polars",
        "typer",
        "rich",
        "matplotlib",
        "dask",
        "narwhals",
        "scipy.stats",
        "scipy.special",
    )
    code = f"import sys, drofast; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
