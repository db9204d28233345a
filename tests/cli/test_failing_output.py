"""A command loses nothing when its output cannot be written, or would replace its input."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

resource = pytest.importorskip("resource")
FORMATS = ["csv", "tsv", "json", "parquet", "xlsx"]
SALES = "item,qty\n" + "".join(f"part {n % 40},{n % 7 + 3}\n" for n in range(400))
PLAN = "--value qty --by item --service-level 0.9"


def run(arguments, folder, **streams):
    (folder / "in.csv").write_text(SALES)
    return subprocess.run(
        [sys.executable, "-B", "-m", "drofast", "plan", *f"{arguments} {PLAN}".split()],
        cwd=folder,
        env=os.environ | {"DROFAST_BACKEND": "reference"},
        stderr=subprocess.PIPE,
        text=True,
        **streams,
    )


def test_standard_input_is_not_overwritten(tmp_path):
    (tmp_path / "in.csv").touch()
    with (tmp_path / "in.csv").open() as source:
        done = run("- -o in.csv", tmp_path, stdin=source)
    assert (done.returncode, (tmp_path / "in.csv").read_text()) == (2, SALES)
    assert "in.csv is also the input" in done.stderr


@pytest.mark.parametrize("kind", [*FORMATS, "html"])
def test_a_full_disk_leaves_the_old_file(tmp_path, kind):
    """A limit on a file's size fails a write as a full disk does."""
    old = tmp_path / f"out.{kind}"
    old.write_text("old")
    done = run(
        f"in.csv {'--report' if kind == 'html' else '-o'} {old.name}",
        tmp_path,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
    )
    assert (done.returncode, old.read_text()) == (2, "old")
    assert done.stderr.splitlines()[2:] == [f"error: {old.resolve()}: File too large"]
    assert {path.name for path in tmp_path.iterdir()} == {"in.csv", old.name}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is full")
@pytest.mark.parametrize("kind", ["table", "csv", "parquet", "xlsx"])
def test_a_full_standard_output_gives_one_line(tmp_path, kind):
    with Path("/dev/full").open("w") as full:
        done = run(f"in.csv --format {kind}", tmp_path, stdout=full)
    assert done.returncode == 2
    assert done.stderr.splitlines()[2:] == ["error: the output: No space left on device"]


@pytest.mark.parametrize("kind", ["table", "csv", "parquet"])
def test_a_closed_pipe_is_no_failure(tmp_path, kind):
    reading, writing = os.pipe()
    os.close(reading)
    done = run(f"in.csv --format {kind} --report plan.html", tmp_path, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr.splitlines()[2:]) == (0, [])
    assert (tmp_path / "plan.html").exists()
