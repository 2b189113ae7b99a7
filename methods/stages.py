"""Methods that run in turn on one instance, each from the plan of the one before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.engine.headings import refine_headings
from ..core.errors import located
from ..core.helpers.importing import bare_name
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run, Share, part_of
from .outside import checked_result
from .table import OwnMethod, find_method


@dataclass(frozen=True)
class Stage:
    """A method's name, and the options that it is given."""

    name: str
    options: dict[str, Any]


def run_stages(stages: Sequence[Stage], instance: Instance, run: Run, start: Plan | None) -> Plan:
    """Return the last stage's plan. Each has an equal share of the time, and what those before it left."""
    plan = start
    for number, stage in enumerate(stages, 1):
        part = part_of(
            run,
            Share(time=number / len(stages), iterations=1),
            start=plan,
            on_progress=run.on_progress,
            may_stop_early=number < len(stages),
            same_clock=True,
        )
        plan = _run_stage(stage, instance, part)
    assert plan is not None
    return plan


def _run_stage(stage: Stage, instance: Instance, run: Run) -> Plan:
    method = find_method(stage.name)
    is_own = isinstance(method, OwnMethod)
    name = bare_name(stage.name) if is_own else stage.name
    start = run.start
    if start and not start.violation:
        run.record(start.objective)

    plan = method.call(instance, run, stage.options)
    if is_own or "environment" in plan.details:  # a user's code made the plan
        with located(name):
            plan = checked_result(instance, plan)
    if instance.is_off_grid and not method.leaves_grid:
        plan = _refined_off_the_grid(plan, len(instance.grid_deg))

    if start is None:
        return replace(plan, method=name)
    best = plan if _is_no_worse(plan, start) else start
    return replace(plan, instance=best.instance, tours=best.tours, method=_label_after(start, name))


def _refined_off_the_grid(plan: Plan, headings: int) -> Plan:
    """Refine the plan's headings. What a method proved on the grid says nothing about those off it."""
    details = dict(plan.details)
    if "status" in details:
        details["status"] = f"refined off the grid; with {headings} headings: {details['status']}"
    return replace(refine_headings(plan), lower_bound=None, details=details)


def _is_no_worse(plan: Plan, start: Plan) -> bool:
    # Ranks ignore rounding, but not even that may make a plan longer than a start that is feasible.
    if plan.objective > start.objective and not start.violation:
        return False
    return plan.rank <= start.rank


def _label_after(start: Plan, name: str) -> str:
    """Return the start's methods and then this one, so that an improved plan never passes for either's."""
    names = [earlier for earlier in start.method.split("+") if earlier]
    if not names or names[-1] != name:
        names.append(name)
    return "+".join(names)
