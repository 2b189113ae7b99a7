"""The record for one target."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Target:
    """A place to visit. The depot is kept in the same form, in row 0 of the sites.

    Attributes:
        id: What files and messages call it.
        x: East, in the unit of the instance's points.
        y: North.
        name: A label for pictures and tables.
        range: How near counts as a visit.
        lat_lon: Its WGS84 degrees, if it is on a map.
        columns: The user's own columns, by header. No reader keeps any, so it is empty.
    """

    id: str
    x: float
    y: float
    name: str = ""
    range: float = 0.0
    lat_lon: tuple[float, float] | None = None
    columns: Mapping[str, str] = field(default_factory=dict, compare=False)

    def entry_pose(self, heading: float) -> tuple[float, float, float]:
        """Return the pose in which a vehicle arrives, for a visit at this heading in radians."""
        return self.x, self.y, heading

    def exit_pose(self, heading: float) -> tuple[float, float, float]:
        """Return the pose from which the vehicle flies on. A point is left where it was entered."""
        return self.entry_pose(heading)
