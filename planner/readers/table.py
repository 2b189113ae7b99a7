"""CSV and TSV, with columns found by their headers."""

import csv
import io
import logging
import re
from collections.abc import Iterator

from ...core.errors import InputError, located
from ...core.instance import MAX_TARGETS
from .numerals import NumberStyle, degrees
from .sites import Sites

HEADER_SEARCH_LINES = 100
_HEADERS = {
    "lat": "lat latitude latitud breite breitengrad",
    "lon": "lon long lng longitude longitud länge längengrad",
    "x": "x easting east",
    "y": "y northing north",
    "id": "id identifier siteid pointid targetid",
    "name": "name label sitename pointname targetname",
}
_ROLES = {word: role for role, words in _HEADERS.items() for word in words.split()}
_TOTALS = ("total", "totals", "total:", "grand total", "sum", "summe", "average", "mean")
_UNIT = re.compile(
    r"(?<=.)(?: (?:m|km|ft|metres|meters|deg|degrees|decimal|dd|dms|wgs ?84|coord|coordinate))+$"
)
_log = logging.getLogger(__name__)

Row = tuple[int, list[str]]


def read_table(text: str, decimal: str | None = None) -> Sites:
    lines = text.split("\n", HEADER_SEARCH_LINES)
    header_index, delimiter, header = _find_header(lines[:HEADER_SEARCH_LINES])
    with located(f"line {header_index + 1}"):
        columns = _columns(header)
    sites = Sites(geographic="lat" in columns)
    first, second = (columns[role] for role in (("lat", "lon") if sites.geographic else ("x", "y")))
    rows = list(
        _rows("\n".join(lines[header_index + 1 :]), header_index + 1, delimiter, header, (first, second))
    )
    cells = (row[column] for _, row in rows for column in (first, second) if not sites.geographic)
    style = NumberStyle(cells, delimiter, decimal)
    for line, row in rows:
        with located(f"line {line}"):
            if sites.geographic:
                pair = degrees(row[first], "NS"), degrees(row[second], "EW")
            else:
                pair = style.number(row[first]), style.number(row[second])
            if "id" in columns and not row[columns["id"]].strip():
                raise InputError("the id is missing")
            if (
                line == rows[-1][0]
                and (label := next(filter(None, map(str.strip, row)))).casefold() in _TOTALS
            ):
                raise InputError(f"{label!r} looks like a row of totals: delete it, or rename the point")
        sites.add(
            f"line {line}",
            *pair,
            *(row[columns[role]] if role in columns else None for role in ("id", "name")),
        )
    return sites


def _role(cell: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", cell[:100].casefold()))
    return _ROLES.get(_UNIT.sub("", words).replace(" ", ""))


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            roles = set(map(_role, cells))
            if {"lat", "lon"} <= roles or {"x", "y"} <= roles:
                return index, delimiter, cells
    number, shown = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (1, ""))
    raise InputError(
        f"no header names the columns x and y, or latitude and longitude; "
        f"line {number} is {shown.strip()[:60]!r}"
    )


def _columns(header: list[str]) -> dict[str, int]:
    roles = [_role(cell) for cell in header]
    geographic = "lat" in roles and "lon" in roles
    if geographic and "x" in roles and "y" in roles:
        _log.warning("the file has x, y and also latitude, longitude: the latter are used")
    columns = {}
    for role in ("id", "name", *(("lat", "lon") if geographic else ("x", "y"))):
        found = [index for index, own in enumerate(roles) if own == role]
        # "name" beside "label" is clear enough. Two columns of coordinates never are.
        exact = [
            index for index in found if header[index].strip().casefold() == role and role in ("id", "name")
        ]
        if len(found := exact or found) > 1:
            raise InputError(
                f"the columns {header[found[0]]!r} and {header[found[1]]!r} both give the {role}"
            )
        if found:
            columns[role] = found[0]
            if unit := re.search(r"(?<![a-z])(km|ft)\b", header[found[0]].casefold()):
                _log.warning("%s is in %s, so the radius and the speed must be too", role, unit[1])
    return columns


def _rows(
    body: str, skipped: int, delimiter: str, header: list[str], needed: tuple[int, int]
) -> Iterator[Row]:
    """The rows that hold data, each with its line number and a cell for every column."""
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=True)
    width = max(index for index, cell in enumerate(header, 1) if cell.strip())
    line, count = skipped + 1, 0
    try:
        for cells in reader:
            row = cells + [""] * (len(header) - len(cells))
            is_comment = row[0].startswith("#") and not all(
                re.search(r"\d", row[column]) for column in needed
            )
            if any(map(str.strip, row)) and not is_comment and row != header:
                if any(map(str.strip, row[len(header) :])):
                    hint = ": quote cells that hold a comma, or use semicolons" if delimiter == "," else ""
                    raise InputError(
                        f"line {line}: {len(cells)} cells stand under {len(header)} headers{hint}"
                    )
                if any(
                    part.count(delimiter) >= max(2, width - 1)
                    for cell in row
                    for part in cell.split("\n")[1:]
                ):
                    raise InputError(
                        f"line {line}: a quotation mark is not closed, and swallows the next row"
                    )
                yield line, row
                if (count := count + 1) > MAX_TARGETS + 1:
                    return  # `Sites` refuses this row, so the rest need not be read
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line}: the row cannot be read, so check its quotation marks ({error})"
        ) from None
