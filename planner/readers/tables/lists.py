"""Lists of coordinates without a header, whose columns are told from their content."""

import re

from ....core.errors import InputError
from .headers import OTHER_ROLES, Meaning
from .layout import ALIGNED, HEADER_SEARCH_LINES, Table, cells_of, meanings_of, rows_of

_NUMBER = re.compile(r"\s*[-+\u2212]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?\s*")
_ADVICE = "name them with --columns, as in --columns lat=2,lon=3 or --columns id,x,y"


def listed_table(lines: list[str], chosen: dict[str, str], wants_degrees: bool) -> tuple[Table, list[str]]:
    """The table, and a note on any lines above it."""
    table = _from_first_row(lines, chosen)
    above = [
        (at, line)
        for at, line in enumerate(lines[: table.line], 1)
        if line.strip(' \t,;"') and line[0] != "#"
    ]
    if not table.position_columns():
        if above and len(cells_of(above[-1][1], table.separator)) == len(table.header):
            raise _unknown_header(*above[-1])
        table.meanings[:2] = [Meaning("x"), Meaning("y")]  # for telling rows from comments
        table.rows = list(rows_of(table, lines))
        guessed = _guessed(table, wants_degrees)
        table.meanings = [Meaning() if chosen.get(own.role) else own for own in guessed]
        for at, own in enumerate(meanings_of(table.header, chosen) or []):
            table.meanings[at] = own if own.role else table.meanings[at]
    else:
        table.rows = list(rows_of(table, lines))
    notes = [f"line {above[0][0]} is taken for a title: {above[0][1].strip()[:60]!r}"] if above else []
    if unused := [str(at) for at, own in enumerate(table.meanings, 1) if not own.role and not chosen]:
        notes.append(f"the list has no header, and these columns are not used: {', '.join(unused[:10])}")
    return table, notes


def _unknown_header(number: int, line: str) -> InputError:
    return InputError(
        f"no header names the columns x and y, or latitude and longitude; line {number} is "
        f"{line.strip()[:60]!r}: {_ADVICE}"
    )


def _from_first_row(lines: list[str], chosen: dict[str, str]) -> Table:
    """The first line with two numbers sets the separator and the width."""
    is_placed = bool(set(chosen) - set(OTHER_ROLES))
    for at, line in enumerate(lines[:HEADER_SEARCH_LINES]):
        if line.startswith("#"):
            continue
        for separator in ("\t", ";", "|", " ", ","):  # the comma comes last, as it may be the decimal mark
            if separator == " " and re.search(r"\D,|,\D", line.strip()):
                continue
            cells = cells_of(line, separator)
            if (
                separator == " "
                and len(cells_of(line, ALIGNED)) > 2
                and not _NUMBER.fullmatch("".join(cells[1:2]))
            ):
                separator, cells = ALIGNED, cells_of(line, ALIGNED)
            while cells and not cells[-1].strip():
                cells.pop()
            table = Table(at, separator, [""] * len(cells), meanings_of([""] * len(cells), chosen) or [], [])
            if (
                is_placed
                and table.meanings
                and all(re.search(r"\d", cells[one]) for one in table.position_columns())
            ):
                return table
            if not is_placed and table.meanings and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > 1:
                return table
    number, shown = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (1, ""))
    if chosen:
        wanted = ", ".join(f"{role}={column[:40]}" for role, column in chosen.items())
        raise InputError(f"the columns {wanted} are not all there; line {number} is {shown.strip()[:60]!r}")
    raise _unknown_header(number, shown)


def _guessed(table: Table, wants_degrees: bool) -> list[Meaning]:
    """x and y alone, beside a name, or after a running number."""
    width, first_row = len(table.header), table.rows[0][1]
    numeric = [at for at in range(width) if _NUMBER.fullmatch(first_row[at])]
    texts = [at for at in range(width) if at not in numeric and first_row[at].strip()]
    roles = dict.fromkeys(texts[:1], "name")
    counter = table.column(numeric[0])
    if len(numeric) > 2 and all(re.fullmatch("[0-9]{1,9}", cell) for cell in counter):
        numbers = list(map(int, counter))
        if sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers))) and min(numbers) <= 1:
            roles[numeric[0]], numeric = "id", numeric[1:3]
    if len(numeric) != 2:
        raise InputError(f"the list has no header, and {len(numeric)} columns of numbers: {_ADVICE}")
    if wants_degrees:
        raise InputError(f"the list has no header to say which column is the latitude: {_ADVICE}")
    roles |= zip(numeric, "xy", strict=True)
    return [Meaning(roles.get(at, "")) for at in range(width)]
