import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher
from support import ROOT

from dubins_mtsp.core.compiled.cache import compiled_sources

# The caller is in another file and another folder than the kernel that will change.
PROGRAM = """
from dubins_mtsp.core import Instance, Plan, Tour
from dubins_mtsp.core.engine import exact_table as module
print(module.exact_table(Instance([(0, 0), (3, 4)], 1, 0)).max(), len(module._lengths.entry.stats.cache_hits))
"""


def without_root(command):
    """Root may write to a read-only folder, unless it gives up that right."""
    if os.name != "posix" or (os.geteuid() == 0 and not shutil.which("setpriv")):
        pytest.skip("read-only folders cannot be made here")
    return ["setpriv", "--bounding-set=-dac_override", *command] if os.geteuid() == 0 else command


@pytest.mark.parametrize("writable_home", [True, False])
def test_a_read_only_install_runs_and_picks_up_a_changed_kernel(tmp_path, writable_home):
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(ROOT / "core", site / "dubins_mtsp/core", ignore=shutil.ignore_patterns("__pycache__"))
    home.mkdir(0o755 if writable_home else 0o555)
    for folder in site.rglob(""):
        folder.chmod(0o555)
    env = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_"))}
    env |= {"HOME": str(home), "PYTHONPATH": str(site)}

    def run():
        command = without_root([sys.executable, "-c", PROGRAM])
        result = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        assert ("set NUMBA_CACHE_DIR" in result.stderr) != writable_home
        return result.stdout.strip()

    assert (run(), run()) == ("5.0 0", f"5.0 {int(writable_home)}")
    callee = site / "dubins_mtsp/core/geometry/dubins.py"
    callee.write_text(callee.read_text().replace("math.hypot(across, up)", "abs(across) + abs(up)"))
    assert run() == "7.0 0"
    assert not list(site.rglob("__pycache__"))


def all_kernels():
    kernels = set()
    for package in ("core", "search", "envs", "agents", "baselines", "methods", "planner", "evaluation"):
        for found in pkgutil.walk_packages([str(ROOT / package)], f"dubins_mtsp.{package}."):
            members = vars(importlib.import_module(found.name)).values()
            kernels |= {one for one in members if isinstance(one, Dispatcher)}
    return kernels


def test_the_digest_covers_every_module_that_a_kernels_own_imports():
    modules = {sys.modules[one.py_func.__module__] for one in all_kernels()}
    assert len(modules) > 10
    for module in modules:
        homes = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
        used = {Path(sys.modules[name].__file__) for name in homes if name.startswith("dubins_mtsp.")}
        assert used <= set(compiled_sources(module.__name__.split(".")[1]))
    assert ROOT / "search" / "rules.py" in compiled_sources("search")


def test_no_kernel_that_loads_without_the_runtime_calls_one_that_needs_it():
    kernels = all_kernels()
    needing = {one for one in kernels if one.targetoptions["_nrt"]}
    assert needing
    for one in kernels - needing:
        names = {name for name, value in one.py_func.__globals__.items() if any(value is n for n in needing)}
        assert not names & set(one.py_func.__code__.co_names), one
