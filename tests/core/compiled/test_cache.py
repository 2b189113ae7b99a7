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
    is_root = os.name == "posix" and os.geteuid() == 0
    if os.name != "posix" or (is_root and not shutil.which("setpriv")):
        pytest.skip("read-only folders cannot be made here")
    if is_root:
        return ["setpriv", "--bounding-set=-dac_override", *command]
    return command


@pytest.mark.parametrize("writable_home", [True, False])
def test_a_read_only_install_runs_and_picks_up_a_changed_kernel(tmp_path, writable_home):
    site = tmp_path / "site"
    shutil.copytree(ROOT / "core", site / "dubins_mtsp/core", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in site.rglob(""):
        folder.chmod(0o555)
    home = tmp_path / "home"
    home.mkdir(0o755 if writable_home else 0o555)
    env = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_"))}
    env |= {"HOME": str(home), "PYTHONPATH": str(site)}

    def run():
        command = without_root([sys.executable, "-c", PROGRAM])
        result = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        assert ("set NUMBA_CACHE_DIR" in result.stderr) != writable_home
        return result.stdout.strip()

    assert run() == "5.0 0"
    cache_hits = 1 if writable_home else 0
    assert run() == f"5.0 {cache_hits}"

    callee = site / "dubins_mtsp/core/geometry/dubins.py"
    callee.write_text(callee.read_text().replace("math.hypot(dx, dy)", "abs(dx) + abs(dy)"))
    assert run() == "7.0 0"
    assert not list(site.rglob("__pycache__"))


def all_kernels():
    kernels = set()
    for package in ("core", "search", "envs", "agents", "baselines", "methods", "planner", "evaluation"):
        for found in pkgutil.walk_packages([str(ROOT / package)], f"dubins_mtsp.{package}."):
            members = vars(importlib.import_module(found.name)).values()
            kernels |= {member for member in members if isinstance(member, Dispatcher)}
    return kernels


def test_the_digest_covers_every_module_that_a_kernels_own_imports():
    modules = {sys.modules[kernel.py_func.__module__] for kernel in all_kernels()}
    assert len(modules) > 10
    for module in modules:
        homes = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
        used = {Path(sys.modules[name].__file__) for name in homes if name.startswith("dubins_mtsp.")}
        package = module.__name__.split(".")[1]
        assert used <= set(compiled_sources(package))
    assert ROOT / "search" / "rules.py" in compiled_sources("search")


def test_no_kernel_that_loads_without_the_runtime_calls_one_that_needs_it():
    kernels = all_kernels()
    with_runtime = {kernel for kernel in kernels if kernel.targetoptions["_nrt"]}
    assert with_runtime
    for kernel in kernels - with_runtime:
        function = kernel.py_func
        for name in function.__code__.co_names:
            used = function.__globals__.get(name)
            assert not any(used is other for other in with_runtime), kernel
