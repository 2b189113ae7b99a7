"""Which vehicles fly, and a tour stop by stop, for tables."""

from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from ..core.plan import Plan
from .geography import true_bearings

SAME_PLACE = 0.05  # metres


class Stop(NamedTuple):
    row: int
    heading_deg: float
    flown: float
    bearing_deg: float | None  # from true north, on a map


def flies(plan: Plan, vehicle: int) -> bool:
    """A vehicle whose targets are all at the depot has no more to do than an idle one."""
    return plan.lengths[vehicle] > (0 if plan.instance.lat_lon is None else 2 * SAME_PLACE)


def flying_first(plan: Plan) -> Plan:
    """The plan with its vehicles renumbered, so that those which fly get the first numbers and altitudes."""
    order = sorted(range(len(plan.tours)), key=lambda vehicle: not flies(plan, vehicle))
    return plan if order == sorted(order) else replace(plan, tours=[plan.tours[vehicle] for vehicle in order])


def itinerary(plan: Plan, vehicle: int) -> list[Stop]:
    """From the depot and back to it, or nothing for an idle vehicle."""
    tour, home, lat_lon = plan.tours[vehicle], plan.instance.depot_heading_deg, plan.instance.lat_lon
    if not tour.targets:
        return []
    rows, flown = [0, *tour.targets, 0], accumulate((leg.length for leg in plan.legs(vehicle)), initial=0.0)
    bearings = (
        [None] * len(rows) if lat_lon is None else true_bearings(lat_lon[0], plan.poses(vehicle)).tolist()
    )
    return list(map(Stop, rows, [home, *tour.headings_deg, home], flown, bearings))
