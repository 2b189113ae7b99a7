"""Solvers other than HiGHS, through PuLP. Each takes other options, and reports only at its end."""

import inspect
import time
from typing import Any

import pulp

# PuLP has no common option for a seed.
_SEEDING: dict[str, Any] = {
    "PULP_CBC_CMD": lambda seed: {"options": [f"randomSeed {seed}", f"randomCbcSeed {seed}"]},
    "SCIP_CMD": lambda seed: {"options": [f"randomization/randomseedshift={seed}"]},
    "HiGHS_CMD": lambda seed: {"options": [f"random_seed={seed}"]},
    "CPLEX_CMD": lambda seed: {"options": [f"set randomseed {seed}"]},
    "GUROBI_CMD": lambda seed: {"options": [("Seed", seed)]},
    "GUROBI": lambda seed: {"Seed": seed},
}
_SEEDING["COIN_CMD"] = _SEEDING["PULP_CBC_CMD"]


def solver_options(name: str, seed: int, workers: int) -> tuple[dict[str, Any], list[str]]:
    """The options that the solver takes, and in words those that it has no use for."""
    known = inspect.signature(getattr(pulp, name)).parameters
    wanted = {"msg": False, "gapRel": 0, "warmStart": True, "threads": workers}
    options = {key: value for key, value in wanted.items() if key in known}
    words = {"warmStart": "warm start", "threads": "threads"}
    lacking = [word for key, word in words.items() if key not in known]
    if name not in _SEEDING:
        return options, [*lacking, "seed"]
    return options | _SEEDING[name](1 + seed % 10**9), lacking  # to CBC, 0 means the time of day


def solve_with(problem: pulp.LpProblem, name: str, seconds: float, seed: int, workers: int) -> str:
    """Solve, with any files in the working folder, and return the status."""
    if name == "GLPK_CMD":
        seconds = max(1, int(seconds))
    solver = pulp.getSolver(name, timeLimit=seconds, **solver_options(name, seed, workers)[0])
    solver.tmpDir = ""  # PuLP splits CBC's command line at spaces, so paths must be relative
    began = time.monotonic()
    problem.solve(solver)
    # PuLP calls some solvers' time-outs optimal, so the clock has to agree.
    if time.monotonic() - began >= 0.9 * seconds:
        return "time limit reached"
    if problem.sol_status == pulp.LpSolutionOptimal:
        return "optimal"
    return f"ended early without a proof: {pulp.LpSolution[problem.sol_status].lower()}"
