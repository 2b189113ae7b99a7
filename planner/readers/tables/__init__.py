"""Tables of points: CSV, TSV, columns between spaces, and the sheets of a workbook."""

import re

from ....core.errors import InputError, located
from ..numerals import NumberStyle
from ..sites import SiteList
from .headers import chosen_columns, unmet_requests
from .layout import Table, headed_table, refuse_totals
from .lists import listed_table
from .positions import positions_of


def read_table(text: str, columns: str | None, decimal: str | None, in_degrees: bool | None) -> SiteList:
    """`in_degrees` is what the user's crs says of x and y, if there is one."""
    lines, chosen = text.split("\n"), {} if columns is None else chosen_columns(columns)
    headed = headed_table(lines, chosen)
    table, notes = (headed, []) if headed else listed_table(lines, chosen, bool(in_degrees))
    if not table.rows:
        return SiteList(geographic=False)
    refuse_totals(table)
    sites, pairs = positions_of(table, decimal, in_degrees)
    details = _labels(table, "id"), _labels(table, "name"), _ranges(table, decimal, notes)
    for (line, _), pair, *labels in zip(table.rows, pairs, *details, strict=True):
        if pair:
            sites.add(f"line {line}", *pair, *labels)
    spare = [
        cell for at, cell in enumerate(table.header) if not table.meanings[at].role and any(table.column(at))
    ]
    sites.notes += notes + unmet_requests(spare, "columns")
    return sites


def _labels(table: Table, role: str) -> list[str]:
    """Of "name" and "label", the first is meant."""
    found = [at for at, own in enumerate(table.meanings) if own.role == role]
    found.sort(key=lambda at: table.header[at].strip().casefold() != role)
    # An apostrophe keeps a spreadsheet from running the text as a formula, and is no part of it.
    if not found:
        return [""] * len(table.rows)
    return [re.sub(r"^'(?=[-+=@])", "", cell) for cell in table.column(found[0])]


def _ranges(table: Table, decimal: str | None, notes: list[str]) -> list[float | None]:
    found = [at for at, own in enumerate(table.meanings) if own.role == "range"]
    if len(found) > 1:
        raise InputError("several columns give the range: choose with --columns range=COLUMN")
    cells = table.column(found[0]) if found else [""] * len(table.rows)
    if not any(map(str.isdigit, "".join(cells))):
        notes += ["the column of ranges holds no numbers, and is not used"] * any(cells)
        return [None] * len(cells)
    style, ranges = NumberStyle(cells, table.separator, decimal), []
    for (line, _), cell in zip(table.rows, cells, strict=True):
        with located(f"line {line}: the range, which --columns range=none passes over"):
            ranges.append(style.number(cell) if cell else None)
    return ranges


def read_sheets(
    sheets: dict[str, str], columns: str | None, decimal: str | None, in_degrees: bool | None
) -> SiteList:
    """The first sheet whose header names a position, or else the first."""
    chosen = {} if columns is None else chosen_columns(columns)
    for title, text in sheets.items():
        with located(f"sheet {title[:40]!r}"):
            if headed_table(text.split("\n"), chosen):
                break
    else:
        title = next(iter(sheets))
    with located(f"sheet {title[:40]!r}"):
        sites = read_table(sheets[title], columns, decimal, in_degrees)
    if len(sheets) > 1:
        sites.notes.append(f"of the workbook's {len(sheets)} sheets, only {title[:40]!r} is read")
    return sites
