"""Text as rows and columns."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ....core.errors import InputError
from ..sites import MOST_POINTS, TOO_MANY
from .headers import POSITION_ROLES, Meaning, Role, words

HEADER_SEARCH_LINES = 100
SPACE = " "
ALIGNED = "  "  # two spaces or more, as one separator
DELIMITERS = (",", ";", "\t", "|")
BLANKS = (ALIGNED, SPACE)
SEPARATORS = DELIMITERS + BLANKS

_LONGEST_LINE = 100_000  # characters
_TOTALS = ("total", "totals", "total:", "grand total", "sum", "summe", "average", "mean")
_UNIT_WORDS = re.compile("deg|degrees?|min|minutes?|sec|seconds?|north|east|decimal|utc|[dmsnew]|km|ft")
_COORDINATE_START = re.compile(r"(?i)\s*(?:[NSEW(\[]?\s?[-+\u2212]?\.?\d|(?:SRID=\d+;)?\s*POINT\s*Z?M?\s*\()")
_WIDTH_HINTS = {
    ",": ": quote cells that hold a comma, or use semicolons",
    SPACE: ": quote cells that hold a space",
}


class Row(NamedTuple):
    """A line's number, and a cell for every column."""

    line: int
    cells: list[str]


@dataclass
class Table:
    """A header and the rows below it.

    Attributes:
        line: The number of the header's line. A list without a header has that before its first row.
        meanings: What each column holds.
    """

    line: int
    separator: str
    header: list[str]
    meanings: list[Meaning]
    rows: list[Row] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        """Return a column's cells, without the blanks around them."""
        return [row.cells[index].strip() for row in self.rows]

    def title(self, index: int) -> str:
        """Return what messages call a column: its header, or else its number."""
        text = self.header[index].strip()
        return repr(text[:40]) if text else str(index + 1)

    def columns_for(self, *roles: Role) -> list[int]:
        """Return the indices of the columns that have one of these roles."""
        return [index for index, meaning in enumerate(self.meanings) if meaning.role in roles]

    def number_columns(self) -> list[int]:
        """Return the indices of the columns whose numbers make a row: a position, or a vehicle's settings."""
        return self.columns_for(*POSITION_ROLES, Role.NUMBER)


def has_digit(text: str) -> bool:
    """Tell whether there is a digit anywhere in the text."""
    return bool(re.search(r"\d", text))


def begins_like_coordinate(cell: str) -> bool:
    """Tell whether a cell begins as a number, an angle or a point in WKT does."""
    return bool(_COORDINATE_START.match(cell))


def cells_of(line: str, separator: str) -> list[str]:
    """Return the cells of one line."""
    reader = _csv_reader(line[:_LONGEST_LINE], separator, strict=False)
    return next(reader, [])


def rows_of(table: Table, lines: list[str], strict: bool = True) -> Iterator[Row]:
    """Yield the rows below the header. `strict` refuses faulty quotation marks."""
    number_columns = table.number_columns()
    reader = _csv_reader("\n".join(lines[table.line :]), table.separator, strict)
    line = table.line + 1
    count = 0
    try:
        for cells in reader:
            padding = [""] * (len(table.header) - len(cells))
            padded = cells + padding
            if cells != ["EOF"] and _is_data(padded, table.header, number_columns, is_first=count == 0):
                yield _checked_row(table, Row(line, padded), len(cells))
                count += 1
                if count > MOST_POINTS:
                    raise InputError(TOO_MANY)
            line = table.line + reader.line_num + 1  # a quoted cell may span lines
    except csv.Error as error:
        raise InputError(
            f"line {line}: the row cannot be read, so check its quotation marks ({error})"
        ) from None


def refuse_totals(table: Table) -> None:
    """Raise if the last row seems to sum up the others."""
    last_row = table.rows[-1]
    label = next(cell.strip() for cell in last_row.cells if cell.strip())
    if label.casefold() in _TOTALS:
        raise InputError(
            f"line {last_row.line}: {label!r} looks like a row of totals: delete it, or rename it"
        )


def _csv_reader(text: str, separator: str, strict: bool) -> Any:
    delimiter = separator
    if separator == ALIGNED:
        delimiter = "\t"
        text = _with_delimiter(text, r"\s{2,}|\t", delimiter)
    elif separator == SPACE:
        text = _with_delimiter(text, r"\s+", delimiter)
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _with_delimiter(text: str, gap: str, delimiter: str) -> str:
    lines = [re.sub(gap, delimiter, line.strip()) for line in text.split("\n")]
    return "\n".join(lines)


def _is_data(cells: list[str], header: list[str], number_columns: list[int], is_first: bool) -> bool:
    """Tell whether a row is not blank, the header again, a comment, or the units under the header."""
    if cells == header or not any(cell.strip() for cell in cells):
        return False
    numbers = [cells[index] for index in number_columns if has_digit(cells[index])]
    lacks_numbers = len(numbers) < min(2, len(number_columns))
    if cells[0] == "#" or (cells[0].startswith("#") and lacks_numbers):
        return False
    if is_first and not numbers:
        return not _names_units(cells)
    return True


def _names_units(cells: list[str]) -> bool:
    row_words = words(" ".join(cells))
    return bool(row_words) and all(_UNIT_WORDS.fullmatch(word) for word in row_words)


def _checked_row(table: Table, row: Row, cell_count: int) -> Row:
    """Return the row, if it fits the header. `cell_count` is from before it was padded."""
    width = len(table.header)
    if table.separator == SPACE and cell_count > width:
        mended = _with_name_joined(table, row)
        if mended is not None:
            return mended

    is_too_wide = any(cell.strip() for cell in row.cells[width:])
    # Between spaces, an empty cell cannot be seen, and would shift the others.
    is_too_narrow = table.separator in BLANKS and cell_count < width
    if is_too_wide or is_too_narrow:
        hint = _WIDTH_HINTS.get(table.separator, "")
        raise InputError(f"line {row.line}: {cell_count} cells stand in {width} columns{hint}")
    if _swallows_a_row(table, row):
        raise InputError(f"line {row.line}: a quotation mark is not closed, and swallows the next row")
    return row


def _with_name_joined(table: Table, row: Row) -> Row | None:
    """Return the row with its surplus cells taken as more words of its name, if that is safe."""
    name_columns = table.columns_for(Role.NAME)
    if len(name_columns) != 1:
        return None
    surplus = len(row.cells) - len(table.header)
    start = name_columns[0]
    end = start + surplus + 1
    name_words = row.cells[start:end]
    name = " ".join(name_words)

    # A number among a name's words may as well be a column that has no header.
    has_decimals = re.search(r"\d[.,]\d", name)
    if has_decimals or all(map(begins_like_coordinate, name_words[1:])):
        return None
    return Row(row.line, [*row.cells[:start], name, *row.cells[end:]])


def _swallows_a_row(table: Table, row: Row) -> bool:
    """Tell whether a cell goes on over a line that has as many separators as a row."""
    titled = [number for number, title in enumerate(table.header, 1) if title.strip()]
    used_width = max(titled, default=len(table.header))
    separators_in_a_row = max(2, used_width - 1)
    for cell in row.cells:
        for later_line in cell.split("\n")[1:]:
            if later_line.count(table.separator) >= separators_in_a_row:
                return True
    return False
