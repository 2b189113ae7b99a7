"""The points of a GeoJSON document: RFC 7946, and the `crs` member of its forerunner."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError, located
from ...core.helpers.decoding import member
from .crs import WGS84, named_in_file
from .numerals import plain_number
from .sites import SiteList
from .tables.headers import unmet_requests

_OTHER_SHAPES = {"LineString": "lines", "Polygon": "polygons"}
_UNKNOWN_CRS = "crs"  # stands for a system that is not understood


def read_geojson(document: dict[str, Any], has_crs: bool = False, reads_bearings: bool = False) -> SiteList:
    """Return the points. If the user names a crs, which is `has_crs`, the file's need not be understood."""
    sites = SiteList(geographic=False)
    other_shapes: Counter[str] = Counter()
    filled_keys = []
    read_keys = ("range", "bearing") if reads_bearings else ("range",)
    for where, feature, geometry in features_of(document):
        positions = _positions_in(geometry, where, other_shapes)
        properties = {}
        if feature.get("properties"):
            properties = member(feature, "properties", dict, where)
        if positions:
            filled_keys += [key for key, value in properties.items() if value is not None]
            _add_points(sites, positions, properties, feature.get("id"), where, reads_bearings)

    sites.crs = crs_of(document, has_crs, WGS84)
    sites.note_other_shapes(other_shapes, "Point features")
    unread_keys = [key for key in dict.fromkeys(filled_keys) if _tidy(key) not in read_keys]
    sites.notes += unmet_requests(unread_keys, "properties")
    return sites


def _positions_in(geometry: Any, where: str, other_shapes: Counter[str]) -> list[Any]:
    """Return the positions of a geometry's points, and count its other shapes."""
    positions = []
    for kind, coordinates in geometries_of(geometry, where, other_shapes):
        if kind == "Point":
            positions.append(coordinates)
        else:
            other_shapes[_OTHER_SHAPES[kind]] += 1
    return positions


def _add_points(
    sites: SiteList,
    positions: list[Any],
    properties: dict[str, Any],
    feature_id: object,
    where: str,
    reads_bearings: bool,
) -> None:
    columns = own_columns(properties, reads_bearings)
    properties = {_tidy(key): value for key, value in properties.items()}
    if properties.get("id") is not None:
        feature_id = properties["id"]
    name = properties.get("name", properties.get("title"))
    bearing = properties.get("bearing") if reads_bearings else None
    stem = name if feature_id is None else feature_id

    for number, position in enumerate(positions, 1):
        if not isinstance(position, list) or len(position) < 2:
            raise InputError(f"{where}: a position must be [longitude, latitude]")
        point_id = feature_id
        if len(positions) > 1 and stem is not None:
            point_id = f"{stem}-{number}"
        with located(where):
            x, y = map(_coordinate, position[:2])
        sites.add(
            where,
            x,
            y,
            id=point_id,
            name=name,
            range=properties.get("range"),
            bearing=bearing,
            columns=columns,
        )


def own_columns(properties: dict[str, Any], reads_bearings: bool) -> dict[str, Any]:
    """Return the properties that mean nothing to a plan. A list or an object stays JSON."""
    read_keys = ("id", "name", "range", "bearing") if reads_bearings else ("id", "name", "range")
    columns = {}
    for key, value in properties.items():
        if _tidy(key) not in read_keys:
            columns[key] = json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
    return columns


def _tidy(key: str) -> str:
    return key.strip().casefold()


def _coordinate(value: object) -> object:
    return plain_number(value) if isinstance(value, str) else value


def features_of(document: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Yield each feature's place in the file, the feature, and its geometry."""
    features = [document]
    if document.get("type") == "FeatureCollection":
        features = member(document, "features", list, "the FeatureCollection")
    for number, feature in enumerate(features, 1):
        where = f"feature {number}"
        if member(feature, "type", str, where) == "Feature":
            yield where, feature, feature.get("geometry")
        else:
            yield where, feature, feature  # a bare geometry


def crs_of(document: dict[str, Any], has_crs: bool, default: str | None) -> str | None:
    """Return the system that the document names, at any level, or else the default."""
    objects = [document]
    for _, feature, geometry in features_of(document):
        objects += [feature, geometry]
    names = set()
    for candidate in objects:
        if isinstance(candidate, dict) and candidate.get("crs"):
            names.add(str(candidate["crs"]))

    try:
        systems = {named_in_file(name) for name in names}
    except InputError:
        if has_crs:
            return _UNKNOWN_CRS
        raise
    if len(systems) > 1:
        raise InputError(f"its features are in different systems: {', '.join(sorted(systems)[:3])}")
    return systems.pop() if systems else default


def geometries_of(geometry: Any, where: str, others: Counter[str]) -> Iterator[tuple[str, Any]]:
    """Yield each single Point, LineString and Polygon, with its coordinates. `others` counts missing ones."""
    if geometry is None:
        others["features without a position"] += 1
        return
    kind = member(geometry, "type", str, f"the geometry of {where}")
    if kind == "GeometryCollection":
        for part in member(geometry, "geometries", list, where):
            yield from geometries_of(part, where, others)
        return

    single_kind = kind.removeprefix("Multi")
    if single_kind not in ("Point", *_OTHER_SHAPES):
        raise InputError(f"{where} has the type {kind[:30]!r}, which GeoJSON does not define")
    if kind == single_kind:
        yield kind, geometry.get("coordinates")
    else:
        for coordinates in member(geometry, "coordinates", list, where):
            yield single_kind, coordinates
