"""`solve` as users get it: the methods' own, which for whole flights also times each take-off and landing."""

import functools
from dataclasses import replace
from typing import Any

from ..core.fleet import largest_overhead
from ..core.helpers.durations import as_seconds
from ..core.instance import Instance
from ..core.instance_variants import with_overheads, with_sorties
from ..core.plan import Plan
from ..methods import solving
from ..methods.solving import Interrupted
from ..methods.table import find_method
from .missions.day import with_estimated_overheads, with_true_times

_MOST_REPAIRS = 4
_REPAIR_SHARE = 0.25  # of the time limit, for each


@functools.wraps(solving.solve, assigned=["__doc__"])  # with its own name, so that it can be pickled
def solve(instance: Instance, method: str = "search", **settings: Any) -> Plan:
    if not isinstance(instance, Instance) or instance.flight_settings.whole_flights is None:
        return solving.solve(instance, method, **settings)
    try:
        return _within_batteries(with_estimated_overheads(instance), method, settings)
    except Interrupted as interruption:
        raise Interrupted(with_true_times(interruption.plan)) from None


def _within_batteries(instance: Instance, method: str, settings: dict[str, Any]) -> Plan:
    """Solve, and solve again with more time for take-offs and landings if the true ones break a battery."""
    estimated = solving.solve(instance, method, **settings)
    plan = with_true_times(estimated)

    settings = dict(settings)
    time_limit = as_seconds("the time limit", settings.get("time_limit"))
    if time_limit is not None:
        settings["time_limit"] = _REPAIR_SHARE * time_limit
    for _ in range(_MOST_REPAIRS):
        if any(estimated.overruns) or not any(plan.overruns):
            break
        if find_method(method).takes_start:
            settings["start"] = plan
        instance = _with_overheads_of_overruns(instance, plan)
        estimated = solving.solve(instance, method, **settings)
        plan = replace(with_true_times(estimated), seconds=plan.seconds + estimated.seconds)
    return plan


def _with_overheads_of_overruns(instance: Instance, plan: Plan) -> Instance:
    """Return the instance in which each vehicle allows for the overhead of its flights that were too long."""
    overheads = [vehicle.overhead for vehicle in instance.all_vehicles]
    for vehicle, overhead, overrun in zip(plan.flown_by, plan.overheads, plan.overruns, strict=True):
        if overrun > 0:
            overheads[vehicle] = largest_overhead([overheads[vehicle], overhead])
    return with_overheads(with_sorties(instance), overheads)
