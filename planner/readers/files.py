"""Which reader a file goes to. That is told from the content, since files are often misnamed."""

import re
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.decoding import decode, parse_json, read_bytes
from ...core.instance import Instance
from ...core.plan_file import FORMAT, plan_from_json
from ..geography import check_georeference
from .archives import ZIP, is_workbook, kml_in, sheets_in
from .crs import NONE, is_in_degrees
from .geojson import read_geojson
from .gis import Layer, layers_in
from .gpx import read_gpx
from .kml import read_kml
from .markup import root_tag
from .missions import read_qgc, read_waypoints
from .routing import MTSP_TITLE, SOLOMON_HEAD, read_mtsp, read_solomon
from .sites import SiteList
from .tables import read_sheets, read_table
from .tsplib import read_tsplib

_HEAD = 100_000  # characters


def read_file(
    path: Path, encoding: str | None, decimal: str | None, columns: str | None, crs: str | None
) -> SiteList | Instance:
    content, settings = read_bytes(path), (columns, decimal, None if crs is None else is_in_degrees(crs))
    notes: list[str] = []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Office file: save it as xlsx or CSV first")
    if content.startswith(ZIP) and is_workbook(content):
        return read_sheets(sheets_in(content), *settings)
    read: SiteList | Instance | None
    if layers := layers_in(path, content):
        read = _read_layers(layers)
    else:
        content, notes = kml_in(content) if content.startswith(ZIP) else (content, notes)
        text = decode(content, encoding)
        if (read := _read_other(text, path.suffix.lower(), crs)) is None:
            return read_table(text, *settings)
    if columns is not None:
        raise InputError("--columns is for tables, and this file is none")
    if isinstance(read, SiteList):
        read.notes += notes
    return read


def _read_layers(layers: list[Layer]) -> SiteList:
    """The first that has points."""

    def has_points(layer: Layer) -> bool:
        return any("Point" in (one["geometry"] or {}).get("type", "") for one in layer.document["features"])

    layer = next(filter(has_points, layers), layers[0])
    sites = read_geojson(layer.document)
    sites.crs = layer.crs
    if len(layers) > 1:
        sites.notes.append(
            f"of the file's {len(layers)} layers, only {layer.name[:40]!r} is read as the sites"
        )
    return sites


def _read_other(text: str, suffix: str, crs: str | None) -> SiteList | Instance | None:
    """None for a table."""
    head, is_table = text.lstrip()[:_HEAD], suffix in (".csv", ".tsv")
    if head.upper().startswith("QGC WPL"):
        return read_waypoints(text)
    if title := MTSP_TITLE.match(text, 0, 1000):
        return read_mtsp(text, title)
    if solomon := SOLOMON_HEAD.search(text, 0, 1000):
        return read_solomon(text, solomon)
    if suffix == ".tsp" or re.search(r"(?im)^[ \t]*(NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA)_SECTION", head):
        return read_tsplib(text, crs not in (None, NONE))
    if suffix in (".kml", ".gpx") or (head.startswith("<") and not is_table):
        root = root_tag(text)
        sites = read_gpx(text) if root == "gpx" else read_kml(text)
        if not sites.points and root not in ("gpx", "kml"):
            raise InputError(f"the XML is neither KML nor GPX: it begins with <{root[:40]}>")
        return sites
    if suffix not in (".json", ".geojson", ".plan") and (is_table or not head.startswith("{")):
        return None
    document = parse_json(text)
    if not isinstance(document, dict) or not {"format", "fileType", "type"} & document.keys():
        raise InputError("the JSON is neither GeoJSON, a QGroundControl plan nor a dubins-mtsp plan")
    if document.get("format") == FORMAT:
        instance = plan_from_json(document).instance
        check_georeference(instance)
        return instance
    return read_qgc(document) if "fileType" in document else read_geojson(document, crs is not None)
