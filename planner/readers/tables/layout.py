"""Text as rows and columns: the separator, the header's line, and the columns of the position."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ....core.errors import InputError
from ....core.sites import MAX_TARGETS
from ..sites import TOO_MANY
from .headers import AXES, OTHER_ROLES, WHOLE_POSITIONS, Meaning, meaning, words

HEADER_SEARCH_LINES = 100
ALIGNED = "  "  # two spaces or more, as one separator
SEPARATORS = (",", ";", "\t", "|", ALIGNED, " ")
_TOTALS = ("total", "totals", "total:", "grand total", "sum", "summe", "average", "mean")
_UNIT_WORDS = re.compile("deg|degrees?|min|minutes?|sec|seconds?|north|east|decimal|utc|[dmsnew]|km|ft")

Row = tuple[int, list[str]]  # a line's number, and a cell for every column


@dataclass
class Table:
    """`line` is the header's number. A list without a header has the line before its first row."""

    line: int
    separator: str
    header: list[str]
    meanings: list[Meaning]
    rows: list[Row]

    def column(self, index: int) -> list[str]:
        return [cells[index].strip() for _, cells in self.rows]

    def title(self, index: int) -> str:
        return repr(self.header[index].strip()[:40]) if self.header[index].strip() else str(index + 1)

    def position_columns(self) -> list[int]:
        return [index for index, own in enumerate(self.meanings) if own.role not in ("", *OTHER_ROLES)]


def _reader(text: str, separator: str, strict: bool) -> Any:
    if separator.startswith(" "):
        gap, separator = (r"\s{2,}|\t", "\t") if separator == ALIGNED else (r"\s+", " ")
        text = "\n".join(re.sub(gap, separator, line.strip()) for line in text.split("\n"))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def cells_of(line: str, separator: str) -> list[str]:
    return next(_reader(line[:100_000], separator, False), [])


def meanings_of(header: list[str], chosen: dict[str, str]) -> list[Meaning] | None:
    """What each column holds, with the user's choice in force. None if a chosen column is not there."""
    positions = {"pair", *WHOLE_POSITIONS, *AXES[0], *AXES[1]}
    replaced = set(chosen) | (positions if set(chosen) - set(OTHER_ROLES) else set())
    # Minutes, seconds and hemispheres still belong to a chosen column of degrees.
    found = list(map(meaning, header))
    found = [Meaning() if own.role in replaced and own.part in ("", "s") else own for own in found]
    titles = [cell.strip().casefold() for cell in header]
    for role, column in chosen.items():
        if column.casefold() in titles:
            if titles.count(column.casefold()) > 1:
                raise InputError(
                    f"several columns are named {column[:40]!r}: give --columns a number instead"
                )
            found[titles.index(column.casefold())] = Meaning(role)
        elif re.fullmatch("[0-9]{1,6}", column) and 0 < int(column) <= len(header):
            found[int(column) - 1] = Meaning(role)
        elif column != "none":
            return None
    return found


def headed_table(lines: list[str], chosen: dict[str, str]) -> Table | None:
    """The first line that names a position and has data under it, or else the first that names one."""
    candidates = list(_candidates(lines, chosen))
    table = next((one for one in candidates if _has_data(one, lines)), None)
    table = table or next((one for one in candidates if _is_plainly_named(one)), None)
    if table:
        table.rows = list(rows_of(table, lines))
    return table


def _candidates(lines: list[str], chosen: dict[str, str]) -> Iterator[Table]:
    for separators in (SEPARATORS[:4], SEPARATORS[4:]):  # a title has spaces too
        for number, line in enumerate(lines[:HEADER_SEARCH_LINES], 1):
            for separator in separators:
                cells = cells_of(line, separator)[:1000]
                for header in [cells, cells[1:]] if cells[:1] == ["#"] and separator[0] == " " else [cells]:
                    meanings = meanings_of(header, chosen) or []
                    roles = {own.role for own in meanings}
                    named = any(set(axes) <= roles for axes in AXES) or roles & {"pair", *WHOLE_POSITIONS}
                    table = Table(number, separator, header, meanings, [])
                    if named and not any(_is_number(header[at]) for at in table.position_columns()):
                        yield table


def _is_plainly_named(table: Table) -> bool:
    roles = {own.role for own in table.meanings if not own.is_guess}
    return any(set(axes) <= roles for axes in AXES) or bool(roles & set(WHOLE_POSITIONS))


def _is_number(cell: str) -> bool:
    start = r"(?i)\s*(?:[NSEW(\[]?\s?[-+\u2212]?\.?\d|(?:SRID=\d+;)?\s*POINT\s*Z?M?\s*\()"
    return bool(re.match(start, cell))


def _has_data(table: Table, lines: list[str]) -> bool:
    try:
        rows = list(islice(rows_of(table, lines[: table.line + HEADER_SEARCH_LINES], strict=False), 20))
    except InputError:
        return False
    columns = table.position_columns()
    is_whole = any(table.meanings[at].role in ("pair", *WHOLE_POSITIONS) for at in columns)
    counts = [sum(_is_number(cells[at]) for at in columns) for _, cells in rows]
    # A title may name the columns too, but then the true header stands in the way.
    return (
        any(counts)
        and (is_whole or counts[0] > 1)
        and not any(meaning(cell).role in ("lat", "x") for cell in rows[0][1] if not counts[0])
    )


def rows_of(table: Table, lines: list[str], strict: bool = True) -> Iterator[Row]:
    header, needed = table.header, table.position_columns()
    reader = _reader("\n".join(lines[table.line :]), table.separator, strict)
    line, count = table.line + 1, 0
    try:
        for cells in reader:
            row = cells + [""] * (len(header) - len(cells))
            numbers = sum(bool(re.search(r"\d", row[column])) for column in needed)
            is_comment = row[0].startswith("#") and (row[0] == "#" or numbers < min(2, len(needed)))
            is_units = (
                not count and not numbers and all(map(_UNIT_WORDS.fullmatch, words(" ".join(row)) or [""]))
            )
            is_skipped = is_comment or is_units or row == header or cells == ["EOF"]
            if any(map(str.strip, row)) and not is_skipped:
                yield line, _checked(table, row, len(cells), line)
                if (count := count + 1) > 2 * MAX_TARGETS:
                    raise InputError(TOO_MANY)
            line = table.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line}: the row cannot be read, so check its quotation marks ({error})"
        ) from None


def refuse_totals(table: Table) -> None:
    line, last = table.rows[-1]
    if (label := next(filter(None, map(str.strip, last)))).casefold() in _TOTALS:
        raise InputError(f"line {line}: {label!r} looks like a row of totals: delete it, or rename it")


def _checked(table: Table, row: list[str], count: int, line: int) -> list[str]:
    separator, width = table.separator, len(table.header)
    names = [at for at, own in enumerate(table.meanings) if own.role == "name"]
    if separator == " " and count > width and len(names) == 1:
        spilt = row[names[0] : names[0] + count - width + 1]
        # A number among a name's words may as well be a column that has no header.
        if not (re.search(r"\d[.,]\d", " ".join(spilt)) or all(map(_is_number, spilt[1:]))):
            return [*row[: names[0]], " ".join(spilt), *row[names[0] + len(spilt) :]]
    # Between spaces, an empty cell cannot be seen, and would shift the others.
    if any(map(str.strip, row[width:])) or (separator[0] == " " and count < width):
        hints = {
            ",": ": quote cells that hold a comma, or use semicolons",
            " ": ": quote cells that hold a space",
        }
        raise InputError(f"line {line}: {count} cells stand in {width} columns{hints.get(separator, '')}")
    filled = max((index for index, cell in enumerate(table.header, 1) if cell.strip()), default=width)
    if any(part.count(separator) >= max(2, filled - 1) for cell in row for part in cell.split("\n")[1:]):
        raise InputError(f"line {line}: a quotation mark is not closed, and swallows the next row")
    return row
