"""Builds and solves the model in a process of its own, which can be ended whatever the solver is doing.

Its argument is the folder with the files that `messages.py` describes.
"""

import math
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from .messages import HIGHS, JOB_FILE, NEWS_FILE, TABLE_FILE, Job, News, as_json, job_of
from .model import Model, Pose
from .other_solvers import solve_with

_LEAST_SECONDS = 0.05
_MOST_SECONDS = 1e6
_SOLVING_SHARE = 0.8  # of the time, since solvers other than HiGHS must write their files before the end
_INT_LIMIT = 2**31  # of HiGHS's options

Report = Callable[[News], None]


class _ReportingHighs(pulp.HiGHS):
    """It adds to PuLP's interface a warm start, and news of each better plan and bound."""

    def __init__(self, model: Model, job: Job, report: Report) -> None:
        super().__init__(msg=False, gapRel=0, threads=job.workers, random_seed=job.seed % _INT_LIMIT)
        self.model = model
        self.job = job
        self.report = report
        self.bound = 0.0

    def callSolver(self, lp: pulp.LpProblem) -> None:
        """Solve from the variables' present values, and report all that comes of it."""
        highs = lp.solverModel
        variables = lp.variables()
        indices = np.array([variable.index for variable in variables], np.int32)
        start = np.array([variable.varValue for variable in variables], float)
        highs.setSolution(len(indices), indices, start)

        highs.setOptionValue("time_limit", _seconds_left(self.job))
        if self.job.nodes is not None:
            highs.setOptionValue("mip_max_nodes", min(self.job.nodes, _INT_LIMIT - 1))
        highs.cbMipImprovingSolution += self._report_tours
        highs.cbMipInterrupt += lambda event: self._report_bound(event.data_out.mip_dual_bound)
        highs.run()

        self._report_bound(highs.getInfo().mip_dual_bound)
        tours = self._tours_of(highs.getSolution().col_value)
        status = highs.modelStatusToString(highs.getModelStatus()).lower()
        self.report(News(tours=tours, status=status))

    def _tours_of(self, column_values: Sequence[float]) -> list[list[Pose]] | None:
        values = np.array(column_values)
        return self.model.tours(lambda variable: values[variable.index])

    def _report_tours(self, event: Any) -> None:
        self.report(News(tours=self._tours_of(event.data_out.mip_solution)))

    def _report_bound(self, bound: float) -> None:
        if self.bound < bound < math.inf:
            self.bound = bound
            self.report(News(bound=bound))


def _seconds_left(job: Job) -> float:
    return max(_LEAST_SECONDS, job.deadline - time.time())


def _solve(table: np.ndarray, job: Job, report: Report) -> None:
    model = Model(table, vehicles=len(job.start))
    model.set_start(job.start)
    if job.solver == HIGHS:
        highs = _ReportingHighs(model, job, report)
        highs.createAndConfigureSolver(model.problem)
        highs.buildSolverModel(model.problem)
        highs.callSolver(model.problem)
        return

    seconds = min(_SOLVING_SHARE * _seconds_left(job), _MOST_SECONDS)
    status = solve_with(model.problem, job.solver, seconds, job.seed, job.workers)
    tours = model.tours(lambda variable: variable.varValue)
    report(News(tours=tours, status=status))


def _end_with_parent(folder: Path) -> None:
    """Stop the solver and tidy up if the parent dies, since nobody else would."""
    os.read(0, 1)  # the parent holds standard input open
    shutil.rmtree(folder, ignore_errors=True)
    if hasattr(os, "killpg"):
        os.killpg(os.getpid(), signal.SIGKILL)
    else:
        os._exit(1)


def main(folder: Path) -> None:
    """Do the folder's job, and append the news to its file."""
    threading.Thread(target=_end_with_parent, args=[folder], daemon=True).start()
    os.chdir(folder)
    with (folder / NEWS_FILE).open("a") as news_file:

        def report(news: News) -> None:
            print(as_json(news), file=news_file, flush=True)

        try:
            table = np.load(folder / TABLE_FILE)
            job = job_of((folder / JOB_FILE).read_text())
            _solve(table, job, report)
        except (pulp.PulpError, pulp.PulpSolverError, MemoryError) as error:
            report(News(error=str(error) or type(error).__name__))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
