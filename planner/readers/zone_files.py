"""The readers of zones that `files.py` lists. Each hands a file to the module for its format.

They import from `zones/` only when they are called, as that loads Shapely, which is slow.
"""

from ...core.errors import InputError
from ...core.helpers.decoding import decode, parse_json
from .archives import files_in
from .fences import corner_list, listed_fence, qgc_fence
from .missions import listed_items
from .outlines import Outline, ZoneFile
from .user_file import UserFile


def from_layers(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read all layers of a Shapefile or a GeoPackage."""
    from .zones.geojson import json_outlines

    outlines_by_layer = {}
    for layer in file.layers:
        outlines_by_layer[layer.name] = json_outlines(layer.document, layer.crs, sites_crs)
    return ZoneFile(str(file.path), _joined(outlines_by_layer))


def from_kmz(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read all KML files of an archive."""
    from .zones.kml import kml_outlines

    members = files_in(file.content, (".kml",))
    if not members:
        raise InputError("the archive holds no KML, Shapefile or GeoPackage: unpack it first")
    outlines_by_member = {}
    for name, content in members.items():
        outlines_by_member[name] = kml_outlines(decode(content))
    return ZoneFile(str(file.path), _joined(outlines_by_member))


def from_kml(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read KML."""
    from .zones.kml import kml_outlines

    return ZoneFile(str(file.path), kml_outlines(file.text))


def from_waypoints(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read the fence in a mission of Mission Planner."""
    items = list(listed_items(file.text))
    return ZoneFile(str(file.path), listed_fence(items, notes), is_fence=True)


def from_json(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read the fence in a plan of QGroundControl, GeoJSON or ED-269."""
    from .zones.geojson import json_outlines

    document = parse_json(file.text)
    if isinstance(document, dict) and "fileType" in document:
        return ZoneFile(str(file.path), qgc_fence(document, notes), is_fence=True)
    return ZoneFile(str(file.path), json_outlines(document, None, sites_crs))


def from_openair(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read OpenAir."""
    from .zones.openair import openair_outlines

    return ZoneFile(str(file.path), openair_outlines(file.text))


def from_corner_list(file: UserFile, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Read a polygon or a fence of Mission Planner."""
    is_fence = file.suffix == ".fen"
    outline = corner_list(file.text, is_fence, notes)
    return ZoneFile(str(file.path), [outline])


def _joined(outlines_by_part: dict[str, list[Outline]]) -> list[Outline]:
    """Return all outlines. If a file has several parts, an outline's place names its part."""
    joined = []
    for name, outlines in outlines_by_part.items():
        for outline in outlines:
            if len(outlines_by_part) > 1:
                outline.where = f"{name[:60]}, {outline.where}"
            joined.append(outline)
    return joined
