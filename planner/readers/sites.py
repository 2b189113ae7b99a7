"""The points of a file, before they become an instance's sites."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...core.errors import InputError, finite_number, located
from ...core.sites import MAX_TARGETS
from .drawn_areas import DrawnArea
from .numerals import plain_number
from .outlines import Outline

MOST_POINTS = 2 * MAX_TARGETS  # some may turn out to be repeats, or to have no position
TOO_MANY = f"there are too many points: the limit is {MAX_TARGETS:,} targets"
UNSET = (0, 0)  # what programs write for a position that is not set
_LIKE_AN_ID = re.compile(r"(?i:(^|[\W_])(id|uid|uuid|guid|code|no|nr|number|ref)\.?$)|[a-z](Id|ID)$")
_PLACEHOLDER_IDS = ("0", "0.0", "-1", "null", "none", "nan", "na", "n/a", "-")


@dataclass
class ListedPoint:
    """A point as a file lists it. Unlike a `Target`, it may lack an id and a range, and is on no plane."""

    where: str  # in the file
    pair: tuple[float, float]
    id: str
    name: str
    range: float | None
    bearing_deg: float | None
    columns: dict[str, str]  # the user's own
    lat_lon: tuple[float, float] | None = None  # WGS84 degrees, once they are known


@dataclass
class SiteList:
    """What a file says of its sites.

    Attributes:
        geographic: Whether the file says that its pairs are (latitude, longitude). Else they are (x, y).
        crs: What the file says of its x and y.
        has_plain_units: Whether its format has no other reading than plain numbers.
        is_mission: Whether it is a mission, in which 0, 0 is never a position.
        is_table: Whether --columns applies to it.
        notes: What the user is told, once the whole file has proved good.
    """

    geographic: bool
    crs: str | None = None
    has_plain_units: bool = False
    is_mission: bool = False
    is_table: bool = False
    depot: str | None = None
    vehicles: int | None = None
    points: list[ListedPoint] = field(default_factory=list)
    areas: list[DrawnArea] = field(default_factory=list)
    fence: list[Outline] = field(default_factory=list)
    rally_points: list[tuple[float, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(
        self,
        where: str,
        first: object,
        second: object,
        id: object = None,
        name: object = None,
        range: object = None,
        bearing: object = None,
        columns: Mapping[str, object] | None = None,
    ) -> None:
        """Check a point's values, which are as the file gives them, and list the point."""
        if len(self.points) >= MOST_POINTS:
            raise InputError(TOO_MANY)
        with located(where):
            pair = finite_number("a coordinate", first), finite_number("a coordinate", second)
            checked_range = _checked_range(range)
            bearing_deg = _checked_bearing(bearing)
        cells = {header.strip(): _label(cell) for header, cell in (columns or {}).items() if _label(cell)}
        self.points.append(
            ListedPoint(where, pair, _label(id), _label(name), checked_range, bearing_deg, cells)
        )

    def identify(self) -> None:
        """Give each point an id of its own: the file's, else its name, else its number."""
        self._note_unused_id()
        self._clear_useless_ids()
        self._drop_repeats()
        self._fill_in_ids()

    def note_other_shapes(self, shapes: Counter[str], needed: str) -> None:
        """Say what the file holds beside points, and raise if it holds that instead of them."""
        if not shapes:
            return
        counts = ", ".join(f"{shape}: {count:,}" for shape, count in shapes.items())
        if not self.points:
            raise InputError(f"the file holds no points, only {counts}; {needed} are needed")
        self.notes.append(f"what is not a point is left out ({counts})")

    def _note_unused_id(self) -> None:
        """Name a column that seems to hold the ids, if the points have none."""
        if any(point.id for point in self.points):
            return
        for header in filter(_LIKE_AN_ID.search, self.points[-1].columns):
            cells = [point.columns[header] for point in self.points if header in point.columns]
            if len(set(cells)) == len(cells) > 1:
                remedy = f"give --columns id={header[:40]}" if self.is_table else "rename it to id"
                self.notes.append(
                    f"the column {header[:40]!r} looks like the id, and is not used as that: {remedy}"
                )
                return

    def _clear_useless_ids(self) -> None:
        counts = Counter(point.id for point in self.points if point.id)
        useless = set()
        for point_id, count in counts.items():
            is_placeholder = count > 1 and point_id.casefold() in _PLACEHOLDER_IDS
            is_on_all = count > 2 and count == len(self.points)
            if is_placeholder or is_on_all:
                useless.add(point_id)
        if not useless:
            return

        self.notes.append(f"the id {min(useless)[:60]!r} tells no points apart: names or numbers stand in")
        for point in self.points:
            if point.id in useless:
                point.id = ""

    def _drop_repeats(self) -> None:
        """Drop the points that are listed again with the same id and position."""
        first_by_id: dict[str, ListedPoint] = {}
        kept = []
        for point in self.points:
            first = first_by_id.get(point.id)
            if first is None:
                kept.append(point)
                if point.id:
                    first_by_id[point.id] = point
            elif first.pair != point.pair:
                raise InputError(
                    f"{point.where}: duplicate id {point.id[:60]!r}, first used at {first.where}: "
                    "make the ids differ, or pass over a table's with --columns id=none"
                )

        repeats = len(self.points) - len(kept)
        if repeats:
            self.notes.append(f"repeats of a point, with its id and position, are left out: {repeats}")
        self.points = kept

    def _fill_in_ids(self) -> None:
        taken = {point.id for point in self.points if point.id}
        copies: Counter[str] = Counter()
        renamed = []
        for number, point in enumerate(self.points, 1):
            if point.id:
                continue
            stem = point.name or str(number)
            point.id = stem
            while point.id in taken:
                copies[stem] += 1
                point.id = f"{stem} ({copies[stem] + 1})"
            taken.add(point.id)
            if point.id != stem:
                renamed.append(stem)
        if renamed:
            self.notes.append(f"repeated names get a number, as in {renamed[0][:60]} (2): {len(renamed)}")


def _optional_number(what: str, value: object) -> float | None:
    if isinstance(value, str):
        value = plain_number(value) if value.strip() else None
    if value is None:
        return None
    return finite_number(what, value)


def _checked_range(value: object) -> float | None:
    number = _optional_number("the range", value)
    if number is not None and number < 0:
        raise InputError(f"the range must be at least 0, not {number:g}")
    return number


def _checked_bearing(value: object) -> float | None:
    number = _optional_number("the bearing", value)
    if number is not None and not 0 <= number <= 360:
        raise InputError(f"the bearing must be from 0 to 360 degrees, not {number:g}")
    return number


def _label(value: object) -> str:
    if value is None:
        return ""
    return str(value).strip()
