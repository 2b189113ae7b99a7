"""The points of a GeoJSON document: RFC 7946, and the `crs` member of its forerunner."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError, located
from ...core.helpers.decoding import member
from .crs import WGS84, named_in_file
from .numerals import plain_number
from .sites import SiteList
from .tables.headers import unmet_requests

_SHAPES = {"LineString": "lines", "Polygon": "polygons"}


def read_geojson(document: dict[str, Any], has_crs: bool = False) -> SiteList:
    """`has_crs`: the user names one, so the file's need not be understood."""
    sites, others, keys = SiteList(geographic=False), Counter[str](), dict[str, None]()
    for where, feature, geometry in features_of(document):
        positions = []
        for kind, coordinates in geometries_of(geometry, where, others):
            positions.append(coordinates) if kind == "Point" else others.update([_SHAPES[kind]])
        properties = member(feature, "properties", dict, where) if feature.get("properties") else {}
        keys |= dict.fromkeys(key for key, value in properties.items() if positions and value is not None)
        properties = {key.strip().casefold(): value for key, value in properties.items()}
        own_id = feature.get("id") if properties.get("id") is None else properties["id"]
        name = properties.get("name", properties.get("title"))
        for index, position in enumerate(positions, 1):
            if not isinstance(position, list) or len(position) < 2:
                raise InputError(f"{where}: a position must be [longitude, latitude]")
            stem = name if own_id is None else own_id
            point_id = f"{stem}-{index}" if len(positions) > 1 and stem is not None else own_id
            with located(where):
                x, y = (plain_number(own) if isinstance(own, str) else own for own in position[:2])
            sites.add(where, x, y, point_id, name, properties.get("range"))
    sites.crs = crs_of(document, has_crs, WGS84)
    sites.note_other_shapes(others, "Point features")
    sites.notes += unmet_requests((key for key in keys if key.strip().casefold() != "range"), "properties")
    return sites


def features_of(document: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each feature's place in the file, the feature, and its geometry."""
    is_collection = document.get("type") == "FeatureCollection"
    features = member(document, "features", list, "the FeatureCollection") if is_collection else [document]
    for number, feature in enumerate(features, 1):
        where = f"feature {number}"
        is_feature = member(feature, "type", str, where) == "Feature"
        yield where, feature, feature.get("geometry") if is_feature else feature


def crs_of(document: dict[str, Any], has_crs: bool, default: str | None) -> str | None:
    parts = [
        document,
        *(part for _, *both in features_of(document) for part in both if isinstance(part, dict)),
    ]
    try:
        systems = set(map(named_in_file, {str(part["crs"]) for part in parts if part.get("crs")}))
    except InputError:
        if not has_crs:
            raise
        systems = {"crs"}
    if len(systems) > 1:
        raise InputError(f"its features are in different systems: {', '.join(sorted(systems)[:3])}")
    return systems.pop() if systems else default


def geometries_of(geometry: Any, where: str, others: Counter[str]) -> Iterator[tuple[str, Any]]:
    """Each single Point, LineString and Polygon, with its coordinates."""
    kind = None if geometry is None else member(geometry, "type", str, f"the geometry of {where}")
    if kind is None:
        others["features without a position"] += 1
    elif kind == "GeometryCollection":
        for part in member(geometry, "geometries", list, where):
            yield from geometries_of(part, where, others)
    elif (single := kind.removeprefix("Multi")) not in ("Point", *_SHAPES):
        raise InputError(f"{where} has the type {kind[:30]!r}, which GeoJSON does not define")
    elif single == kind:
        yield kind, geometry.get("coordinates")
    else:
        yield from ((single, part) for part in member(geometry, "coordinates", list, where))
