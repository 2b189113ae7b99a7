"""The readers of areas that `files.py` lists."""

from collections import Counter
from typing import Any

from ...core.errors import InputError
from ...core.helpers.decoding import decode, member, parse_json
from .archives import files_in
from .crs import WGS84
from .drawn_areas import DrawnArea
from .geojson import crs_of, features_of, geometries_of
from .kml import OTHER_FEATURES, extended_data
from .markup import elements
from .qgc_surveys import qgc_areas
from .user_file import UserFile

_SETTINGS = ("spacing", "bearing", "width")  # properties that seem to ask for something


class _AreaList:
    """It gathers a file's polygons and lines, and counts what else the file holds."""

    def __init__(self) -> None:
        self.areas: list[DrawnArea] = []
        self.others: Counter[str] = Counter()
        self.unread_settings: set[str] = set()

    def add_geojson(self, document: dict[str, Any], crs: str | None) -> None:
        """Add a document's shapes. `crs` is their system, if the file names it elsewhere."""
        crs = crs or crs_of(document, False, default=None)
        for where, feature, geometry in features_of(document):
            properties = {}
            if feature.get("properties"):
                given = member(feature, "properties", dict, where)
                properties = {key.strip().casefold(): value for key, value in given.items()}
            for kind, coordinates in geometries_of(geometry, where, self.others):
                self._add(where, properties, kind, coordinates, crs)

    def add_kml(self, text: str) -> None:
        """Add the shapes of all placemarks."""
        from .zones.kml import shapes_in  # slow to import, for Shapely

        number = 0
        for tag, element in elements(text, ("Placemark", *OTHER_FEATURES)):
            if tag in OTHER_FEATURES:
                self.others[OTHER_FEATURES[tag]] += 1
                continue
            number += 1
            properties = extended_data(element) | {"name": element.findtext("{*}name")}
            for kind, coordinates in shapes_in(element):
                self._add(f"placemark {number}", properties, kind, coordinates, WGS84)

    def finish(self, notes: list[str]) -> list[DrawnArea]:
        """Return the areas, and say what is left out."""
        counts = ", ".join(f"{shape}: {count:,}" for shape, count in self.others.items())
        if not self.areas:
            only = f", only {counts}" if counts else ""
            raise InputError(f"the file holds no polygons to map and no lines to follow{only}")
        if counts:
            notes.append(f"among the areas, what is neither a polygon nor a line is left out ({counts})")
        if self.unread_settings:
            settings = ", ".join(sorted(self.unread_settings))
            notes.append(f"the plan does not honour the areas' properties {settings}: flags set those")
        return self.areas

    def _add(
        self, where: str, properties: dict[str, Any], kind: str, coordinates: Any, crs: str | None
    ) -> None:
        if kind == "Point":
            self.others["points"] += 1
            return
        self.unread_settings.update(key for key in _SETTINGS if properties.get(key))
        name = str(properties.get("name") or properties.get("id") or "").strip()
        is_line = kind == "LineString"
        rings = [coordinates] if is_line else coordinates
        self.areas.append(DrawnArea(where, name, rings, is_line, crs))


def from_layers(file: UserFile, notes: list[str]) -> list[DrawnArea]:
    """Read all layers of a Shapefile or a GeoPackage."""
    found = _AreaList()
    for layer in file.layers:
        found.add_geojson(layer.document, layer.crs)
    return found.finish(notes)


def from_kmz(file: UserFile, notes: list[str]) -> list[DrawnArea]:
    """Read all KML files of an archive."""
    found = _AreaList()
    for content in files_in(file.content, (".kml",)).values():
        found.add_kml(decode(content))
    return found.finish(notes)


def from_kml(file: UserFile, notes: list[str]) -> list[DrawnArea]:
    """Read KML."""
    found = _AreaList()
    found.add_kml(file.text)
    return found.finish(notes)


def from_json(file: UserFile, notes: list[str]) -> list[DrawnArea]:
    """Read GeoJSON, or the surveys in a plan of QGroundControl."""
    document = parse_json(file.text)
    found = _AreaList()
    if "fileType" in document:
        mission = member(document, "mission", dict, "the QGroundControl plan")
        found.areas = qgc_areas(member(mission, "items", list, "the mission"), notes)
    else:
        found.add_geojson(document, crs=None)
    return found.finish(notes)
