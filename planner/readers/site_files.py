"""The readers of sites that `files.py` lists. Each hands a file to the module for its format."""

from typing import NoReturn

from ...core.errors import InputError
from ...core.helpers.decoding import parse_json
from ...core.instance import Instance
from ...core.plan_file import FORMAT, plan_from_json
from ..geography import check_georeference
from .archives import sheets_in
from .crs import NONE
from .geojson import read_geojson
from .gis import Layer
from .gpx import read_gpx
from .kml import read_kml
from .markup import root_tag
from .missions import read_qgc, read_waypoints
from .routing import read_mtsp, read_solomon
from .sites import SiteList
from .tables import read_sheets, read_table
from .tsplib import read_tsplib
from .user_file import ReadOptions, UserFile


def refuse_old_office(file: UserFile, options: ReadOptions) -> NoReturn:
    """Raise, with advice on what to do."""
    raise InputError("this is an old or encrypted Office file: save it as xlsx or CSV first")


def from_table(file: UserFile, options: ReadOptions) -> SiteList:
    """Read a table in text."""
    return read_table(file.text, options)


def from_workbook(file: UserFile, options: ReadOptions) -> SiteList:
    """Read an xlsx workbook."""
    return read_sheets(sheets_in(file.content), options)


def from_layers(file: UserFile, options: ReadOptions) -> SiteList:
    """Read the first layer that has points, of a Shapefile or a GeoPackage."""
    layers = file.layers
    layer = next(filter(_has_points, layers), layers[0])
    sites = read_geojson(layer.document, reads_bearings=options.reads_bearings)
    sites.crs = layer.crs
    if len(layers) > 1:
        sites.notes.append(
            f"of the file's {len(layers)} layers, only {layer.name[:40]!r} is read as the sites"
        )
    return sites


def _has_points(layer: Layer) -> bool:
    for feature in layer.document["features"]:
        geometry = feature["geometry"] or {}
        if "Point" in geometry.get("type", ""):
            return True
    return False


def from_waypoints(file: UserFile, options: ReadOptions) -> SiteList:
    """Read a mission of Mission Planner."""
    return read_waypoints(file.text)


def from_mtsp(file: UserFile, options: ReadOptions) -> SiteList:
    """Read a file of the min-max mTSP benchmark."""
    return read_mtsp(file.text)


def from_solomon(file: UserFile, options: ReadOptions) -> SiteList:
    """Read a file of Solomon's benchmark."""
    return read_solomon(file.text)


def from_tsplib(file: UserFile, options: ReadOptions) -> SiteList:
    """Read a TSPLIB file."""
    return read_tsplib(file.text, has_crs=options.crs not in (None, NONE))


def from_xml(file: UserFile, options: ReadOptions) -> SiteList:
    """Read GPX or KML."""
    root = root_tag(file.text)
    if root == "gpx":
        return read_gpx(file.text)
    sites = read_kml(file.text, options.reads_bearings)
    if not sites.points and root != "kml":
        raise InputError(f"the XML is neither KML nor GPX: it begins with <{root[:40]}>")
    return sites


def from_json(file: UserFile, options: ReadOptions) -> SiteList | Instance:
    """Read one of our plans, a plan of QGroundControl, or GeoJSON."""
    document = parse_json(file.text)
    keys = document.keys() if isinstance(document, dict) else ()
    if {"format", "fileType", "type"}.isdisjoint(keys):
        raise InputError("the JSON is neither GeoJSON, a QGroundControl plan nor a dubins-mtsp plan")

    if document.get("format") == FORMAT:
        instance = plan_from_json(document).instance
        check_georeference(instance)
        return instance
    if "fileType" in document:
        return read_qgc(document)
    return read_geojson(document, has_crs=options.crs is not None, reads_bearings=options.reads_bearings)
