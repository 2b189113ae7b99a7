"""Zones in GeoJSON, and the European drone zones: ED-318, which is GeoJSON, and ED-269, which is like it."""

from collections import Counter
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.helpers.decoding import member
from ..crs import WGS84
from ..geojson import crs_of, features_of, geometries_of
from ..outlines import Outline
from ..units import letters
from .features import outlines_of
from .properties import Properties, normalised
from .rings import positions

_ZONE_LIST_KEYS = ("features", "uaszonelist", "uaszones")


def json_outlines(document: Any, crs: str | None, sites_crs: str | None) -> list[Outline]:
    """Return a document's outlines. If it names no system, it shares the sites', unless it is in degrees."""
    document = _as_geojson(document)

    outlines = []
    for where, feature, geometry in features_of(document):
        properties = {}
        if feature.get("properties"):
            properties = normalised(member(feature, "properties", dict, where))
        found = _outlines_of_geometry(where, properties, geometry)
        if not found:
            found = [Outline(where, left_out="without a position")]
        outlines += found

    crs = crs or crs_of(document, False, default=None)
    if crs is None and sites_crs and _are_mostly_beyond_degrees(outlines):
        crs = sites_crs
    for outline in outlines:
        outline.crs = crs or WGS84
    return outlines


def _are_mostly_beyond_degrees(outlines: list[Outline]) -> bool:
    """Tell whether most outer rings have a coordinate that is too large for degrees."""
    largest_coordinates = []
    for outline in outlines:
        if isinstance(outline.rings, list) and outline.rings:
            points = positions(outline.rings[0]).points
            largest_coordinates.append(np.abs(points).max(initial=0))
    too_large = [largest for largest in largest_coordinates if largest > 360]
    return len(too_large) > len(largest_coordinates) / 2


def _outlines_of_geometry(where: str, properties: Properties, geometry: Any) -> list[Outline]:
    if geometry is None:
        return []
    if not isinstance(geometry, dict):
        geometry = {}
    properties = properties | _properties_in(geometry)

    if geometry.get("type") == "GeometryCollection":
        outlines = []
        for part in member(geometry, "geometries", list, where):
            outlines += _outlines_of_geometry(where, properties, part)
        return outlines

    try:
        shapes = list(geometries_of(geometry, where, Counter()))
    except InputError as error:
        fault = str(error).replace(where, "it")
        return [Outline(where, rings=[geometry.get("coordinates")], fault=fault)]
    placed = [(shape_type, coordinates) for shape_type, coordinates in shapes if coordinates != []]
    return outlines_of(where, properties, placed)


def _properties_in(geometry: dict[str, Any]) -> Properties:
    """Return what ED-318 puts in a geometry: the heights in `layer`, and a circle's radius in `extent`."""
    properties: Properties = {}
    layer = geometry.get("layer")
    if isinstance(layer, dict):
        properties["layer"] = {"uom": "m"} | layer

    extent = geometry.get("extent")
    if isinstance(extent, dict):
        properties["radius"] = extent.get("radius")
        properties["radiusunit"] = "m"
    return properties


def _as_geojson(document: Any) -> dict[str, Any]:
    if isinstance(document, list):
        document = {"features": document}

    zone_lists = [value for key, value in document.items() if letters(key) in _ZONE_LIST_KEYS]
    if zone_lists and isinstance(zone_lists[0], list):
        features = [_as_feature(zone) for zone in zone_lists[0]]
        return document | {"type": "FeatureCollection", "features": features}

    if "type" not in document and "geometry" not in document:
        raise InputError("the JSON is neither GeoJSON, ED-269 nor a QGroundControl plan")
    return _as_feature(document)


def _as_feature(zone: Any) -> Any:
    """Return an ED-269 zone as ED-318 has it, and anything else as it is."""
    if not isinstance(zone, dict):
        return zone
    volumes = zone.get("geometry")
    if not isinstance(volumes, list):
        volumes = [volumes]
    if not volumes or not all(map(_is_ed269_volume, volumes)):
        return zone

    geometries = [_as_geometry(volume) for volume in volumes]
    return {
        "type": "Feature",
        "properties": zone.get("properties") or zone,
        "geometry": {"type": "GeometryCollection", "geometries": geometries},
    }


def _is_ed269_volume(value: object) -> bool:
    return isinstance(value, dict) and "horizontalProjection" in value


def _as_geometry(volume: dict[str, Any]) -> dict[str, Any]:
    """Return an ED-269 volume as ED-318 has it."""
    shape = volume["horizontalProjection"]
    if not isinstance(shape, dict):
        shape = {}
    if shape.get("type") == "Circle":
        shape = {"type": "Point", "coordinates": shape.get("center"), "extent": shape}

    unit = volume.get("uomDimensions") or "ft"
    layer = volume | {"uom": unit}
    return shape | {"layer": layer}
