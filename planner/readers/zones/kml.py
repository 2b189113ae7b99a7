"""Zones in KML. A placemark's extended data are its properties."""

import re
from collections.abc import Iterator
from typing import Any

from ..crs import WGS84
from ..kml import extended_data
from ..markup import elements
from ..outlines import Outline
from .features import keyed, outlines_of

_OTHERS = {"NetworkLink": "links to other files", "GroundOverlay": "image overlays"}


def kml_outlines(text: str) -> list[Outline]:
    outlines, placemarks = [], 0
    for tag, element in elements(text, ("Placemark", *_OTHERS)):
        if tag in _OTHERS:
            outlines.append(Outline(tag, left_out=_OTHERS[tag]))
            continue
        placemarks += 1
        where = f"placemark {placemarks}"
        given = keyed(extended_data(element)) | keyed({"name": element.findtext("{*}name")})
        if "centre" in given:
            given["centre"] = _ring(given["centre"])[0]
        own = list(outlines_of(where, given, _shapes(element)))
        outlines += own or [Outline(where, left_out="without a position")]
    for outline in outlines:
        outline.crs = WGS84
        outline.needs_a_map = True
    return outlines


def _shapes(parent: Any) -> Iterator[tuple[str, Any]]:
    for element in parent:
        tag = element.tag.rpartition("}")[2]
        if tag == "Polygon":
            outer, holes = (
                [_ring(ring.text) for ring in element.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")]
                for side in ("outer", "inner")
            )
            yield from (("Polygon", [ring, *holes]) for ring in outer or [[]])
        elif tag in ("Point", "LineString", "LinearRing", "Track"):
            ring = _ring(element.findtext("{*}coordinates"))
            shapes = {"Point": ("Point", ring[0]), "LinearRing": ("Polygon", [ring])}
            yield shapes.get(tag, ("LineString", ring))
        else:
            yield from _shapes(element)


def _ring(text: str | None) -> list[list[str]]:
    corners = re.sub(r" ?, ?", ",", " ".join((text or "").split())).split(" ")
    return [corner.split(",") for corner in corners]
