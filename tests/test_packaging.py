import importlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT

PUBLIC_PACKAGES = ("core", "search", "envs", "agents", "baselines", "methods", "planner")
PACKAGES = (*PUBLIC_PACKAGES, "evaluation", "cli", "configs")


def test_the_wheel_holds_every_file_under_one_name():
    source = Path("source")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    shutil.copy(ROOT / "py.typed", source)
    expected = {f"dubins_mtsp/{path.relative_to(source).as_posix()}" for path in source.rglob("*.*")}

    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)

    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == expected


@pytest.mark.parametrize("package", PUBLIC_PACKAGES)
def test_the_public_names_exist_and_are_in_the_manual(package):
    module = importlib.import_module(f"dubins_mtsp.{package}")
    manual = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert hasattr(module, name), name
        assert f"[`{name}`]" in manual, name
