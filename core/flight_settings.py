"""What a plan keeps for flying it. No solver reads these settings."""

from dataclasses import dataclass
from typing import Any

from .errors import InputError, Setting, SettingError, boolean, finite_number, positive_number
from .progress import Progress
from .terrain import Terrain

DEFAULT_HOVER_DRAIN = 3.0


@dataclass(frozen=True)
class WholeFlights:
    """The settings on which a plan's times rest, if they run from each launch to its touchdown.

    Attributes:
        autopilot: "px4" or "ardupilot".
        vtol: Whether the vehicles take off and land vertically. In a fleet, each says so itself.
        hover_drain: How many times as fast as cruising it drains a battery to hover.
        separation: The metres that the launch times keep between aircraft.
        altitude_step: The metres that each vehicle flies above the one before.
    """

    autopilot: str
    vtol: bool = False
    hover_drain: float = DEFAULT_HOVER_DRAIN
    separation: float | None = None
    altitude_step: float = 0.0

    def __post_init__(self) -> None:
        checked = {
            "vtol": boolean("vtol", self.vtol),
            "hover_drain": finite_number("the hover drain", self.hover_drain),
            "altitude_step": finite_number("the altitude step", self.altitude_step),
        }
        if self.separation is not None:
            checked["separation"] = positive_number("the separation", self.separation)
        vars(self).update(checked)
        if self.hover_drain < 1:
            raise InputError(f"the hover drain is a factor of at least 1, not {self.hover_drain:g}")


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
        whole_flights: The settings for take-offs and landings, if the plan counts those.
        terrain: The ground, if the altitude is to be kept above it.
        progress: What was done before, if the plan is for the rest of a day.
    """

    altitude: float | None = None
    ceiling: float | None = None
    home_elevation: float | None = None
    rally_points: tuple[tuple[float, ...], ...] = ()
    waived: tuple[str, ...] = ()
    photo_distance: float | None = None
    whole_flights: WholeFlights | None = None
    terrain: Terrain | None = None
    progress: Progress | None = None


def checked_flight_settings(
    altitude: float | None,
    ceiling: float | None,
    home_elevation: float | None,
    rally_points: Any,
    waived: Any,
    photo_distance: float | None,
    whole_flights: WholeFlights | None,
    terrain: Terrain | None,
    progress: Progress | None,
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
    if altitude is None and (whole_flights or terrain):
        raise SettingError("the altitude is missing: give ", Setting("altitude"), " in metres")
    return FlightSettings(
        altitude=altitude,
        ceiling=ceiling,
        home_elevation=home_elevation,
        rally_points=rally_points,
        waived=tuple(waived),
        photo_distance=photo_distance,
        whole_flights=whole_flights,
        terrain=terrain,
        progress=progress,
    )


def _checked_rally_points(rows: Any) -> tuple[tuple[float, ...], ...]:
    points = []
    for row in rows:
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise InputError("a rally point is a latitude, a longitude and an altitude")
        points.append(tuple(finite_number("a rally point", value) for value in row))
    return tuple(points)
