"""GeoJSON and KML: a track per vehicle, and a point per site."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...core.helpers.palette import colour
from ...core.helpers.text import printable
from ...core.plan import Plan
from .flights import Flight


def _sites(plan: Plan) -> Iterator[tuple[list[float], dict[str, Any]]]:
    """Each site's [lon, lat] and properties, in the instance's order, so the depot is first."""
    visits: dict[int, dict[str, Any]] = {0: {"role": "depot"}}
    for number, tour in enumerate(plan.tours, 1):
        for order, row in enumerate(tour.targets, 1):
            visits[row] = {"role": "target", "vehicle": number, "order": order}
    instance = plan.instance
    assert instance.lat_lon is not None
    for row, (lat, lon) in enumerate(instance.lat_lon.tolist()):
        yield (
            [lon, lat],
            {"id": instance.ids[row], "name": instance.names[row] or instance.ids[row], **visits[row]},
        )


def _cut_at_antimeridian(track: list[list[float]]) -> list[list[list[float]]]:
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
        return {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": properties,
        }

    features = [feature("Point", position, properties) for position, properties in _sites(plan)]
    for flight in flights:
        lines = _cut_at_antimeridian(flight.lat_lon[:, ::-1].tolist())
        properties = {
            "name": f"Vehicle {flight.number}",
            "vehicle": flight.number,
            "length_m": plan.lengths[flight.number - 1],
            "altitude_m": flight.altitude,
            "stroke": colour(flight.number - 1),
        }
        kind = "LineString" if len(lines) == 1 else "MultiLineString"
        features.append(feature(kind, lines[0] if len(lines) == 1 else lines, properties))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def kml(plan: Plan, flights: list[Flight]) -> str:
    def add(parent: Element, path: str, text: object = None) -> Element:
        for tag in path.split("/"):
            parent = SubElement(parent, tag)
        parent.text = None if text is None else printable(str(text))
        return parent

    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", plan.instance.name)
    for (lon, lat), properties in _sites(plan):
        placemark = add(document, "Placemark")
        add(placemark, "name", properties.pop("name"))
        extended = add(placemark, "ExtendedData")
        for key, value in properties.items():
            add(SubElement(extended, "Data", name=key), "value", value)
        add(placemark, "Point/coordinates", f"{lon:.8f},{lat:.8f}")
    for flight in flights:
        placemark, rgb = add(document, "Placemark"), colour(flight.number - 1)
        add(placemark, "name", f"Vehicle {flight.number}")
        style = add(placemark, "Style/LineStyle")
        add(style, "color", f"ff{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}")
        add(style, "width", 3)
        line = add(placemark, "LineString")
        add(line, "tessellate", 1)
        add(line, "altitudeMode", "clampToGround" if flight.altitude is None else "relativeToGround")
        height = flight.altitude or 0
        add(line, "coordinates", " ".join(f"{lon:.8f},{lat:.8f},{height:g}" for lat, lon in flight.lat_lon))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
