"""The point placemarks of a KML file."""

import re
from collections import Counter
from typing import Any

from ...core.errors import InputError, located
from .markup import elements
from .numerals import plain_number
from .sites import SiteList

_SHAPES = {
    "LineString": "lines (paths)",
    "Track": "recorded tracks",
    "Polygon": "polygons",
    "Model": "models",
}
_FEATURES = {"NetworkLink": "links to other files", "GroundOverlay": "image overlays"}


def read_kml(text: str) -> SiteList:
    sites, others, placemarks = SiteList(geographic=True), Counter[str](), 0
    for tag, element in elements(text, ("Placemark", *_FEATURES)):
        if tag in _FEATURES:
            others[_FEATURES[tag]] += 1
            continue
        placemarks += 1
        points = element.findall(".//{*}Point")
        shapes = [shape for own, shape in _SHAPES.items() for _ in element.iterfind(f".//{{*}}{own}")]
        others.update(shapes if shapes or points else ["placemarks without a position"])
        _add_points(sites, element, points, f"placemark {placemarks}")
    sites.note_other_shapes(others, "point placemarks")
    return sites


def datum(placemark: Any, key: str) -> str | None:
    """A value of the placemark's extended data."""
    for element in (*placemark.iterfind(".//{*}Data"), *placemark.iterfind(".//{*}SimpleData")):
        if element.get("name", "").strip().casefold() == key:
            return element.findtext("{*}value", element.text)
    return None


def _add_points(sites: SiteList, placemark: Any, points: list[Any], where: str) -> None:
    own_id, reach = datum(placemark, "id") or placemark.get("id"), datum(placemark, "range")
    name = placemark.findtext("{*}name")
    for number, point in enumerate(points, 1):
        written = point.findtext("{*}coordinates", "").strip()
        parts = re.split(r"\s*,\s*", written[:200])
        with located(where):
            if len(parts) not in (2, 3):
                raise InputError(
                    f"expected longitude,latitude or longitude,latitude,altitude, not {written[:60]!r}"
                )
            lon, lat, *_ = map(plain_number, parts)
        label = f"{own_id}-{number}" if own_id and len(points) > 1 else own_id
        sites.add(where, lat, lon, label, name, reach)
