"""An instance from a bundled name, a file or an array, with the user's settings applied.

Each file format has a module here, which gives the file's points as `Sites`.
"""

import logging
from contextlib import nullcontext
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from ...core.bundled import bundled_instance, bundled_names
from ...core.errors import InputError, finite_number, located, one_of
from ...core.instance import CONTINUOUS, MAX_TARGETS, Headings, Instance
from ..geography import MAX_RANGE_METRES, compass, to_metres, turning_radius
from .crs import NONE, WGS84, degrees_of, looks_like_degrees
from .files import read_file
from .sites import TOO_MANY, Sites

DEFAULT_VEHICLES = 3
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_METRES_PER_DEGREE = 111_200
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
    crs: str | None = None,
    columns: str | None = None,
) -> Instance:
    """Read a bundled name, a file, or an array of (x, y) rows, which are (lat, lon) if `geographic`.

    Bundled names and plan files bring settings, which the arguments override. Other sources need `radius`,
    or `speed` (m/s) and `bank` (degrees), and default to continuous headings and the file's
    own number of vehicles, or 3.
    The depot is the first point, or the one whose id or name is `depot`.
    `launch_bearing` is in compass degrees. `decimal` is "point" or "comma", for ambiguous tables.
    `crs` says what x and y are: "EPSG:4326" for longitude and latitude, a projected system, or "none".
    `columns` names a table's by header or number, as in "lat=Y,lon=X,id=1".
    """
    if bank is not None:
        if radius is not None or speed is None:
            raise InputError("the bank angle sets the radius: give --speed with --bank, and no --radius")
        radius = turning_radius(speed, bank)
    mark = None if decimal is None else _DECIMAL_MARKS[one_of("the decimal mark", decimal, _DECIMAL_MARKS)]
    if crs is not None:
        crs = {NONE: NONE, WGS84.lower(): WGS84}.get(str(crs).strip().lower(), str(crs).strip())
    is_named = isinstance(source, str | Path)
    is_file = is_named and not (
        isinstance(source, str) and source in bundled_names() and not Path(source).is_file()
    )
    if is_file and not Path(str(source)).suffix and not Path(str(source)).exists():
        raise InputError(f"{source} is neither a file nor a bundled instance ({', '.join(bundled_names())})")
    if columns is not None and not is_file:
        raise InputError("--columns is for a file that holds a table")

    with located(source) if is_file else nullcontext():
        if isinstance(source, str | Path):
            read = (
                read_file(Path(source), encoding, mark, columns, crs)
                if is_file
                else bundled_instance(str(source))
            )
        else:
            read = _array_sites(source, geographic)
        if isinstance(read, Instance):
            if crs not in (None, NONE if read.lat_lon is None else WGS84):
                raise InputError("a plan or a bundled instance brings its own coordinates: leave out --crs")
            instance, radius, notes = _with_depot(read, depot), read.radius if radius is None else radius, []
        else:
            instance = _instance_of(
                read, Path(str(source)).stem if is_file else "instance", depot, crs, vehicles
            )
            notes = read.notes
    if radius is None:
        raise InputError(
            "the turning radius is missing: give --radius (0 for straight lines), or --speed and --bank"
        )

    settings: dict[str, Any] = {"vehicles": vehicles, "radius": radius, "headings": headings, "speed": speed}
    if launch_bearing is not None:
        settings["depot_heading_deg"] = compass(finite_number("the launch bearing", launch_bearing))
    instance = replace(instance, **{key: value for key, value in settings.items() if value is not None})
    if instance.lat_lon is None and crs is None:
        notes += _doubts_about_units(
            instance, source if is_file and isinstance(read, Sites) and not read.is_plain else None
        )
    for note in dict.fromkeys(notes):
        _log.warning("%s", note)
    return instance


def _doubts_about_units(instance: Instance, file: object) -> list[str]:
    """Degrees that are planned as metres give times and turns that are wrong many thousandfold.

    `file` is given if its format leaves the units open.
    """
    is_dwarfed = 0 < 10 * np.ptp(instance.points, axis=0).max() < instance.radius
    flag = "speed" if instance.speed else "radius"
    if file and (instance.speed or is_dwarfed) and looks_like_degrees(instance.points):
        raise InputError(
            f"{file}: x and y look like degrees, but the {flag} is in metres: "
            f"give --crs {WGS84} if x is the longitude and y the latitude, or --crs none for plain units"
        )
    if is_dwarfed and np.abs(instance.points).max() <= 180:
        return [f"the radius dwarfs the field: if x and y are longitude and latitude, give --crs {WGS84}"]
    return []


def _array_sites(rows: np.ndarray, geographic: bool) -> Sites:
    sites = Sites(geographic)
    for number, (first, second) in enumerate(Instance(rows, 1, 0).points.tolist(), 1):
        sites.add(f"row {number}", first, second)
    return sites


def _instance_of(
    sites: Sites, name: str, depot: str | None, crs: str | None, vehicles: int | None
) -> Instance:
    """The sites with default settings, and a radius of 0 until the caller sets one."""
    if not sites.points:
        raise InputError("there are no points in the file")
    lat_lon = degrees_of(sites, crs)
    if lat_lon is not None:
        lat_lon = lat_lon[_drop_unset(sites, lat_lon, depot is not None)]
    rows = {site.pair: row for row, site in enumerate(sites.points)}
    sites.identify()
    if len(sites.points) > MAX_TARGETS + 1:
        raise InputError(TOO_MANY)
    if lat_lon is not None:
        lat_lon = lat_lon[[rows[site.pair] for site in sites.points]]
    if None not in (vehicles, sites.vehicles) and vehicles != sites.vehicles:
        sites.notes.append(f"--vehicles {vehicles} is used in place of the file's {sites.vehicles}")
    fleet = DEFAULT_VEHICLES if vehicles is not None or sites.vehicles is None else sites.vehicles
    _, pairs, ids, names = zip(*sites.points, strict=True) if sites.points else ((),) * 4
    instance = Instance(
        np.reshape(pairs, (-1, 2)),
        fleet,
        0,
        headings=CONTINUOUS,
        name=name,
        ids=ids,
        names=names,
        lat_lon=lat_lon,
    )
    return _with_depot(instance, sites.depot if depot is None else depot)


def _drop_unset(sites: Sites, lat_lon: np.ndarray, has_depot: bool) -> np.ndarray:
    """Leave out points at 0, 0, unless the others are near there too. Returns which are kept."""
    is_set = np.array([site.pair != (0, 0) for site in sites.points])
    if is_set.all():
        return is_set
    distances = np.hypot(*(lat_lon[is_set] - lat_lon[~is_set][0]).T) * _METRES_PER_DEGREE
    if not sites.is_mission and (not len(distances) or distances.min() < 3 * MAX_RANGE_METRES):
        return np.ones_like(is_set)
    first = sites.points[int(is_set.argmin())].where
    if not is_set[0] and not has_depot:
        what = first if sites.is_mission else f"{first}: the depot's position"
        raise InputError(f"{what} is not set (0, 0): set it, or name another point with --depot")
    sites.notes.append(f"items without a position (0, 0) are left out: {(~is_set).sum()}, first at {first}")
    sites.points = list(compress(sites.points, is_set))
    return is_set


def _with_depot(instance: Instance, depot: str | None) -> Instance:
    """The instance with that point first, and any degrees projected around it."""
    first = 0
    if depot is not None:
        labels = instance.ids if str(depot) in instance.ids else instance.names
        if labels.count(str(depot)) > 1:
            raise InputError(f"several points are named {depot!r}: give the depot's id")
        if str(depot) not in labels:
            raise InputError(
                f"the depot {depot!r} is not among the ids, which begin {', '.join(instance.ids[:3])}"
            )
        first = labels.index(str(depot))
    order = [first, *range(first), *range(first + 1, len(instance.ids))]
    ids, names = (tuple(labels[row] for row in order) for labels in (instance.ids, instance.names))
    lat_lon = None if instance.lat_lon is None else instance.lat_lon[order]
    points = instance.points[order] if lat_lon is None else to_metres(lat_lon, ids)
    return replace(instance, points=points, ids=ids, names=names, lat_lon=lat_lon)
