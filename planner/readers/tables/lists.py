"""Lists of coordinates without a header, whose columns are told from their content."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ....core.errors import InputError
from .headers import Choice, Meaning, Role, chooses_position, meanings_of
from .layout import ALIGNED, HEADER_SEARCH_LINES, SPACE, Table, cells_of, has_digit, rows_of

_SEPARATORS = ("\t", ";", "|", SPACE, ",")  # the comma comes last, as it may be the decimal mark
_NUMBER = re.compile(r"\s*[-+\u2212]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?\s*")
_SEPARATING_COMMA = re.compile(r"\D,|,\D")
_ADVICE = "name them with --columns, as in --columns lat=2,lon=3 or --columns id,x,y"


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def quoted(self) -> str:
        return repr(self.text.strip()[:60])


def listed_table(lines: list[str], chosen: Choice, wants_degrees: bool, notes: list[str]) -> Table:
    """Return the table, and add notes on the lines above it and the columns that are not used."""
    table = _table_from_first_row(lines, chosen)
    titles = _title_lines(lines[: table.line])
    if table.number_columns():
        table.rows = list(rows_of(table, lines))
    else:
        if titles and len(cells_of(titles[-1].text, table.separator)) == len(table.header):
            raise _unknown_header(titles[-1])
        table.meanings[:2] = [Meaning(Role.X), Meaning(Role.Y)]  # for telling rows from comments
        table.rows = list(rows_of(table, lines))
        table.meanings = _guessed_meanings(table, chosen, wants_degrees)

    if titles:
        notes.append(f"line {titles[0].number} is taken for a title: {titles[0].quoted}")
    unused = [str(index + 1) for index in table.columns_for(Role.NONE)]
    if unused and not chosen:
        notes.append(f"the list has no header, and these columns are not used: {', '.join(unused[:10])}")
    return table


def _title_lines(lines: list[str]) -> list[_Line]:
    """Return the lines that are neither empty nor comments."""
    titles = []
    for number, text in enumerate(lines, 1):
        if text.strip(' \t,;"') and not text.startswith("#"):
            titles.append(_Line(number, text))
    return titles


def _unknown_header(line: _Line) -> InputError:
    return InputError(
        "no header names the columns x and y, or latitude and longitude; "
        f"line {line.number} is {line.quoted}: {_ADVICE}"
    )


def _table_from_first_row(lines: list[str], chosen: Choice) -> Table:
    """Return a table without rows. The first line with a position sets its separator and its width."""
    for index, line in enumerate(lines[:HEADER_SEARCH_LINES]):
        if line.startswith("#"):
            continue
        for separator, cells in _readings(line):
            header = [""] * len(cells)
            table = Table(index, separator, header, meanings_of(header, chosen))
            if table.meanings and _has_position(cells, table, chosen):
                return table

    first_line = _first_filled(lines)
    if not chosen:
        raise _unknown_header(first_line)
    wanted = ", ".join(f"{role}={column[:40]}" for role, column in chosen.items())
    raise InputError(
        f"the columns {wanted} are not all there; line {first_line.number} is {first_line.quoted}"
    )


def _readings(line: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each separator that the line may have, with its cells up to the last filled one."""
    for separator in _SEPARATORS:
        if separator == SPACE:
            if _SEPARATING_COMMA.search(line.strip()):
                continue
            if _is_aligned(line):
                separator = ALIGNED
        cells = cells_of(line, separator)
        while cells and not cells[-1].strip():
            cells.pop()
        yield separator, cells


def _is_aligned(line: str) -> bool:
    """Tell whether wide gaps part the columns, while a single space may be within a name."""
    line_words = cells_of(line, SPACE)
    has_number_second = len(line_words) > 1 and _NUMBER.fullmatch(line_words[1])
    return len(cells_of(line, ALIGNED)) > 2 and not has_number_second


def _has_position(cells: list[str], table: Table, chosen: Choice) -> bool:
    if chooses_position(chosen):
        return all(has_digit(cells[index]) for index in table.number_columns())
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    return len(numbers) > 1


def _first_filled(lines: list[str]) -> _Line:
    for number, text in enumerate(lines, 1):
        if text.strip():
            return _Line(number, text)
    return _Line(1, "")


def _guessed_meanings(table: Table, chosen: Choice, wants_degrees: bool) -> list[Meaning]:
    """Return the meanings that the user chose, and guesses for the other roles and columns."""
    meanings = meanings_of(table.header, chosen)
    for index, role in _guessed_roles(table, wants_degrees).items():
        if role not in chosen and meanings[index].role is Role.NONE:
            meanings[index] = Meaning(role)
    return meanings


def _guessed_roles(table: Table, wants_degrees: bool) -> dict[int, Role]:
    """Return roles by column, for x and y that stand alone, beside a name, or after a running number."""
    first_cells = table.rows[0].cells[: len(table.header)]
    number_columns = []
    text_columns = []
    for index, cell in enumerate(first_cells):
        if _NUMBER.fullmatch(cell):
            number_columns.append(index)
        elif cell.strip():
            text_columns.append(index)

    roles = {}
    if text_columns:
        roles[text_columns[0]] = Role.NAME
    first_numbers = table.column(number_columns[0])
    if len(number_columns) > 2 and _is_running_number(first_numbers):
        roles[number_columns[0]] = Role.ID
        number_columns = number_columns[1:3]

    if len(number_columns) != 2:
        raise InputError(f"the list has no header, and {len(number_columns)} columns of numbers: {_ADVICE}")
    if wants_degrees:
        raise InputError(f"the list has no header to say which column is the latitude: {_ADVICE}")
    x_column, y_column = number_columns
    roles[x_column] = Role.X
    roles[y_column] = Role.Y
    return roles


def _is_running_number(cells: list[str]) -> bool:
    """Tell whether the cells count from 0 or 1, in any order."""
    if not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    numbers = sorted(map(int, cells))
    first = numbers[0]
    return first <= 1 and numbers == list(range(first, first + len(numbers)))
