"""A latitude or longitude that is spread over columns: degrees, minutes, seconds and the hemisphere."""

import re
from dataclasses import dataclass

from ....core.errors import InputError, located
from ..numerals import degrees
from .headers import Part, Role, meaning, words
from .layout import Row, Table

_HEMISPHERES = {Role.LAT: "NS", Role.LON: "EW"}
_LETTER_BY_WORD = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_WHOLE_DEGREES = re.compile(r"[NSEW]?\s?[-+\u2212]?\d{1,3}([.,]0*)?\s?°?")
_SIXTIETHS = re.compile(r"([0-5]?\d([.,]\d*)?\s?['\"\u2032\u2033]?)?")
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_QUADRANT = re.compile(r"(?P<lat>[NS])\W?(?P<lon>[EW])")
_HEMISPHERE_HEADER = re.compile(r"ns|ew|nors|eorw|northsouth|eastwest|hem\w*")
_UNIT_SIGNS = "°'\"\u2032\u2033 "


@dataclass
class _Angle:
    """The columns of a latitude or a longitude."""

    role: Role
    columns: list[int]  # of the degrees, and then of any minutes and seconds
    hemisphere_column: int | None = None

    @property
    def is_split(self) -> bool:
        return len(self.columns) > 1


def angles_of(
    table: Table, lat_column: int, lon_column: int, notes: list[str]
) -> tuple[list[float], list[float]]:
    """Return the rows' latitudes and their longitudes, given the column that each begins in."""
    starts = (lat_column, lon_column)
    lat = _Angle(Role.LAT, _number_columns(table, Role.LAT, lat_column, starts))
    lon = _Angle(Role.LON, _number_columns(table, Role.LON, lon_column, starts))

    unnamed = [angle for angle in (lat, lon) if not _has_named_minutes(table, angle)]
    if not (lat.is_split and lon.is_split):
        # One column of small numbers is only a coincidence.
        for angle in unnamed:
            angle.columns = angle.columns[:1]
    elif unnamed:
        notes.append("the numbers after the whole degrees are read as minutes and seconds")

    lat.hemisphere_column = _hemisphere_column(table, lat)
    lon.hemisphere_column = _hemisphere_column(table, lon)
    if lat.hemisphere_column is None or lon.hemisphere_column is None:
        # So is one column of letters, which may be a camera's direction.
        for angle in (lat, lon):
            index = angle.hemisphere_column
            if index is not None and not _may_name_hemisphere(table.header[index], angle.role):
                angle.hemisphere_column = None
                notes.append(f"the column {table.title(index)} is not taken for a hemisphere")
    return _values(table, lat), _values(table, lon)


def _number_columns(table: Table, role: Role, first: int, starts: tuple[int, int]) -> list[int]:
    """Return an angle's columns of numbers.

    Whole degrees go on in the columns that are named minutes and seconds, or else in the next two.
    """
    columns = [first]
    if not all(_WHOLE_DEGREES.fullmatch(cell) for cell in table.column(first)):
        return columns

    minutes = _named_column(table, role, Part.MINUTES)
    seconds = _named_column(table, role, Part.SECONDS, Part.SECONDS_OR_WHOLE)
    for index in (minutes, seconds):
        if index is None or index in columns:
            index = columns[-1] + 1
            if index in starts or not _is_unnamed_sixtieths(table, index):
                break
        columns.append(index)
        if any(_FRACTION.search(cell) for cell in table.column(index)):  # decimal minutes have no seconds
            break
    return columns


def _named_column(table: Table, role: Role, *parts: Part) -> int | None:
    for index in table.columns_for(role):
        if table.meanings[index].part in parts:
            return index
    return None


def _is_unnamed_sixtieths(table: Table, index: int) -> bool:
    if index not in table.columns_for(Role.NONE):
        return False
    cells = table.column(index)
    return any(cells) and all(_SIXTIETHS.fullmatch(cell) for cell in cells)


def _has_named_minutes(table: Table, angle: _Angle) -> bool:
    return angle.is_split and table.meanings[angle.columns[1]].part is Part.MINUTES


def _may_name_hemisphere(title: str, role: Role) -> bool:
    text = "".join(words(title))
    if not text or meaning(title).role is role:
        return True
    return bool(_HEMISPHERE_HEADER.fullmatch(text))


def _surely_names_hemisphere(table: Table, role: Role, index: int) -> bool:
    text = "".join(words(table.header[index]))
    if text == _HEMISPHERES[role].lower():
        return True
    found = table.meanings[index]
    return found.role is role and found.part is Part.HEMISPHERE


def _hemisphere_column(table: Table, angle: _Angle) -> int | None:
    """Return the column of an angle's letters, which is named so or stands beside its numbers."""
    role = angle.role
    named = []
    for index, title in enumerate(table.header):
        if title.strip() and _may_name_hemisphere(title, role):
            named.append(index)
    neighbours = (angle.columns[-1] + 1, angle.columns[0] - 1)
    beside = [index for index in neighbours if 0 <= index < len(table.header)]

    valid = set(_HEMISPHERES[role])
    for index in named + beside:
        letters = {_letter(cell, role) for cell in table.column(index)} - {""}
        if not letters:
            continue
        if letters <= valid or (index in named and letters & valid):
            return index
        # Under a header that leaves no doubt, a wrong letter is for `_value` to refuse.
        if _surely_names_hemisphere(table, role, index):
            return index
    return None


def _letter(cell: str, role: Role) -> str:
    """Return one of the role's two letters, also out of a quadrant such as NW, or else the cell's text."""
    text = cell.upper().strip(". ")
    quadrant = _QUADRANT.fullmatch(text)
    if quadrant:
        return quadrant[role]
    return _LETTER_BY_WORD.get(text, text)


def _values(table: Table, angle: _Angle) -> list[float]:
    header_letter = _negative_letter_in(table.header[angle.columns[0]], angle.role)
    values = []
    for row in table.rows:
        with located(f"line {row.line}"):
            values.append(_value(row, angle, header_letter))
    return values


def _negative_letter_in(title: str, role: Role) -> str:
    """Return S or W for a header such as "West longitude", and else nothing."""
    negative = _HEMISPHERES[role][1]
    for word in map(str.upper, words(title)):
        if _LETTER_BY_WORD.get(word, word) == negative:
            return negative
    return ""


def _value(row: Row, angle: _Angle, header_letter: str) -> float:
    hemispheres = _HEMISPHERES[angle.role]
    positive, negative = hemispheres[0], hemispheres[1]
    value = degrees(_joined_numbers(row, angle), hemispheres)

    letter = header_letter
    if angle.hemisphere_column is not None:
        letter = _letter(row.cells[angle.hemisphere_column], angle.role)
        needs_no_letter = not letter and value <= 0
        if letter not in (positive, negative) and not needs_no_letter:
            raise InputError(f"the hemisphere must be {positive} or {negative}, not {letter[:20]!r}")
    if letter == positive and value < 0:
        raise InputError(f"{value:g} is negative, but its hemisphere is {positive}")
    return -abs(value) if letter == negative else value


def _joined_numbers(row: Row, angle: _Angle) -> str:
    if not angle.is_split:
        return row.cells[angle.columns[0]]
    numbers = [row.cells[index].strip().rstrip(_UNIT_SIGNS) for index in angle.columns]
    if not all(numbers[:2]):
        raise InputError("the degrees or the minutes are missing")
    return " ".join(numbers)
