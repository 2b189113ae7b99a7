"""Between latitude and longitude, and metres east and north of the depot."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from ..core.errors import InputError, finite_number, positive_number
from ..core.instance import Instance

if TYPE_CHECKING:
    import pyproj  # slow to import, and plain x, y instances do without it

# Within this range of its centre, the projection stretches no length by more than about 0.1%.
MAX_RANGE_METRES = 500_000

_GRAVITY = 9.80665
_BEARING_STEP = 10  # metres ahead of a pose, to which its bearing is measured
_MOST_MISMATCH = 0.05  # metres between a point and where its degrees put it


@functools.cache
def ellipsoid() -> "pyproj.Geod":
    """Return WGS84's ellipsoid, for distances and bearings on the globe."""
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def _projection(depot: np.ndarray) -> "pyproj.Proj":
    return _centred_on(lat=float(depot[0]), lon=float(depot[1]))


@functools.lru_cache(4)
def _centred_on(lat: float, lon: float) -> "pyproj.Proj":
    """Return the azimuthal equidistant projection, which has no seam at the 180th meridian or the poles."""
    import pyproj

    return pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")


def projected(depot: np.ndarray, lat_lon: np.ndarray) -> np.ndarray:
    """Return rows (lat, lon) as metres east and north of the depot, which is in degrees too."""
    project = _projection(depot)
    x, y = project(lat_lon[:, 1], lat_lon[:, 0])
    return np.column_stack([x, y])


def to_metres(lat_lon: np.ndarray, ids: tuple[str, ...]) -> np.ndarray:
    """Return the sites as metres from the first, which is the depot. Raise if any is too far from it."""
    depot = lat_lon[0]
    points = projected(depot, lat_lon)
    is_at_depot = (lat_lon == depot).all(axis=1)
    points[is_at_depot] = 0

    distances = np.hypot(*points.T)
    farthest = distances.argmax()
    if not distances[farthest] <= MAX_RANGE_METRES:
        kilometres = distances[farthest] / 1000
        raise InputError(
            f"the area is too large for a plane: {ids[farthest]!r} is {kilometres:,.0f} km "
            f"from the depot, and the limit is {MAX_RANGE_METRES // 1000} km"
        )
    return points


def to_lat_lon(depot: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return rows (lat, lon) for points in metres from the depot. Further columns are ignored."""
    project = _projection(depot)
    lon, lat = project(points[:, 0], points[:, 1], inverse=True)
    return np.column_stack([lat, lon])


def true_bearings(depot: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """Return compass degrees for rows (x, y, heading in radians). Off the depot, +y is not quite north."""
    points = poses[:, :2]
    headings = poses[:, 2]
    steps = _BEARING_STEP * np.column_stack([np.cos(headings), np.sin(headings)])

    lat, lon = to_lat_lon(depot, points).T
    lat_ahead, lon_ahead = to_lat_lon(depot, points + steps).T
    bearings, _, _ = ellipsoid().inv(lon, lat, lon_ahead, lat_ahead)
    return bearings % 360


def check_degrees(lat: float, lon: float, hint: str = "") -> None:
    """Raise unless this is a place on the globe. The message ends with `hint`."""
    if not -90 <= lat <= 90:
        raise InputError(f"latitude {lat:g} is outside -90 to 90{hint}")
    if not -180 <= lon <= 360:
        raise InputError(f"longitude {lon:g} is outside -180 to 180 (or 0 to 360){hint}")


def check_elevation(metres: float) -> None:
    """Raise unless there is ground at this height above the sea."""
    if not -500 <= finite_number("the home elevation", metres) <= 9000:
        raise InputError(f"the home elevation must be from -500 to 9,000 m, not {metres:g}")


def check_georeference(instance: Instance) -> None:
    """Raise if a point's degrees and metres disagree, as they would after an edit to one of them."""
    if instance.lat_lon is None:
        return
    for lat, lon in instance.lat_lon:
        check_degrees(lat, lon)

    offsets = to_metres(instance.lat_lon, instance.ids) - instance.points
    errors = np.hypot(*offsets.T)
    worst = errors.argmax()
    if errors[worst] > _MOST_MISMATCH:
        raise InputError(f"the lat and lon of {instance.ids[worst]!r} do not match its x and y")


def turning_radius(speed: float, bank_deg: float) -> float:
    """Return the metres of a level coordinated turn's radius, at `speed` metres a second."""
    if not 0 < finite_number("the bank angle", bank_deg) < 90:
        raise InputError(f"the bank angle must be between 0 and 90 degrees, not {bank_deg:g}")
    acceleration = _GRAVITY * math.tan(math.radians(bank_deg))
    return positive_number("the speed", speed) * speed / acceleration


def compass(angle_deg: float) -> float:
    """Return a heading (counter-clockwise from east) as a bearing (clockwise from north), or the reverse."""
    return (90 - angle_deg) % 360
