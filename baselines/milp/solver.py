"""The method `milp`: checks the size, has a worker solve, and reports what it really achieved."""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pulp

from ...core.engine.exact_table import exact_table
from ...core.engine.headings import snapped_to_grid
from ...core.errors import InputError, TooLarge
from ...core.helpers.files import atomic_path
from ...core.instance import Instance
from ...core.plan import Plan, Tour
from ...core.run import Run
from ..options import InsertionOptions, MilpOptions
from ..vns.construction import insertion
from .messages import HIGHS, OPTIMAL, TIME_LIMIT_REACHED, Job
from .model import Model, Pose, variable_count
from .other_solvers import solver_options
from .supervisor import supervise

MAX_VARIABLES = 1_000_000
_ALIASES = {
    "CBC": ("PULP_CBC_CMD", "COIN_CMD"),
    "CPLEX": ("CPLEX_PY", "CPLEX_CMD"),
    "GUROBI": ("GUROBI_CMD",),
    "GLPK": ("GLPK_CMD", "PYGLPK"),
    "SCIP": ("SCIP_CMD", "SCIP_PY"),
}
_FIELD_WIDTH = 1000  # solvers' tolerances are absolute, so lengths get a standard size
_log = logging.getLogger(__name__)


class _Result(NamedTuple):
    """The best plan, and the solver's last bound and status."""

    plan: Plan
    bound: float | None
    status: str


def milp(instance: Instance, run: Run, options: MilpOptions) -> Plan:
    """Solve from the run's start, or else from nearest insertion. An iteration is a node of HiGHS's tree."""
    vehicles = min(instance.vehicles, instance.target_count)
    variables = _checked_variable_count(instance, vehicles)
    solver = _available_solver(options.solver)
    if solver != HIGHS:
        _check_other_solver(solver, run)

    table = exact_table(instance)
    if options.write is not None:
        _write_model(table, vehicles, Path(options.write))

    start = snapped_to_grid(run.start) if run.start else insertion(instance, run, InsertionOptions())
    run.record(start.makespan)
    job = Job(
        solver=solver,
        start=_one_tour_each(start, vehicles),
        nodes=run.iterations,
        deadline=time.time() + run.remaining,
        seed=run.seed,
        workers=run.workers,
    )
    result = _solve(instance, table, job, start, run)

    details = {"status": _status(result, start, run), "solver": solver, "variables": variables}
    return replace(result.plan, lower_bound=_lower_bound(result), details=details)


def _solve(instance: Instance, table: np.ndarray, job: Job, start: Plan, run: Run) -> _Result:
    unit = instance.scale / _FIELD_WIDTH
    best = start
    bound = None
    status = TIME_LIMIT_REACHED
    for news in supervise(table / unit, job, run):
        if news.error is not None:
            raise InputError(f"the solver {job.solver} failed: {news.error}")
        if news.tours:
            found = _plan_of(instance, news.tours)
            if found.rank < best.rank:
                best = found
                run.record(best.makespan)
        if news.bound is not None:
            bound = news.bound * unit
        if news.status is not None:
            status = news.status
    return _Result(best, bound, status)


def _status(result: _Result, start: Plan, run: Run) -> str:
    """Return what the plan says of how the solver ended."""
    status = result.status.replace("solution limit", "node limit")
    if status != OPTIMAL and run.interrupted.is_set():
        status = "interrupted"

    makespan, _ = result.plan.rank
    start_makespan, _ = start.rank
    if makespan == start_makespan:
        status += ", warm start returned"
    return status


def _lower_bound(result: _Result) -> float | None:
    if result.status == OPTIMAL:
        return result.plan.makespan
    if result.bound is None:
        return None
    return min(result.bound, result.plan.makespan)


def _checked_variable_count(instance: Instance, vehicles: int) -> int:
    count = variable_count(instance.target_count, len(instance.grid_deg), vehicles)
    if count > MAX_VARIABLES:
        raise TooLarge(
            f"the MILP would have {count:,} binary variables and the limit is {MAX_VARIABLES:,}: "
            "use fewer headings, or the method search"
        )
    return count


def _available_solver(name: str) -> str:
    """Return PuLP's name for the solver, if it is installed."""
    wanted = str(name).upper()
    if wanted == HIGHS.upper():
        return HIGHS
    spellings = (wanted, *_ALIASES.get(wanted, ()))
    available = pulp.listSolvers(onlyAvailable=True)
    for known in available:
        if known.upper() in spellings:
            return known
    raise InputError(f"PuLP cannot find the solver {name}; it finds: {', '.join(available)}")


def _check_other_solver(solver: str, run: Run) -> None:
    """Raise unless the run has a time limit, and note what else the solver cannot be told."""
    if run.time_limit is None:
        raise InputError(f"{solver} cannot be limited by iterations: give a time limit")
    _, lacking = solver_options(solver, run.seed, run.workers)
    if lacking:
        _log.warning("%s is run without what PuLP cannot pass to it: %s", solver, ", ".join(lacking))


def _write_model(table: np.ndarray, vehicles: int, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"cannot write the model to {path}: its name must end in .lp or .mps")
    with atomic_path(path) as scratch:
        problem = Model(table, vehicles).problem
        if suffix == ".lp":
            problem.writeLP(str(scratch))
        else:
            problem.writeMPS(str(scratch))


def _one_tour_each(plan: Plan, vehicles: int) -> list[list[Pose]]:
    """Return the plan's poses with no vehicle idle. Handing one a target never lengthens the makespan."""
    grid = plan.instance.grid_deg.tolist()
    tours = []
    for tour in plan.tours:
        if tour.targets:
            visits = zip(tour.targets, tour.headings_deg, strict=True)
            tours.append([Pose(row, grid.index(degrees)) for row, degrees in visits])

    while len(tours) < vehicles:
        fullest = max(tours, key=len)
        tours.append([fullest.pop()])
    return tours


def _plan_of(instance: Instance, poses_by_vehicle: list[list[Pose]]) -> Plan:
    grid = instance.grid_deg
    tours = []
    for poses in poses_by_vehicle:
        targets = [pose.point for pose in poses]
        headings_deg = [grid[pose.heading] for pose in poses]
        tours.append(Tour(targets, headings_deg))
    idle = [Tour()] * (instance.vehicles - len(tours))
    return Plan(instance, tours + idle)
