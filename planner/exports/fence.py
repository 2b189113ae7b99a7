"""A mission's fence: the zones, in no more points than its autopilot holds."""

from typing import NamedTuple

import numpy as np
import shapely

from ...core.errors import InputError
from ...core.instance import Instance
from ...core.zones import KEEP_OUT, Zone
from ..areas import Area, area_of, simplified_until, spares
from ..geography import projected
from ..itinerary import map_origin
from ..missions.autopilots import AUTOPILOTS, FenceStorage
from ..missions.items import Mission

_TOLERANCES = 2.0 ** np.arange(11)  # metres
_RADIUS_PER_INSET = 800  # a circle is checked as a polygon, whose edges lie this little within it


class Fence(NamedTuple):
    """The zones that a mission's file holds, and a note if they are simpler than the plan's."""

    zones: list[Zone]
    notes: list[str]


def fence_of(instance: Instance, mission: Mission) -> Fence:
    """Return the instance's zones, which are simplified if the autopilot cannot hold them as they are."""
    storage = AUTOPILOTS[mission.autopilot].fence_storage
    areas = [area_of(zone) for zone in instance.zones]
    if _fits(areas, storage):
        return Fence(list(instance.zones), notes=[])

    # The mission keeps half of the clearance, or it would trip a failsafe.
    margin = instance.clearance / 2
    simpler = _simplified(areas, storage, _flown_over(instance, mission), margin)
    label = mission.flight.tour.label
    excess = f"{label}: the fence has {_point_count(areas):,} points and {storage.in_words}"
    if not _fits(simpler, storage):
        raise InputError(
            f"{excess}, and a simpler one would cut into the flight: solve with a larger --clearance or "
            "fewer zones, or export waypoints, which have no fence"
        )
    note = f"{excess}, so it is simplified to {_point_count(simpler)}, which block a little more"
    return Fence([area.zone() for area in simpler], [note])


def _simplified(
    areas: list[Area], storage: FenceStorage, flown_over: shapely.Geometry, margin: float
) -> list[Area]:
    """Return the areas with fewer corners, and then as circles, until they fit or can be no simpler."""

    def is_enough(candidates: list[Area], _tolerance: float) -> bool:
        return _fits(candidates, storage)

    simpler, _ = simplified_until(is_enough, areas, _TOLERANCES, flown_over, margin)
    for index, area in enumerate(areas):
        if _fits(simpler, storage):
            break
        if area.kind == KEEP_OUT and area.corners > 0:
            circle = _enclosing_circle(area)
            inset = circle.radius / _RADIUS_PER_INSET
            if spares(area, circle, flown_over, margin + inset):
                simpler[index] = circle
    return simpler


def _enclosing_circle(area: Area) -> Area:
    centre = shapely.minimum_bounding_circle(area.shape).centroid
    radius = shapely.hausdorff_distance(centre, area.shape)
    return area._replace(shape=centre, radius=radius)


def _point_count(areas: list[Area]) -> int:
    """Return the number of corners, where a circle counts as one."""
    return sum(area.corners or 1 for area in areas)


def _fits(areas: list[Area], storage: FenceStorage) -> bool:
    size = 0
    for area in areas:
        if area.radius > 0:
            size += storage.per_circle
        else:
            size += storage.per_polygon + storage.per_corner * area.corners
    return size <= storage.size


def _flown_over(instance: Instance, mission: Mission) -> shapely.Geometry:
    """Return the mission's legs and circles, and the rally points."""
    origin = map_origin(instance)
    waypoints = projected(origin, np.array([mission.home, *mission.positions]))
    shapes = [shapely.LineString(waypoints)]
    for circuit in mission.circuits:
        shapes.append(shapely.Point(circuit.centre).buffer(abs(circuit.radius)))
    rally_points = mission.flight_settings.rally_points
    if rally_points:
        shapes.extend(shapely.points(projected(origin, np.array(rally_points))))
    return shapely.GeometryCollection(shapes)
