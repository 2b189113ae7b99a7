"""Which reader a file of zones goes to. That is told from the content, since files are often misnamed."""

import re
from pathlib import Path

from ....core.errors import InputError
from ....core.helpers.decoding import decode, parse_json, read_bytes
from ..archives import ZIP, files_in
from ..fences import corner_list, listed_fence, qgc_fence
from ..gis import layers_in
from ..missions import listed_items
from ..outlines import Outline, ZoneFile
from .geojson import json_outlines
from .kml import kml_outlines
from .openair import openair_outlines

_FORMATS = "GeoJSON, KML, a Shapefile, a GeoPackage, ED-269, OpenAir, or a fence"


def read_zone_file(path: Path, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    content = read_bytes(path)
    if layers := layers_in(path, content):
        parts = {layer.name: json_outlines(layer.document, layer.crs, sites_crs) for layer in layers}
        return ZoneFile(str(path), _joined(parts))
    if content.startswith(ZIP):
        if not (files := files_in(content, (".kml",))):
            raise InputError("the archive holds no KML, Shapefile or GeoPackage: unpack it first")
        return ZoneFile(str(path), _joined({name: kml_outlines(decode(own)) for name, own in files.items()}))
    text, is_fence = decode(content), False
    head = text.lstrip()[:100]
    if head.startswith("<"):
        outlines = kml_outlines(text)
    elif head.upper().startswith("QGC WPL"):
        outlines, is_fence = listed_fence(list(listed_items(text)), notes), True
    elif head.startswith(("{", "[")):
        document = parse_json(text)
        is_fence = isinstance(document, dict) and "fileType" in document
        outlines = qgc_fence(document, notes) if is_fence else json_outlines(document, None, sites_crs)
    elif re.search(r"(?im)^[ \t]*AC[ \t]", text):
        outlines = openair_outlines(text)
    elif path.suffix.lower() in (".fen", ".poly") or re.match(r"(#.*\n)*[-\d]+\.\d+[ \t]+[-\d]", head):
        outlines = [corner_list(text, path.suffix.lower() == ".fen", notes)]
    else:
        raise InputError(f"zones must be in {_FORMATS}")
    return ZoneFile(str(path), outlines, is_fence)


def _joined(parts: dict[str, list[Outline]]) -> list[Outline]:
    for name, outlines in parts.items() if len(parts) > 1 else ():
        for outline in outlines:
            outline.where = f"{name[:60]}, {outline.where}"
    return [outline for outlines in parts.values() for outline in outlines]
