"""Zones from GeoJSON, KML or a mission's fence, placed on an instance's plane."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError, located, one_of
from ...core.helpers.decoding import decode, member, parse_json, read_bytes
from ...core.instance import Instance
from ...core.zones import KEEP_IN, KEEP_OUT, MAX_CORNERS, Zone
from ..geography import projected
from .archives import kml_in
from .crs import NONE, WGS84, degrees_of
from .fences import listed_fence, qgc_fence
from .geojson import crs_of, features_of, geometries_of
from .kml import datum
from .markup import elements
from .missions import listed_items
from .numerals import plain_number
from .sites import Outline, SiteList

_MOST_BOW = 0.5  # metres by which an edge that is straight in degrees may miss its chord on the plane


def read_zones(path: Path, instance: Instance, crs: str | None, notes: list[str]) -> list[Zone]:
    """`crs` is that of the sites, which a GeoJSON file shares if it names none and is not in degrees."""
    content, others = read_bytes(path), Counter[str]()
    if content.startswith(b"PK\x03\x04"):
        content, skipped = kml_in(content)
        notes += skipped
    text, system = decode(content).lstrip(), None
    if text.startswith("<"):
        outlines = list(_kml_outlines(text, others))
    elif text.upper().startswith("QGC WPL"):
        outlines = listed_fence(list(listed_items(text)), notes)
    elif not text.startswith("{"):
        raise InputError("zones must be in GeoJSON, KML, or a mission with a fence")
    elif "fileType" in (document := parse_json(text)):
        outlines = qgc_fence(document, notes)
    else:
        outlines, system = list(_geojson_outlines(document, others)), crs_of(document, False, default=None)
        if instance.lat_lon is None:
            system = NONE
        elif system is None:
            is_large = any(np.abs(_pairs(one.rings[0], one.where)).max(initial=0) > 360 for one in outlines)
            system = crs if crs and is_large else WGS84
    held = ", ".join(f"{shape}: {count:,}" for shape, count in others.items())
    if not outlines:
        only = f", only {held}" if held else ""
        raise InputError(f"the file holds no zones{only}; polygons, or points with a radius, are needed")
    if held:
        notes.append(f"what is not a zone is left out ({held})")
    return placed(outlines, instance, notes, system)


def placed(
    outlines: list[Outline], instance: Instance, notes: list[str], crs: str | None = None
) -> list[Zone]:
    """Without a `crs`, the outlines are in longitude and latitude, and their edges are shortest lines."""
    if outlines and instance.lat_lon is None and crs != NONE:
        raise InputError("its zones are in latitude and longitude, and the sites in plain x, y: see --crs")

    def on_the_plane(ring: Any, where: str) -> np.ndarray:
        pairs = _pairs(ring, where)
        if instance.lat_lon is None or len(pairs) == 0:
            return pairs
        corners = SiteList(geographic=False, crs=crs or WGS84, notes=notes)
        for pair in pairs.tolist():
            corners.add(where, *pair)
        lat_lon = degrees_of(corners, None)
        assert lat_lon is not None
        return (_following_degrees if crs == WGS84 else projected)(instance.lat_lon[0], lat_lon)

    zones = []
    for where, kind, name, rings, radius in outlines:
        outer, *holes = (on_the_plane(ring, where).tolist() for ring in rings)
        with located(where):
            if radius is not None:
                zones.append(Zone(circle=(*outer[0], radius), kind=kind, name=name))
                continue
            inner = [Zone(polygon=hole, name=name) for hole in holes]
            home = [hole for hole in inner if hole.room(instance.points[:1])[0] < 0]
            if kind == KEEP_OUT and home:
                zones.append(Zone(polygon=home[0].polygon, kind=KEEP_IN, name=name))
            else:  # no flight reaches the other holes of a keep-out zone
                zones += [Zone(polygon=outer or [()], kind=kind, name=name), *inner * (kind == KEEP_IN)]
    return zones


def _pairs(ring: Any, where: str) -> np.ndarray:
    corners = SiteList(geographic=False)
    if not isinstance(ring, list) or not all(isinstance(one, list) and len(one) >= 2 for one in ring):
        raise InputError(f"{where}: its positions must be pairs of numbers")
    for corner in ring[: 10 * MAX_CORNERS]:  # which is refused in any case
        corners.add(where, corner[0], corner[1])
    return np.reshape([site.pair for site in corners.points], (-1, 2))


def _following_degrees(depot: np.ndarray, lat_lon: np.ndarray) -> np.ndarray:
    """A GeoJSON edge is straight in degrees, so a long one gets more corners."""
    points = projected(depot, lat_lon)
    while 1 < len(points) <= MAX_CORNERS:
        steps = (np.roll(lat_lon, -1, axis=0) - lat_lon + 180) % 360 - 180
        middles, chords = projected(depot, lat_lon + steps / 2), np.roll(points, -1, axis=0) - points
        arms = middles - points
        bows = np.abs(chords[:, 0] * arms[:, 1] - chords[:, 1] * arms[:, 0])
        if len(bowed := np.flatnonzero(bows > _MOST_BOW * np.hypot(*chords.T))) == 0:
            break
        lat_lon = np.insert(lat_lon, bowed + 1, (lat_lon + steps / 2)[bowed], axis=0)
        points = np.insert(points, bowed + 1, middles[bowed], axis=0)
    return points


def _outlines(
    where: str, properties: dict[str, Any], points: list[Any], polygons: list[Any], others: Counter[str]
) -> Iterator[Outline]:
    """This project's exports draw a circle as a polygon, and give its `centre` too."""
    kind, radius, centre = (properties.get(key) for key in ("kind", "radius", "centre"))
    name = str(properties.get("name") or "")
    with located(where):
        if isinstance(radius, str):
            radius = plain_number(radius) if radius.strip() else None
        if points and kind and radius is None:
            raise InputError("a zone that is a point needs a radius")
        if radius is None:
            others.update(["points without a radius"] * len(points))
            points = []
        elif centre and polygons:
            points, polygons = [_kml_ring(centre)[0] if isinstance(centre, str) else centre], []
        if points or polygons:
            spelt = re.sub(r"keep[ _]?(?=in|out)", "keep-", str(kind or KEEP_OUT).strip().lower())
            kind = one_of("the kind", spelt, (KEEP_OUT, KEEP_IN))
    yield from (Outline(where, str(kind), name, [[point]], radius) for point in points)
    for rings in polygons:
        if not isinstance(rings, list) or not rings:
            raise InputError(f"{where}: a polygon must be a list of rings")
        yield Outline(where, str(kind), name, rings)


def _geojson_outlines(document: dict[str, Any], others: Counter[str]) -> Iterator[Outline]:
    for where, feature, geometry in features_of(document):
        given = member(feature, "properties", dict, where) if feature.get("properties") else {}
        shapes: dict[str, list[Any]] = {"Point": [], "Polygon": []}
        for kind, coordinates in geometries_of(geometry, where, others):
            shapes[kind].append(coordinates) if kind in shapes else others.update(["lines"])
        properties = {key.strip().casefold(): value for key, value in given.items()}
        yield from _outlines(where, properties, shapes["Point"], shapes["Polygon"], others)


def _kml_outlines(text: str, others: Counter[str]) -> Iterator[Outline]:
    for number, (tag, element) in enumerate(elements(text, ("Placemark", "NetworkLink")), 1):
        others.update(["links to other files"] * (tag == "NetworkLink"))
        others.update("lines (paths)" for _ in element.iterfind(".//{*}LineString"))
        with located(where := f"placemark {number}"):
            positions = element.iterfind(".//{*}Point/{*}coordinates")
            points = [_kml_ring(point.text or "")[0] for point in positions]
            polygons = [
                [
                    _kml_ring(ring.text or "")
                    for side in ("outer", "inner")
                    for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
                ]
                for polygon in element.iterfind(".//{*}Polygon")
            ]
        properties = {key: datum(element, key) for key in ("kind", "radius", "centre")}
        named = properties | {"name": element.findtext("{*}name")}
        yield from _outlines(where, named, points, polygons, others)


def _kml_ring(text: str) -> list[list[float]]:
    corners = re.sub(r"\s*,\s*", ",", " ".join(text.split())).split(" ")
    return [list(map(plain_number, corner.split(",")[:3])) for corner in corners[: 10 * MAX_CORNERS]]
