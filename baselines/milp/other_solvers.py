"""Solvers other than HiGHS, through PuLP. Each takes other options, and reports only at its end."""

import inspect
import time
from typing import Any

import pulp

from .messages import OPTIMAL, TIME_LIMIT_REACHED

_TIMED_OUT = 0.9  # of the time limit


def solver_options(name: str, seed: int, workers: int) -> tuple[dict[str, Any], list[str]]:
    """Return the options that the solver takes, and in words those that it has no use for."""
    known = inspect.signature(getattr(pulp, name)).parameters
    wanted = {"msg": False, "gapRel": 0, "warmStart": True, "threads": workers}
    options = {key: wanted[key] for key in wanted if key in known}
    seeding = _seed_options(name, 1 + seed % 10**9)  # to CBC, 0 means the time of day

    lacking = []
    if "warmStart" not in known:
        lacking.append("warm start")
    if "threads" not in known:
        lacking.append("threads")
    if not seeding:
        lacking.append("seed")
    return options | seeding, lacking


def _seed_options(name: str, seed: int) -> dict[str, Any]:
    """Return what passes the seed to this solver, if anything does. PuLP has no common option for it."""
    for_cbc = {"options": [f"randomSeed {seed}", f"randomCbcSeed {seed}"]}
    by_solver: dict[str, dict[str, Any]] = {
        "PULP_CBC_CMD": for_cbc,
        "COIN_CMD": for_cbc,
        "SCIP_CMD": {"options": [f"randomization/randomseedshift={seed}"]},
        "HiGHS_CMD": {"options": [f"random_seed={seed}"]},
        "CPLEX_CMD": {"options": [f"set randomseed {seed}"]},
        "GUROBI_CMD": {"options": [("Seed", seed)]},
        "GUROBI": {"Seed": seed},
    }
    return by_solver.get(name, {})


def solve_with(problem: pulp.LpProblem, name: str, seconds: float, seed: int, workers: int) -> str:
    """Solve, with any files in the working folder, and return the status."""
    if name == "GLPK_CMD":
        seconds = max(1, int(seconds))
    options, _ = solver_options(name, seed, workers)
    solver = pulp.getSolver(name, timeLimit=seconds, **options)
    solver.tmpDir = ""  # PuLP splits CBC's command line at spaces, so paths must be relative

    began = time.monotonic()
    problem.solve(solver)
    # PuLP calls some solvers' time-outs optimal, so the clock has to agree.
    if time.monotonic() - began >= _TIMED_OUT * seconds:
        return TIME_LIMIT_REACHED
    if problem.sol_status == pulp.LpSolutionOptimal:
        return OPTIMAL
    outcome = pulp.LpSolution[problem.sol_status].lower()
    return f"ended early without a proof: {outcome}"
