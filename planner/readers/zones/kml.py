"""Zones in KML. A placemark's extended data are its properties."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ..crs import WGS84
from ..kml import extended_data
from ..markup import elements
from ..outlines import Outline
from .features import Shape, outlines_of
from .properties import normalised

_Ring = list[list[str]]

_LEFT_OUT = {"NetworkLink": "links to other files", "GroundOverlay": "image overlays"}


def kml_outlines(text: str) -> list[Outline]:
    """Return the outlines of a KML document, with one for each link and overlay that is left out."""
    outlines = []
    placemark_count = 0
    for tag, element in elements(text, ("Placemark", *_LEFT_OUT)):
        if tag in _LEFT_OUT:
            outlines.append(Outline(tag, left_out=_LEFT_OUT[tag]))
        else:
            placemark_count += 1
            outlines += _placemark_outlines(f"placemark {placemark_count}", element)

    for outline in outlines:
        outline.crs = WGS84
        outline.needs_a_map = True
    return outlines


def _placemark_outlines(where: str, placemark: Element) -> list[Outline]:
    properties = normalised(extended_data(placemark))
    properties |= normalised({"name": placemark.findtext("{*}name")})
    if "centre" in properties:
        properties["centre"] = _ring(properties["centre"])[0]

    outlines = outlines_of(where, properties, shapes_in(placemark))
    return outlines or [Outline(where, left_out="without a position")]


def shapes_in(parent: Element) -> Iterator[Shape]:
    """Yield the shapes at any depth within an element."""
    for element in parent:
        tag = element.tag.rpartition("}")[2]  # without its namespace
        if tag == "Polygon":
            outer_rings = _boundaries(element, "outerBoundaryIs") or [[]]
            holes = _boundaries(element, "innerBoundaryIs")
            for ring in outer_rings:
                yield "Polygon", [ring, *holes]
        elif tag == "Point":
            yield "Point", _coordinates(element)[0]
        elif tag == "LinearRing":
            yield "Polygon", [_coordinates(element)]
        elif tag in ("LineString", "Track"):
            yield "LineString", _coordinates(element)
        else:
            yield from shapes_in(element)


def _boundaries(polygon: Element, tag: str) -> list[_Ring]:
    path = "{*}" + tag + "//{*}coordinates"
    return [_ring(coordinates.text) for coordinates in polygon.iterfind(path)]


def _coordinates(element: Element) -> _Ring:
    return _ring(element.findtext("{*}coordinates"))


def _ring(text: str | None) -> _Ring:
    """Split text into corners at its spaces, except for those beside a comma."""
    text = " ".join((text or "").split())
    text = re.sub(r" ?, ?", ",", text)
    return [corner.split(",") for corner in text.split(" ")]
