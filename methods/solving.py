"""One entry point for every method."""

import inspect
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..core.compiled.threads import available_cores
from ..core.engine.reach import check_endurance
from ..core.errors import InputError, nearest
from ..core.helpers.durations import as_seconds
from ..core.helpers.importing import file_of, named_object
from ..core.instance import Instance
from ..core.instance_variants import with_sorties
from ..core.plan import Plan
from ..core.run import Run
from ..core.stopping import ctrl_c_sets
from .fewest import no_worse_than, with_fewest
from .launch_order import in_launch_order
from .stages import Stage, run_stages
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

    For whole flights, use the `solve` of `dubins_mtsp.planner`. It also gives each flight its true times, and
    launches that keep the separation, which is beyond the time limit.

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
        kind = type(instance).__name__
        raise InputError(f"solve needs an Instance, not a {kind}: make one with read_instance")
    instance = with_sorties(instance)
    time_limit = as_seconds("the time limit", time_limit)
    stages = check_request(method, start, options)

    has_no_limit = time_limit is None and iterations is None
    run = Run(
        seed=seed,
        time_limit=find_method(method).time_limit if has_no_limit else time_limit,
        iterations=iterations,
        workers=available_cores() if workers is None else workers,
        on_progress=on_progress,
        may_stop_early=has_no_limit,
    )
    _check_instance(instance, stages, bound)

    start_plan = start if isinstance(start, Plan) else None
    with ctrl_c_sets(run.interrupted):
        plan = _best_plan(stages, instance, run, start_plan)
    plan = _with_record_of(run, plan)
    if keeps_endurance(instance) and any(plan.overruns):
        _log.warning("no plan was found that keeps every vehicle within its endurance")

    if bound and plan.gap != 0:
        plan = _with_lower_bound(plan, run, time_limit or BOUND_SECONDS)
    if run.interrupted.is_set():
        raise Interrupted(plan)
    return plan


def keeps_endurance(instance: Instance) -> bool:
    """Tell whether methods plan for the instance's endurance. Otherwise an overrun is only reported."""
    return instance.objective.counts_endurance or instance.fewest_vehicles


def check_request(method: str, start: Plan | str | None, options: dict[str, Any]) -> list[Stage]:
    """Return the stages to run in turn, with their code imported. Raise for what would be ignored."""
    if start is not None and not find_method(method).takes_start:
        able = [name for name, entry in METHODS.items() if entry.takes_start]
        raise InputError(f"{method} cannot begin from a plan: these can: {', '.join(able)}")

    start_names = find_method(start).option_names() if isinstance(start, str) else []
    method_names = find_method(method).option_names()
    if "checkpoint" in start_names and "checkpoint" in method_names:
        method_names.remove("checkpoint")  # it is the starting policy's

    for_method = {}
    for_start = {}
    for name, value in options.items():
        if name in method_names:
            for_method[name] = value
        elif name in start_names:
            for_start[name] = value
        else:
            raise _unknown_option(method, name)

    stages = [Stage(method, for_method)]
    if isinstance(start, str):
        stages.insert(0, Stage(start, for_start))
    _import_code(stages, options)
    return stages


def _unknown_option(method: str, name: str) -> InputError:
    """Return the error, which offers a similar name or else lists the method's options."""
    entry = find_method(method)
    known = entry.option_names()
    hint = nearest(name, [*known, *inspect.signature(solve).parameters])
    if not hint:
        hint = f"; its options: {', '.join(known) or 'none'}"
        if name in ("checkpoint", "samples") and entry.takes_start:
            hint += ". To begin from a policy, add --start rl or --start rl-insert"
    return InputError(f"{method} has no option {name}{hint}")


def _import_code(stages: Sequence[Stage], options: dict[str, Any]) -> None:
    """Import the methods and the user's files before the clock starts, so that it counts only solving."""
    for stage in stages:
        find_method(stage.name).load()
    policy = options.get("policy")
    if isinstance(policy, str) and ":" in policy:
        named_object("policy", policy, "class")
    env = options.get("env")
    if isinstance(env, str) and file_of(env):
        named_object("environment", env, "name")


def _check_instance(instance: Instance, stages: Sequence[Stage], wants_bound: bool) -> None:
    """Raise if a stage or the bound does not take the instance, or if a target is out of reach."""
    for stage in stages:
        check_honoured(stage.name, instance)
    if wants_bound:
        from ..baselines.bound import check_boundable  # HiGHS is slow to import

        check_boundable(instance)
    # Sorties get a check of their own, which knows of the turns.
    if keeps_endurance(instance) and instance.turnaround is None:
        check_endurance(instance)


def _best_plan(stages: Sequence[Stage], instance: Instance, run: Run, start: Plan | None) -> Plan:
    """Run the stages once, or for each number of vehicles that is tried if the fewest are wanted."""
    if not instance.fewest_vehicles:
        fitted = fitted_start(start, instance) if start else None
        return run_stages(stages, instance, run, fitted)

    def plan_for(smaller: Instance, part: Run) -> Plan:
        # With fewer vehicles than the start uses, the stages begin afresh.
        fitted = None
        if start and len(visiting_tours(start)) <= smaller.vehicles:
            fitted = fitted_start(start, smaller)
        return run_stages(stages, smaller, part, fitted)

    plan = with_fewest(instance, run, plan_for)
    return no_worse_than(start, plan, instance) if start else plan


def _with_record_of(run: Run, plan: Plan) -> Plan:
    """Return the plan in the order of its launches, with the run's seed, seconds and history."""
    run.record(plan.objective)
    # Kernels report in float32, which can undercut the true length by a rounding error.
    history = tuple((seconds, max(value, plan.objective)) for seconds, value in run.history)
    return replace(in_launch_order(plan), seed=run.seed, seconds=run.elapsed, history=history)


def _with_lower_bound(plan: Plan, run: Run, seconds: float) -> Plan:
    """Return the plan with the best bound that is known after so many more seconds."""
    with ctrl_c_sets(run.interrupted):
        bound_run = Run(time_limit=seconds, interrupted=run.interrupted)
        proven = _bound(plan.instance, bound_run)
    return replace(plan, lower_bound=max(proven, plan.lower_bound or 0.0))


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
