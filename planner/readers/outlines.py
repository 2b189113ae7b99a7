"""The shapes of a file of zones, before they become zones."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...core.zones import KEEP_OUT

UNSTATED = ""  # a kind: keep-in if the outline is around the depot, and else keep-out


class Floor(NamedTuple):
    """A height of unknown datum is above both, and counts as whichever is lower."""

    metres: float
    is_above_ground: bool = True
    is_above_sea: bool = False

    def height(self, elevation: float | None) -> float | None:
        """Return its metres above the ground, or None if that needs the ground's elevation."""
        if not self.is_above_sea:
            return self.metres
        if elevation is None:
            return None
        return self.metres - (max(elevation, 0) if self.is_above_ground else elevation)


@dataclass(eq=False)
class Outline:
    """A polygon's ring and then its holes, or one point with a radius. Rings are as the file gives them.

    crs: of the rings, in which their edges are straight. With None they are longitude and latitude, and edges
        are shortest lines.
    floors: all that the file gives, of which the lowest counts. None stands for one that is not understood.
    classes: what the file calls its type, for a waiver.
    own_rings: the rings in a projected `crs`, once `rings` are degrees.
    slack: metres by which the zone reaches beyond its ring.
    fault: why it cannot be read, which matters only if it is near. left_out: why it does not count.
    """

    where: str
    kind: str = KEEP_OUT
    name: str = ""
    rings: list[Any] = field(default_factory=list)
    radius: Any = None
    crs: str | None = None
    floors: tuple[Floor | None, ...] = ()
    classes: tuple[str, ...] = ()
    own_rings: list[Any] = field(default_factory=list)
    needs_a_map: bool = False  # its format is always in degrees
    slack: float = 0.0
    fault: str = ""
    left_out: str = ""
    remarks: set[str] = field(default_factory=set)  # what was assumed or repaired

    @property
    def title(self) -> str:
        return f"{self.where} ({self.name[:60]})" if self.name else self.where


class ZoneFile(NamedTuple):
    title: str
    outlines: list[Outline]
    is_fence: bool = False  # an autopilot's, for which several keep-in zones mean all of them
