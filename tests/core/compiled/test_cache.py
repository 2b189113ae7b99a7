import functools
import importlib
import math
import os
import pkgutil
import shutil
import subprocess
import sys

import pytest
from numba.core.dispatcher import Dispatcher
from support import ROOT

from dubins_mtsp.core.compiled import digest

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


def copy_of_core(tmp_path):
    """Return a copy of the package's core, and an environment that imports it and has an empty cache."""
    core = tmp_path / "site" / "dubins_mtsp" / "core"
    shutil.copytree(ROOT / "core", core, ignore=shutil.ignore_patterns("__pycache__"))
    return core, os.environ | {
        "PYTHONPATH": str(tmp_path / "site"),
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
    }


def output_of(program, env):
    return subprocess.check_output([sys.executable, "-c", program], env=env, text=True).strip()


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


DIGESTS = """
from numba import typeof
from dubins_mtsp.core import Instance
from dubins_mtsp.core.compiled.digest import compilation_digest
from dubins_mtsp.core.engine import costs, leg_models
from dubins_mtsp.core.geometry import dubins
instance = Instance([(0, 0), (3, 4)], 1, 1)
types = (typeof(leg_models.cached_costs(instance, instance.grid_deg)),)
print(compilation_digest(dubins.chain_length, ()), compilation_digest(costs.fill_table, types))
"""


def test_only_a_change_that_a_kernel_can_see_changes_its_digest(tmp_path):
    core, env = copy_of_core(tmp_path)
    latest = output_of(DIGESTS, env).split()

    def changed_by(file, old, new):
        nonlocal latest
        replace_in(core / file, old, new)
        earlier, latest = latest, output_of(DIGESTS, env).split()
        return [first != second for first, second in zip(earlier, latest, strict=True)]

    replace_in(core / "errors.py", "class InputError", "# A comment.\nclass InputError")
    assert changed_by("geometry/dubins.py", "    length = 0.0\n", "    # Another.\n    length = 0.0\n") == [
        False,
        False,
    ]
    assert changed_by("geometry/dubins.py", "TURN_NOISE = 1e-9", "TURN_NOISE = 2e-9") == [True, True]
    assert changed_by("geometry/fast_lengths.py", "deg=7", "deg=7 + 0") == [False, False]
    assert changed_by("geometry/fast_lengths.py", "_EIGHTH_PI**2]", "_EIGHTH_PI]") == [False, True]
    fields = ["    targets: int\n", "    nodes: int\n"]
    assert changed_by("engine/costs.py", "".join(fields), "".join(fields[::-1])) == [False, True]


def test_no_digest_holds_an_address(monkeypatch):
    """One that did would differ in every process, which would then compile anew."""
    described = []
    monkeypatch.setattr(digest, "_digest_of", lambda description: described.append(repr(description)))
    monkeypatch.setattr(digest, "kernel_digest", functools.cache(digest.kernel_digest.__wrapped__))
    for kernel in all_kernels():
        digest.kernel_digest(kernel)
    assert len(described) > 200
    assert [text for text in described if " at 0x" in text] == []


def test_a_lost_part_is_compiled_again_with_its_callers(tmp_path):
    _, env = copy_of_core(tmp_path)
    assert output_of(PROGRAM, env) == "5.0 0"
    (part,) = (tmp_path / "cache").rglob("_unit_path-*")
    part.unlink()
    assert output_of(PROGRAM, env) == "5.0 0"
    assert output_of(PROGRAM, env) == "5.0 1"


def test_kernels_in_a_read_only_image_are_used(tmp_path):
    _, env = copy_of_core(tmp_path)
    assert output_of(PROGRAM, env) == "5.0 0"
    (tmp_path / "cache" / "kernels").chmod(0o555)
    assert subprocess.check_output(without_root([sys.executable, "-c", PROGRAM]), env=env) == b"5.0 1\n"


def test_processes_that_start_together_compile_each_kernel_once(tmp_path):
    _, env = copy_of_core(tmp_path)
    program = (
        "from numba.core import event\n"
        "from dubins_mtsp.core import Instance, Plan, Tour\n"
        "with event.install_recorder('numba:compile') as recorder:\n"
        "    print(Plan(Instance([(0, 0), (0, 2)], 1, 1), [Tour([1], [180])]).makespan)\n"
        "functions = [seen.data['dispatcher'].py_func for _, seen in recorder.buffer if seen.is_start]\n"
        "print(*(function.__name__ for function in functions if 'dubins' in function.__module__))"
    )
    command = [sys.executable, "-c", program]
    processes = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    compiled = []
    for process in processes:
        makespan, *names = process.communicate()[0].split()
        assert float(makespan) == pytest.approx(math.tau)
        compiled += names
    assert sorted(compiled) == ["_shorter", "_unit_path", "chain_length", "left_turn", "leg_length"]


def test_a_helper_compiles_ahead_only_once_this_process_has_to_compile(tmp_path):
    _, env = copy_of_core(tmp_path)
    (tmp_path / "site" / "warm_up.py").write_text(
        "from pathlib import Path\n"
        "from dubins_mtsp.core import shortest_path\n"
        "def path():\n"
        "    shortest_path((0, 0, 0), (1, 1, 0), 1)\n"
        "    Path('done').touch()\n"
    )
    program = """
import os, time, psutil, warm_up
from dubins_mtsp.core.compiled import ahead
from dubins_mtsp.core.geometry import dubins
ahead.available_cores = lambda: 2
with ahead.compiling_ahead([warm_up.path], workers=2):
    print(len(psutil.Process().children()))
    dubins.left_turn(1.0)
    (helper,) = psutil.Process().children()
    while not os.path.exists("done") and helper.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.05)
warm_up.path()
print(len(psutil.Process().children()), len(dubins._unit_path.entry.stats.cache_hits))
"""
    assert output_of(program, env).split() == ["0", "0", "1"]


def test_no_kernel_that_loads_without_the_runtime_calls_one_that_needs_it():
    kernels = all_kernels()
    with_runtime = {kernel for kernel in kernels if kernel.targetoptions["_nrt"]}
    assert with_runtime
    for kernel in kernels - with_runtime:
        function = kernel.py_func
        for name in function.__code__.co_names:
            used = function.__globals__.get(name)
            assert not any(used is other for other in with_runtime), kernel
