"""Print the oldest version of each dependency that pyproject.toml admits, as pip constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["dask"] + extras["plot"] + extras["xlsx"]:
    print(requirement.replace(">=", "=="))
