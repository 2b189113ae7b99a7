"""What an export is asked for, and whether that suits its format and its plan."""

from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError, finite_number, one_of, positive_number, whole_number
from ...core.flight_settings import DEFAULT_HOVER_DRAIN, FlightSettings, WholeFlights
from ...core.instance import Instance
from ..clock import Clock
from ..missions.autopilots import AUTOPILOTS, PX4
from ..missions.flights import SPARE_ITEMS
from ..missions.items import MissionSettings
from ..surveys.camera import photo_interval
from .formats import Format

DEFAULT_MAX_ITEMS = 500  # what PX4 holds by default
_MIN_WAYPOINTS = 3  # the start, a target and the end
_MIN_TOLERANCE = 0.01  # metres


@dataclass(frozen=True)
class ExportOptions:
    """The arguments of `export` with the same names. The altitude is the plan's if none was given."""

    format: Format
    out: str | Path
    altitude: float | None
    altitude_step: float
    tolerance: float | None
    max_items: int
    autopilot: str | None
    complete: bool
    guidance_period: float | None
    home_elevation: float | None
    return_path: bool
    photo_distance: float | None
    photo_at_sites: bool
    vtol: bool
    hover_drain: float | None
    clock: Clock

    def check(self, instance: Instance) -> None:
        """Raise if an option is out of range, or does not suit the instance or the format."""
        self._check_ranges()
        self._check_positions(instance)
        self._check_format()
        self._check_camera(instance)
        self._check_hovering(instance)

    def unused_notes(self) -> list[str]:
        """Return a note for each option that was given, and that does nothing in this format."""
        unused = []
        if not self.format.is_mission and self.autopilot is not None:
            unused.append("--autopilot")
        if not self.format.is_mission and self.max_items != DEFAULT_MAX_ITEMS:
            unused.append("--max-items")
        if not self.format.has_waypoints and self.tolerance is not None:
            unused.append("--tolerance")
        return [f"{flag} is not used for {self.format.name}" for flag in unused]

    def mission_settings(self, planned: FlightSettings) -> MissionSettings:
        """Return the settings that flights are made with. The plan's elevation needs an altitude to count."""
        home_elevation = self.home_elevation
        if home_elevation is None and self.altitude is not None:
            home_elevation = planned.home_elevation
        return MissionSettings(
            autopilot=self.autopilot or self.format.autopilot or PX4,
            tolerance=self.tolerance,
            max_items=self.max_items,
            complete=self.complete,
            guidance_period=self.guidance_period,
            home_elevation=home_elevation,
            return_path=self.return_path,
            photo_distance=self.photo_distance or planned.photo_distance,
            photo_at_sites=self.photo_at_sites,
            vtol=self.vtol,
            hover_drain=self.hover_drain or DEFAULT_HOVER_DRAIN,
        )

    def _check_ranges(self) -> None:
        if self.autopilot is not None:
            one_of("the autopilot", self.autopilot, AUTOPILOTS)
        whole_number("the item limit", self.max_items, SPARE_ITEMS + _MIN_WAYPOINTS)
        if self.tolerance is not None:
            tolerance = finite_number("the tolerance", self.tolerance)
            if tolerance < _MIN_TOLERANCE:
                raise InputError(f"the tolerance must be at least {_MIN_TOLERANCE} m, not {tolerance:g}")

    def _check_positions(self, instance: Instance) -> None:
        """Raise unless the degrees and the altitude are known, where they are needed."""
        format = self.format
        if self.clock.is_set and not instance.is_timed:
            raise InputError("--start-time needs the airspeed, and this plan has none: solve with --speed")
        if format.has_waypoints and instance.lat_lon is None:
            raise InputError(
                f"{format.name} needs latitudes and longitudes, and this plan has only x and y: export csv"
            )
        needs_altitude = format.is_mission or self.altitude_step or self.home_elevation is not None
        if needs_altitude and self.altitude is None:
            raise InputError("the altitude is missing: give --altitude in metres above the home position")

    def _check_camera(self, instance: Instance) -> None:
        has_distance = self.photo_distance is not None
        if (has_distance or self.photo_at_sites) and not self.format.is_mission:
            raise InputError(
                f"--photo-distance and --photo-at-sites are for missions, and {self.format.name} is none"
            )
        lane_count = sum(lane is not None for lane in instance.lanes)
        if has_distance and lane_count == 0:
            raise InputError(
                "--photo-distance is for lanes, and this plan has none: for points, give --photo-at-sites"
            )
        if self.photo_at_sites and lane_count == instance.target_count:
            raise InputError(
                "--photo-at-sites is for points, and this plan has only lanes: give --photo-distance"
            )
        if has_distance:
            photo_interval(instance, positive_number("the photo distance", self.photo_distance))

    def _check_hovering(self, instance: Instance) -> None:
        if instance.flight_settings.whole_flights is not None:
            return
        if (self.vtol or self.hover_drain is not None) and not self.complete:
            raise InputError(
                "--vtol and --hover-drain are for whole flights: export missions with --complete"
            )
        if self.hover_drain is not None:
            WholeFlights(PX4, hover_drain=self.hover_drain)  # which checks its range
            if not self.vtol and not any(vehicle.vtol for vehicle in instance.all_vehicles):
                raise InputError("--hover-drain is for aircraft that hover: give --vtol")

    def _check_format(self) -> None:
        format = self.format
        has_mission_options = self.complete or self.return_path or self.guidance_period is not None
        if has_mission_options and not format.is_mission:
            raise InputError(
                f"--complete, --return-path and --guidance-period are for missions, and {format.name} is none"
            )
        if self.home_elevation is not None and not format.has_elevation:
            raise InputError(
                f"--home-elevation is for missions and kml: {format.name} gives altitudes above home"
            )
        if format.is_mission and Path(self.out).suffix.lower() == format.suffix:
            raise InputError(
                f"{format.name} writes a file per vehicle, so --out must be a folder, not {self.out}"
            )
