"""Each row's position, from a pair of columns or from one that holds it whole."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from ....core.errors import InputError, located
from ..crs import WGS84, named_in_file
from ..numerals import NumberStyle, degrees, plain_number
from ..sites import SiteList
from .angles import angles_of
from .headers import MAP_AXES, ONE_COLUMN_POSITIONS, PLANE_AXES, Part, Role
from .layout import Table, has_digit

Pair = tuple[float, float]
Pairs = Sequence[Pair | None]  # None for a row that is no point
_Value = TypeVar("_Value")

_WKT = re.compile(
    r"(?:SRID=(?P<srid>\d+);\s*)?(?P<shape>[A-Z]+?)\s*Z?M?\s*(?:\((?P<numbers>.*)\)|EMPTY)",
    re.IGNORECASE | re.DOTALL,
)
# Where the two halves of a position may part, in the order in which that is tried.
_GAPS = (
    r"(?<=[NSEW])[\s,;/]+(?=\d)",  # after a hemisphere
    r"[\s,;/]+(?=[NSEW]\s?\d)",  # before one
    r"\s*[;/]\s*",
    r",\s+",
    r"\s+",
    ",",
)
# A longitude shows by its letter, or by passing 90.
_LONGITUDE = re.compile(r"^\s*[EW]|[EW]\s*$|^\W*(9[1-9]|1\d\d)(?!\d)")
_SAME_DEGREES = 5e-4  # whole seconds, and decimals of the same, agree within this


class _AxisColumns(NamedTuple):
    """The columns for each of two axes. A table may give a coordinate more than once."""

    is_lat_lon: bool  # else they are x and y
    east: list[int]
    north: list[int]


def positions_of(table: Table, decimal: str | None, in_degrees: bool | None) -> tuple[SiteList, Pairs]:
    """Return a list that has no points yet, and the rows' pairs. `in_degrees` is what the user's crs says."""
    candidates = _axis_candidates(table, prefers_plane=in_degrees is False)
    if not candidates:
        return _from_one_column(table, in_degrees)

    columns = candidates[0]
    sites = SiteList(geographic=columns.is_lat_lon or bool(in_degrees))
    if any(other.is_lat_lon != columns.is_lat_lon for other in candidates):
        used = "latitude and longitude" if columns.is_lat_lon else "x and y"
        sites.notes.append(f"the file has x, y and also latitude, longitude: {used} are used")
    if sites.geographic:
        return sites, _lat_lon_pairs(table, columns.north, columns.east, sites.notes)
    return sites, _x_y_pairs(table, columns.east, columns.north, decimal, sites.notes)


def _axis_candidates(table: Table, prefers_plane: bool) -> list[_AxisColumns]:
    """Return the pairs of axes that the table has, with the best first. Guessed headers come last."""
    order = (PLANE_AXES, MAP_AXES) if prefers_plane else (MAP_AXES, PLANE_AXES)
    candidates = []
    for with_guesses in (False, True):
        for axes in order:
            is_lat_lon = axes == MAP_AXES
            east = _filled_columns(table, Role.LON if is_lat_lon else Role.X, with_guesses)
            north = _filled_columns(table, Role.LAT if is_lat_lon else Role.Y, with_guesses)
            if east and north:
                candidates.append(_AxisColumns(is_lat_lon, east, north))
    return candidates


def _filled_columns(table: Table, role: Role, with_guesses: bool) -> list[int]:
    """Return the columns that hold the role's numbers, or an angle's degrees."""
    columns = table.columns_for(role)
    has_minutes = any(table.meanings[index].part is Part.MINUTES for index in columns)
    filled = []
    for index in columns:
        meaning = table.meanings[index]
        is_whole = meaning.part is Part.WHOLE if has_minutes else meaning.may_be_whole
        if not is_whole:
            continue
        cells = table.column(index)
        is_filled = any(cells)
        if meaning.is_guess:
            is_filled = with_guesses and any(map(has_digit, cells))
        if is_filled:
            filled.append(index)
    return filled


def _read_column(table: Table, index: int, read: Callable[[str], _Value]) -> list[_Value]:
    values = []
    for row in table.rows:
        with located(f"line {row.line}"):
            values.append(read(row.cells[index]))
    return values


def _agreed(table: Table, readings: dict[int, list[float]], role: Role, tolerance: float) -> list[float]:
    """Return the first column's values. Coordinates may be given twice, but must then be the same."""
    first, *others = readings
    for other in others:
        is_same = np.isclose(readings[first], readings[other], rtol=1e-9, atol=tolerance)
        if not is_same.all():
            row = table.rows[is_same.argmin()]
            raise InputError(
                f"line {row.line}: the columns {table.title(first)} and "
                f"{table.title(other)} both give the {role}, and differ: choose with --columns"
            )
    return readings[first]


def _lat_lon_pairs(table: Table, lat_columns: list[int], lon_columns: list[int], notes: list[str]) -> Pairs:
    column_pairs: Iterable[tuple[int, int]]
    if len(lat_columns) == len(lon_columns):
        column_pairs = zip(lat_columns, lon_columns, strict=True)
    else:
        column_pairs = product(lat_columns[:3], lon_columns[:3])

    lat_readings = {}
    lon_readings = {}
    for lat_column, lon_column in column_pairs:
        lats, lons = angles_of(table, lat_column, lon_column, notes)
        lat_readings[lat_column] = lats
        lon_readings[lon_column] = lons
    lats = _agreed(table, lat_readings, Role.LAT, _SAME_DEGREES)
    lons = _agreed(table, lon_readings, Role.LON, _SAME_DEGREES)
    return list(zip(lats, lons, strict=True))


def _x_y_pairs(
    table: Table, x_columns: list[int], y_columns: list[int], decimal: str | None, notes: list[str]
) -> Pairs:
    cells = []
    for index in x_columns + y_columns:
        cells += table.column(index)
    style = NumberStyle(cells, table.separator, decimal)
    xs = _plane_axis(table, Role.X, x_columns, style, notes)
    ys = _plane_axis(table, Role.Y, y_columns, style, notes)
    return list(zip(xs, ys, strict=True))


def _plane_axis(
    table: Table, role: Role, columns: list[int], style: NumberStyle, notes: list[str]
) -> list[float]:
    readings = {index: _read_column(table, index, style.number) for index in columns}
    values = _agreed(table, readings, role, tolerance=0.0)
    title = table.header[columns[0]].casefold()
    unit = re.search(r"(?<![a-z])(km|ft)\b", title)
    if unit:
        notes.append(f"{role} is in {unit[0]}, so the radius and the speed must be too")
    return values


def _from_one_column(table: Table, in_degrees: bool | None) -> tuple[SiteList, Pairs]:
    for role in ONE_COLUMN_POSITIONS:
        columns = _filled_columns(table, role, with_guesses=False)
        if not columns:
            continue
        index = columns[0]
        if any(_WKT.fullmatch(cell) for cell in table.column(index)[:100]):
            return _from_wkt(table, index, in_degrees)
        return SiteList(geographic=True), _from_halves(table, index, role)
    raise InputError(f"line {table.line}: the columns of the coordinates are empty")


def _from_wkt(table: Table, index: int, in_degrees: bool | None) -> tuple[SiteList, Pairs]:
    srids: set[str | None] = set()
    other_shapes: Counter[str] = Counter()
    pairs = _read_column(table, index, lambda cell: _wkt_point(cell, srids, other_shapes))
    points = [pair for pair in pairs if pair is not None]

    sites = SiteList(geographic=False)
    if len(srids) > 1:
        raise InputError("the points have different SRIDs")
    if not points:
        sites.note_other_shapes(other_shapes, "POINT rows")  # which raises
    for shape, count in other_shapes.items():
        sites.notes.append(f"what is not a point is left out ({shape}: {count:,})")

    srid = srids.pop()
    if srid:
        sites.crs = named_in_file(f"EPSG:{srid}")
    elif in_degrees is None and all(abs(x) <= 180 and abs(y) <= 90 for x, y in points):
        sites.crs = WGS84
        sites.notes.append("the WKT is read as longitude and latitude: for plain x, y, give --crs none")
    return sites, pairs


def _wkt_point(cell: str, srids: set[str | None], other_shapes: Counter[str]) -> Pair | None:
    """Return a point's x and y, and record its SRID. Any other shape is only counted."""
    text = cell.strip()
    match = _WKT.fullmatch(text)
    if match is None:
        raise InputError(f"{text[:40]!r} is not WKT, such as POINT (8.54 47.39)")
    shape = match["shape"][:30].upper()
    if not match["numbers"]:
        shape += " EMPTY"
    if shape not in ("POINT", "MULTIPOINT"):
        other_shapes[shape] += 1
        return None

    srids.add(match["srid"])
    numbers = match["numbers"].strip("() ").split()
    if not 2 <= len(numbers) <= 4 or "," in match["numbers"]:
        raise InputError(f"{text[:40]!r} is not one point: give each a row of its own")
    x, y = map(plain_number, numbers[:2])
    return x, y


def _from_halves(table: Table, index: int, role: Role) -> Pairs:
    """Return the latitudes and longitudes of cells that each hold both."""
    if role not in (Role.LAT_LON, Role.LON_LAT):
        role = _order_of_halves(table, index)

    def read(cell: str) -> Pair:
        lat, lon = _halves(cell)
        if role is Role.LON_LAT:
            lat, lon = lon, lat
        return degrees(lat, "NS"), degrees(lon, "EW")

    return _read_column(table, index, read)


def _halves(cell: str) -> list[str]:
    text = cell.strip().strip("()[] ")[:200]
    for gap in _GAPS:
        halves = re.split(gap, text)
        if len(halves) == 2 and all(map(has_digit, halves)):
            return halves
    raise InputError(f"{cell.strip()[:40]!r} is not a position, such as 47.3975, 8.5456")


def _order_of_halves(table: Table, index: int) -> Role:
    rows = _read_column(table, index, _halves)
    is_lon_first = any(_LONGITUDE.search(first) for first, _ in rows)
    is_lon_second = any(_LONGITUDE.search(second) for _, second in rows)
    if is_lon_first == is_lon_second:
        number = index + 1
        raise InputError(
            f"the column {table.title(index)} does not say which number is the latitude: "
            f"give --columns latlon={number} or --columns lonlat={number}"
        )
    return Role.LON_LAT if is_lon_first else Role.LAT_LON
