"""The record for one target."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .survey import Lane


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
        lane: The line to fly, if it is more than a point.
        bearing_deg: The compass course over the ground on which a point must be crossed, if any.
        columns: The user's own columns, by header.
    """

    id: str
    x: float
    y: float
    name: str = ""
    range: float = 0.0
    lat_lon: tuple[float, float] | None = None
    lane: Lane | None = None
    bearing_deg: float | None = None
    columns: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def has_course(self) -> bool:
        """Whether it says in which direction it is flown, or for a lane, in which two."""
        return self.lane is not None or self.bearing_deg is not None

    @property
    def tolerance(self) -> float:
        """How far the track may be from its point or its line."""
        return self.range if self.lane is None else self.lane.range
