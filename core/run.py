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
    """What `solve` gives a method beside the instance. Its clock starts at once, and leaves out compiling.

    Nothing stops a method from outside. It asks `is_over(iterations_done)` often, and then returns the best
    plan that it has. `record(makespan)` adds a point to the plot of makespan against time.

    Args:
        seed: For the method's random numbers.
        time_limit: Seconds, or None for no limit.
        iterations: A limit in the method's own steps, or None.
        workers: How many threads the method may use. The default is one for each core.
        start: A plan to improve.
        on_progress: It is called with the seconds and the makespan of each improvement that is recorded.
        interrupted: A `threading.Event`, which Ctrl-C sets.
        may_stop_early: Whether to stop on converging: the limit is only a default, or another method follows.

    Attributes:
        elapsed: The seconds so far.
        remaining: The seconds left: infinite with no time limit, and 0 after Ctrl-C.

    Raises:
        InputError: The seed, a limit or the number of workers is out of range.

    Example:
        run = Run(time_limit=60, iterations=100)
        assert not run.is_over(99) and run.is_over(100)
    """

    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    workers: int = field(default_factory=available_cores)
    start: Plan | None = None
    on_progress: Callable[[float, float], None] | None = None
    interrupted: threading.Event = field(default_factory=threading.Event)
    may_stop_early: bool = False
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
