"""An instance from a bundled name, a file or an array, with the user's settings applied.

Each file format has a module here, which gives the file's points as `Sites`.
"""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.bundled import bundled_instance, bundled_names
from ...core.errors import InputError, finite_number, located, one_of
from ...core.helpers.decoding import decode, parse_json, read_bytes
from ...core.instance import CONTINUOUS, Headings, Instance
from ...core.plan_file import FORMAT, plan_from_json
from ..geography import check_georeference, compass, to_metres, turning_radius
from .geojson import read_geojson
from .kml import read_kml, unzipped
from .qgc import read_qgc
from .sites import Sites
from .table import read_table
from .tsplib import read_tsplib

DEFAULT_VEHICLES = 3
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_log = logging.getLogger(__name__)


def read_instance(
    source: str | Path | np.ndarray,
    *,
    vehicles: int | None = None,
    radius: float | None = None,
    headings: Headings | None = None,
    depot: str | None = None,
    speed: float | None = None,
    bank: float | None = None,
    launch_bearing: float | None = None,
    geographic: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read a bundled name, a file, or an array of (x, y) rows, which are (lat, lon) if `geographic`.

    Bundled names and plan files bring settings, which the arguments override. Other sources need `radius`,
    or `speed` (m/s) and `bank` (degrees), and default to 3 vehicles and continuous headings.
    The depot is the first point, or the one whose id or name is `depot`.
    `launch_bearing` is in compass degrees. `decimal` is "point" or "comma", for ambiguous tables.
    """
    if bank is not None:
        if radius is not None or speed is None:
            raise InputError("the bank angle sets the radius: give --speed with --bank, and no --radius")
        radius = turning_radius(speed, bank)
    mark = None if decimal is None else _DECIMAL_MARKS[one_of("the decimal mark", decimal, _DECIMAL_MARKS)]
    if not isinstance(source, str | Path):
        instance = _instance_of(_array_sites(source, geographic), "instance", depot)
    elif isinstance(source, str) and source in bundled_names() and not Path(source).is_file():
        instance = _with_depot(bundled_instance(source), depot)
        radius = instance.radius if radius is None else radius
    else:
        if not Path(source).suffix and not Path(source).exists():
            raise InputError(
                f"{source} is neither a file nor a bundled instance ({', '.join(bundled_names())})"
            )
        with located(source):
            read = _read_file(Path(source), encoding, mark)
            if isinstance(read, Instance):
                instance, radius = _with_depot(read, depot), read.radius if radius is None else radius
            else:
                instance = _instance_of(read, Path(source).stem, depot)
    if radius is None:
        raise InputError(
            "the turning radius is missing: give --radius (0 for straight lines), or --speed and --bank"
        )

    settings: dict[str, Any] = {"vehicles": vehicles, "radius": radius, "headings": headings, "speed": speed}
    if launch_bearing is not None:
        settings["depot_heading_deg"] = compass(finite_number("the launch bearing", launch_bearing))
    instance = replace(instance, **{key: value for key, value in settings.items() if value is not None})
    spread = np.ptp(instance.points, axis=0).max()
    if instance.lat_lon is None and 0 < 10 * spread < radius and np.abs(instance.points).max() <= 180:
        _log.warning(
            "the radius dwarfs the field: if x and y are degrees, name the columns longitude and latitude"
        )
    return instance


def _read_file(path: Path, encoding: str | None, decimal: str | None) -> Sites | Instance:
    """The format is told from the content, since files are often misnamed."""
    content, suffix = read_bytes(path), path.suffix.lower()
    text = decode(unzipped(content) if content.startswith(b"PK\x03\x04") else content, encoding)
    is_table = suffix in (".csv", ".tsv")
    if suffix == ".tsp" or re.search(r"(?im)^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION", text[:100_000]):
        return read_tsplib(text)
    if suffix == ".kml" or (text.lstrip().startswith("<") and not is_table):
        return read_kml(text)
    if suffix not in (".json", ".geojson", ".plan") and (is_table or not text.lstrip().startswith("{")):
        return read_table(text, decimal)
    document = parse_json(text)
    if not isinstance(document, dict) or not {"format", "fileType", "type"} & document.keys():
        raise InputError("the JSON is neither GeoJSON, a QGroundControl plan nor a dubins-mtsp plan")
    if document.get("format") == FORMAT:
        instance = plan_from_json(document).instance
        check_georeference(instance)
        return instance
    return read_qgc(document) if "fileType" in document else read_geojson(document)


def _array_sites(rows: np.ndarray, geographic: bool) -> Sites:
    sites = Sites(geographic)
    for number, (first, second) in enumerate(Instance(rows, 1, 0).points.tolist(), 1):
        sites.add(f"row {number}", first, second)
    return sites


def _instance_of(sites: Sites, name: str, depot: str | None) -> Instance:
    """The sites with default settings, and a radius of 0 until the caller sets one."""
    if not sites.pairs:
        raise InputError("there are no points in the file")
    pairs, ids, names = np.array(sites.pairs), tuple(sites.places), tuple(sites.names)
    lat_lon = pairs if sites.geographic else None
    instance = Instance(
        pairs, DEFAULT_VEHICLES, 0, headings=CONTINUOUS, name=name, ids=ids, names=names, lat_lon=lat_lon
    )
    return _with_depot(instance, sites.depot if depot is None else depot)


def _with_depot(instance: Instance, depot: str | None) -> Instance:
    """The instance with that point first, and any degrees projected around it."""
    first = 0
    if depot is not None:
        labels = instance.ids if str(depot) in instance.ids else instance.names
        if labels.count(str(depot)) != 1:
            raise InputError(
                f"the depot {depot!r} is not among the ids, which begin {', '.join(instance.ids[:3])}"
            )
        first = labels.index(str(depot))
    order = [first, *range(first), *range(first + 1, len(instance.ids))]
    ids, names = (tuple(labels[row] for row in order) for labels in (instance.ids, instance.names))
    lat_lon = None if instance.lat_lon is None else instance.lat_lon[order]
    points = instance.points[order] if lat_lon is None else to_metres(lat_lon, ids)
    return replace(instance, points=points, ids=ids, names=names, lat_lon=lat_lon)
