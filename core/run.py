"""What every method is given beside the instance: a seed, limits, and a place to report progress."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .compiled.jit import clock
from .compiled.threads import available_cores
from .errors import positive_number, whole_number
from .plan import Plan

_LEAST_SECONDS = 1e-6


@dataclass
class Run:
    """One call of a method. Its clock starts on construction and leaves out compilation.

    Compiled loops see neither the clock nor Ctrl-C, so methods run them in short slices,
    ask `is_over` in between, and then return the best plan that they have.
    """

    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    workers: int = field(default_factory=available_cores)
    start: Plan | None = None
    on_progress: Callable[[float, float], None] | None = None
    interrupted: threading.Event = field(default_factory=threading.Event)
    may_stop_early: bool = False  # the time limit is only the method's default, or another method follows
    history: list[tuple[float, float]] = field(default_factory=list, init=False)
    _began: float = field(default_factory=clock, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def __post_init__(self) -> None:
        whole_number("the seed", self.seed, 0, 2**63 - 1)
        whole_number("workers", self.workers, 1, 1024)
        if self.time_limit is not None:
            positive_number("the time limit", self.time_limit)
        if self.iterations is not None:
            whole_number("iterations", self.iterations, 0)

    @property
    def elapsed(self) -> float:
        return clock() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left: infinite with no time limit, and 0 after Ctrl-C."""
        if self.interrupted.is_set():
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed)

    def is_over(self, iterations_done: int | None = None) -> bool:
        """Whether time is up, Ctrl-C was pressed, or `iterations_done` reaches the limit."""
        if iterations_done is not None and self.iterations is not None and iterations_done >= self.iterations:
            return True
        return self.remaining == 0

    def record(self, makespan: float) -> None:
        """Note a feasible makespan. Safe from any thread; all but improvements are ignored."""
        with self._lock:
            if not self.history or makespan < self.history[-1][1]:
                self.history.append((self.elapsed, float(makespan)))
                if self.on_progress:
                    self.on_progress(*self.history[-1])


def part_of(run: Run, share: float, start: Plan | None, seconds_per_unit: float = 1.0) -> Run:
    """A run with a share of this one's iterations and of its remaining time, which reports to it."""
    return replace(
        run,
        time_limit=run.time_limit and max(share * run.remaining, _LEAST_SECONDS),
        iterations=run.iterations and math.ceil(share * run.iterations),
        start=start,
        on_progress=lambda _, objective: run.record(objective * seconds_per_unit),
    )
