"""From outlines' rings, as files give them, to arrays on an instance's plane."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
import shapely.affinity

from ....core.errors import MAX_COORDINATE, InputError
from ....core.instance import Instance
from ....core.zones import KEEP_OUT
from ...areas import polygons_in
from ...geography import projected
from ..crs import WGS84, is_in_degrees, to_wgs84, transformer_of
from ..outlines import Outline

_MOST_BOW = 0.5  # metres by which an edge that is straight in its file may miss its chord on the plane
_MOST_HALVINGS = 10
_WORLDWIDE_LATITUDES = 100
_REGION_DEGREES = 8  # of latitude, which is well beyond the farthest site


def positions(ring: Any) -> tuple[np.ndarray, bool]:
    """The rows (x, y) that can be read, also from text, and whether those are all."""
    with suppress(TypeError, ValueError, OverflowError):
        pairs = np.array(ring, float)
        if pairs.ndim == 2 and pairs.shape[1] >= 2 and (np.abs(pairs[:, :2]) <= MAX_COORDINATE).all():
            return pairs[:, :2], True
    found = list(_pairs_in(ring))
    is_whole = (
        isinstance(ring, list) and len(found) == len(ring) > 0 and all(depth == 1 for depth, _ in found)
    )
    return np.reshape([pair for _, pair in found], (-1, 2)), is_whole


def _pairs_in(node: Any, depth: int = 0) -> Iterator[tuple[int, tuple[float, float]]]:
    """At any depth, so that even a faulty shape can be found to be far away."""
    if isinstance(node, list) and any(isinstance(child, list) for child in node[:2]):
        for child in node:
            yield from _pairs_in(child, depth + 1)
    elif isinstance(node, list):
        with suppress(ValueError):
            x, y = (float(str(value).replace(",", ".")) for value in node[:2])
            if abs(x) + abs(y) <= MAX_COORDINATE:
                yield depth, (x, y)


def read_rings(outlines: list[Outline], instance: Instance, notes: list[str]) -> None:
    """Make each ring an array: in the sites' plain units, or else of WGS84 longitude and latitude."""
    for outline in outlines:
        read = list(map(positions, outline.rings if isinstance(outline.rings, list) else [outline.rings]))
        if not read or not all(is_whole for _, is_whole in read):
            outline.fault = outline.fault or "its positions must be pairs of numbers"
        outline.rings = [pairs for pairs, _ in read] or [np.empty((0, 2))]
    if instance.lat_lon is None:
        if any(outline.crs is None or outline.needs_a_map for outline in outlines):
            raise InputError(
                "its zones are in latitude and longitude, and the sites in plain x, y: see --crs"
            )
        return
    for crs in dict.fromkeys(outline.crs or WGS84 for outline in outlines):
        _to_degrees([outline for outline in outlines if (outline.crs or WGS84) == crs], crs, notes)
    for outline in outlines:
        if outline.crs is not None and _is_worldwide(outline.rings[0]):
            _cut_to_the_region(outline, instance.lat_lon[0])
        for ring in outline.rings:
            ring[:, 0] -= 360 * (ring[:, 0] > 180)


def _to_degrees(outlines: list[Outline], crs: str, notes: list[str]) -> None:
    """All at once, as a national file has thousands of rings."""
    rings = [ring for outline in outlines for ring in outline.rings]
    pairs = np.concatenate(rings)
    fault = "a position lies outside its coordinate system"
    is_geographic = is_in_degrees(crs)
    if is_geographic:
        pairs[(np.abs(pairs[:, 1]) > 90) | (np.abs(pairs[:, 0] - 90) > 270)] = np.nan
        fault = "a latitude is outside -90 to 90, or a longitude outside -180 to 180: check their order"
    converted = iter(np.split(to_wgs84(pairs, crs, notes), np.cumsum(list(map(len, rings)))))
    for outline in outlines:
        if not is_geographic:
            outline.own_rings = outline.rings
        in_degrees = [next(converted) for _ in outline.rings]
        outline.rings = [ring[np.isfinite(ring).all(axis=1)] for ring in in_degrees]
        if sum(map(len, outline.rings)) < sum(map(len, in_degrees)):
            outline.fault = outline.fault or fault


def _is_worldwide(ring: np.ndarray) -> bool:
    """A ring that reaches around the globe or nearly from pole to pole has no inside on our plane."""
    if len(ring) < 3:
        return False
    steps = np.abs(ring - np.roll(ring, 1, axis=0))
    return bool(np.ptp(ring[:, 1]) >= _WORLDWIDE_LATITUDES or steps[:, 0].max() >= 359.99)


def _cut_to_the_region(outline: Outline, depot: np.ndarray) -> None:
    """Cut the outer ring to a box around the depot, in the degrees that it was drawn in."""
    lat, lon = depot
    width = _REGION_DEGREES / max(math.cos(math.radians(lat)), 0.1)
    box = shapely.box(
        lon - width, max(lat - _REGION_DEGREES, -89.9), lon + width, min(lat + _REGION_DEGREES, 89.9)
    )
    world = shapely.make_valid(shapely.Polygon(outline.rings[0]))
    turned = [shapely.affinity.translate(world, 360 * turns) for turns in (-2, -1, 0, 1)]
    parts = polygons_in(shapely.union_all(turned).intersection(box))
    if not parts:
        return
    region = min(parts, key=shapely.Point(lon, lat).distance)
    if outline.kind == KEEP_OUT and len(parts) > 1:
        region = shapely.union_all(parts).convex_hull
    outline.rings = [np.array(region.exterior.coords), *outline.rings[1:]]
    outline.own_rings = []


def bounds_of(outlines: list[Outline], instance: Instance, is_swapped: bool = False) -> np.ndarray:
    """Rows (left, bottom, right, top) on the plane, for outlines that have corners.

    Each gets those of its whole feature, whose walls may stand all around the sites and far from them.
    """
    features: dict[str, list[np.ndarray]] = {}
    for outline in outlines:
        features.setdefault(outline.where, []).extend(outline.rings)
    corners, rows = list(map(np.concatenate, features.values())), {key: at for at, key in enumerate(features)}
    points = np.concatenate(corners)[:, :: -1 if is_swapped else 1]
    if instance.lat_lon is not None:
        points = projected(instance.lat_lon[0], points[:, ::-1])
    firsts = np.cumsum([0, *map(len, corners[:-1])])
    bounds = np.column_stack([np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)])
    if instance.lat_lon is not None:
        # What lies around the far side of the globe is spread along the plane's rim.
        distances = np.hypot(*points.T)
        bounds[np.minimum.reduceat(distances, firsts) > 1.5e7] = 1.5e7
        # Swapped, a longitude beyond 90 is no place at all.
        bounds[~np.isfinite(np.maximum.reduceat(distances, firsts))] = 1.5e7
    return np.minimum(bounds, MAX_COORDINATE)[[rows[outline.where] for outline in outlines]]


def on_the_plane(outline: Outline, instance: Instance) -> list[np.ndarray]:
    if instance.lat_lon is None:
        return outline.rings
    depot = instance.lat_lon[0]

    def from_degrees(lon_lat: np.ndarray) -> np.ndarray:
        return projected(depot, lon_lat[:, ::-1])

    def from_own_system(points: np.ndarray) -> np.ndarray:
        return from_degrees(np.column_stack(transformer_of(outline.crs).transform(*points.T)))

    if outline.crs is None:
        return list(map(from_degrees, outline.rings))
    if outline.own_rings:
        return [_following_edges(ring, from_own_system, wraps=False) for ring in outline.own_rings]
    return [_following_edges(ring, from_degrees, wraps=True) for ring in outline.rings]


def _following_edges(
    ring: np.ndarray, project: Callable[[np.ndarray], np.ndarray], wraps: bool
) -> np.ndarray:
    """An edge is straight in its file's coordinates, so a long one gets more corners on the plane."""
    points = project(ring)
    for _ in range(_MOST_HALVINGS):
        steps = np.roll(ring, -1, axis=0) - ring
        if wraps:
            steps = (steps + 180) % 360 - 180
        middles = project(ring + steps / 2)
        chords = np.roll(points, -1, axis=0) - points
        arms = middles - points
        bows = np.abs(chords[:, 0] * arms[:, 1] - chords[:, 1] * arms[:, 0])
        bowed = np.flatnonzero(bows > _MOST_BOW * np.hypot(*chords.T))
        if len(bowed) == 0 or len(points) > 10**5:
            break
        ring = np.insert(ring, bowed + 1, (ring + steps / 2)[bowed], axis=0)
        points = np.insert(points, bowed + 1, middles[bowed], axis=0)
    return points
