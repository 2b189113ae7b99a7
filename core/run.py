"""What every method is given beside the instance: a seed, limits, and a place to report progress."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .compiled.jit import clock
from .compiled.threads import available_cores
from .errors import positive_number, whole_number
from .plan import Plan

OnProgress = Callable[[float, float], None]  # of the seconds and the objective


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
        if self.time_limit is None:
            return math.inf
        return max(0.0, self.time_limit - self.elapsed)

    def is_over(self, iterations_done: int | None = None) -> bool:
        """Whether time is up, Ctrl-C was pressed, or `iterations_done` reaches the limit."""
        if iterations_done is not None and self.iterations is not None and iterations_done >= self.iterations:
            return True
        return self.remaining == 0

    def record(self, makespan: float) -> None:
        """Note a feasible makespan. Safe from any thread; all but improvements are ignored."""
        with self._lock:
            if not is_improvement(self.history, makespan):
                return
            seconds = self.elapsed
            self.history.append((seconds, float(makespan)))
            if self.on_progress:
                self.on_progress(seconds, float(makespan))


def is_improvement(history: list[tuple[float, float]], objective: float) -> bool:
    """Tell whether the objective is below all that the history holds."""
    if not history:
        return True
    _, best = history[-1]
    return objective < best


@dataclass(frozen=True, kw_only=True)
class Share:
    """How much of a run's limits one of its parts gets. A limit that the run lacks, the part lacks too.

    Attributes:
        time: The share of the time that is left.
        iterations: The share of the iterations that are left.
        unspent: The share of the run's iterations that earlier parts have left, as a run does not count them.
        least_seconds: What the part gets even if the run's time is up.
    """

    time: float
    iterations: float
    unspent: float = 1
    least_seconds: float = 1e-6


def part_of(
    run: Run,
    share: Share,
    *,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    may_stop_early: bool = False,
    same_clock: bool = False,
) -> Run:
    """Return a run with a share of this one's limits, and with its seed, its workers and its Ctrl-C.

    Args:
        run: The whole.
        share: How much of it the part gets.
        start: The plan that the part improves.
        on_progress: Whom the part tells of its improvements, such as `recording_in(run)`.
        may_stop_early: Whether the part may do so even if the run may not.
        same_clock: Whether the part goes on with the run's clock and history, in place of new ones.
            Its share of the time then counts from the run's beginning.
    """
    time_limit = run.time_limit
    if time_limit is not None:
        seconds = time_limit if same_clock else run.remaining
        time_limit = max(share.time * seconds, share.least_seconds)

    iterations = run.iterations
    if iterations:
        iterations = math.ceil(share.iterations * iterations)
        iterations = max(1, round(share.unspent * iterations))

    part = replace(
        run,
        time_limit=time_limit,
        iterations=iterations,
        start=start,
        on_progress=on_progress,
        may_stop_early=may_stop_early or run.may_stop_early,
    )
    if same_clock:
        part._began = run._began
        part._lock = run._lock
        part.history = run.history
    return part


def recording_in(run: Run, factor: float = 1.0) -> OnProgress:
    """Return the `on_progress` that records a part's objectives in the run, each times `factor`."""

    def record(_: float, objective: float) -> None:
        run.record(objective * factor)

    return record
