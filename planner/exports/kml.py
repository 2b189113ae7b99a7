"""A plan as KML, for Google Earth."""

from collections import defaultdict
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ...core.helpers.palette import colour
from ...core.helpers.text import printable
from ...core.plan import Plan
from ...core.zones import KEEP_OUT
from ..clock import Clock
from ..missions.flights import Flight
from ..missions.ground import Ground
from ..summary import problem_text, tour_name
from .maps import (
    Line,
    MapLines,
    MapSite,
    MapZone,
    Properties,
    flight_times,
    map_lines,
    map_sites,
    map_zones,
    track_line,
)

# Opacities, as the first two digits of a colour.
_OPAQUE = "ff"
_TRANSLUCENT = "50"
_INVISIBLE = "00"


def kml(plan: Plan, flights: list[Flight], home_elevation: float | None, clock: Clock) -> str:
    """Return the text of a file with the plan's sites, zones, ranges and lanes, and these flights."""
    instance = plan.instance
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", instance.name)
    _add(document, "description", problem_text(instance))

    sites_by_tour = defaultdict(list)
    for site in map_sites(plan, clock):
        sites_by_tour[site.tour].append(site)
    flown = {flight.tour for flight in flights}
    for tour, sites in sites_by_tour.items():
        for site in sites if tour not in flown else ():
            _add_site(document, site)
    for zone in map_zones(instance):
        _add_zone(document, zone)
    for group in map_lines(instance):
        _add_lines(document, group)
    for flight in flights:
        folder = _add_folder(document, plan, flight, clock)
        home = Ground(instance, flight.tour.vehicle).home or home_elevation
        _add_track(folder, flight, home)
        for site in sites_by_tour[flight.tour]:
            _add_site(folder, site)

    indent(root)
    xml = tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}\n'


def _add_folder(document: Element, plan: Plan, flight: Flight, clock: Clock) -> Element:
    """Add the flight's folder, with its times. Google Earth's slider needs a date for those."""
    folder = _add(document, "Folder")
    _add(folder, "name", tour_name(flight.tour))
    begin, end = flight_times(plan, flight.tour)
    if plan.instance.is_timed:
        _add(folder, "description", f"From {clock.text(begin)} to {clock.text(end)}")
    if clock.has_date:
        span = _add(folder, "TimeSpan")
        _add(span, "begin", clock.timestamp(begin))
        _add(span, "end", clock.timestamp(end))
    return folder


def _add_site(document: Element, site: MapSite) -> None:
    placemark = _add_placemark(document, site.properties["name"])
    _add_data(placemark, site.properties)
    _add(placemark, "Point/coordinates", _coordinates([site.position]))


def _add_zone(document: Element, zone: MapZone) -> None:
    placemark = _add_placemark(document, zone.properties["name"])
    fill = _TRANSLUCENT if zone.properties["kind"] == KEEP_OUT else _INVISIBLE
    _add_style(placemark, zone.colour, width=2, fill=fill)
    _add_data(placemark, zone.properties)
    _add(placemark, "Polygon/outerBoundaryIs/LinearRing/coordinates", _coordinates(zone.ring))


def _add_lines(document: Element, group: MapLines) -> None:
    placemark = _add_placemark(document, group.name)
    _add_style(placemark, group.colour, width=1)
    geometry = _add(placemark, "MultiGeometry")
    for line in group.lines:
        _add(geometry, "LineString/coordinates", _coordinates(line))


def _add_track(document: Element, flight: Flight, home_elevation: float | None) -> None:
    """Add the flight's line.

    Missions fly above home, so without home's elevation no height would be true, and the line lies flat.
    """
    if home_elevation is None or flight.altitude is None:
        altitude_mode = "clampToGround"
        heights = np.zeros(len(flight.stations))
    else:
        altitude_mode = "absolute"
        heights = home_elevation + flight.heights

    placemark = _add_placemark(document, tour_name(flight.tour))
    _add_style(placemark, colour(flight.tour.index), width=3)
    line = _add(placemark, "LineString")
    _add(line, "tessellate", 1)
    _add(line, "altitudeMode", altitude_mode)
    _add(line, "coordinates", _coordinates(track_line(flight), heights))


def _add_placemark(document: Element, name: str) -> Element:
    placemark = _add(document, "Placemark")
    _add(placemark, "name", name)
    return placemark


def _add_style(placemark: Element, rgb: str, width: int, fill: str = _INVISIBLE) -> None:
    """Add the style for a colour that is given as #rrggbb. KML has its parts in reverse."""
    red, green, blue = rgb[1:3], rgb[3:5], rgb[5:7]
    bgr = blue + green + red
    style = _add(placemark, "Style")
    line = _add(style, "LineStyle")
    _add(line, "color", _OPAQUE + bgr)
    _add(line, "width", width)
    _add(style, "PolyStyle/color", fill + bgr)


def _add_data(placemark: Element, properties: Properties) -> None:
    """Add all properties but the name, which a placemark has already."""
    extended = _add(placemark, "ExtendedData")
    for key, value in properties.items():
        if key == "name":
            continue
        data = SubElement(extended, "Data", name=printable(key))
        _add(data, "value", _coordinates([value]) if key == "centre" else value)


def _add(parent: Element, path: str, text: object = None) -> Element:
    """Add nested elements with the tags in the path, and return the innermost, which gets the text."""
    element = parent
    for tag in path.split("/"):
        element = SubElement(element, tag)
    if text is not None:
        element.text = printable(str(text))
    return element


def _coordinates(line: Line, heights: np.ndarray | None = None) -> str:
    positions = []
    for index, (lon, lat) in enumerate(line):
        height_text = "" if heights is None else f",{heights[index]:g}"
        wrapped_lon = (lon + 180) % 360 - 180
        positions.append(f"{wrapped_lon:.8f},{lat:.8f}{height_text}")
    return " ".join(positions)
