"""Zones in GeoJSON, and the European drone zones: ED-318, which is GeoJSON, and ED-269, which is like it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ....core.errors import InputError
from ....core.helpers.decoding import member
from ..crs import WGS84
from ..geojson import crs_of, features_of, geometries_of
from ..outlines import Outline
from ..units import letters
from .features import keyed, outlines_of
from .projecting import positions


def json_outlines(document: Any, crs: str | None, sites_crs: str | None) -> list[Outline]:
    """A file that names no system shares that of the sites, unless it is in degrees."""
    document = _as_geojson(document)
    outlines = []
    for where, feature, geometry in features_of(document):
        given = keyed(member(feature, "properties", dict, where) if feature.get("properties") else {})
        outlines += list(_outlines(where, given, geometry)) or [Outline(where, left_out="without a position")]
    crs = crs or crs_of(document, False, default=None)
    if crs is None and sites_crs:
        firsts = [positions(one.rings[0])[0] for one in outlines if isinstance(one.rings, list) and one.rings]
        crs = sites_crs if 2 * sum(abs(own).max(initial=0) > 360 for own in firsts) > len(firsts) else None
    for outline in outlines:
        outline.crs = crs or WGS84
    return outlines


def _outlines(where: str, given: dict[str, Any], geometry: Any) -> Iterator[Outline]:
    """ED-318 puts the heights in the geometry's `layer`, and a circle's radius in its `extent`."""
    if not isinstance(geometry, dict):
        geometry = None if geometry is None else {}
    elif isinstance(layer := geometry.get("layer"), dict):
        given = given | {"layer": {"uom": "m"} | layer}
    if geometry and isinstance(extent := geometry.get("extent"), dict):
        given = given | {"radius": extent.get("radius"), "radiusunit": "m"}
    if geometry and geometry.get("type") == "GeometryCollection":
        for part in member(geometry, "geometries", list, where):
            yield from _outlines(where, given, part)
        return
    try:
        shapes = [shape for shape in geometries_of(geometry, where, Counter()) if shape[1] != []]
    except InputError as error:
        fault = str(error).replace(where, "it")
        yield Outline(where, rings=[(geometry or {}).get("coordinates")], fault=fault)
    else:
        yield from outlines_of(where, given, shapes)


def _as_geojson(document: Any) -> dict[str, Any]:
    if isinstance(document, list):
        document = {"features": document}
    lists = [own for key, own in document.items() if letters(key) in ("features", "uaszonelist", "uaszones")]
    if lists and isinstance(lists[0], list):
        return document | {"type": "FeatureCollection", "features": list(map(_as_feature, lists[0]))}
    if "type" not in document and "geometry" not in document:
        raise InputError("the JSON is neither GeoJSON, ED-269 nor a QGroundControl plan")
    return _as_feature(document)


def _as_feature(zone: Any) -> Any:
    """An ED-269 zone as ED-318 has it. Anything else is left as it is."""
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    volumes = volumes if isinstance(volumes, list) else [volumes]
    if not volumes or not all(isinstance(one, dict) and "horizontalProjection" in one for one in volumes):
        return zone
    geometries = []
    for volume in volumes:
        shape = volume["horizontalProjection"] if isinstance(volume["horizontalProjection"], dict) else {}
        if shape.get("type") == "Circle":
            shape = {"type": "Point", "coordinates": shape.get("center"), "extent": shape}
        geometries.append(shape | {"layer": volume | {"uom": volume.get("uomDimensions") or "ft"}})
    geometry = {"type": "GeometryCollection", "geometries": geometries}
    return {"type": "Feature", "properties": zone.get("properties") or zone, "geometry": geometry}
