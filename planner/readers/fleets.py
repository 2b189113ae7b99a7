"""A table of vehicles, with a row for each."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError, located
from ...core.fleet import MAX_VEHICLES
from ...core.helpers.decoding import decode, read_bytes
from ...core.helpers.durations import TIMES
from .archives import ZIP, sheets_in
from .numerals import NumberStyle
from .tables.headers import Meaning, Role
from .tables.layout import HEADER_SEARCH_LINES, SEPARATORS, Row, Table, cells_of, refuse_totals, rows_of
from .units import DEGREES, LENGTHS, SPEEDS, Units, letters, seconds, size_of, split_unit
from .user_file import ReadOptions

_NO_END = "none"
_MOST_COLUMNS = 100


@dataclass(frozen=True)
class FleetRow:
    """A vehicle's cells, in metres, seconds and degrees. An empty cell is None."""

    where: str
    id: str | None = None
    name: str | None = None
    speed: float | None = None
    radius: float | None = None
    bank: float | None = None
    start: str | None = None
    end: str | None = None
    launch_bearing: float | None = None
    endurance: float | None = None
    turnaround: float | None = None
    ready: float | None = None
    vtol: bool | None = None

    @property
    def has_open_route(self) -> bool:
        """Whether the row says that the tour ends at its last target."""
        return self.end is not None and self.end.casefold() == _NO_END

    def gives(self, key: str) -> bool:
        """Tell whether the row has this setting. A radius and a bank angle stand for each other."""
        if key in ("radius", "bank"):
            return self.radius is not None or self.bank is not None
        return getattr(self, key) is not None


class _Spelling(NamedTuple):
    headers: list[str]  # patterns, from the most to the least apt
    units: Units  # that may follow a header, of which the first is the default


_AIRCRAFT = "(?:aircraft|drone|uav|uas|plane)"
_CRUISE = "cruis(?:e|ing)(?:air)?(?:speed)?|(?:air)?speedcruise"
_SPELLINGS = {
    "id": _Spelling(["(?:vehicle)?id|vehicle", f"{_AIRCRAFT}id"], {}),
    "name": _Spelling(["name", f"(?:vehicle|{_AIRCRAFT})name", _AIRCRAFT], {}),
    "speed": _Spelling(["(?:air)?speed", _CRUISE], SPEEDS),
    "radius": _Spelling(["(?:turn|turning)?radius"], LENGTHS),
    "bank": _Spelling(["bank(?:angle)?"], DEGREES),
    "start": _Spelling(["start"], {}),
    "end": _Spelling(["end"], {}),
    "launch_bearing": _Spelling(["launchbearing"], DEGREES),
    "endurance": _Spelling(["endurance", "(?:flight|flying)(?:time|duration)"], TIMES),
    "turnaround": _Spelling(["turnaround(?:time)?"], TIMES),
    "ready": _Spelling(["ready(?:at|time)?"], TIMES),
    "vtol": _Spelling(["(?:is)?vtol"], {}),
}
_YES = ("yes", "y", "true", "1", "x", "vtol")
_NO = ("no", "n", "false", "0", "-")
_LIMIT_WORDS = ("", "max(?:imum)?", "min(?:imum)?")
_NUMBER_KEYS = ("speed", "radius", "bank", "launch_bearing")


class _Rank(NamedTuple):
    """Of several columns for one setting, the one with the least rank is read."""

    limit: int  # the index of its limit word, so 0 if it is no maximum or minimum
    header: int  # the index of its header's pattern
    has_other_unit: bool  # than the default


class _Column(NamedTuple):
    key: str  # a field of `FleetRow`
    rank: _Rank
    unit_size: float


def read_fleet(path: Path, options: ReadOptions, notes: list[str]) -> list[FleetRow]:
    """Return the rows of a table or a workbook. There is at least one."""
    content = read_bytes(path)
    is_workbook = content.startswith(ZIP)
    text = _best_sheet(content, notes) if is_workbook else decode(content, options.encoding)
    table = _table_in(text)
    columns = _columns_to_read(table.header)
    _note_unread_columns(table.header, columns, notes)

    numbers = []
    for index, column in columns.items():
        if column.key in _NUMBER_KEYS:
            numbers += [split_unit(cell).number for cell in table.column(index)]
    style = NumberStyle(numbers, table.separator, options.decimal)
    return [_fleet_row(row, columns, style) for row in table.rows]


def _note_unread_columns(header: list[str], columns: dict[int, _Column], notes: list[str]) -> None:
    unread = []
    for index, title in enumerate(header):
        if title.strip() and index not in columns:
            unread.append(title.strip()[:40])
    if unread:
        notes.append(f"the plan does not honour the fleet's columns {', '.join(unread[:10])}")


def _fleet_row(row: Row, columns: dict[int, _Column], style: NumberStyle) -> FleetRow:
    where = f"line {row.line}"
    values: dict[str, Any] = {}
    with located(where):
        for index, column in columns.items():
            cell = row.cells[index].strip()
            if cell:
                values[column.key] = _value(cell, column, style)
    return FleetRow(where, **values)


def _value(cell: str, column: _Column, style: NumberStyle) -> str | float:
    """Return what the cell says. Its own unit comes before its header's."""
    if column.key == "endurance":
        return seconds(cell, column.unit_size)
    if column.key in ("turnaround", "ready"):
        return seconds(cell, column.unit_size, may_be_zero=True)
    if column.key == "vtol":
        if cell.casefold() not in _YES + _NO:
            raise InputError(f"vtol is yes or no, not {cell[:40]!r}")
        return cell.casefold() in _YES
    if column.key not in _NUMBER_KEYS:
        return cell
    number, unit = split_unit(cell)
    unit_size = size_of(unit, _SPELLINGS[column.key].units)
    if unit_size:
        return style.number(number) * unit_size
    return style.number(cell) * column.unit_size


def _columns_to_read(header: list[str]) -> dict[int, _Column]:
    """Return the best column for each setting, by its index."""
    known = _known_columns(header)
    best: dict[str, _Rank] = {}
    for column in known.values():
        best[column.key] = min(column.rank, best.get(column.key, column.rank))

    # A limit such as "max bank" gives way to a plain radius.
    if "radius" in best and "bank" in best:
        if best["bank"].limit:
            del best["bank"]
        elif best["radius"].limit:
            del best["radius"]

    chosen = {index: column for index, column in known.items() if column.rank == best.get(column.key)}
    keys = [column.key for column in chosen.values()]
    if len(keys) > len(best):
        raise InputError(f"the fleet has two columns for {max(keys, key=keys.count)}")
    return chosen


def _best_sheet(workbook: bytes, notes: list[str]) -> str:
    """Return the sheet whose header names the most columns, so that one workbook can hold the sites too."""
    sheets = sheets_in(workbook)
    title = max(sheets, key=lambda title: _count_known(_best_header(sheets[title])))
    if len(sheets) > 1:
        notes.append(f"of the workbook's {len(sheets)} sheets, only {title[:40]!r} is read as the fleet")
    return sheets[title]


def _table_in(text: str) -> Table:
    table = _best_header(text)
    known = _known_columns(table.header)
    if not known:
        raise InputError("the fleet's header must name its columns: id, speed, and radius or bank")
    table.meanings = [Meaning()] * len(table.header)
    for index, column in known.items():
        if column.key in _NUMBER_KEYS:
            table.meanings[index] = Meaning(Role.NUMBER)

    table.rows = list(rows_of(table, text.split("\n")))
    if not 0 < len(table.rows) <= MAX_VEHICLES:
        raise InputError(f"a fleet is a header and from 1 to {MAX_VEHICLES} rows, one for each vehicle")
    refuse_totals(table)
    return table


def _best_header(text: str) -> Table:
    """Return a table without rows, whose header is the line that names the most columns."""
    lines = text.split("\n")[:HEADER_SEARCH_LINES]
    candidates = []
    for number, line in enumerate(lines, 1):
        for separator in SEPARATORS:
            header = cells_of(line, separator)[:_MOST_COLUMNS]
            candidates.append(Table(number, separator, header, meanings=[]))
    return max(candidates, key=_count_known)


def _count_known(table: Table) -> int:
    return len(_known_columns(table.header))


def _known_columns(header: list[str]) -> dict[int, _Column]:
    known = {}
    for index, title in enumerate(header):
        column = _column_titled(title)
        if column is not None:
            known[index] = column
    return known


@functools.lru_cache(1024)
def _column_titled(title: str) -> _Column | None:
    text = letters(title)
    for key, spelling in _SPELLINGS.items():
        default_size = next(iter(spelling.units.values()), 1.0)
        for limit, header, pattern in _patterns(spelling):
            match = re.fullmatch(f"{pattern}(.*)", text)
            if match is None:
                continue
            unit = match[1]
            size = size_of(unit, spelling.units) if unit else default_size
            if size:
                rank = _Rank(limit, header, has_other_unit=size != default_size)
                return _Column(key, rank, size)
    return None


def _patterns(spelling: _Spelling) -> Iterator[tuple[int, int, str]]:
    """Yield the indices of a limit word and of a header, and a pattern for the two in either order."""
    limit_words = _LIMIT_WORDS if spelling.units else ("",)
    for limit_index, limit_word in enumerate(limit_words):
        for header_index, header in enumerate(spelling.headers):
            yield limit_index, header_index, f"{limit_word}(?:{header})"
            yield limit_index, header_index, f"(?:{header}){limit_word}"
