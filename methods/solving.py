"""One entry point for every method."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..core.compiled.threads import available_cores
from ..core.engine.headings import refine_headings
from ..core.engine.reach import check_endurance
from ..core.errors import InputError, located, nearest
from ..core.helpers.importing import file_of, named_object, own_name
from ..core.instance import Instance, with_sorties
from ..core.plan import Plan
from ..core.run import Run
from ..core.stopping import ctrl_c_sets
from .fewest import no_worse_than, with_fewest
from .launch_order import in_launch_order
from .outside import checked_result
from .starts import fitted_start, visiting_tours
from .table import METHODS, check_honoured, find_method

BOUND_SECONDS = 60
_log = logging.getLogger(__name__)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped `solve`. It is a `KeyboardInterrupt`.

    Attributes:
        plan: The best plan that had been found.

    Example:
        try:
            plan = solve(bundled_instance("pr76"), time_limit=0.2)
        except Interrupted as stop:
            plan = stop.plan
    """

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
    start: Plan | str | None = None,
    bound: bool = False,
    on_progress: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Plan:
    """Plan an instance. It stops at `time_limit` or after `iterations`, whichever comes first.

    With neither, a method has a limit of its own, and `search` stops sooner once it has converged.

    Args:
        instance: The problem.
        method: A built-in one's name, or your own function as "FILE.py:FUNCTION".
        time_limit: Seconds, which leave out compiling.
        iterations: A limit in the method's steps. With the same seed, it gives the same plan.
        seed: For the method's random choices.
        workers: The number of threads. The default is one for each core.
        start: A plan to improve, or the name of a method that makes one within half the time limit.
            That method then gets the options which this one does not take.
        bound: Whether to prove a lower bound too. That may take the time limit again, or else a minute.
        on_progress: It is called with the seconds and the objective at each improvement.
        **options: For the method.

    Raises:
        InputError: The method does not take this instance or an option, or a target is out of reach.
        Interrupted: Ctrl-C was pressed.

    Example:
        plan = solve(bundled_instance("pr76"), time_limit=0.2)
        print(plan.makespan, plan.tours[0].targets)
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve needs an Instance, not a {type(instance).__name__}: make one with read_instance"
        )
    instance = with_sorties(instance)
    stages = check_request(method, start, options)
    bound_limit = time_limit or BOUND_SECONDS
    has_no_limit = time_limit is None and iterations is None
    if has_no_limit:
        time_limit = find_method(method).time_limit
    workers = available_cores() if workers is None else workers
    run = Run(seed, time_limit, iterations, workers, None, on_progress, may_stop_early=has_no_limit)
    for name, _ in stages:
        check_honoured(name, instance)
    if bound:
        from ..baselines.bound import check_boundable  # HiGHS is slow to import

        check_boundable(instance)
    keeps_endurance = instance.objective.counts_endurance or instance.fewest_vehicles
    if keeps_endurance and instance.turnaround is None:  # sorties get a check that knows of the turns
        check_endurance(instance)

    def planned(part: Instance, part_run: Run) -> Plan:
        """With fewer vehicles than the start uses, `--vehicles auto` begins afresh."""
        limit = part_run.time_limit
        plan = None
        if isinstance(start, Plan) and (part is instance or len(visiting_tours(start)) <= part.vehicles):
            plan = fitted_start(start, part)
        for index, (name, its_options) in enumerate(stages, 1):
            part_run.start = plan
            if limit is not None:
                part_run.time_limit = limit * index / len(stages)
            part_run.may_stop_early = has_no_limit or index < len(stages)
            plan = _run_method(name, part, part_run, its_options)
        assert plan is not None
        return plan

    with ctrl_c_sets(run.interrupted):
        plan = with_fewest(instance, run, planned) if instance.fewest_vehicles else planned(instance, run)
        if instance.fewest_vehicles and isinstance(start, Plan):
            plan = no_worse_than(start, plan, instance)
    run.record(plan.objective)
    # Kernels report in float32, which can undercut the true length by a rounding error.
    history = tuple((seconds, max(value, plan.objective)) for seconds, value in run.history)
    plan = replace(in_launch_order(plan), seed=seed, seconds=run.elapsed, history=history)
    if keeps_endurance and any(plan.overruns):
        _log.warning("no plan was found that keeps every vehicle within its endurance")
    if bound and plan.gap != 0:
        with ctrl_c_sets(run.interrupted):
            proven = _bound(plan.instance, Run(time_limit=bound_limit, interrupted=run.interrupted))
        plan = replace(plan, lower_bound=max(proven, plan.lower_bound or 0.0))
    if run.interrupted.is_set():
        raise Interrupted(plan)
    return plan


def check_request(
    method: str, start: Plan | str | None, options: dict[str, Any]
) -> list[tuple[str, dict[str, Any]]]:
    """Return the methods to run in turn, each with its options. Raise for anything that would be ignored."""
    if start is not None and not find_method(method).takes_start:
        able = ", ".join(name for name, entry in METHODS.items() if entry.takes_start)
        raise InputError(f"{method} cannot begin from a plan: these can: {able}")
    stages: list[tuple[str, dict[str, Any]]] = []
    left = dict(options)
    # A checkpoint is the starting policy's, if there is one.
    starts_learned = isinstance(start, str) and "checkpoint" in find_method(start).option_names()
    for name in [method, start] if isinstance(start, str) else [method]:
        keys = set(find_method(name).option_names())
        if starts_learned and not stages:
            keys.discard("checkpoint")
        stages.append((name, {key: left.pop(key) for key in keys & left.keys()}))
    if left:
        known = ", ".join(find_method(method).option_names()) or "none"
        key = next(iter(left))
        if key in ("checkpoint", "samples") and find_method(method).takes_start:
            known += ". To begin from a policy, add --start rl or --start rl-insert"
        meant = nearest(key, [*find_method(method).option_names(), *inspect.signature(solve).parameters])
        raise InputError(f"{method} has no option {key}{meant or f'; its options: {known}'}")
    _import_users_code(options)
    return stages[::-1]


def _import_users_code(options: dict[str, Any]) -> None:
    """Import it before the clock starts, so that its imports do not count as solving time."""
    policy = options.get("policy")
    if isinstance(policy, str) and ":" in policy:
        named_object("policy", policy, "class")
    env = options.get("env")
    if isinstance(env, str) and file_of(env):
        named_object("environment", env, "name")


def _run_method(name: str, instance: Instance, run: Run, options: dict[str, Any]) -> Plan:
    chosen = find_method(name)
    start = run.start
    if start and not start.violation:
        run.record(start.objective)
    plan = chosen.load()(instance, run, **options)
    if chosen.is_own:
        name = own_name(name)
    if chosen.is_own or "environment" in plan.details:  # a user's code made the plan
        with located(name):
            plan = checked_result(instance, plan)
    if instance.is_off_grid and not chosen.leaves_grid:
        # What a method proved on the grid says nothing about headings off it.
        details = dict(plan.details)
        if "status" in details:
            count = len(instance.grid_deg)
            details["status"] = f"refined off the grid; with {count} headings: {details['status']}"
        plan = replace(refine_headings(plan), lower_bound=None, details=details)
    if start is None:
        return replace(plan, method=name)
    # The label keeps the start's method, so that an improved plan never passes for either one alone.
    earlier = [part for part in start.method.split("+") if part]
    label = "+".join(earlier if earlier[-1:] == [name] else [*earlier, name])
    # Ranks ignore rounding, but not even that may make a plan longer than its start.
    is_better = plan.rank <= start.rank and (plan.objective <= start.objective or start.violation > 0)
    best = plan if is_better else start
    return replace(plan, instance=best.instance, tours=best.tours, method=label)


def lower_bound(instance: Instance, time_limit: float = BOUND_SECONDS) -> float:
    """A makespan that no plan with the instance's headings can beat.

    Args:
        instance: A plain problem.
        time_limit: Seconds. More can only raise the bound.

    Raises:
        InputError: The instance goes beyond the plain problem.

    Example:
        assert lower_bound(bundled_instance("ulysses16"), time_limit=1) < 56.05
    """
    return _bound(instance, Run(time_limit=time_limit))


def _bound(instance: Instance, run: Run) -> float:
    from ..baselines.bound import bound_within  # HiGHS is slow to import

    return bound_within(instance, run)
