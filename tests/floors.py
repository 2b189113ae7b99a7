"""Prints the oldest version of each dependency that pyproject.toml allows, for `make floors`."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    optional = extras["agents"] + extras["cluster"] + extras["gis"] + extras["terrain"]
    for requirement in project["dependencies"] + optional:
        name, versions = requirement.split(">=")
        print(f"{name}=={versions.partition(',')[0]}")
