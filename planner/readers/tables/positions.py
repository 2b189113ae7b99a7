"""Each row's position, from a pair of columns or from one that holds it whole."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import product

import numpy as np

from ....core.errors import InputError, located
from ..crs import WGS84, named_in_file
from ..numerals import NumberStyle, degrees, plain_number
from ..sites import SiteList
from .angles import angles_of
from .headers import AXES, WHOLE_POSITIONS
from .layout import Table

Pairs = list[tuple[float, float] | None]  # None for a row that is no point

_WKT = re.compile(r"(?:SRID=(\d+);\s*)?([A-Z]+?)\s*Z?M?\s*(?:\((.*)\)|EMPTY)", re.IGNORECASE | re.DOTALL)
_SAME_DEGREES = 5e-4  # whole seconds, and decimals of the same, agree within this


def positions_of(table: Table, decimal: str | None, in_degrees: bool | None) -> tuple[SiteList, Pairs]:
    """A list that has no points yet, and the rows' pairs. `in_degrees` is what the user's crs says."""
    order = AXES[::-1] if in_degrees is False else AXES
    usable = [
        (axes, found)
        for guess in (False, True)
        for axes in order
        if all(found := [_columns(table, role, guess) for role in axes])
    ]
    if usable:
        (axes, (firsts, seconds)), others = usable[0], {axes for axes, _ in usable}
        sites = SiteList(geographic=axes == AXES[0] or bool(in_degrees))
        if len(others) > 1:
            used = "latitude and longitude" if axes == AXES[0] else "x and y"
            sites.notes.append(f"the file has x, y and also latitude, longitude: {used} are used")
        if sites.geographic:
            ordered = (firsts, seconds) if axes == AXES[0] else (seconds, firsts)
            return sites, _in_degrees(table, *ordered, sites)
        return sites, _in_a_plane(table, firsts, seconds, decimal, sites)
    for role in (*WHOLE_POSITIONS, "pair"):
        for at in _columns(table, role, False):
            is_wkt = any(_WKT.fullmatch(cell) for cell in table.column(at)[:100])
            return _from_wkt(table, at, in_degrees) if is_wkt else _from_one_column(table, at, role)
    raise InputError(f"line {table.line}: the columns of the coordinates are empty")


def _columns(table: Table, role: str, with_guesses: bool) -> list[int]:
    """Those that hold the role's numbers."""
    has_minutes = any(own.role == role and own.part == "minutes" for own in table.meanings)
    return [
        at
        for at, own in enumerate(table.meanings)
        if own.role == role
        and own.part in (("",) if has_minutes else ("", "s"))
        and (with_guesses or not own.is_guess)
        and any(re.search(r"\d", cell) if own.is_guess else cell for cell in table.column(at))
    ]


def _agreed(table: Table, readings: dict[int, list[float]], role: str, tolerance: float) -> list[float]:
    """Coordinates may be given twice, but must then be the same."""
    (first, values), *others = readings.items()
    for other, again in others:
        if len(differing := np.flatnonzero(~np.isclose(values, again, rtol=1e-9, atol=tolerance))):
            raise InputError(
                f"line {table.rows[differing[0]][0]}: the columns {table.title(first)} and "
                f"{table.title(other)} both give the {role}, and differ: choose with --columns"
            )
    return values


def _in_degrees(table: Table, lats: list[int], lons: list[int], sites: SiteList) -> Pairs:
    readings: dict[str, dict[int, list[float]]] = {"lat": {}, "lon": {}}
    for lat, lon in zip(lats, lons, strict=True) if len(lats) == len(lons) else product(lats[:3], lons[:3]):
        found = angles_of(table, {"lat": lat, "lon": lon}, sites.notes)
        readings["lat"][lat], readings["lon"][lon] = found["lat"], found["lon"]
    return list(zip(*(_agreed(table, readings[role], role, _SAME_DEGREES) for role in AXES[0]), strict=True))


def _each(table: Table, at: int, read: Callable[[str], object]) -> list:
    values = []
    for line, cells in table.rows:
        with located(f"line {line}"):
            values.append(read(cells[at]))
    return values


def _in_a_plane(table: Table, xs: list[int], ys: list[int], decimal: str | None, sites: SiteList) -> Pairs:
    style = NumberStyle((cell for at in xs + ys for cell in table.column(at)), table.separator, decimal)
    axes = []
    for role, columns in zip("xy", (xs, ys), strict=True):
        axes.append(_agreed(table, {at: _each(table, at, style.number) for at in columns}, role, 0.0))
        if unit := re.search(r"(?<![a-z])(km|ft)\b", table.header[columns[0]].casefold()):
            sites.notes.append(f"{role} is in {unit[1]}, so the radius and the speed must be too")
    return list(zip(*axes, strict=True))


def _from_wkt(table: Table, at: int, in_degrees: bool | None) -> tuple[SiteList, Pairs]:
    sites, systems, others = SiteList(geographic=False), set(), Counter[str]()

    def read(cell: str) -> tuple[float, float] | None:
        if not (match := _WKT.fullmatch(cell.strip())):
            raise InputError(f"{cell.strip()[:40]!r} is not WKT, such as POINT (8.54 47.39)")
        if not match[3] or match[2].upper() not in ("POINT", "MULTIPOINT"):
            others[f"{match[2][:30].upper()}{'' if match[3] else ' EMPTY'}"] += 1
            return None
        systems.add(match[1])
        if not 2 <= len(numbers := match[3].strip("() ").split()) <= 4 or "," in match[3]:
            raise InputError(f"{cell.strip()[:40]!r} is not one point: give each a row of its own")
        return plain_number(numbers[0]), plain_number(numbers[1])

    pairs = _each(table, at, read)
    if len(systems) > 1:
        raise InputError("the points have different SRIDs")
    if not any(pairs):
        sites.note_other_shapes(others, "POINT rows")
    for shape, count in others.items():
        sites.notes.append(f"what is not a point is left out ({shape}: {count:,})")
    if srid := systems.pop():
        sites.crs = named_in_file(f"EPSG:{srid}")
    elif in_degrees is None and all(abs(x) <= 180 and abs(y) <= 90 for x, y in filter(None, pairs)):
        sites.crs = WGS84
        sites.notes.append("the WKT is read as longitude and latitude: for plain x, y, give --crs none")
    return sites, pairs


def _halves(cell: str) -> list[str]:
    text = cell.strip().strip("()[] ")
    # After a hemisphere, before one, or at a separator that leaves two parts.
    for gap in (
        r"(?<=[NSEW])[\s,;/]+(?=\d)",
        r"[\s,;/]+(?=[NSEW]\s?\d)",
        r"\s*[;/]\s*",
        r",\s+",
        r"\s+",
        ",",
    ):
        if len(halves := re.split(gap, text[:200])) == 2 and all(re.search(r"\d", half) for half in halves):
            return halves
    raise InputError(f"{cell.strip()[:40]!r} is not a position, such as 47.3975, 8.5456")


def _from_one_column(table: Table, at: int, role: str) -> tuple[SiteList, Pairs]:
    if role not in ("latlon", "lonlat"):
        role = _order_of(_each(table, at, _halves), table.title(at), at)

    def read(cell: str) -> tuple[float, float]:
        lat, lon = _halves(cell)[:: 1 if role == "latlon" else -1]
        return degrees(lat, "NS"), degrees(lon, "EW")

    return SiteList(geographic=True), _each(table, at, read)


def _order_of(rows: list[list[str]], title: str, at: int) -> str:
    """Which half is the longitude shows by its letter, or by passing 90."""
    is_lon = [
        any(re.search(r"^\s*[EW]|[EW]\s*$|^\W*(9[1-9]|1\d\d)(?!\d)", halves[side]) for halves in rows)
        for side in (0, 1)
    ]
    if is_lon[0] == is_lon[1]:
        raise InputError(
            f"the column {title} does not say which number is the latitude: "
            f"give --columns latlon={at + 1} or --columns lonlat={at + 1}"
        )
    return "lonlat" if is_lon[0] else "latlon"
