"""From outlines' rings, as files give them, to arrays on an instance's plane."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ....core.errors import MAX_COORDINATE, InputError
from ....core.instance import Instance
from ...geography import projected
from ..crs import WGS84, is_in_degrees, to_wgs84
from ..outlines import Outline

_MOST_BOW = 0.5  # metres by which an edge that is straight in degrees may miss its chord on the plane
_MOST_HALVINGS = 10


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
        if any(outline.crs is None for outline in outlines):
            raise InputError(
                "its zones are in latitude and longitude, and the sites in plain x, y: see --crs"
            )
        return
    for crs in dict.fromkeys(outline.crs or WGS84 for outline in outlines):
        _to_degrees([outline for outline in outlines if (outline.crs or WGS84) == crs], crs, notes)


def _to_degrees(outlines: list[Outline], crs: str, notes: list[str]) -> None:
    """All at once, as a national file has thousands of rings."""
    rings = [ring for outline in outlines for ring in outline.rings]
    pairs, fault = np.concatenate(rings), "a position lies outside its coordinate system"
    if is_in_degrees(crs):
        pairs[(np.abs(pairs[:, 1]) > 90) | (np.abs(pairs[:, 0] - 90) > 270)] = np.nan
        pairs[:, 0] -= 360 * (pairs[:, 0] > 180)
        fault = "a latitude is outside -90 to 90, or a longitude outside -180 to 180: check their order"
    converted = iter(np.split(to_wgs84(pairs, crs, notes), np.cumsum(list(map(len, rings)))))
    for outline in outlines:
        own = [next(converted) for _ in outline.rings]
        outline.rings = [ring[np.isfinite(ring).all(axis=1)] for ring in own]
        if sum(map(len, outline.rings)) < sum(map(len, own)):
            outline.fault = outline.fault or fault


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
        nearest = np.minimum.reduceat(np.hypot(*points.T), firsts)
        bounds[nearest > 1.5e7] = 1.5e7
    return np.minimum(bounds, MAX_COORDINATE)[[rows[outline.where] for outline in outlines]]


def on_the_plane(outline: Outline, instance: Instance) -> list[np.ndarray]:
    if instance.lat_lon is None:
        return outline.rings
    project = _following_degrees if outline.crs == WGS84 else projected
    return [project(instance.lat_lon[0], ring[:, ::-1]) for ring in outline.rings]


def _following_degrees(depot: np.ndarray, lat_lon: np.ndarray) -> np.ndarray:
    """A GeoJSON edge is straight in degrees, so a long one gets more corners."""
    points = projected(depot, lat_lon)
    for _ in range(_MOST_HALVINGS):
        steps = (np.roll(lat_lon, -1, axis=0) - lat_lon + 180) % 360 - 180
        middles, chords = projected(depot, lat_lon + steps / 2), np.roll(points, -1, axis=0) - points
        arms = middles - points
        bows = np.abs(chords[:, 0] * arms[:, 1] - chords[:, 1] * arms[:, 0])
        if len(bowed := np.flatnonzero(bows > _MOST_BOW * np.hypot(*chords.T))) == 0 or len(points) > 10**5:
            break
        lat_lon = np.insert(lat_lon, bowed + 1, (lat_lon + steps / 2)[bowed], axis=0)
        points = np.insert(points, bowed + 1, middles[bowed], axis=0)
    return points
