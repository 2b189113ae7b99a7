"""Shapefiles and GeoPackages as GeoJSON, by way of pyogrio."""

import json
import re
import tempfile
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ...core.errors import InputError, located
from ...core.helpers.decoding import read_bytes
from .archives import ZIP, files_in

# How such files begin.
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOPACKAGE = b"SQLite format 3\0"

_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_NEEDED_SIDE_FILES = (".shx", ".dbf")
_NO_CRS = "Undefined"  # how the names of GeoPackage's stand-ins begin


class Layer(NamedTuple):
    """A layer, whose features are in a GeoJSON document."""

    name: str
    crs: str | None
    document: dict[str, Any]


def layers_in(path: Path, content: bytes) -> list[Layer]:
    """Return the layers of a Shapefile, a GeoPackage or an archive of those. Any other format has none."""
    files = _files_of(path, content)
    main_names = [name for name in files if _is_main_file(name, files[name])]
    layers = []
    for name in main_names:
        layers += _layers_of(name, files)
    if main_names and not layers:
        raise InputError("the file has no layer with shapes")
    return layers


def _files_of(path: Path, content: bytes) -> dict[str, bytes]:
    """Return, by name, an archive's files, or else the file with a Shapefile's side files."""
    if content.startswith(ZIP):
        return files_in(content, (".gpkg", ".shp", *_SIDE_FILES))
    files = {path.name: content}
    if content.startswith(_SHAPEFILE):
        for neighbour in path.parent.iterdir():
            has_same_stem = neighbour.stem.lower() == path.stem.lower()
            if has_same_stem and neighbour.suffix.lower() in _SIDE_FILES:
                files[neighbour.name] = read_bytes(neighbour)
    return files


def _is_main_file(name: str, content: bytes) -> bool:
    # A Shapefile's index begins as its main file does.
    return content.startswith((_SHAPEFILE, _GEOPACKAGE)) and not name.lower().endswith(".shx")


def _layers_of(name: str, files: dict[str, bytes]) -> list[Layer]:
    try:
        import pyogrio
    except ImportError:
        raise InputError("Shapefiles and GeoPackages need an extra library: pip install pyogrio") from None

    if files[name].startswith(_GEOPACKAGE):
        raw_layers = _read_copies(pyogrio, {".gpkg": files[name]})
        return [_layer(title, raw_layer) for title, raw_layer in raw_layers.items()]
    raw_layers = _read_copies(pyogrio, _shapefile_parts(name, files))
    return [_layer(Path(name).stem, raw_layer) for raw_layer in raw_layers.values()]


def _shapefile_parts(name: str, files: dict[str, bytes]) -> dict[str, bytes]:
    """Return a Shapefile's files by their suffixes, with the main one first."""
    stem = Path(name).with_suffix("")
    files_by_lower_name = {file_name.lower(): content for file_name, content in files.items()}
    parts = {".shp": files[name]}
    for suffix in _SIDE_FILES:
        content = files_by_lower_name.get(f"{stem.as_posix()}{suffix}".lower())
        if content:
            parts[suffix] = content
        elif suffix in _NEEDED_SIDE_FILES:
            raise InputError(f"the Shapefile lacks {stem.name[:60]}{suffix}: keep its files together")
    return parts


def _read_copies(pyogrio: ModuleType, parts: dict[str, bytes]) -> dict[str, Any]:
    """Return pyogrio's result for each layer that has shapes, by its title.

    GDAL gets copies under names of our own, as it would follow a name to other files or a server.
    """
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copies = []
        for suffix, content in parts.items():
            copy = Path(folder, f"layer{suffix}")
            copy.write_bytes(content)
            copies.append(copy)

        raw_layers = {}
        try:
            for title, geometry_type in pyogrio.list_layers(copies[0]):
                if geometry_type:
                    raw_layers[title] = pyogrio.raw.read(copies[0], title, force_2d=True)
        except Exception as error:  # the library raises whatever GDAL and its decoders do
            cause = str(error).replace(folder, "")
            raise InputError(f"the file is damaged ({cause[:80]})") from None
    return raw_layers


def _layer(title: str, raw_layer: Any) -> Layer:
    metadata, _, shapes, arrays = raw_layer
    columns = [array.tolist() for array in arrays]
    features = []
    for row, shape in enumerate(shapes):
        with located(f"layer {title[:40]!r}, feature {row + 1}"):
            geometry = _geometry(shape)
        properties = {}
        for key, column in zip(metadata["fields"], columns, strict=True):
            cell = column[row]
            if cell == cell:  # NaN is an empty cell
                properties[key] = cell
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})

    document = {"type": "FeatureCollection", "features": features}
    return Layer(title, _checked_crs(metadata["crs"], title), document)


def _geometry(wkb: bytes | None) -> Any:
    """Return a shape in well-known binary as GeoJSON."""
    import shapely

    try:
        shape = shapely.from_wkb(wkb, on_invalid="fix")
        return None if wkb is None else json.loads(shapely.to_geojson(shape))
    except (shapely.errors.ShapelyError, NotImplementedError, TypeError, ValueError):
        raise InputError("its shape is damaged, or of a kind that is not read") from None


def _checked_crs(crs: str | None, title: str) -> str | None:
    if not crs:
        return None
    if re.search("PROJ4|PARAMETERFILE|EXTENSION", crs):  # which could have PROJ open files
        raise InputError(f"the layer {title[:40]!r} has a system of its own: save it with an EPSG code")
    if _NO_CRS in crs[:30]:
        return None
    return crs
