"""Which vehicles fly, and their numbering by their first launch."""

import math

from ..core.engine.sorties import days_of, with_days
from ..core.plan import Plan

SAME_PLACE = 0.05  # metres


def flies(plan: Plan, tour: int) -> bool:
    """Tell whether the tour leaves the depot. One whose targets are all at the depot does not."""
    if plan.instance.lat_lon is None:
        return plan.lengths[tour] > 0
    return plan.lengths[tour] > 2 * SAME_PLACE


def in_launch_order(plan: Plan) -> Plan:
    """Renumber like vehicles by their first launch, so that idle ones come last."""
    first_launches = [math.inf] * plan.instance.vehicles
    for tour, vehicle in enumerate(plan.instance.flown_by):
        if flies(plan, tour):
            first_launches[vehicle] = min(first_launches[vehicle], plan.launches[tour])
    order = sorted(range(len(first_launches)), key=first_launches.__getitem__)
    if plan.instance.fleet or order == sorted(order):
        return plan
    days = days_of(plan)
    return with_days(plan, [days[vehicle] for vehicle in order])
