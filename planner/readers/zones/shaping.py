"""From outlines to valid areas. A repair only grows a keep-out, and only shrinks a keep-in."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from ....core.errors import InputError, located, positive_number
from ....core.instance import Instance
from ....core.zones import KEEP_IN, KEEP_OUT
from ...areas import Area, polygons_in
from ..outlines import UNSTATED, Outline
from .projecting import on_the_plane

_THIN = 1e-5  # an area below this share of the squared perimeter is a line
CLIPPED = "cut off far from the sites"


class Shaped(NamedTuple):
    outline: Outline
    area: Area  # a keep-in may still have holes


def shaped(outlines: list[Outline], instance: Instance) -> list[Shaped]:
    """An outline that has no area is an upright wall of a 3-D shape."""
    results, walls, depot = [], {}, shapely.Point(instance.points[0])
    for outline in outlines:
        rings = on_the_plane(outline, instance)
        with located(outline.title):
            areas = _areas(outline, rings, depot)
        results += [Shaped(outline, area) for area in areas]
        if not areas:
            walls[outline] = shapely.LineString([*rings[0], rings[0][0]])
    return results + _walled(walls, results, depot) if walls else results


def _areas(outline: Outline, rings: list[np.ndarray], depot: Any) -> list[Area]:
    if outline.radius is not None:
        radius = positive_number("a circle's radius", outline.radius)
        return [Area(outline.kind, outline.name, shapely.Point(rings[0][0]), radius)]
    if outline.kind == UNSTATED:
        outline.kind = KEEP_IN if _region(rings[0], KEEP_OUT, outline).covers(depot) else KEEP_OUT
        outline.remarks.add(f"taken as {outline.kind}, from where the depot is")
    if outline.kind == KEEP_IN:
        region = _region(rings[0], KEEP_IN, outline)
        holes = [_region(ring, KEEP_OUT, outline) for ring in rings[1:]]
        if holes and region.geom_type == "Polygon" and shapely.Polygon(rings[0], _closed(rings[1:])).is_valid:
            region = shapely.Polygon(rings[0], _closed(rings[1:]))
        elif holes:
            region = region.difference(shapely.union_all(holes))
        return _kept_within(region, outline.name, depot)
    # No flight reaches the other holes of a keep-out zone.
    for hole in (_region(ring, KEEP_IN, outline) for ring in rings[1:]):
        if hole.contains(depot):
            return _kept_within(hole, outline.name, depot)
    region = _region(rings[0], KEEP_OUT, outline)
    if outline.slack:
        edge = shapely.LineString([*rings[0], rings[0][0]]) if region.is_empty else region
        region = edge.buffer(outline.slack, cap_style="square", join_style="mitre", mitre_limit=2)
    return _kept_out_of(region, outline.name)


def _closed(rings: list[np.ndarray]) -> list[np.ndarray]:
    return [np.concatenate([ring, *[ring[:1]] * max(0, 4 - len(ring))]) for ring in rings]


def _kept_within(region: Any, name: str, depot: Any) -> list[Area]:
    """No flight gets from one part to another."""
    return [Area(KEEP_IN, name, part) for part in sorted(polygons_in(region), key=depot.distance)[:1]]


def _kept_out_of(region: Any, name: str) -> list[Area]:
    return [Area(KEEP_OUT, name, shapely.Polygon(part.exterior)) for part in polygons_in(region)]


def _region(ring: np.ndarray, kind: str, outline: Outline) -> Any:
    """Of a ring that crosses itself, a keep-out is all that it encloses. A keep-in follows even-odd."""
    polygon = shapely.Polygon(*_closed([ring]))
    if not polygon.is_valid:
        polygon = _enclosed(polygon.exterior) if kind == KEEP_OUT else shapely.make_valid(polygon)
        polygon = shapely.union_all([part for part in polygons_in(polygon) if not _is_thin(part)])
        if not polygon.is_empty:
            outline.remarks.add("repaired to the safe side, as they cross themselves")
    elif len(np.unique(ring.round(3), axis=0)) < 3 and _is_thin(polygon):
        return shapely.Polygon()
    return polygon


def _is_thin(polygon: Any) -> bool:
    return polygon.area < _THIN * polygon.length**2 and polygon.area < 0.01 * polygon.length


def _enclosed(lines: Any) -> Any:
    return shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(lines)])))


def _walled(walls: dict[Outline, Any], others: list[Shaped], depot: Any) -> list[Shaped]:
    """The areas that only walls enclose. Each wall must stand on an area's edge, or in it."""
    results = []
    for kind in (KEEP_OUT, KEEP_IN):
        own = {outline: line for outline, line in walls.items() if outline.kind == kind}
        if not own:
            continue
        gap = 1e-3 * np.median(shapely.length(list(own.values())))
        known = shapely.union_all([one.area.polygon for one in others if one.outline.kind == kind]).buffer(
            gap
        )
        loose = {outline: line for outline, line in own.items() if not known.covers(line)}
        for part in polygons_in(_enclosed(list(loose.values()))):
            if not _is_thin(part):
                first = min(loose, key=lambda outline: shapely.distance(loose[outline], part))
                areas = (
                    _kept_out_of(part, first.name)
                    if kind == KEEP_OUT
                    else _kept_within(part, first.name, depot)
                )
                results += [Shaped(first, area) for area in areas]
                known = known.union(part.buffer(gap))
        used = {one.outline for one in results}
        for outline, line in own.items():
            if not known.covers(line):
                raise InputError(
                    f"{outline.title}: it has no area on the ground, nor is it a wall around any"
                )
            outline.left_out = "" if outline in used else "upright walls of the zones"
    return results


def one_keep_in(shapes: list[Shaped], instance: Instance) -> list[Shaped]:
    """Of several keep-in areas, those that hold every site all count. If none does, their union counts."""
    keep_ins = [one for one in shapes if one.outline.kind == KEEP_IN]
    if len(keep_ins) < 2:
        return shapes
    sites, ranges = shapely.points(instance.points), instance.sites.ranges
    kept = [one for one in keep_ins if (one.area.distance(sites) <= ranges).all()]
    joined, remark = [], "keep-in areas that each hold every site, so that tracks stay within all of them"
    if not kept:
        union = shapely.union_all([one.area.polygon for one in keep_ins])
        (area,) = _kept_within(union, "", sites[0])
        kept = [one for one in keep_ins if area.shape.intersects(one.area.polygon.representative_point())]
        joined = [
            Shaped(kept[0].outline, area._replace(name=" + ".join(one.area.name for one in kept).strip(" +")))
        ]
        remark = "keep-in areas that overlap, taken as their union"
    for one in keep_ins:
        if one not in kept:
            one.outline.left_out = "keep-in areas that are not the sites'"
        elif len(kept) > 1:
            one.outline.remarks.add(remark)
    return joined + [one for one in shapes if not one.outline.left_out and not (joined and one in kept)]


def without_holes(one: Shaped) -> list[Shaped]:
    """A hole in a keep-in is a keep-out."""
    if one.area.radius or not one.area.shape.interiors:
        return [one]
    rings = [(KEEP_IN, one.area.shape.exterior), *((KEEP_OUT, hole) for hole in one.area.shape.interiors)]
    return [Shaped(one.outline, Area(kind, one.area.name, shapely.Polygon(ring))) for kind, ring in rings]


def clipped(one: Shaped, bounds: Any, depot: Any) -> list[Shaped]:
    """The parts within the `bounds`, if they have fewer corners."""
    if one.area.radius or bounds.covers(one.area.shape):
        return [one]
    part, name = one.area.shape.intersection(bounds), one.area.name
    areas = _kept_out_of(part, name) if one.area.kind == KEEP_OUT else _kept_within(part, name, depot)
    if not 0 < sum(area.corners for area in areas) < one.area.corners:
        return [one]
    one.outline.remarks.add(CLIPPED)
    return [Shaped(one.outline, area) for area in areas]
