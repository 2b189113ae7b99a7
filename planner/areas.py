"""Zones as Shapely geometry, of any size, and their simplification to the safe side."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..core.zones import KEEP_OUT, Zone


class Area(NamedTuple):
    """`shape` is a polygon, or a point with a `radius`."""

    kind: str
    name: str
    shape: Any
    radius: float = 0.0

    @property
    def corners(self) -> int:
        return 0 if self.radius else len(self.shape.exterior.coords) - 1

    @property
    def polygon(self) -> Any:
        """A circle's lies just within it."""
        return self.shape.buffer(self.radius) if self.radius else self.shape

    def distance(self, other: Any) -> Any:
        """0 for what it touches."""
        return np.maximum(shapely.distance(self.shape, other) - self.radius, 0)

    def zone(self, place: str = "") -> Zone:
        if self.radius:
            circle = self.shape.x, self.shape.y, self.radius
            return Zone(circle=circle, kind=self.kind, name=self.name, place=place)
        return Zone(polygon=list(self.shape.exterior.coords), kind=self.kind, name=self.name, place=place)


def area_of(zone: Zone) -> Area:
    if zone.circle:
        return Area(zone.kind, zone.name, shapely.Point(zone.circle[:2]), zone.circle[2])
    return Area(zone.kind, zone.name, shapely.Polygon(zone.polygon))


def polygons_in(geometry: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def simplified(area: Area, tolerance: float) -> Area:
    """A keep-out only grows and a keep-in only shrinks: by `tolerance`, and by gaps narrower than that."""
    if area.radius:
        return area
    # The shares add up to the tolerance, with the mitre's. Smoothing comes first, as buffering noise is slow.
    shift = 0.4 * tolerance * (1 if area.kind == KEEP_OUT else -1)
    moved = area.shape.simplify(0.1 * tolerance).buffer(shift, join_style="mitre", mitre_limit=1.5)
    for part in sorted(polygons_in(moved), key=lambda part: part.area)[-1:]:
        for share in (0.28, 0.14):  # GEOS may exceed its tolerance where a ring begins
            shape = shapely.Polygon(part.exterior).simplify(share * tolerance)
            if shape.covers(area.shape) if area.kind == KEEP_OUT else area.shape.covers(shape):
                return area._replace(shape=shape)
    return area


def spares(original: Area, changed: Area, guarded: Any, margin: float) -> bool:
    """Whether the ground that the change takes away is further than `margin` from the `guarded` geometry."""
    taken = shapely.symmetric_difference(original.polygon, changed.polygon)
    return not shapely.dwithin(guarded, taken, margin)


def simplified_until(
    is_enough: Callable[[list[Area], float], bool],
    areas: list[Area],
    tolerances: Iterable[float],
    guarded: Any,
    margin: float,
) -> tuple[list[Area], float]:
    """The areas at the first tolerance that is enough, or the last, and the largest that was used.

    An area stays as it is from where it would no longer spare the `guarded` geometry.
    """
    results, used = list(areas), 0.0
    shapely.prepare(guarded)
    for tolerance in tolerances:
        if is_enough(results, tolerance):
            break
        for index, area in enumerate(areas):
            simpler = simplified(area, tolerance)
            if simpler.corners < results[index].corners and spares(area, simpler, guarded, margin):
                results[index], used = simpler, tolerance
    return results, used
