"""Single flights with a launch interval and an endurance.

Balancing when the vehicles are back gives the first ones long tours, which the endurance may not allow.
Balancing the tours themselves, as if all left together, is the surest way to keep it.
"""

from dataclasses import replace

from ..core.engine.nodes import node_orders
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run, Share, part_of, recording_in
from .solution import Orders
from .sorties import SearchTours

_PROBE = Share(time=0.05, iterations=0.05)
_TOGETHER = Share(time=0.7, iterations=0.7)


def is_staggered(instance: Instance) -> bool:
    """Tell whether several vehicles leave at intervals, and any of them has an endurance."""
    if not instance.launch_interval or len(instance.aircraft) == 1:
        return False
    return any(vehicle.endurance for vehicle in instance.aircraft)


def search_staggered(instance: Instance, run: Run, search_tours: SearchTours) -> Plan:
    """Return the best plan found. A short run first shows whether the endurance is hard to keep."""
    start = run.start
    orders = node_orders(start.tours) if start else None
    probe = part_of(run, _PROBE, start=start, on_progress=recording_in(run))
    best = search_tours(instance, probe, orders)
    iterations_left = 1 - _PROBE.iterations

    if best.violation:
        balanced = _as_if_together(instance, run, search_tours, orders)
        best = min(best, balanced, key=lambda plan: plan.rank)
        start = best
        orders = node_orders(best.tours)
        iterations_left -= _TOGETHER.iterations

    rest = Share(time=1, iterations=iterations_left)
    last_part = part_of(run, rest, start=start, on_progress=recording_in(run))
    improved = search_tours(instance, last_part, orders)
    return min(improved, best, key=lambda plan: plan.rank)


def _as_if_together(instance: Instance, run: Run, search_tours: SearchTours, orders: Orders | None) -> Plan:
    """Return tours that are planned with no launch interval, and then launched with it."""
    part = part_of(run, _TOGETHER)
    together = search_tours(replace(instance, launch_interval=0), part, orders)
    return Plan(instance, [replace(tour, launch=None) for tour in together.tours])
