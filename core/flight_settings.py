"""What a plan keeps for flying it. No solver reads these settings."""

from dataclasses import dataclass
from typing import Any

from .errors import InputError, finite_number, positive_number


@dataclass(frozen=True)
class FlightSettings:
    """The heights, rally points and permits of a plan's flights.

    Attributes:
        altitude: The metres above the ground that the zones were chosen for.
        ceiling: The lowest floor, in metres, of the zones that were left out as higher than that.
        home_elevation: The ground's metres above the sea.
        rally_points: Rows (latitude, longitude, metres above home).
        waived: The titles of the zones that were left out because the pilot has a permit.
        photo_distance: The metres between photographs along lanes.
    """

    altitude: float | None = None
    ceiling: float | None = None
    home_elevation: float | None = None
    rally_points: tuple[tuple[float, ...], ...] = ()
    waived: tuple[str, ...] = ()
    photo_distance: float | None = None


def checked_flight_settings(
    altitude: float | None,
    ceiling: float | None,
    home_elevation: float | None,
    rally_points: Any,
    waived: Any,
    photo_distance: float | None,
) -> FlightSettings:
    """Return the settings for an instance's arguments."""
    rally_points = _checked_rally_points(rally_points)
    if altitude is not None:
        altitude = positive_number("the altitude", altitude)
    if ceiling is not None:
        ceiling = positive_number("the ceiling", ceiling)
    if home_elevation is not None:
        home_elevation = finite_number("the home elevation", home_elevation)
    if photo_distance is not None:
        photo_distance = positive_number("the photo distance", photo_distance)

    is_list = isinstance(waived, list | tuple)
    if not is_list or not all(isinstance(title, str) for title in waived):
        raise InputError("waived must be a list of zones' titles")
    if altitude and ceiling and altitude >= ceiling:
        raise InputError(
            f"a zone whose floor is at {ceiling:.0f} m was left out, so the altitude must be lower: "
            "to fly higher, read the sites and the zones again"
        )
    return FlightSettings(altitude, ceiling, home_elevation, rally_points, tuple(waived), photo_distance)


def _checked_rally_points(rows: Any) -> tuple[tuple[float, ...], ...]:
    points = []
    for row in rows:
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise InputError("a rally point is a latitude, a longitude and an altitude")
        points.append(tuple(finite_number("a rally point", value) for value in row))
    return tuple(points)
