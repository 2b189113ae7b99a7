"""Zones as Shapely geometry, of any size, and their simplification to the safe side."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Point, Polygon

from ..core.coverage import polygons_in
from ..core.zones import KEEP_OUT, Zone

# The shares of a tolerance that the steps of simplifying take. They add up to it, with the mitre's.
_SMOOTHING_SHARE = 0.1
_SHIFT_SHARE = 0.4
_THINNING_SHARES = (0.28, 0.14)  # the second is for when GEOS exceeds the first, where a ring begins


class Area(NamedTuple):
    """A zone whose `shape` is a polygon, or a point with a `radius`."""

    kind: str
    name: str
    shape: Polygon | Point
    radius: float = 0.0

    @property
    def corners(self) -> int:
        """The number of its corners, of which a circle has none."""
        if self.radius:
            return 0
        return len(self.shape.exterior.coords) - 1

    @property
    def polygon(self) -> Polygon:
        """The area as a polygon. A circle's lies just within it."""
        if self.radius:
            return self.shape.buffer(self.radius)
        return self.shape

    def distance(self, other: Geometry | np.ndarray) -> np.ndarray:
        """Return the distance to a geometry, or to each of several. It is 0 for what the area touches."""
        return np.maximum(shapely.distance(self.shape, other) - self.radius, 0)

    def zone(self, place: str = "") -> Zone:
        """Return the area as a zone. `place` says where it is in its file."""
        if self.radius:
            circle = (self.shape.x, self.shape.y, self.radius)
            return Zone(circle=circle, kind=self.kind, name=self.name, place=place)
        corners = list(self.shape.exterior.coords)
        return Zone(polygon=corners, kind=self.kind, name=self.name, place=place)


def area_of(zone: Zone) -> Area:
    """Return the zone as an area."""
    if zone.circle:
        x, y, radius = zone.circle
        return Area(zone.kind, zone.name, Point(x, y), radius)
    return Area(zone.kind, zone.name, Polygon(zone.polygon))


def simplified(area: Area, tolerance: float) -> Area:
    """Return a simpler area, or the same one if none is found.

    A keep-out only grows and a keep-in only shrinks: by `tolerance`, and by gaps narrower than that.
    """
    if area.radius:
        return area

    shift = _SHIFT_SHARE * tolerance
    if area.kind != KEEP_OUT:
        shift = -shift
    smoothed = area.shape.simplify(_SMOOTHING_SHARE * tolerance)  # first, as buffering noise is slow
    shifted = smoothed.buffer(shift, join_style="mitre", mitre_limit=1.5)
    parts = sorted(polygons_in(shifted), key=shapely.area)
    if not parts:
        return area

    largest = Polygon(parts[-1].exterior)
    for share in _THINNING_SHARES:
        shape = largest.simplify(share * tolerance)
        if _is_on_safe_side(shape, area):
            return area._replace(shape=shape)
    return area


def _is_on_safe_side(shape: Polygon, area: Area) -> bool:
    if area.kind == KEEP_OUT:
        return shape.covers(area.shape)
    return area.shape.covers(shape)


def spares(original: Area, changed: Area, guarded: Geometry, margin: float) -> bool:
    """Tell whether the ground that the change takes away is over `margin` from the `guarded` geometry."""
    taken = shapely.symmetric_difference(original.polygon, changed.polygon)
    return not shapely.dwithin(guarded, taken, margin)


def simplified_until(
    is_enough: Callable[[list[Area], float], bool],
    areas: list[Area],
    tolerances: Iterable[float],
    guarded: Geometry,
    margin: float,
) -> tuple[list[Area], float]:
    """Simplify the areas by one tolerance after another. Return them, and the largest that was used.

    Before each tolerance, `is_enough` is asked with the areas so far and that tolerance. An area stays as it
    is from where it would no longer spare the `guarded` geometry.
    """
    results = list(areas)
    largest_used = 0.0
    shapely.prepare(guarded)
    for tolerance in tolerances:
        if is_enough(results, tolerance):
            break
        for index, area in enumerate(areas):
            simpler = simplified(area, tolerance)
            has_fewer_corners = simpler.corners < results[index].corners
            if has_fewer_corners and spares(area, simpler, guarded, margin):
                results[index] = simpler
                largest_used = tolerance
    return results, largest_used
