"""From outlines' rings, as files give them, to arrays on an instance's plane."""

import math
from collections.abc import Callable

import numpy as np
import shapely
import shapely.affinity

from ....core.coverage import polygons_in
from ....core.errors import MAX_COORDINATE, InputError
from ....core.zones import KEEP_OUT
from ...geography import projected
from ..crs import WGS84, is_in_degrees, to_wgs84, transformer_of
from ..outlines import Outline
from .rings import positions
from .surroundings import Surroundings

_MOST_BOW = 0.5  # metres by which an edge that is straight in its file may miss its chord on the plane
_MOST_HALVINGS = 10
_MOST_CORNERS_TO_HALVE = 10**5

_WORLDWIDE_LATITUDES = 100
_WORLDWIDE_LONGITUDES = 359.99
_REGION_DEGREES = 8  # of latitude, which is well beyond the farthest site
_MOST_REGION_LATITUDE = 89.9
_FAR_SIDE = 1.5e7  # metres from the depot, at which the far side of the globe begins


def read_rings(outlines: list[Outline], surroundings: Surroundings, notes: list[str]) -> None:
    """Make each ring an array: in the sites' plain units, or else of WGS84 longitude and latitude."""
    for outline in outlines:
        _make_arrays(outline)

    if surroundings.lat_lon is None:
        if any(outline.crs is None or outline.needs_a_map for outline in outlines):
            raise InputError(
                "its zones are in latitude and longitude, and the sites in plain x, y: see --crs"
            )
        return

    by_crs: dict[str, list[Outline]] = {}
    for outline in outlines:
        by_crs.setdefault(outline.crs or WGS84, []).append(outline)
    for crs, group in by_crs.items():
        _to_degrees(group, crs, notes)

    for outline in outlines:
        if outline.crs is not None and _is_worldwide(outline.rings[0]):
            _cut_to_the_region(outline, depot=surroundings.lat_lon[0])
        for ring in outline.rings:
            longitudes = ring[:, 0]
            longitudes[longitudes > 180] -= 360


def _make_arrays(outline: Outline) -> None:
    """Replace the rings by what can be read of them. An outline then has at least one, which may be empty."""
    written = outline.rings if isinstance(outline.rings, list) else [outline.rings]
    rings = [positions(ring) for ring in written]
    if not rings or not all(ring.is_whole for ring in rings):
        outline.add_fault("its positions must be pairs of numbers")
    outline.rings = [ring.points for ring in rings] or [np.empty((0, 2))]


def _to_degrees(outlines: list[Outline], crs: str, notes: list[str]) -> None:
    """Convert the rings to WGS84, all at once, as a national file has thousands of them."""
    rings = []
    for outline in outlines:
        rings += outline.rings
    points = np.concatenate(rings)

    is_geographic = is_in_degrees(crs)
    if is_geographic:
        lon, lat = points.T
        is_off_the_globe = (np.abs(lat) > 90) | (np.abs(lon - 90) > 270)  # longitudes run from -180 to 360
        points[is_off_the_globe] = np.nan
        fault = "a latitude is outside -90 to 90, or a longitude outside -180 to 180: check their order"
    else:
        fault = "a position lies outside its coordinate system"

    ring_ends = np.cumsum([len(ring) for ring in rings])
    converted = iter(np.split(to_wgs84(points, crs, notes), ring_ends))
    for outline in outlines:
        if not is_geographic:
            outline.projected_rings = outline.rings
        in_degrees = [next(converted) for _ in outline.rings]
        outline.rings = []
        for ring in in_degrees:
            is_valid = np.isfinite(ring).all(axis=1)
            outline.rings.append(ring[is_valid])
            if not is_valid.all():
                outline.add_fault(fault)


def _is_worldwide(ring: np.ndarray) -> bool:
    """Tell whether it reaches around the globe or nearly from pole to pole, so has no inside on our plane."""
    if len(ring) < 3:
        return False
    lon, lat = ring.T
    widest_edge = np.abs(lon - np.roll(lon, 1)).max()
    return bool(np.ptp(lat) >= _WORLDWIDE_LATITUDES or widest_edge >= _WORLDWIDE_LONGITUDES)


def _cut_to_the_region(outline: Outline, depot: np.ndarray) -> None:
    """Cut the outer ring to a box around the depot, in the degrees that it was drawn in."""
    lat, lon = depot
    half_width = _REGION_DEGREES / max(math.cos(math.radians(lat)), 0.1)
    south = max(lat - _REGION_DEGREES, -_MOST_REGION_LATITUDE)
    north = min(lat + _REGION_DEGREES, _MOST_REGION_LATITUDE)
    box = shapely.box(lon - half_width, south, lon + half_width, north)

    # The ring's longitudes may be whole turns away from the depot's.
    polygon = shapely.make_valid(shapely.Polygon(outline.rings[0]))
    copies = [shapely.affinity.translate(polygon, 360 * turns) for turns in (-2, -1, 0, 1)]
    parts = polygons_in(shapely.union_all(copies).intersection(box))
    if not parts:
        return

    if outline.kind == KEEP_OUT and len(parts) > 1:
        region = shapely.union_all(parts).convex_hull
    else:
        region = min(parts, key=shapely.Point(lon, lat).distance)
    holes = outline.rings[1:]
    outline.rings = [np.array(region.exterior.coords), *holes]
    outline.projected_rings = []


def bounds_of(outlines: list[Outline], surroundings: Surroundings, is_swapped: bool = False) -> np.ndarray:
    """Return rows (left, bottom, right, top) on the plane, for outlines that have corners.

    Each gets those of its whole feature, whose walls may stand all around the sites and far from them.
    With `is_swapped`, latitude and longitude change places first.
    """
    rings_by_feature: dict[str, list[np.ndarray]] = {}
    for outline in outlines:
        rings_by_feature.setdefault(outline.where, []).extend(outline.rings)
    features = [np.concatenate(rings) for rings in rings_by_feature.values()]
    sizes = [len(corners) for corners in features]
    starts = np.cumsum([0, *sizes[:-1]])

    points = np.concatenate(features)
    if is_swapped:
        points = np.fliplr(points)
    if surroundings.lat_lon is not None:
        points = projected(surroundings.lat_lon[0], np.fliplr(points))
    lowest = np.minimum.reduceat(points, starts)
    highest = np.maximum.reduceat(points, starts)
    bounds = np.column_stack([lowest, highest])

    if surroundings.lat_lon is not None:
        distances = np.hypot(*points.T)
        # What lies around the far side of the globe is spread along the plane's rim.
        is_on_far_side = np.minimum.reduceat(distances, starts) > _FAR_SIDE
        # Swapped, a longitude beyond 90 is no place at all.
        is_nowhere = ~np.isfinite(np.maximum.reduceat(distances, starts))
        bounds[is_on_far_side | is_nowhere] = _FAR_SIDE

    row_of_feature = {where: row for row, where in enumerate(rings_by_feature)}
    rows = [row_of_feature[outline.where] for outline in outlines]
    return np.minimum(bounds, MAX_COORDINATE)[rows]


def on_the_plane(outline: Outline, surroundings: Surroundings) -> list[np.ndarray]:
    """Return the outline's rings in the coordinates of the instance's points."""
    if surroundings.lat_lon is None:
        return outline.rings
    depot = surroundings.lat_lon[0]

    def from_degrees(lon_lat: np.ndarray) -> np.ndarray:
        return projected(depot, np.fliplr(lon_lat))

    def from_crs(points: np.ndarray) -> np.ndarray:
        lon_lat = transformer_of(outline.crs).transform(*points.T)
        return from_degrees(np.column_stack(lon_lat))

    if outline.crs is None:
        return [from_degrees(ring) for ring in outline.rings]
    if outline.projected_rings:
        return [_following_edges(ring, from_crs, in_degrees=False) for ring in outline.projected_rings]
    return [_following_edges(ring, from_degrees, in_degrees=True) for ring in outline.rings]


def _following_edges(
    ring: np.ndarray, project: Callable[[np.ndarray], np.ndarray], in_degrees: bool
) -> np.ndarray:
    """Return the ring on the plane. An edge is straight in its file, so a long one gets more corners."""
    points = project(ring)
    for _ in range(_MOST_HALVINGS):
        edges = np.roll(ring, -1, axis=0) - ring
        if in_degrees:
            edges = (edges + 180) % 360 - 180  # the short way around the globe
        middles = ring + edges / 2
        middle_points = project(middles)

        bowed = _bowed_edges(points, middle_points)
        if len(bowed) == 0 or len(points) > _MOST_CORNERS_TO_HALVE:
            break
        ring = np.insert(ring, bowed + 1, middles[bowed], axis=0)
        points = np.insert(points, bowed + 1, middle_points[bowed], axis=0)
    return points


def _bowed_edges(corners: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """Return the indices of the edges whose middle is too far to the side of their chord."""
    chord_x, chord_y = (np.roll(corners, -1, axis=0) - corners).T
    middle_x, middle_y = (middles - corners).T
    cross_products = np.abs(chord_x * middle_y - chord_y * middle_x)
    chord_lengths = np.hypot(chord_x, chord_y)
    return np.flatnonzero(cross_products > _MOST_BOW * chord_lengths)
