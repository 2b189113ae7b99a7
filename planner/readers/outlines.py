"""The shapes of a file of zones, before they become zones."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...core.zones import KEEP_OUT

UNSTATED = ""  # a kind: keep-in if the outline is around the depot, and else keep-out


class Floor(NamedTuple):
    """Where a zone begins. A height of unknown datum is above both, and counts as whichever is lower."""

    metres: float
    is_above_ground: bool = True
    is_above_sea: bool = False

    def height(self, elevation: float | None) -> float | None:
        """Return its metres above the ground, or None if that needs the ground's elevation."""
        if not self.is_above_sea:
            return self.metres
        if elevation is None:
            return None
        if self.is_above_ground:
            return self.metres - max(elevation, 0)
        return self.metres - elevation


@dataclass(eq=False)
class Outline:
    """One shape of a file: a polygon, or a point with a radius.

    Attributes:
        where: Its place in the file, such as "feature 3". The shapes of one feature share it.
        kind: Keep-in, keep-out or `UNSTATED`.
        name: What the file calls it.
        rings: A polygon's ring and then its holes, or one point. At first they are as the file gives them.
        radius: A circle's, which is not checked yet.
        crs: The rings' coordinate system, in which their edges are straight. With None they are longitude
            and latitude, and edges are shortest lines.
        floors: All that the file gives, of which the lowest counts. None is one that is not understood.
        classes: What the file calls its type, for a waiver.
        projected_rings: The rings in a projected `crs`, once `rings` are degrees.
        needs_a_map: Whether its format is always in degrees.
        slack: Metres by which the zone reaches beyond its ring.
        fault: Why it cannot be read, which matters only if it is near.
        left_out: Why it does not count.
        remarks: What was assumed or repaired.
    """

    where: str
    kind: str = KEEP_OUT
    name: str = ""
    rings: list[Any] = field(default_factory=list)
    radius: Any = None
    crs: str | None = None
    floors: tuple[Floor | None, ...] = ()
    classes: tuple[str, ...] = ()
    projected_rings: list[Any] = field(default_factory=list)
    needs_a_map: bool = False
    slack: float = 0.0
    fault: str = ""
    left_out: str = ""
    remarks: set[str] = field(default_factory=set)

    @property
    def title(self) -> str:
        """What messages call it."""
        if not self.name:
            return self.where
        return f"{self.where} ({self.name[:60]})"

    def add_fault(self, fault: str) -> None:
        """Record why it cannot be read. Only the first reason is kept."""
        if not self.fault:
            self.fault = fault


class ZoneFile(NamedTuple):
    """The outlines of one file."""

    title: str
    outlines: list[Outline]
    is_fence: bool = False  # an autopilot's, for which several keep-in zones mean all of them
