"""From outlines to valid areas. A repair only grows a keep-out, and only shrinks a keep-in."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, LineString, Point, Polygon

from ....core.coverage import polygons_in
from ....core.errors import InputError, located, positive_number
from ....core.zones import KEEP_IN, KEEP_OUT
from ...areas import Area
from ..outlines import UNSTATED, Outline
from .projecting import on_the_plane
from .surroundings import Surroundings

CLIPPED = "cut off far from the sites"

# A polygon is a mere line if its area is below both of these shares.
_THIN_BY_SQUARED_PERIMETER = 1e-5
_THIN_BY_PERIMETER = 0.01

_WALL_GAP = 1e-3  # how far a wall may stand outside its area, as a share of the walls' median length
_LEAST_RING_POINTS = 4  # that Shapely takes


class Shaped(NamedTuple):
    """An area, with the outline that it was made from."""

    outline: Outline
    area: Area  # a keep-in may still have holes


def shaped(outlines: list[Outline], surroundings: Surroundings) -> list[Shaped]:
    """Return the outlines' areas. An outline that has none is an upright wall of a 3-D shape."""
    depot = Point(surroundings.points[0])
    shapes = []
    walls = {}
    for outline in outlines:
        rings = on_the_plane(outline, surroundings)
        with located(outline.title):
            areas = _areas(outline, rings, depot)
        shapes += [Shaped(outline, area) for area in areas]
        if not areas:
            walls[outline] = _closed_line(rings[0])

    for kind in (KEEP_OUT, KEEP_IN):
        walls_of_kind = {outline: line for outline, line in walls.items() if outline.kind == kind}
        if walls_of_kind:
            polygons = [shape.area.polygon for shape in shapes if shape.outline.kind == kind]
            shapes += _within_walls(walls_of_kind, polygons, depot)
    return shapes


def _areas(outline: Outline, rings: list[np.ndarray], depot: Point) -> list[Area]:
    if outline.radius is not None:
        radius = positive_number("a circle's radius", outline.radius)
        centre = Point(rings[0][0])
        return [Area(outline.kind, outline.name, centre, radius)]

    outer, *holes = rings
    if outline.kind == UNSTATED:
        is_around_depot = _region(outer, KEEP_OUT, outline).covers(depot)
        outline.kind = KEEP_IN if is_around_depot else KEEP_OUT
        outline.remarks.add(f"taken as {outline.kind}, from where the depot is")

    if outline.kind == KEEP_IN:
        region = _keep_in_region(outer, holes, outline)
        return _kept_within(region, outline.name, depot)

    # No flight reaches any hole of a keep-out zone but the one that it starts in.
    for hole in holes:
        region = _region(hole, KEEP_IN, outline)
        if region.contains(depot):
            return _kept_within(region, outline.name, depot)

    region = _region(outer, KEEP_OUT, outline)
    if outline.slack:
        if region.is_empty:
            region = _closed_line(outer)
        region = region.buffer(outline.slack, cap_style="square", join_style="mitre", mitre_limit=2)
    return _kept_out_of(region, outline.name)


def _keep_in_region(outer: np.ndarray, holes: list[np.ndarray], outline: Outline) -> Geometry:
    region = _region(outer, KEEP_IN, outline)
    if not holes:
        return region

    hole_regions = [_region(hole, KEEP_OUT, outline) for hole in holes]
    if region.geom_type == "Polygon":
        as_drawn = Polygon(outer, [_padded(hole) for hole in holes])
        if as_drawn.is_valid:
            return as_drawn
    return region.difference(shapely.union_all(hole_regions))


def _region(ring: np.ndarray, kind: str, outline: Outline) -> Geometry:
    """Return the inside of a ring, which may be empty.

    Of a ring that crosses itself, a keep-out is all that it encloses. A keep-in follows the even-odd rule.
    """
    polygon = Polygon(_padded(ring))
    if polygon.is_valid:
        distinct_corners = np.unique(ring.round(3), axis=0)
        if len(distinct_corners) < 3 and _is_thin(polygon):
            return Polygon()
        return polygon

    repaired = _enclosed(polygon.exterior) if kind == KEEP_OUT else shapely.make_valid(polygon)
    parts = [part for part in polygons_in(repaired) if not _is_thin(part)]
    region = shapely.union_all(parts)
    if not region.is_empty:
        outline.remarks.add("repaired to the safe side, as they cross themselves")
    return region


def _padded(ring: np.ndarray) -> np.ndarray:
    """Return the ring, with its first corner repeated until Shapely takes it."""
    missing = max(0, _LEAST_RING_POINTS - len(ring))
    padding = np.repeat(ring[:1], missing, axis=0)
    return np.concatenate([ring, padding])


def _closed_line(ring: np.ndarray) -> LineString:
    return LineString([*ring, ring[0]])


def _is_thin(polygon: Polygon) -> bool:
    if polygon.area >= _THIN_BY_SQUARED_PERIMETER * polygon.length**2:
        return False
    return polygon.area < _THIN_BY_PERIMETER * polygon.length


def _enclosed(lines: Geometry | list[Geometry]) -> Geometry:
    """Return everything that the lines enclose."""
    split_at_crossings = shapely.union_all(lines)
    faces = shapely.polygonize([split_at_crossings])
    return shapely.union_all(shapely.get_parts(faces))


def _areas_of_kind(kind: str, region: Geometry, name: str, depot: Point) -> list[Area]:
    if kind == KEEP_OUT:
        return _kept_out_of(region, name)
    return _kept_within(region, name, depot)


def _kept_within(region: Geometry, name: str, depot: Point) -> list[Area]:
    """Return a keep-in for the part that is nearest the depot, if any. No flight gets to another part."""
    parts = sorted(polygons_in(region), key=depot.distance)
    if not parts:
        return []
    return [Area(KEEP_IN, name, parts[0])]


def _kept_out_of(region: Geometry, name: str) -> list[Area]:
    """Return a keep-out for each part, with its holes filled."""
    return [Area(KEEP_OUT, name, Polygon(part.exterior)) for part in polygons_in(region)]


def _within_walls(walls: dict[Outline, LineString], polygons: list[Polygon], depot: Point) -> list[Shaped]:
    """Return the areas that only walls enclose. The walls and the known `polygons` are all of one kind.

    Each wall must stand on an area's edge, or in it.
    """
    gap = _WALL_GAP * np.median(shapely.length(list(walls.values())))
    covered = shapely.union_all(polygons).buffer(gap)
    loose_walls = {outline: line for outline, line in walls.items() if not covered.covers(line)}

    shapes = []
    for part in polygons_in(_enclosed(list(loose_walls.values()))):
        if _is_thin(part):
            continue
        nearest = min(loose_walls, key=lambda outline: loose_walls[outline].distance(part))
        areas = _areas_of_kind(nearest.kind, part, nearest.name, depot)
        shapes += [Shaped(nearest, area) for area in areas]
        covered = covered.union(part.buffer(gap))

    used = {shape.outline for shape in shapes}
    for outline, line in walls.items():
        if not covered.covers(line):
            raise InputError(f"{outline.title}: it has no area on the ground, nor is it a wall around any")
        outline.left_out = "" if outline in used else "upright walls of the zones"
    return shapes


def one_keep_in(shapes: list[Shaped], surroundings: Surroundings) -> list[Shaped]:
    """Return the shapes, without the keep-in areas that are not the sites'.

    Of several keep-in areas, those that hold every site all count. If none does, their union counts.
    """
    keep_ins = [shape for shape in shapes if shape.outline.kind == KEEP_IN]
    if len(keep_ins) < 2:
        return shapes

    sites = shapely.points(surroundings.points)
    ranges = surroundings.sites.ranges
    kept = [shape for shape in keep_ins if (shape.area.distance(sites) <= ranges).all()]
    if kept:
        remark = "keep-in areas that each hold every site, so that tracks stay within all of them"
        _record_choice(keep_ins, kept, remark)
        return [shape for shape in shapes if not shape.outline.left_out]

    union, members = _union_at_depot(keep_ins, depot=sites[0])
    _record_choice(keep_ins, members, "keep-in areas that overlap, taken as their union")
    others = [shape for shape in shapes if not shape.outline.left_out and shape not in members]
    return [union, *others]


def _union_at_depot(keep_ins: list[Shaped], depot: Point) -> tuple[Shaped, list[Shaped]]:
    """Return the part of the keep-ins' union that is nearest the depot, and the keep-ins that form it."""
    union = shapely.union_all([shape.area.polygon for shape in keep_ins])
    (area,) = _kept_within(union, "", depot)

    members = []
    for shape in keep_ins:
        inner_point = shape.area.polygon.representative_point()
        if area.shape.intersects(inner_point):
            members.append(shape)

    name = " + ".join(shape.area.name for shape in members).strip(" +")
    return Shaped(members[0].outline, area._replace(name=name)), members


def _record_choice(keep_ins: list[Shaped], kept: list[Shaped], remark: str) -> None:
    """Mark the keep-ins that are left out. If several are kept, they get the remark."""
    for shape in keep_ins:
        if shape not in kept:
            shape.outline.left_out = "keep-in areas that are not the sites'"
        elif len(kept) > 1:
            shape.outline.remarks.add(remark)


def without_holes(shape: Shaped) -> list[Shaped]:
    """Return the shape with no holes. A hole in a keep-in becomes a keep-out."""
    outline, area = shape
    if area.radius or not area.shape.interiors:
        return [shape]

    areas = [Area(KEEP_IN, area.name, Polygon(area.shape.exterior))]
    for hole in area.shape.interiors:
        areas.append(Area(KEEP_OUT, area.name, Polygon(hole)))
    return [Shaped(outline, part) for part in areas]


def clipped(shape: Shaped, bounds: Polygon, depot: Point) -> list[Shaped]:
    """Return the shape's parts within the `bounds` if they have fewer corners, and else the shape."""
    outline, area = shape
    if area.radius or bounds.covers(area.shape):
        return [shape]

    parts = _areas_of_kind(area.kind, area.shape.intersection(bounds), area.name, depot)
    corners = sum(part.corners for part in parts)
    if not 0 < corners < area.corners:
        return [shape]
    outline.remarks.add(CLIPPED)
    return [Shaped(outline, part) for part in parts]
