"""Between latitude and longitude, and metres east and north of the depot."""

import functools
import math
from typing import Any

import numpy as np

from ..core.errors import InputError, finite_number, positive_number
from ..core.instance import Instance

# Within this range of its centre, the projection stretches no length by more than about 0.1%.
MAX_RANGE_METRES = 500_000
_GRAVITY = 9.80665


def _projection(depot: np.ndarray) -> Any:
    return _centred_on(float(depot[0]), float(depot[1]))


@functools.lru_cache(4)
def _centred_on(lat: float, lon: float) -> Any:
    """Azimuthal equidistant: it has no seam at the 180th meridian or at the poles."""
    import pyproj  # slow to import, and plain x, y instances do without it

    return pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")


def projected(depot: np.ndarray, lat_lon: np.ndarray) -> np.ndarray:
    return np.column_stack(_projection(depot)(lat_lon[:, 1], lat_lon[:, 0]))


def to_metres(lat_lon: np.ndarray, ids: tuple[str, ...]) -> np.ndarray:
    points = projected(lat_lon[0], lat_lon)
    points[(lat_lon == lat_lon[0]).all(axis=1)] = 0
    ranges = np.hypot(*points.T)
    if not ranges.max() <= MAX_RANGE_METRES:
        raise InputError(
            f"the area is too large for a plane: {ids[ranges.argmax()]!r} is {ranges.max() / 1000:,.0f} km "
            f"from the depot, and the limit is {MAX_RANGE_METRES // 1000} km"
        )
    return points


def to_lat_lon(depot: np.ndarray, points: np.ndarray) -> np.ndarray:
    lon, lat = _projection(depot)(points[:, 0], points[:, 1], inverse=True)
    return np.column_stack([lat, lon])


def true_bearings(depot: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """Compass degrees for rows (x, y, heading in radians). Away from the depot, +y is not quite north."""
    import pyproj

    step = 10 * np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
    here, ahead = np.split(to_lat_lon(depot, np.concatenate([poses[:, :2], poses[:, :2] + step])), 2)
    return pyproj.Geod(ellps="WGS84").inv(here[:, 1], here[:, 0], ahead[:, 1], ahead[:, 0])[0] % 360


def check_degrees(lat: float, lon: float, hint: str = "") -> None:
    if not -90 <= lat <= 90:
        raise InputError(f"latitude {lat:g} is outside -90 to 90{hint}")
    if not -180 <= lon <= 360:
        raise InputError(f"longitude {lon:g} is outside -180 to 180 (or 0 to 360){hint}")


def check_elevation(metres: float) -> None:
    if not -500 <= finite_number("the home elevation", metres) <= 9000:
        raise InputError(f"the home elevation must be from -500 to 9,000 m, not {metres:g}")


def check_georeference(instance: Instance) -> None:
    """Raise if a point's degrees and metres disagree, as they would after an edit to one of them."""
    if instance.lat_lon is not None:
        for lat, lon in instance.lat_lon:
            check_degrees(lat, lon)
        errors = np.hypot(*(to_metres(instance.lat_lon, instance.ids) - instance.points).T)
        if errors.max() > 0.05:
            raise InputError(f"the lat and lon of {instance.ids[errors.argmax()]!r} do not match its x and y")


def turning_radius(speed: float, bank_deg: float) -> float:
    """Metres, for a level coordinated turn at `speed` metres a second."""
    if not 0 < finite_number("the bank angle", bank_deg) < 90:
        raise InputError(f"the bank angle must be between 0 and 90 degrees, not {bank_deg:g}")
    return positive_number("the speed", speed) * speed / (_GRAVITY * math.tan(math.radians(bank_deg)))


def compass(angle_deg: float) -> float:
    """A heading (counter-clockwise from east) as a bearing (clockwise from north), or the reverse."""
    return (90 - angle_deg) % 360
