"""A mission's fence: the zones, in no more points than its autopilot holds."""

import numpy as np
import shapely

from ...core.errors import InputError
from ...core.instance import Instance
from ...core.zones import KEEP_OUT, Zone
from ..areas import Area, area_of, simplified_until, spares
from ..geography import projected
from ..missions.autopilots import AUTOPILOTS, FenceStorage
from ..missions.items import Mission

_TOLERANCES = 2.0 ** np.arange(11)


def _points(areas: list[Area]) -> int:
    return sum(area.corners or 1 for area in areas)


def _fits(areas: list[Area], storage: FenceStorage) -> bool:
    sizes = (
        storage.per_circle if area.radius else storage.per_polygon + storage.per_corner * area.corners
        for area in areas
    )
    return sum(sizes) <= storage.size


def _flown_over(instance: Instance, mission: Mission) -> shapely.Geometry:
    """The mission's legs and circles, and the rally points."""
    assert instance.lat_lon is not None
    positions = [item.position for item in mission.items if item.position]
    points = projected(instance.lat_lon[0], np.array([mission.home, *positions, *instance.rally_points]))
    way, rally_points = np.split(points, [1 + len(positions)])
    circles = [shapely.Point(circuit.centre).buffer(abs(circuit.radius)) for circuit in mission.circles]
    return shapely.GeometryCollection([shapely.LineString(way), *circles, *shapely.points(rally_points)])


def fence_of(instance: Instance, mission: Mission, notes: list[str]) -> list[Zone]:
    """A fence that is simplified leaves the mission half of the clearance, or it would trip a failsafe."""
    areas, storage = list(map(area_of, instance.zones)), AUTOPILOTS[mission.autopilot].fence_storage
    if _fits(areas, storage):
        return list(instance.zones)
    flown, margin = _flown_over(instance, mission), instance.clearance / 2
    fence, _ = simplified_until(lambda own, _: _fits(own, storage), areas, _TOLERANCES, flown, margin)
    for index, area in enumerate(areas):
        if area.kind == KEEP_OUT and area.corners and not _fits(fence, storage):
            centre = shapely.minimum_bounding_circle(area.shape).centroid
            circle = area._replace(shape=centre, radius=shapely.hausdorff_distance(centre, area.shape))
            fence[index] = (
                circle if spares(area, circle, flown, margin + circle.radius / 800) else fence[index]
            )
    excess = f"{mission.flight.label}: the fence has {_points(areas):,} points and {storage.in_words}"
    if not _fits(fence, storage):
        raise InputError(
            f"{excess}, and a simpler one would cut into the flight: solve with a larger --clearance or "
            "fewer zones, or export waypoints, which have no fence"
        )
    notes.append(f"{excess}, so it is simplified to {_points(fence)}, which block a little more")
    return [area.zone() for area in fence]
