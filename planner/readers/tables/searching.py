"""The search for a table's header: its line, and its separator."""

from collections.abc import Collection, Iterator
from itertools import islice

from ....core.errors import InputError
from .headers import (
    MAP_AXES,
    ONE_COLUMN_POSITIONS,
    ORDERED_POSITIONS,
    PLANE_AXES,
    Choice,
    Role,
    meaning,
    meanings_of,
)
from .layout import (
    BLANKS,
    DELIMITERS,
    HEADER_SEARCH_LINES,
    Row,
    Table,
    begins_like_coordinate,
    cells_of,
    rows_of,
)

_MOST_COLUMNS = 1000
_SAMPLE_ROWS = 20


def headed_table(lines: list[str], chosen: Choice) -> Table | None:
    """Return the table under the header, if any line is one."""
    table = _best_candidate(lines, chosen)
    if table is not None:
        table.rows = list(rows_of(table, lines))
    return table


def _best_candidate(lines: list[str], chosen: Choice) -> Table | None:
    """Return the first that has data under it, or else the first that leaves no doubt of its meaning."""
    candidates = list(_candidates(lines, chosen))
    for table in candidates:
        if _has_data(table, lines):
            return table
    for table in candidates:
        sure_roles = {column.role for column in table.meanings if not column.is_guess}
        if _make_a_position(sure_roles, ORDERED_POSITIONS):
            return table
    return None


def _candidates(lines: list[str], chosen: Choice) -> Iterator[Table]:
    """Yield a table without rows for each way in which a line names a position."""
    for separators in (DELIMITERS, BLANKS):  # blanks come last, as a title has spaces too
        for number, line in enumerate(lines[:HEADER_SEARCH_LINES], 1):
            for separator in separators:
                for header in _readings(line, separator):
                    table = Table(number, separator, header, meanings_of(header, chosen))
                    if _names_a_position(table):
                        yield table


def _readings(line: str, separator: str) -> list[list[str]]:
    """Return the line's cells, and also those after a # that may mark the header as a comment."""
    cells = cells_of(line, separator)[:_MOST_COLUMNS]
    if separator in BLANKS and cells[:1] == ["#"]:
        return [cells, cells[1:]]
    return [cells]


def _names_a_position(table: Table) -> bool:
    roles = {column.role for column in table.meanings}
    if not _make_a_position(roles, ONE_COLUMN_POSITIONS):
        return False
    # Columns that the user chose by number fit a row of data too.
    titles = [table.header[index] for index in table.number_columns()]
    return not any(map(begins_like_coordinate, titles))


def _make_a_position(roles: set[Role], whole_roles: Collection[Role]) -> bool:
    """Tell whether the roles hold a pair of axes, or one of the `whole_roles`."""
    has_axes = roles.issuperset(MAP_AXES) or roles.issuperset(PLANE_AXES)
    return has_axes or not roles.isdisjoint(whole_roles)


def _has_data(table: Table, lines: list[str]) -> bool:
    nearby_lines = lines[: table.line + HEADER_SEARCH_LINES]
    try:
        rows = list(islice(rows_of(table, nearby_lines, strict=False), _SAMPLE_ROWS))
    except InputError:
        return False
    counts = [_coordinate_count(table, row) for row in rows]
    if not any(counts):
        return False
    if not table.columns_for(*ONE_COLUMN_POSITIONS):
        return counts[0] > 1
    if counts[0] > 0:
        return True

    # A title may name the columns too, but then the true header stands in the way.
    roles_below = {meaning(cell).role for cell in rows[0].cells}
    return roles_below.isdisjoint((Role.LAT, Role.X))


def _coordinate_count(table: Table, row: Row) -> int:
    return sum(begins_like_coordinate(row.cells[index]) for index in table.number_columns())
