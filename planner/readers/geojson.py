"""The points of a GeoJSON document: RFC 7946, and the `crs` member of its forerunner."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError
from ...core.helpers.decoding import member
from .crs import WGS84, named_in_file
from .sites import Sites
from .tables.headers import unmet_requests

_SHAPES = {"LineString": "lines", "Polygon": "polygons"}


def read_geojson(document: dict[str, Any], has_crs: bool = False) -> Sites:
    """`has_crs`: the user names one, so the file's need not be understood."""
    is_collection = document.get("type") == "FeatureCollection"
    features = member(document, "features", list, "the FeatureCollection") if is_collection else [document]
    sites, others, keys = Sites(geographic=False), Counter[str](), dict[str, None]()
    stated = {str(document["crs"])} if document.get("crs") else set()
    for number, feature in enumerate(features, 1):
        where = f"feature {number}"
        geometry = feature.get("geometry") if member(feature, "type", str, where) == "Feature" else feature
        positions = list(_positions(geometry, where, others))
        stated |= {str(part["crs"]) for part in (feature, geometry or {}) if part.get("crs")}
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
            sites.add(where, position[0], position[1], point_id, name)
    sites.crs = _crs_of(stated, has_crs)
    sites.note_other_shapes(others, "Point features")
    sites.notes += unmet_requests(keys, "properties")
    return sites


def _crs_of(stated: set[str], has_crs: bool) -> str:
    try:
        systems = set(map(named_in_file, stated)) or {WGS84}
    except InputError:
        if not has_crs:
            raise
        systems = {"crs"}
    if len(systems) > 1:
        raise InputError(f"its features are in different systems: {', '.join(sorted(systems)[:3])}")
    return systems.pop()


def _positions(geometry: Any, where: str, others: Counter[str]) -> Iterator[Any]:
    kind = None if geometry is None else member(geometry, "type", str, f"the geometry of {where}")
    if kind is None:
        others["features without a position"] += 1
    elif kind == "Point":
        yield geometry.get("coordinates")
    elif kind == "MultiPoint":
        yield from member(geometry, "coordinates", list, where)
    elif kind == "GeometryCollection":
        for part in member(geometry, "geometries", list, where):
            yield from _positions(part, where, others)
    elif shape := _SHAPES.get(kind.removeprefix("Multi")):
        others[shape] += 1
    else:
        raise InputError(f"{where} has the type {kind[:30]!r}, which GeoJSON does not define")
