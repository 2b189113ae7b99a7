"""The method `milp`: checks the size, supervises the solver, and reports what it really achieved."""

import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from ...core.engine.exact_table import exact_table
from ...core.engine.headings import snapped_to_grid
from ...core.errors import InputError, TooLarge
from ...core.helpers.files import atomic_path
from ...core.instance import Instance
from ...core.plan import Plan, Tour
from ...core.run import Run
from ..vns.construction import insertion
from .model import Model, Pose, variable_count
from .other_solvers import solver_options

MAX_VARIABLES = 1_000_000
_ALIASES = {
    "CBC": ("PULP_CBC_CMD", "COIN_CMD"),
    "CPLEX": ("CPLEX_PY", "CPLEX_CMD"),
    "GUROBI": ("GUROBI_CMD",),
    "GLPK": ("GLPK_CMD", "PYGLPK"),
    "SCIP": ("SCIP_CMD", "SCIP_PY"),
}
_FIELD_WIDTH = 1000  # solvers' tolerances are absolute, so lengths get a standard size
_GRACE_SECONDS = 0.3
_log = logging.getLogger(__name__)


def milp(instance: Instance, run: Run, *, solver: str = "HiGHS", write: str | Path | None = None) -> Plan:
    """Solve from the run's start, or else from nearest insertion. An iteration is a node of HiGHS's tree.

    solver: HiGHS, CBC, GLPK, SCIP, CPLEX, Gurobi, or any name that PuLP knows.
    write: an .lp or .mps file for the model.
    """
    fleet = min(instance.vehicles, instance.target_count)
    size = variable_count(instance.target_count, len(instance.grid_deg), fleet)
    if size > MAX_VARIABLES:
        raise TooLarge(
            f"the MILP would have {size:,} binary variables and the limit is {MAX_VARIABLES:,}: "
            "use fewer headings, or the method search"
        )
    solver = _available_solver(solver)
    if solver != "HiGHS" and run.time_limit is None:
        raise InputError(f"{solver} cannot be limited by iterations: give a time limit")
    if solver != "HiGHS" and (lacking := solver_options(solver, run.seed, run.workers)[1]):
        _log.warning("%s is run without what PuLP cannot pass to it: %s", solver, ", ".join(lacking))
    table = exact_table(instance)
    if write is not None:
        _write_model(table, fleet, Path(write))
    start = best = snapped_to_grid(run.start) if run.start else insertion(instance, run)
    run.record(start.makespan)
    job = {"solver": solver, "start": _one_tour_each(start, fleet), "nodes": run.iterations}
    unit, bound, status = instance.scale / _FIELD_WIDTH, None, "time limit reached"
    for news in _supervise(table / unit, job, run):
        if "error" in news:
            raise InputError(f"the solver {solver} failed: {news['error']}")
        if news.get("tours") and (found := _plan(instance, news["tours"])).rank < best.rank:
            best = found
            run.record(best.makespan)
        bound, status = news["bound"] * unit if "bound" in news else bound, news.get("status", status)

    if status == "optimal":
        bound = best.makespan
    else:
        status = "interrupted" if run.interrupted.is_set() else status.replace("solution limit", "node limit")
    if best.rank[0] == start.rank[0]:
        status += ", warm start returned"
    bound = None if bound is None else min(bound, best.makespan)
    return replace(best, lower_bound=bound, details={"status": status, "solver": solver, "variables": size})


def _available_solver(name: str) -> str:
    wanted = str(name).upper()
    if wanted == "HIGHS":
        return "HiGHS"
    available = pulp.listSolvers(onlyAvailable=True)
    for known in available:
        if known.upper() in (wanted, *_ALIASES.get(wanted, ())):
            return known
    raise InputError(f"PuLP cannot find the solver {name}; it finds: {', '.join(available)}")


def _write_model(table: np.ndarray, fleet: int, path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"cannot write the model to {path}: its name must end in .lp or .mps")
    with atomic_path(path) as scratch:
        problem = Model(table, fleet).problem
        (problem.writeLP if path.suffix.lower() == ".lp" else problem.writeMPS)(str(scratch))


def _one_tour_each(plan: Plan, fleet: int) -> list[list[Pose]]:
    """The plan's poses with no vehicle idle. Handing an idle one a target never lengthens the makespan."""
    grid = plan.instance.grid_deg.tolist()
    tours = [list(zip(tour.targets, map(grid.index, tour.headings_deg), strict=True)) for tour in plan.tours]
    tours = [tour for tour in tours if tour]
    while len(tours) < fleet:
        tours.append([max(tours, key=len).pop()])
    return tours


def _plan(instance: Instance, tours: list[list[Pose]]) -> Plan:
    grid = instance.grid_deg
    flown = [Tour([point for point, _ in tour], [grid[index] for _, index in tour]) for tour in tours]
    return Plan(instance, flown + [Tour()] * (instance.vehicles - len(flown)))


def _supervise(table: np.ndarray, job: dict[str, Any], run: Run) -> Iterator[dict[str, Any]]:
    """The worker's news, until it ends or the run does."""
    deadline = time.time() + run.remaining
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        np.save(folder / "table.npy", table)
        settings = {"deadline": deadline, "seed": run.seed, "workers": run.workers}
        (folder / "job.json").write_text(json.dumps(job | settings))
        with (folder / "news.jsonl").open("w+") as news, (folder / "log").open("w") as log:
            command = [sys.executable, "-m", f"{__package__}.worker", name]
            env = os.environ | {"TMPDIR": name}
            worker = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=env, start_new_session=True
            )
            try:
                unread, ended = "", False
                while not ended:
                    with suppress(subprocess.TimeoutExpired):
                        worker.wait(0.05)
                    late = time.time() > deadline + _GRACE_SECONDS or run.interrupted.is_set()
                    ended = late or worker.returncode is not None
                    *lines, unread = (unread + news.read()).split("\n")
                    yield from map(json.loads, lines)
                if worker.returncode:
                    last_words = (folder / "log").read_text().strip().rpartition("\n")[2]
                    yield {"error": last_words or f"it ended with status {worker.returncode}"}
            finally:
                _kill(worker)


def _kill(worker: subprocess.Popen) -> None:
    """End the worker, and any solver program that it started."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(worker.pid, signal.SIGKILL) if hasattr(os, "killpg") else worker.kill()
    worker.communicate()
