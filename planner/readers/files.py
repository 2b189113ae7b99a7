"""The table of file formats, which says which reader a file of sites, zones or areas goes to.

A file goes to the first format that recognises it and has a reader for what is wanted. The content counts for
more than the name, since files are often misnamed.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.decoding import read_bytes
from ...core.instance import Instance
from . import area_files, site_files, zone_files
from .archives import ZIP, is_workbook, kml_in
from .crs import check_crs
from .drawn_areas import DrawnArea
from .missions import WAYPOINTS_TITLE
from .outlines import ZoneFile
from .routing import mtsp_title, solomon_head
from .sites import SiteList
from .user_file import ReadOptions, UserFile

Recogniser = Callable[[UserFile], bool]
SiteReader = Callable[[UserFile, ReadOptions], SiteList | Instance]
ZoneReader = Callable[[UserFile, str | None, list[str]], ZoneFile]  # with the sites' crs, and the notes
AreaReader = Callable[[UserFile, list[str]], list[DrawnArea]]

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # how such a file begins
_TSPLIB_SECTION = re.compile(r"(?im)^[ \t]*(NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA)_SECTION")
_OPENAIR_CLASS = re.compile(r"(?im)^[ \t]*AC[ \t]")
_FIRST_CORNER = re.compile(r"(#.*\n)*[-\d]+\.\d+[ \t]+[-\d]")


@dataclass(frozen=True)
class FileFormat:
    """How a format is recognised, and its readers. It lacks a reader for what it cannot hold."""

    recognises: Recogniser
    read_sites: SiteReader | None = None
    read_zones: ZoneReader | None = None
    read_areas: AreaReader | None = None
    takes_columns: bool = False  # whether the user may choose columns


def read_site_file(path: Path, options: ReadOptions) -> SiteList | Instance:
    """Return the file's points, or a plan file's instance."""
    file = UserFile(path, read_bytes(path), options.encoding)
    if options.crs is not None:
        check_crs(options.crs)
    return _read_sites(file, options, FORMATS)


def read_zone_file(path: Path, sites_crs: str | None, notes: list[str]) -> ZoneFile:
    """Return the file's outlines."""
    file = UserFile(path, read_bytes(path))
    for file_format in FORMATS:
        if file_format.read_zones and file_format.recognises(file):
            return file_format.read_zones(file, sites_crs, notes)
    raise InputError("zones must be in GeoJSON, KML, a Shapefile, a GeoPackage, ED-269, OpenAir, or a fence")


def read_area_file(path: Path, notes: list[str]) -> list[DrawnArea]:
    """Return the file's polygons and lines."""
    file = UserFile(path, read_bytes(path))
    for file_format in FORMATS:
        if file_format.read_areas and file_format.recognises(file):
            return file_format.read_areas(file, notes)
    raise InputError("areas must be in GeoJSON, KML, a Shapefile, a GeoPackage, or a QGroundControl plan")


def _read_sites(
    file: UserFile, options: ReadOptions, formats: Sequence[FileFormat], archive_notes: Sequence[str] = ()
) -> SiteList | Instance:
    for file_format in formats:
        if not (file_format.read_sites and file_format.recognises(file)):
            continue
        sites = file_format.read_sites(file, options)
        if file_format.takes_columns:
            return sites
        if options.columns is not None:
            raise InputError("--columns is for tables, and this file is none")
        if isinstance(sites, SiteList):
            sites.notes += archive_notes
        return sites
    return site_files.from_table(file, options)


def _sites_from_kmz(file: UserFile, options: ReadOptions) -> SiteList | Instance:
    """Read the archive's main file, which may be as misnamed as any other."""
    content, notes = kml_in(file.content)
    main_file = UserFile(file.path, content, file.encoding)
    return _read_sites(main_file, options, _TEXT_FORMATS, notes)


def _begins_with(start: str) -> Recogniser:
    return lambda file: file.head.upper().startswith(start)


def _has_suffix(*suffixes: str) -> Recogniser:
    return lambda file: file.suffix in suffixes


def _is_old_office(file: UserFile) -> bool:
    return file.content.startswith(_OLD_OFFICE)


def _is_archive(file: UserFile) -> bool:
    return file.content.startswith(ZIP)


def _is_workbook(file: UserFile) -> bool:
    return _is_archive(file) and is_workbook(file.content)


def _has_layers(file: UserFile) -> bool:
    return bool(file.layers)


def _is_mtsp(file: UserFile) -> bool:
    return mtsp_title(file.text) is not None


def _is_solomon(file: UserFile) -> bool:
    return solomon_head(file.text) is not None


def _is_tsplib(file: UserFile) -> bool:
    return file.suffix == ".tsp" or bool(_TSPLIB_SECTION.search(file.head))


def _is_openair(file: UserFile) -> bool:
    return bool(_OPENAIR_CLASS.search(file.text))


def _is_corner_list(file: UserFile) -> bool:
    return file.suffix in (".fen", ".poly") or bool(_FIRST_CORNER.match(file.head[:100]))


_BINARY_FORMATS = (
    FileFormat(_is_old_office, site_files.refuse_old_office),
    FileFormat(_is_workbook, site_files.from_workbook, takes_columns=True),
    FileFormat(_has_layers, site_files.from_layers, zone_files.from_layers, area_files.from_layers),
    FileFormat(_is_archive, _sites_from_kmz, zone_files.from_kmz, area_files.from_kmz, takes_columns=True),
)
# Sites in text that none of these recognises are a table.
_TEXT_FORMATS = (
    FileFormat(_begins_with(WAYPOINTS_TITLE), site_files.from_waypoints, zone_files.from_waypoints),
    FileFormat(_is_mtsp, site_files.from_mtsp),
    FileFormat(_is_solomon, site_files.from_solomon),
    FileFormat(_is_tsplib, site_files.from_tsplib),
    # A table's first cell may begin as XML or JSON do.
    FileFormat(_has_suffix(".csv", ".tsv"), site_files.from_table, takes_columns=True),
    FileFormat(_begins_with("<"), site_files.from_xml, zone_files.from_kml, area_files.from_kml),
    FileFormat(_has_suffix(".kml", ".gpx"), site_files.from_xml),
    FileFormat(_begins_with("{"), site_files.from_json, zone_files.from_json, area_files.from_json),
    FileFormat(_has_suffix(".json", ".geojson", ".plan"), site_files.from_json),
    FileFormat(_begins_with("["), read_zones=zone_files.from_json),
    FileFormat(_is_openair, read_zones=zone_files.from_openair),
    FileFormat(_is_corner_list, read_zones=zone_files.from_corner_list),
)
FORMATS = _BINARY_FORMATS + _TEXT_FORMATS
