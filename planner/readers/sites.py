"""The points of a file, before they become an instance."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ...core.errors import InputError, finite_number, located
from ...core.instance import Instance
from ...core.sites import MAX_TARGETS
from .numerals import plain_number
from .outlines import Outline

_PLACEHOLDERS = ("0", "0.0", "-1", "null", "none", "nan", "na", "n/a", "-")
_MOST_ROWS = 2 * MAX_TARGETS  # some may turn out to be repeats, or to have no position
TOO_MANY = f"there are too many points: the limit is {MAX_TARGETS:,} targets"


class Site(NamedTuple):
    where: str  # in the file
    pair: tuple[float, float]
    id: str
    name: str
    range: float | None = None
    degrees: tuple[float, ...] = ()  # WGS84 latitude and longitude, once they are known


@dataclass
class SiteList:
    """Pairs are (latitude, longitude) if the file says so, which is `geographic`. Else they are (x, y).

    crs: what the file says of its x and y.
    has_plain_units: its format has no other reading than plain numbers.
    is_mission: 0, 0 is never a position. notes: for the user, once the whole file has proved good.
    """

    geographic: bool
    crs: str | None = None
    has_plain_units: bool = False
    is_mission: bool = False
    depot: str | None = None
    vehicles: int | None = None
    points: list[Site] = field(default_factory=list)
    fence: list[Outline] = field(default_factory=list)
    rally_points: list[tuple[float, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(
        self,
        where: str,
        first: object,
        second: object,
        given_id: object = None,
        name: object = None,
        reach: object = None,
    ) -> None:
        if len(self.points) >= _MOST_ROWS:
            raise InputError(TOO_MANY)
        with located(where):
            pair = finite_number("a coordinate", first), finite_number("a coordinate", second)
            if isinstance(reach, str):
                reach = plain_number(reach) if reach.strip() else None
            own_range = None if reach is None else finite_number("the range", reach)
            if (own_range or 0) < 0:
                raise InputError(f"the range must be at least 0, not {own_range:g}")
        self.points.append(Site(where, pair, _text(given_id), _text(name), own_range))

    def identify(self) -> None:
        """Give each point an id of its own: the file's, else its name, else its number."""
        counts = Counter(site.id for site in self.points if site.id)
        unused = {
            text
            for text, count in counts.items()
            if (count > 1 and text.casefold() in _PLACEHOLDERS) or 2 < count == len(self.points)
        }
        if unused:
            self.notes.append(f"the id {min(unused)[:60]!r} tells no points apart: names or numbers stand in")
        self.points = [site._replace(id="") if site.id in unused else site for site in self.points]
        taken = self._without_repeats()
        renamed, copies = 0, Counter[str]()
        for index, site in enumerate(self.points):
            if not site.id:
                own_id = stem = site.name or str(index + 1)
                while own_id in taken:
                    copies[stem] += 1
                    own_id = f"{stem} ({copies[stem] + 1})"
                renamed += own_id != stem
                taken.add(own_id)
                self.points[index] = site._replace(id=own_id)
        if renamed:
            self.notes.append(f"repeated names get a number, as in {next(iter(copies))[:60]} (2): {renamed}")

    def _without_repeats(self) -> set[str]:
        """Drop points that are listed again with the same id and position, and return the ids in use."""
        firsts: dict[str, Site] = {}
        kept = []
        for site in self.points:
            first = firsts.setdefault(site.id, site) if site.id else site
            if first is site:
                kept.append(site)
            elif first.pair != site.pair:
                raise InputError(
                    f"{site.where}: duplicate id {site.id[:60]!r}, first used at {first.where}: "
                    "make the ids differ, or pass over a table's with --columns id=none"
                )
        if repeats := len(self.points) - len(kept):
            self.notes.append(f"repeats of a point, with its id and position, are left out: {repeats}")
        self.points = kept
        return set(firsts)

    def note_other_shapes(self, shapes: Counter[str], needed: str) -> None:
        """Say what the file holds beside points, or instead of them."""
        held = ", ".join(f"{shape}: {count:,}" for shape, count in shapes.items())
        if held and not self.points:
            raise InputError(f"the file holds no points, only {held}; {needed} are needed")
        if held:
            self.notes.append(f"what is not a point is left out ({held})")


def row_named(instance: Instance, label: str, what: str) -> int:
    """The point with this id, or else this name. Letter case counts only where it tells points apart."""
    for spelt in (str, str.casefold):
        for labels in (instance.ids, instance.names):
            rows = [row for row, own in enumerate(labels) if spelt(own) == spelt(label)]
            if len(rows) > 1:
                raise InputError(f"several points are named {label!r}: give {what}'s id")
            if rows:
                return rows[0]
    raise InputError(f"{what} {label!r} is not among the ids, which begin {', '.join(instance.ids[:3])}")


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()
