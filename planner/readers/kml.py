"""The point placemarks of a KML file."""

import re
from collections import Counter
from xml.etree.ElementTree import Element

from ...core.errors import InputError, located
from .geojson import own_columns
from .markup import elements
from .numerals import plain_number
from .sites import SiteList

# What messages call the tags that are not read.
_OTHER_SHAPES = {
    "LineString": "lines (paths)",
    "Track": "recorded tracks",
    "Polygon": "polygons",
    "Model": "models",
}
OTHER_FEATURES = {"NetworkLink": "links to other files", "GroundOverlay": "image overlays"}


def read_kml(text: str, reads_bearings: bool = False) -> SiteList:
    """Return the points of all placemarks."""
    sites = SiteList(geographic=True)
    other_shapes: Counter[str] = Counter()
    placemark_count = 0
    for tag, element in elements(text, ("Placemark", *OTHER_FEATURES)):
        if tag in OTHER_FEATURES:
            other_shapes[OTHER_FEATURES[tag]] += 1
            continue
        placemark_count += 1
        points = element.findall(".//{*}Point")
        shapes = _other_shapes_in(element)
        other_shapes.update(shapes)
        if not points and not shapes:
            other_shapes["placemarks without a position"] += 1
        _add_points(sites, element, points, f"placemark {placemark_count}", reads_bearings)
    sites.note_other_shapes(other_shapes, "point placemarks")
    return sites


def extended_data(placemark: Element) -> dict[str, str | None]:
    """Return a placemark's values by their names in lower case. Of two with one name, the first counts."""
    return {name.casefold(): value for name, value in reversed(_data_entries(placemark))}


def _data_entries(placemark: Element) -> list[tuple[str, str | None]]:
    entries = placemark.findall(".//{*}Data") + placemark.findall(".//{*}SimpleData")
    return [(entry.get("name", "").strip(), entry.findtext("{*}value", entry.text)) for entry in entries]


def _other_shapes_in(placemark: Element) -> list[str]:
    nouns = []
    for tag, noun in _OTHER_SHAPES.items():
        for _ in placemark.iterfind(".//{*}" + tag):
            nouns.append(noun)
    return nouns


def _add_points(
    sites: SiteList, placemark: Element, points: list[Element], where: str, reads_bearings: bool
) -> None:
    data = extended_data(placemark)
    placemark_id = data.get("id") or placemark.get("id")
    name = placemark.findtext("{*}name")
    bearing = data.get("bearing") if reads_bearings else None
    columns = own_columns(dict(_data_entries(placemark)), reads_bearings)
    for number, point in enumerate(points, 1):
        with located(where):
            lat, lon = _position_of(point)
        point_id = placemark_id
        if placemark_id and len(points) > 1:
            point_id = f"{placemark_id}-{number}"
        sites.add(
            where, lat, lon, id=point_id, name=name, range=data.get("range"), bearing=bearing, columns=columns
        )


def _position_of(point: Element) -> tuple[float, float]:
    text = point.findtext("{*}coordinates", "").strip()
    cells = re.split(r"\s*,\s*", text[:200])
    if len(cells) not in (2, 3):
        raise InputError(f"expected longitude,latitude or longitude,latitude,altitude, not {text[:60]!r}")
    lon, lat, *_ = map(plain_number, cells)
    return lat, lon
