import subprocess
import sys

from support import ROOT

# Other problems than those of the command, in a process that has loaded no kernel yet.
PROGRAM = f"""
import gymnasium
from numba.core import event
from dubins_mtsp.core import bundled_instance
from dubins_mtsp.planner import export, read_instance, solve
import dubins_mtsp.envs

example = {str(ROOT / "examples" / "airspace")!r}
with event.install_recorder("numba:compile") as recorder:
    for method in ("search", "gvns", "sweep", "rl", "rl-insert", "rl-route"):
        solve(bundled_instance("ulysses16"), method, time_limit=0.1)
    files = dict(zones=f"{{example}}/zones.geojson", fleet=f"{{example}}/fleet.csv")
    plan = solve(read_instance(f"{{example}}/sites.csv", wind="5@250", **files), iterations=300)
    export(plan, "qgc", "missions", altitude=100, complete=True)
    envs = gymnasium.make_vec("DubinsRoute-v0", 4, targets=1, vehicles=1)
    envs.reset(seed=0)
    envs.step([1] * 4)
print(*(seen.data["dispatcher"].py_func.__name__ for _, seen in recorder.buffer))
"""


def test_nothing_is_left_to_compile_afterwards(cli):
    assert "The code is in" in cli("compile").out
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split() == []


def test_an_unknown_part_is_refused(refused):
    assert "search" in refused("compile serch")
