"""A tour stop by stop, for tables."""

from itertools import accumulate
from typing import NamedTuple

from ..core.plan import Plan


class Stop(NamedTuple):
    row: int
    heading_deg: float
    flown: float


def itinerary(plan: Plan, vehicle: int) -> list[Stop]:
    """From the depot and back to it, or nothing for an idle vehicle."""
    tour, home = plan.tours[vehicle], plan.instance.depot_heading_deg
    if not tour.targets:
        return []
    flown = accumulate((leg.length for leg in plan.legs(vehicle)), initial=0.0)
    return list(map(Stop, [0, *tour.targets, 0], [home, *tour.headings_deg, home], flown))
