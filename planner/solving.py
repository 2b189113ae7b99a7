"""One entry point for every method."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..core.headings import refine_headings
from ..core.instance import CONTINUOUS, Instance
from ..core.plan import Plan
from ..core.run import Run, available_cores
from .methods import find_method


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped `solve`. `plan` is the best that it had found."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.plan = plan


def solve(
    instance: Instance,
    method: str = "search",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    start: Plan | None = None,
    on_progress: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Plan:
    """Plan the instance with a method, passing it `options`.

    The method stops at `time_limit` seconds or after `iterations`, whichever comes first.
    `start` is a plan to improve, and `on_progress(seconds, makespan)` hears of each improvement.
    Ctrl-C raises `Interrupted`, which holds the best plan so far.
    """
    chosen = find_method(method)
    function = chosen.load()
    if time_limit is None and iterations is None:
        time_limit = chosen.time_limit
    workers = available_cores() if workers is None else workers
    run = Run(seed, time_limit, iterations, workers, start, on_progress)
    with _stopping_on_ctrl_c(run):
        plan = function(instance, run, **options)
        if instance.headings == CONTINUOUS and not chosen.leaves_grid:
            plan = replace(refine_headings(plan), lower_bound=None)
    run.record(plan.makespan)
    plan = replace(plan, method=method, seed=seed, seconds=run.elapsed, history=tuple(run.history))
    if run.interrupted.is_set():
        raise Interrupted(plan)
    return plan


@contextmanager
def _stopping_on_ctrl_c(run: Run) -> Iterator[None]:
    """The first Ctrl-C asks the run to stop, and a second one raises as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or usual is not signal.default_int_handler:
        yield
        return

    def ask_to_stop(*_: object) -> None:
        run.interrupted.set()
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
