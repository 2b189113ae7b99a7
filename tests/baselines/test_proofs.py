"""The methods that prove something: exact, the MILP and the lower bound."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pulp
import pytest
from support import brute_force, random_instance

from dubins_mtsp.baselines.bound import bound_within
from dubins_mtsp.baselines.milp.other_solvers import solve_with, solver_options
from dubins_mtsp.core import InputError, Instance, bundled_instance
from dubins_mtsp.core.run import Run
from dubins_mtsp.planner import lower_bound, solve


@pytest.mark.parametrize(
    ("targets", "vehicles", "headings", "radius"),
    [
        (5, 1, 3, 0.2),
        (5, 2, 2, 0.1),
        (4, 2, 4, 0.3),
        (4, 3, 4, 0.05),
        (3, 3, 5, 0.2),
        (2, 4, 8, 0.2),
        (6, 2, 8, 0),
    ],
)
def test_exact_milp_and_brute_force_agree_and_the_bound_is_below(targets, vehicles, headings, radius):
    seed = targets + vehicles
    instance = random_instance(seed, targets, vehicles, radius, headings=headings, depot_heading_deg=25)
    optimum = brute_force(instance)
    for method in ("exact", "milp"):
        plan = solve(instance, method)
        assert plan.makespan == pytest.approx(optimum)
        assert plan.lower_bound == pytest.approx(optimum)
        assert plan.details["status"].startswith("optimal")
    assert 0.5 * optimum < lower_bound(instance) <= optimum


def test_exact_gives_the_optimum_of_ulysses16():
    assert solve(bundled_instance("ulysses16"), "exact").makespan == pytest.approx(56.0415, abs=5e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_however_early_it_stops(seed):
    class StoppingRun(Run):
        """It is over once it has been asked as often as it has iterations."""

        def is_over(self, _=None):
            self.iterations -= 1
            return self.iterations < 0

    vehicles = 1 + seed % 3
    radius = 0.05 * (seed % 4)
    instance = random_instance(seed, 11, vehicles, radius, headings=3 + seed % 6)
    bounds = [bound_within(instance, StoppingRun(iterations=rounds)) for rounds in (0, 2, 3, 5, 1000)]
    assert bounds == sorted(bounds)
    optimum = solve(instance, "exact").makespan
    assert 0.7 * optimum < bounds[-1] <= optimum


def test_subtour_cuts_close_the_gap_between_clusters():
    corners = np.array([[0, 0], [10, 0], [10, 10], [0, 10]]).repeat(3, axis=0)
    offsets = np.random.default_rng(0).random((12, 2))
    instance = Instance(corners + offsets, vehicles=1, radius=0)
    optimum = solve(instance, "exact").makespan
    assert lower_bound(instance) == pytest.approx(optimum, rel=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_a_grid_bound_is_never_given_for_continuous_headings(seed):
    instance = random_instance(seed, 1 + seed, 2, 0.1 + 0.1 * seed, headings="continuous")
    on_grid = solve(instance, "exact")
    assert on_grid.lower_bound is None
    assert on_grid.details["status"].startswith("refined off the grid")
    plan = solve(instance, iterations=3000, bound=True)
    assert math.tau * instance.radius * 0.999 < plan.lower_bound <= plan.makespan


def test_the_milp_calls_a_returned_start_what_it_is():
    instance = bundled_instance("ulysses22")
    start = solve(instance, "insertion")
    plan = solve(instance, "milp", start=start, time_limit=0.2)
    assert plan.details["status"] == "time limit reached, warm start returned"
    assert plan == start


def test_the_milp_accepts_a_start_with_idle_vehicles():
    instance = random_instance(0, 4, 1, headings=2)
    plan = solve(replace(instance, vehicles=3), "milp", start=solve(instance, "sweep"))
    assert plan.makespan == pytest.approx(brute_force(plan.instance))


@pytest.mark.parametrize(("name", "known_as"), [("cbc", "PULP_CBC_CMD"), ("glpk", "GLPK_CMD")])
def test_other_solvers_find_the_same_optimum_from_a_folder_with_a_space(
    name, known_as, tmp_path, monkeypatch, caplog
):
    if known_as not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip(f"PuLP has no {name} here")
    folder = tmp_path / "my files"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))

    instance = random_instance(1, 4, 2, headings=2)
    plan = solve(instance, "milp", solver=name, workers=2, seed=5)
    assert plan.makespan == pytest.approx(brute_force(instance))
    assert plan.gap == 0
    assert ("warm start, threads, seed" in caplog.text) == (name == "glpk")
    assert not list(folder.iterdir())


def test_glpk_claims_no_optimum_when_its_time_runs_out():
    if "GLPK_CMD" not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip("PuLP has no GLPK here")
    plan = solve(random_instance(0, 12, 3, headings=2), "milp", solver="glpk", time_limit=4)
    assert plan.details["status"].startswith("time limit reached")
    assert plan.lower_bound is None


@pytest.mark.parametrize("name", ["SCIP_CMD", "GLPK_CMD", "COIN_CMD", "HiGHS_CMD", "CPLEX_CMD", "GUROBI_CMD"])
def test_each_solver_gets_the_options_that_it_takes(name):
    options, lacking = solver_options(name, seed=41, workers=3)
    solver = pulp.getSolver(name, timeLimit=1, **options)
    has_seed = "42" in str(solver.options)
    has_threads = solver.optionsDict.get("threads") == 3
    assert has_seed == ("seed" not in lacking)
    assert has_threads == ("threads" not in lacking)


def test_an_early_end_without_a_proof_is_not_called_a_time_limit(monkeypatch):
    problem = pulp.LpProblem()
    monkeypatch.setattr(problem, "solve", lambda _: problem.assignStatus(1, pulp.LpSolutionIntegerFeasible))
    status = solve_with(problem, "SCIP_CMD", seconds=1000, seed=0, workers=1)
    assert status == "ended early without a proof: solution found"


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_the_written_model_has_the_same_optimum(name):
    plan = solve(random_instance(2, 3, 2, headings=3), "milp", write=name)
    highs = highspy.Highs()
    highs.readModel(str(Path(name)))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(plan.makespan, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "method", "options", "message"),
    [
        ("pr136", "milp", {}, "3,479,760 binary variables"),
        ("ulysses22", "exact", {}, "up to 20 targets"),
        ("ulysses16", "milp", {"solver": "abacus"}, "cannot find the solver"),
    ],
)
def test_what_cannot_be_done_is_refused(name, method, options, message):
    with pytest.raises(InputError, match=message):
        solve(bundled_instance(name), method, **options)
