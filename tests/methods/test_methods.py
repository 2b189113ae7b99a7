"""What every method owes its caller."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from checkers import checked_makespan
from support import random_instance

from dubins_mtsp.core import InputError, Instance, bundled_instance, write_plan
from dubins_mtsp.methods.table import METHODS
from dubins_mtsp.planner import Interrupted, solve

IN_FLIGHT = {"nearest", "replan", "replan-tuned", "clairvoyant"}  # which solve another problem
NAMES = [name for name in METHODS if name != "policy" and name not in IN_FLIGHT]
ODD_POINTS = {
    "one target": [(0, 0), (5, 3)],
    "coincident": [(0, 0), (4, 4), (4, 4), (4, 4), (-3, 1)],
    "on the depot": [(2, 2), (2, 2), (6, 2)],
    "all on the depot": [(1, 1)] * 3,
    "collinear": [(0, 0), (1, 0), (2, 0), (3, 0), (-2, 0)],
    "in the millions": [(4e6, 5e6), (4e6 + 1, 5e6 + 1), (4e6 + 5, 5e6 - 2)],
}
NOTING_METHOD = """
import json
from pathlib import Path

runs = []

def note(instance, run):
    limits = {"time_limit": run.time_limit, "iterations": run.iterations}
    runs.append(limits | {"may_stop_early": run.may_stop_early, "history": len(run.history)})
    Path("runs.json").write_text(json.dumps(runs))
    return [list(range(1, len(instance.points)))]
"""


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("case", ODD_POINTS)
def test_odd_points_work(method, case):
    instance = Instance(ODD_POINTS[case], 3, 1.0, headings=4)
    plan = solve(instance, method, iterations=200)
    assert plan.makespan >= solve(instance, "exact").makespan - 1e-9
    farthest = np.linalg.norm(instance.points - instance.points[0], axis=1).max()
    assert plan.makespan >= 2 * farthest - 1e-9


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize(("headings", "radius"), [(3, 0.2), ("continuous", 0.2), (8, 0)])
def test_plans_pass_the_reference_checker(method, headings, radius):
    instance = random_instance(3, 4, 3, radius, headings=headings, depot_heading_deg=70)
    plan = solve(instance, method, iterations=50)
    write_plan(plan, "plan.json")
    assert checked_makespan("plan.json") == pytest.approx(plan.makespan)


@pytest.mark.parametrize("method", ["search", "gvns", "bvns", "vnd", "insertion", "sweep", "rl", "rl-insert"])
def test_a_seed_and_iterations_fix_the_plan_whatever_the_workers(method):
    options = {"samples": 20, "effort": 20} if method.startswith("rl") else {}
    iterations = 30_000 if method == "search" else 20

    def planned_with(workers):
        instance = random_instance(0, 25)
        return solve(instance, method, iterations=iterations, seed=7, workers=workers, **options)

    assert planned_with(workers=1) == planned_with(workers=3)


@pytest.mark.parametrize("method", NAMES)
def test_a_method_with_no_time_still_returns_a_plan(method):
    plan = solve(random_instance(0, 12), method, time_limit=1e-6)
    assert sum(len(tour.targets) for tour in plan.tours) == 12
    assert plan.details.get("status") != "optimal"


@pytest.mark.parametrize("method", ["search", "gvns", "bvns", "vnd"])
def test_a_start_is_never_made_worse_and_stays_in_the_label(method):
    instance = random_instance(0, 30)
    start = solve(instance, iterations=5000)
    plan = solve(instance, method, start=replace(start, method="rl"), iterations=3)
    assert plan.makespan <= start.makespan
    assert plan.method == f"rl+{method}"
    makespans = [makespan for _, makespan in plan.history]
    assert makespans == sorted(makespans, reverse=True)


def test_a_start_from_off_the_grid_is_brought_onto_it():
    instance = random_instance(0, 12)
    start = solve(replace(instance, headings="continuous"), iterations=500)
    plan = solve(replace(instance, vehicles=4), start=start, iterations=10)
    for tour in plan.tours:
        assert all(heading % 45 == 0 for heading in tour.headings_deg)


@pytest.mark.parametrize("method", ["search", "gvns", "milp"])
def test_ctrl_c_keeps_the_best_plan(method):
    seen = []

    def interrupt_once(_, makespan):
        seen.append(makespan)
        if len(seen) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(Interrupted) as caught:
        solve(bundled_instance("ulysses22"), method, time_limit=600, on_progress=interrupt_once)
    assert caught.value.plan.makespan == pytest.approx(min(seen), rel=1e-5)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "magic"}, "must be one of search"),
        ({"samples": 3}, "search has no option samples"),
        ({"method": "gvns", "shake": "hard"}, "swap, move"),
        ({"method": "sweep", "start": "insertion"}, "cannot begin from a plan"),
        ({"time_limit": -1}, "time limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(random_instance(0), **arguments)


def test_listing_the_options_imports_no_slow_library():
    code = """
import sys
from dubins_mtsp.methods.table import METHODS, offered_options

assert "samples" in offered_options()
assert all(METHODS[name].option_names() for name in ("milp", "rl", "policy"))
assert not {"torch", "highspy", "pulp"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_start_and_its_method_share_one_clock_and_one_history():
    Path("noting.py").write_text(NOTING_METHOD)
    plan = solve(random_instance(0), "noting.py:note", start="noting.py:note", time_limit=8, iterations=5)
    first, second = json.loads(Path("runs.json").read_text())
    assert first == {"time_limit": 4, "iterations": 5, "may_stop_early": True, "history": 0}
    assert second == {"time_limit": 8, "iterations": 5, "may_stop_early": False, "history": 1}
    assert plan.method == "note"
