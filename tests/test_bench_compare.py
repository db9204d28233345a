"""The command that guards the benchmark ratios."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

COMPARE = Path(__file__).parents[1] / "bench/compare.py"


@pytest.mark.parametrize(
    ("name", "ratio", "code"), [("a", 12, 0), ("a", 8.1, 0), ("a", 7.9, 1), ("b", 10, 1)]
)
def test_it_fails_when_a_ratio_falls_by_a_fifth_or_is_missing(tmp_path, name, ratio, code):
    paths = tmp_path / "before.json", tmp_path / "after.json"
    for path, (key, value) in zip(paths, [("a", 10), (name, ratio)], strict=True):
        path.write_text(json.dumps({"benchmarks": [{"name": key, "extra_info": {"ratio": value}}]}))
    assert subprocess.run([sys.executable, COMPARE, *paths], check=False).returncode == code
