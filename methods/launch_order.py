"""Which vehicles fly, and their numbering by their first launch."""

import math

from ..core.plan import Plan

SAME_PLACE = 0.05  # metres


def flies(plan: Plan, tour: int) -> bool:
    """Tell whether the tour leaves the depot. One whose targets are all at the depot does not."""
    if plan.instance.lat_lon is None:
        return plan.lengths[tour] > 0
    return plan.lengths[tour] > 2 * SAME_PLACE


def in_launch_order(plan: Plan) -> Plan:
    """Renumber like vehicles by their first launch, so that idle ones come last."""
    if plan.instance.fleet:
        return plan

    first_launches = [math.inf] * plan.instance.vehicles
    for tour, vehicle in enumerate(plan.flown_by):
        if flies(plan, tour):
            first_launches[vehicle] = min(first_launches[vehicle], plan.launches[tour])

    vehicles = list(range(plan.instance.vehicles))
    order = sorted(vehicles, key=lambda vehicle: first_launches[vehicle])
    if order == vehicles:
        return plan
    by_vehicle = plan.tours_by_vehicle()
    return plan.with_tours_by_vehicle([by_vehicle[vehicle] for vehicle in order])
