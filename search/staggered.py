"""Single flights with a launch interval and an endurance.

Balancing when the vehicles are back gives the first ones long tours, which the endurance may not allow.
Balancing the tours themselves, as if all left together, is the surest way to keep it.
"""

from collections.abc import Callable
from dataclasses import replace

from ..core.engine.nodes import node_orders
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run, part_of
from .chain import Orders

_PROBE_SHARE = 0.05
_TOGETHER_SHARE = 0.7


def is_staggered(instance: Instance) -> bool:
    has_endurance = any(vehicle.endurance for vehicle in instance.aircraft)
    return has_endurance and bool(instance.launch_interval) and len(instance.aircraft) > 1


def search_staggered(
    instance: Instance, run: Run, plan_by: Callable[[Instance, Run, Orders | None], Plan]
) -> Plan:
    """A short run shows whether the endurance is hard to keep."""
    orders = node_orders(run.start.tours) if run.start else None
    best = plan_by(instance, part_of(run, _PROBE_SHARE, run.start), orders)
    share_left = 1 - _PROBE_SHARE
    start = run.start
    if best.violation:
        part = replace(part_of(run, _TOGETHER_SHARE, None), on_progress=None)
        together = plan_by(replace(instance, launch_interval=0), part, orders)
        staggered = Plan(instance, [replace(tour, launch=None) for tour in together.tours])
        start = best = min(best, staggered, key=lambda plan: plan.rank)
        orders = node_orders(best.tours)
        share_left -= _TOGETHER_SHARE
    last = part_of(run, share_left, start)
    if run.time_limit:  # a share of the time is of what is left already
        last = replace(last, time_limit=part_of(run, 1, start).time_limit)
    return min(plan_by(instance, last, orders), best, key=lambda plan: plan.rank)
