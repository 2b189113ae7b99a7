"""The points of a GeoJSON document (RFC 7946)."""

import logging
import re
from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError
from ...core.helpers.decoding import member
from .sites import Sites

_log = logging.getLogger(__name__)


def read_geojson(document: dict[str, Any]) -> Sites:
    if document.get("crs") and not re.search(r"CRS:?84|\b(4326|4979)\b", str(document["crs"])):
        raise InputError("its crs is not WGS84: export it as longitude and latitude (EPSG:4326)")
    is_collection = document.get("type") == "FeatureCollection"
    features = member(document, "features", list, "the FeatureCollection") if is_collection else [document]
    sites, skipped = Sites(geographic=True), 0
    for number, feature in enumerate(features, 1):
        where = f"feature {number}"
        is_feature = member(feature, "type", str, where) == "Feature"
        positions = list(_positions(feature.get("geometry") if is_feature else feature, where))
        skipped += not positions
        properties = member(feature, "properties", dict, where) if feature.get("properties") else {}
        properties = {key.strip().casefold(): value for key, value in properties.items()}
        own_id = feature.get("id") if properties.get("id") is None else properties["id"]
        name = properties.get("name", properties.get("title"))
        for index, position in enumerate(positions, 1):
            if not isinstance(position, list) or len(position) < 2:
                raise InputError(f"{where}: a position must be [longitude, latitude]")
            stem = name if own_id is None else own_id
            point_id = f"{stem}-{index}" if len(positions) > 1 and stem is not None else own_id
            sites.add(where, position[1], position[0], point_id, name)
    if skipped and sites.pairs:
        _log.warning("features that are not points are left out: %d", skipped)
    return sites


def _positions(geometry: Any, where: str) -> Iterator[Any]:
    kind = None if geometry is None else member(geometry, "type", str, f"the geometry of {where}")
    if kind == "Point":
        yield geometry.get("coordinates")
    elif kind == "MultiPoint":
        yield from member(geometry, "coordinates", list, where)
    elif kind == "GeometryCollection":
        for part in member(geometry, "geometries", list, where):
            yield from _positions(part, where)
    elif kind not in (None, "LineString", "MultiLineString", "Polygon", "MultiPolygon"):
        raise InputError(f"{where} has the type {kind[:30]!r}, which GeoJSON does not define")
