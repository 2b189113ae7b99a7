"""Shapefiles and GeoPackages as GeoJSON, by way of pyogrio."""

import json
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError, located
from ...core.helpers.decoding import read_bytes
from .archives import ZIP, files_in

_SHAPEFILE, _GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_NO_CRS = "Undefined"  # how the names of GeoPackage's stand-ins begin


class Layer(NamedTuple):
    name: str
    crs: str | None
    document: dict[str, Any]


def layers_in(path: Path, content: bytes) -> list[Layer] | None:
    """None for any other format."""
    files = {path.name: content}
    if content.startswith(ZIP):
        files = files_in(content, (".gpkg", ".shp", *_SIDE_FILES))
    elif content.startswith(_SHAPEFILE):
        beside = (own for own in path.parent.iterdir() if own.stem.lower() == path.stem.lower())
        files |= {own.name: read_bytes(own) for own in beside if own.suffix.lower() in _SIDE_FILES}
    mains = [name for name, own in files.items() if own.startswith((_SHAPEFILE, _GEOPACKAGE))]
    mains = [name for name in mains if not name.lower().endswith(".shx")]
    if not mains:
        return None
    layers = [layer for name in mains for layer in _layers(name, files)]
    if not layers:
        raise InputError("the file has no layer with shapes")
    return layers


def _layers(name: str, files: dict[str, bytes]) -> list[Layer]:
    """GDAL gets copies under names of our own, as it would follow a name to other files or a server."""
    try:
        import pyogrio
    except ImportError:
        raise InputError("Shapefiles and GeoPackages need an extra library: pip install pyogrio") from None
    is_shapefile, stem = files[name].startswith(_SHAPEFILE), Path(name).with_suffix("")
    parts = {".shp" if is_shapefile else ".gpkg": files[name]}
    if is_shapefile:
        lowered = {key.lower(): own for key, own in files.items()}
        parts |= {end: own for end in _SIDE_FILES if (own := lowered.get(f"{stem.as_posix()}{end}".lower()))}
        if missing := [end for end in (".shx", ".dbf") if end not in parts]:
            raise InputError(f"the Shapefile lacks {stem.name[:60]}{missing[0]}: keep its files together")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copies = [Path(folder, f"layer{end}") for end in parts]
        for copy, own in zip(copies, parts.values(), strict=True):
            copy.write_bytes(own)
        try:
            read = {
                stem.name if is_shapefile else title: pyogrio.raw.read(copies[0], title, force_2d=True)
                for title, geometry_type in pyogrio.list_layers(copies[0])
                if geometry_type
            }
        except Exception as error:  # the library raises whatever GDAL and its decoders do
            raise InputError(f"the file is damaged ({str(error).replace(folder, '')[:80]})") from None
    return [_layer(title, *own) for title, own in read.items()]


def _layer(title: str, about: dict[str, Any], _: Any, shapes: Any, columns: list[Any]) -> Layer:
    import shapely

    features, columns = [], [column.tolist() for column in columns]
    for row, stored in enumerate(shapes):
        with located(f"layer {title[:40]!r}, feature {row + 1}"):
            try:
                shape = shapely.from_wkb(stored, on_invalid="fix")
                geometry = None if stored is None else json.loads(shapely.to_geojson(shape))
            except (shapely.errors.ShapelyError, NotImplementedError, TypeError, ValueError):
                raise InputError("its shape is damaged, or of a kind that is not read") from None
        cells = zip(about["fields"], (column[row] for column in columns), strict=True)
        properties = {key: cell for key, cell in cells if cell == cell}  # NaN is an empty cell
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    crs = about["crs"]
    if crs and re.search("PROJ4|PARAMETERFILE|EXTENSION", crs):  # which could have PROJ open files
        raise InputError(f"the layer {title[:40]!r} has a system of its own: save it with an EPSG code")
    crs = None if not crs or _NO_CRS in crs[:30] else crs
    return Layer(title, crs, {"type": "FeatureCollection", "features": features})
