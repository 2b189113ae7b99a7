"""The formats that a plan can be exported in."""

from dataclasses import dataclass

from ..missions.autopilots import ARDUPILOT, PX4


@dataclass(frozen=True)
class Format:
    """What a kind of file holds, which decides the options that apply to it.

    Attributes:
        name: What `export` calls it.
        suffix: The end of its files' names.
        autopilot: The one that its missions are for by default, or None if it is no mission.
        has_waypoints: Whether it draws tracks as legs between latitudes and longitudes.
        has_elevation: Whether it has a use for the home's metres above the sea.
    """

    name: str
    suffix: str
    autopilot: str | None = None
    has_waypoints: bool = True
    has_elevation: bool = True

    @property
    def is_mission(self) -> bool:
        """Whether it is a folder with a mission for each flight, and not one file for the plan."""
        return self.autopilot is not None


QGC = Format("qgc", ".plan", autopilot=PX4)
WAYPOINTS = Format("waypoints", ".waypoints", autopilot=ARDUPILOT)
GEOJSON = Format("geojson", ".geojson", has_elevation=False)
KML = Format("kml", ".kml")
CSV = Format("csv", ".csv", has_waypoints=False, has_elevation=False)

FORMATS = {format.name: format for format in (QGC, WAYPOINTS, GEOJSON, KML, CSV)}
