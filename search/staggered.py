"""Single flights with an endurance, and with a launch interval or ready times.

Balancing when the vehicles are back gives the first ones long tours, which the endurance may not allow.
Balancing the tours themselves, as if all left together, is the surest way to keep it.
"""

from dataclasses import replace

from ..core.demands import Demand
from ..core.engine.nodes import node_orders
from ..core.instance import Instance
from ..core.instance_variants import with_fleet
from ..core.plan import Plan
from ..core.run import Run, Share, part_of, recording_in
from .solution import Orders
from .sorties import SearchTours

_PROBE = Share(time=0.05, iterations=0.05)
_TOGETHER = Share(time=0.7, iterations=0.7)


def is_staggered(instance: Instance) -> bool:
    """Tell whether several vehicles leave at different times, and any of them has an endurance."""
    ready_times = {vehicle.ready for vehicle in instance.aircraft}
    leave_together = not instance.launch_interval and len(ready_times) == 1
    if leave_together or len(instance.aircraft) == 1:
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
    """Return tours that are planned as if all left at once, and then launched by the rules."""
    part = part_of(run, _TOGETHER)
    at_once = replace(instance, launch_interval=0)
    if Demand.VEHICLE_TIMES in instance.demands:
        at_once = with_fleet(at_once, [replace(vehicle, ready=0) for vehicle in instance.all_vehicles])
    together = search_tours(at_once, part, orders)
    return Plan(instance, [replace(tour, launch=None) for tour in together.tours])
