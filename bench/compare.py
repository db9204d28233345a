"""Fail if a ratio to its same-run baseline fell by more than 20% between two saved runs.

So that noise alone does not fail it, the later run's upper quartile is held against the earlier
one's lower quartile.

Usage: ``python bench/compare.py [BEFORE.json AFTER.json]``; by default the last two runs.
"""

import json
import sys
from pathlib import Path

ALLOWED_FALL = 0.2


def ratios(path: Path, quartile: str) -> dict[str, float]:
    benchmarks = json.loads(path.read_text())["benchmarks"]
    figures = {each["name"]: each["extra_info"] for each in benchmarks if each["extra_info"]}
    return {name: each.get(quartile, each["ratio"]) for name, each in figures.items()}


def main(arguments: list[str]) -> int:
    saved = sorted(Path(".benchmarks").glob("*/*.json"), key=lambda path: path.stat().st_mtime)
    paths = [Path(each) for each in arguments] or saved[-2:]
    if len(paths) != 2:
        sys.exit("need two saved runs: run `make bench` twice, or name two files")
    before, after = ratios(paths[0], "ratio_low"), ratios(paths[1], "ratio_high")
    failed = False
    for name, old in before.items():
        new = after.get(name, 0.0)
        verdict = "MISSING" if name not in after else "FELL" * (new < (1 - ALLOWED_FALL) * old)
        print(f"{name:76}{old:10.2f}{new:10.2f}  {verdict}")
        failed |= bool(verdict)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
