"""Builds and solves the model in a process of its own, which can be ended whatever the solver is doing.

Its argument is a folder with table.npy and job.json. It appends what it learns to news.jsonl there:
{"tours": ...}, {"bound": ...}, and last {"status": ...} or {"error": ...}.
"""

import json
import math
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from .model import Model
from .other_solvers import solve_with

Tell = Callable[..., None]


class _ReportingHighs(pulp.HiGHS):
    """Adds to PuLP's interface a warm start, and news of each better plan and bound."""

    def __init__(self, model: Model, job: dict[str, Any], tell: Tell) -> None:
        super().__init__(msg=False, gapRel=0, threads=job["workers"], random_seed=job["seed"] % 2**31)
        self.model, self.job, self.tell, self.bound = model, job, tell, 0.0

    def callSolver(self, lp: pulp.LpProblem) -> None:
        highs, variables = lp.solverModel, lp.variables()
        indices = np.array([variable.index for variable in variables], np.int32)
        start = np.array([variable.varValue for variable in variables], float)
        highs.setSolution(len(indices), indices, start)
        highs.setOptionValue("time_limit", _seconds_left(self.job))
        if self.job["nodes"] is not None:
            highs.setOptionValue("mip_max_nodes", min(self.job["nodes"], 2**31 - 1))
        highs.cbMipImprovingSolution += self._tell_tours
        highs.cbMipInterrupt += lambda event: self._tell_bound(event.data_out.mip_dual_bound)
        highs.run()
        self._tell_bound(highs.getInfo().mip_dual_bound)
        self.status = highs.modelStatusToString(highs.getModelStatus()).lower()

    def _tell_tours(self, event: Any) -> None:
        values = np.array(event.data_out.mip_solution)
        self.tell(tours=self.model.tours(lambda variable: values[variable.index]))

    def _tell_bound(self, bound: float) -> None:
        if self.bound < bound < math.inf:
            self.bound = bound
            self.tell(bound=bound)


def _seconds_left(job: dict[str, Any]) -> float:
    return max(0.05, job["deadline"] - time.time())


def _solve(table: np.ndarray, job: dict[str, Any], tell: Tell) -> None:
    model = Model(table, len(job["start"]))
    model.set_start([[(point, heading) for point, heading in tour] for tour in job["start"]])
    if job["solver"] == "HiGHS":
        highs = _ReportingHighs(model, job, tell)
        highs.createAndConfigureSolver(model.problem)
        highs.buildSolverModel(model.problem)
        highs.callSolver(model.problem)
        values = np.array(model.problem.solverModel.getSolution().col_value)
        tell(tours=model.tours(lambda variable: values[variable.index]), status=highs.status)
        return
    # These solvers need time to write their files before the end.
    seconds = min(0.8 * _seconds_left(job), 1e6)
    status = solve_with(model.problem, job["solver"], seconds, job["seed"], job["workers"])
    tell(tours=model.tours(lambda variable: variable.varValue), status=status)


def _end_with_parent(folder: Path) -> None:
    """The parent holds standard input open. If it dies, nobody else would stop the solver or tidy up."""
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL) if hasattr(os, "killpg") else os._exit(1)


def main(folder: Path) -> None:
    threading.Thread(target=_end_with_parent, args=[folder], daemon=True).start()
    os.chdir(folder)
    with (folder / "news.jsonl").open("a") as news:

        def tell(**facts: Any) -> None:
            print(json.dumps(facts), file=news, flush=True)

        try:
            _solve(np.load(folder / "table.npy"), json.loads((folder / "job.json").read_text()), tell)
        except (pulp.PulpError, pulp.PulpSolverError, MemoryError) as error:
            tell(error=str(error) or type(error).__name__)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
