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


def extended_data(placemark: Any) -> dict[str, str | None]:
    """By their names in lower case. Of two with one name, the first counts."""
    data = [*placemark.iterfind(".//{*}Data"), *placemark.iterfind(".//{*}SimpleData")]
    return {one.get("name", "").strip().casefold(): one.findtext("{*}value", one.text) for one in data[::-1]}


def _add_points(sites: SiteList, placemark: Any, points: list[Any], where: str) -> None:
    data = extended_data(placemark)
    own_id, reach = data.get("id") or placemark.get("id"), data.get("range")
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
