"""GeoJSON and KML: a track per vehicle, a point per site, and the zones and ranges."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ...core.helpers.palette import RANGE_COLOUR, ZONE_COLOURS, colour
from ...core.helpers.text import printable
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.zones import Zone
from ..geography import to_lat_lon
from ..itinerary import base_site, target_site, tour_numbers
from ..missions.flights import Flight
from ..summary import problem_text, tour_name, wind_flag

Line = list[list[float]]  # of [longitude, latitude]
_RANGE_SIDES = 36


def _flown_by(instance: Instance, tour: int) -> dict[str, int]:
    vehicle, sortie = tour_numbers(instance, tour)
    return {"vehicle": vehicle} | ({"sortie": sortie} if instance.is_scheduled else {})


def _sites(plan: Plan) -> Iterator[tuple[list[float], dict[str, Any]]]:
    """Each site's [lon, lat] and properties, in the instance's order, so the depot is first."""
    instance, visits = plan.instance, dict[int, dict[str, Any]]()
    for index, tour in enumerate(plan.tours):
        for order, row in enumerate(tour.targets, 1):
            visits[row] = {"role": "target", **_flown_by(instance, index), "order": order}
    sites = [(base_site(instance, base), dict[str, Any](role="depot")) for base in instance.bases]
    for site, own in [*sites, *((target_site(instance, row), visits[row]) for row in sorted(visits))]:
        reach = {"range": site.range} if site.range else {}
        yield list(site.lat_lon[::-1]), {"id": site.id, "name": site.name or site.id, **own, **reach}


def _lon_lat(instance: Instance, points: Any) -> Line:
    """A shape that lies across the 180th meridian goes on to 360, so that it stays in one piece."""
    assert instance.lat_lon is not None
    lat, lon = to_lat_lon(instance.lat_lon[0], np.array(points)).T
    return np.column_stack([lon % 360 if np.ptp(lon) > 180 else lon, lat]).tolist()


def _zones(instance: Instance) -> Iterator[tuple[Line, dict[str, Any]]]:
    for zone in instance.zones:
        properties = {"name": zone.name, "kind": zone.kind, "clearance": instance.clearance}
        if zone.circle:
            properties |= {"radius": zone.circle[2], "centre": _lon_lat(instance, [zone.circle[:2]])[0]}
        yield _lon_lat(instance, zone.outline()), properties


def _ranges(instance: Instance) -> list[Line]:
    circles = np.column_stack([instance.points, instance.sites.ranges]).tolist()
    return [_lon_lat(instance, Zone(circle=circle).outline(_RANGE_SIDES)) for circle in circles if circle[2]]


def _cut_at_antimeridian(track: Line) -> list[Line]:
    """RFC 7946 asks for this: maps would otherwise draw the crossing around the globe."""
    lines = [[track[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(track):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            crossing = lat + (next_lat - lat) * (edge - lon) / (next_lon + 2 * edge - lon or 1)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return lines


def geojson(plan: Plan, flights: list[Flight]) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    instance = plan.instance
    features = [feature("Point", position, properties) for position, properties in _sites(plan)]
    for ring, properties in _zones(instance):
        features.append(feature("Polygon", [ring], properties | {"stroke": ZONE_COLOURS[properties["kind"]]}))
    if rings := _ranges(instance):
        features.append(feature("MultiLineString", rings, {"name": "Ranges", "stroke": RANGE_COLOUR}))
    for flight in flights:
        lines, vehicle = _cut_at_antimeridian(flight.lat_lon[:, ::-1].tolist()), flight.tour
        properties = {
            "name": tour_name(instance, vehicle),
            **_flown_by(instance, vehicle),
            **({"launch_s": plan.launches[vehicle]} if instance.is_scheduled else {}),
            "length_m": plan.lengths[vehicle],
            **({"duration_s": plan.durations[vehicle]} if instance.is_timed else {}),
            **({"wind": wind_flag(instance)} if any(instance.wind) else {}),
            "altitude_m": flight.altitude,
            "stroke": colour(instance.flown_by[vehicle]),
        }
        kind = "LineString" if len(lines) == 1 else "MultiLineString"
        features.append(feature(kind, lines[0] if len(lines) == 1 else lines, properties))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _add(parent: Element, path: str, text: object = None) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = None if text is None else printable(str(text))
    return parent


def _placemark(document: Element, properties: dict[str, Any], rgb: str = "", width: int = 1) -> Element:
    placemark = _add(document, "Placemark")
    _add(placemark, "name", properties.pop("name"))
    if rgb:
        style, bgr = _add(placemark, "Style"), f"{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}"
        line = _add(style, "LineStyle")
        _add(line, "color", f"ff{bgr}")
        _add(line, "width", width)
        _add(style, "PolyStyle/color", f"{'50' if properties.get('kind') == 'keep-out' else '00'}{bgr}")
    if properties:
        extended = _add(placemark, "ExtendedData")
        for key, value in properties.items():
            shown = _coordinates([value]) if key == "centre" else value
            _add(SubElement(extended, "Data", name=key), "value", shown)
    return placemark


def _coordinates(line: Line, height: float | None = None) -> str:
    third = "" if height is None else f",{height:g}"
    return " ".join(f"{(lon + 180) % 360 - 180:.8f},{lat:.8f}{third}" for lon, lat in line)


def kml(plan: Plan, flights: list[Flight], home_elevation: float | None) -> str:
    """Missions fly above home, so without home's elevation no height would be true, and tracks lie flat."""
    root, instance = Element("kml", xmlns="http://www.opengis.net/kml/2.2"), plan.instance
    document = _add(root, "Document")
    _add(document, "name", instance.name)
    _add(document, "description", problem_text(instance))
    for position, properties in _sites(plan):
        _add(_placemark(document, properties), "Point/coordinates", _coordinates([position]))
    for ring, properties in _zones(instance):
        placemark = _placemark(document, properties, ZONE_COLOURS[properties["kind"]], 2)
        _add(placemark, "Polygon/outerBoundaryIs/LinearRing/coordinates", _coordinates(ring))
    if rings := _ranges(instance):
        several = _add(_placemark(document, {"name": "Ranges"}, RANGE_COLOUR), "MultiGeometry")
        for ring in rings:
            _add(several, "LineString/coordinates", _coordinates(ring))
    for flight in flights:
        name = tour_name(instance, flight.tour)
        is_flat = home_elevation is None or flight.altitude is None
        line = _add(
            _placemark(document, {"name": name}, colour(instance.flown_by[flight.tour]), 3), "LineString"
        )
        _add(line, "tessellate", 1)
        _add(line, "altitudeMode", "clampToGround" if is_flat else "absolute")
        height = 0 if is_flat else (home_elevation or 0) + (flight.altitude or 0)
        _add(line, "coordinates", _coordinates(flight.lat_lon[:, ::-1].tolist(), height))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
