"""The shapes of a file of zones, before they become zones."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...core.zones import KEEP_OUT

UNSTATED = ""  # a kind: keep-in if the outline is around the depot, and else keep-out


class Floor(NamedTuple):
    metres: float
    is_above_sea: bool = False  # and not above the ground


@dataclass(eq=False)
class Outline:
    """A polygon's ring and then its holes, or one point with a radius. Rings are as the file gives them.

    crs: of the rings. With None they are longitude and latitude, and edges are shortest lines.
    slack: metres by which the zone reaches beyond its ring.
    fault: why it cannot be read, which matters only if it is near. left_out: why it does not count.
    """

    where: str
    kind: str = KEEP_OUT
    name: str = ""
    rings: list[Any] = field(default_factory=list)
    radius: Any = None
    crs: str | None = None
    floor: Floor | None = None
    slack: float = 0.0
    fault: str = ""
    left_out: str = ""
    remarks: set[str] = field(default_factory=set)  # what was assumed or repaired

    @property
    def title(self) -> str:
        return self.where + f" ({self.name[:60]})" * bool(self.name)


class ZoneFile(NamedTuple):
    title: str
    outlines: list[Outline]
    is_fence: bool = False  # an autopilot's, for which several keep-in zones mean all of them
