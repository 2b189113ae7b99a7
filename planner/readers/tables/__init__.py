"""Tables of points: CSV, TSV, columns between spaces, and the sheets of a workbook."""

import re

from ....core.errors import InputError, located
from ..numerals import NumberStyle
from ..sites import SiteList
from ..user_file import ReadOptions
from .headers import Role, chosen_columns, unmet_requests
from .layout import Table, refuse_totals
from .lists import listed_table
from .positions import positions_of
from .searching import headed_table

# An apostrophe keeps a spreadsheet from running the text as a formula, and is no part of it.
_FORMULA_GUARD = re.compile(r"^'(?=[-+=@])")


def read_table(text: str, options: ReadOptions) -> SiteList:
    """Return the points of a table, with or without a header."""
    lines = text.split("\n")
    chosen = chosen_columns(options.columns)
    in_degrees = options.in_degrees
    notes: list[str] = []
    table = headed_table(lines, chosen)
    if table is None:
        table = listed_table(lines, chosen, bool(in_degrees), notes)
    if not table.rows:
        return SiteList(geographic=False)
    refuse_totals(table)

    sites, pairs = positions_of(table, options.decimal, in_degrees)
    ids = _labels(table, Role.ID)
    names = _labels(table, Role.NAME)
    ranges = _ranges(table, options.decimal, notes)
    unread = table.columns_for(Role.NONE)
    bearings: list[float | None] = [None] * len(table.rows)
    bearing_columns = table.columns_for(Role.BEARING)
    if options.reads_bearings and bearing_columns:
        bearings = _numbers(table, bearing_columns.pop(0), options.decimal, "the bearing")
    elif Role.BEARING in chosen and bearing_columns:
        raise InputError("a bearing is for level passes: give --level-pass")
    unread = sorted(unread + bearing_columns)

    own_headers = _own_headers(table, unread)
    sites.is_table = True
    for index, row in enumerate(table.rows):
        pair = pairs[index]
        if pair is None:
            continue
        sites.add(
            f"line {row.line}",
            *pair,
            id=ids[index],
            name=names[index],
            range=ranges[index],
            bearing=bearings[index],
            columns={
                header: _FORMULA_GUARD.sub("", row.cells[column]) for column, header in own_headers.items()
            },
        )

    unread_headers = [table.header[index] for index in unread if any(table.column(index))]
    sites.notes += notes
    sites.notes += unmet_requests(unread_headers, "columns")
    return sites


def read_sheets(sheets: dict[str, str], options: ReadOptions) -> SiteList:
    """Return the points of the first sheet whose header names a position, or else of the first."""
    title = _sheet_to_read(sheets, options)
    with located(f"sheet {title[:40]!r}"):
        sites = read_table(sheets[title], options)
    if len(sheets) > 1:
        sites.notes.append(f"of the workbook's {len(sheets)} sheets, only {title[:40]!r} is read")
    return sites


def _sheet_to_read(sheets: dict[str, str], options: ReadOptions) -> str:
    chosen = chosen_columns(options.columns)
    for title, text in sheets.items():
        with located(f"sheet {title[:40]!r}"):
            if headed_table(text.split("\n"), chosen):
                return title
    return next(iter(sheets))


def _own_headers(table: Table, columns: list[int]) -> dict[int, str]:
    """Return a header for each of these columns that has one. A repeated one gets its column's number."""
    headers: dict[int, str] = {}
    for column in columns:
        header = table.header[column].strip()
        if header in headers.values():
            header = f"{header} ({column + 1})"
        if header:
            headers[column] = header
    return headers


def _labels(table: Table, role: Role) -> list[str]:
    """Return each row's id or name."""
    columns = table.columns_for(role)
    if not columns:
        return [""] * len(table.rows)
    # Of "name" and "label", the first is meant.
    exact = [index for index in columns if table.header[index].strip().casefold() == role]
    best = (exact or columns)[0]
    return [_FORMULA_GUARD.sub("", cell) for cell in table.column(best)]


def _ranges(table: Table, decimal: str | None, notes: list[str]) -> list[float | None]:
    columns = table.columns_for(Role.RANGE)
    if len(columns) > 1:
        raise InputError("several columns give the range: choose with --columns range=COLUMN")
    cells = table.column(columns[0]) if columns else []
    text = "".join(cells)
    if not any(character.isdigit() for character in text):
        if text:
            notes.append("the column of ranges holds no numbers, and is not used")
        return [None] * len(table.rows)
    return _numbers(table, columns[0], decimal, "the range, which --columns range=none passes over")


def _numbers(table: Table, column: int, decimal: str | None, what: str) -> list[float | None]:
    """Return a column's numbers, with None for each empty cell."""
    cells = table.column(column)
    style = NumberStyle(cells, table.separator, decimal)
    numbers = []
    for row, cell in zip(table.rows, cells, strict=True):
        with located(f"line {row.line}: {what}"):
            numbers.append(style.number(cell) if cell else None)
    return numbers
