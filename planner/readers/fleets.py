"""A table of vehicles, with a row for each."""

import functools
import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError, located
from ...core.fleet import Base, Vehicle
from ...core.helpers.decoding import decode, read_bytes
from ...core.instance import MAX_VEHICLES, Instance, with_fleet
from ..geography import compass, true_bearings, turning_radius
from .archives import ZIP, sheets_in
from .numerals import NumberStyle
from .sites import row_named
from .tables.headers import Meaning
from .tables.layout import HEADER_SEARCH_LINES, SEPARATORS, Table, cells_of, refuse_totals, rows_of
from .units import DEGREES, LENGTHS, SPEEDS, TIMES, letters, seconds, size_of, split_unit

# For each column, its headers from the most to the least apt, and the units that may follow them.
_AIRCRAFT, _TURN = "(?:aircraft|drone|uav|uas|plane)", "(?:turn|turning)?"
_COLUMNS: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {
    "id": (("(?:vehicle)?id|vehicle", f"{_AIRCRAFT}id"), {}),
    "name": (("name", f"(?:vehicle|{_AIRCRAFT})name", _AIRCRAFT), {}),
    "speed": (("(?:air)?speed", "cruis(?:e|ing)(?:air)?(?:speed)?|(?:air)?speedcruise"), SPEEDS),
    "radius": ((f"{_TURN}radius",), LENGTHS),
    "bank": (("bank(?:angle)?",), DEGREES),
    "start": (("start",), {}),
    "end": (("end",), {}),
    "launch_bearing": (("launchbearing",), DEGREES),
    "endurance": (("endurance", "(?:flight|flying)(?:time|duration)"), TIMES),
}
_LIMITS = ("", "max(?:imum)?", "min(?:imum)?")
_NUMBERS = ("speed", "radius", "bank", "launch_bearing")
_NO_END = "none"


class _Column(NamedTuple):
    key: str
    rank: tuple[int, int, bool]  # of several with one key, the least is read
    size: float  # of its unit


class Row(NamedTuple):
    where: str
    cells: dict[str, Any]  # those that are filled


def read_fleet(path: Path, encoding: str | None, decimal: str | None, notes: list[str]) -> list[Row]:
    content = read_bytes(path)
    text = _best_sheet(content, notes) if content.startswith(ZIP) else decode(content, encoding)
    table = _table(text.split("\n"))
    columns = _chosen(table.header)
    read = {column.key: at for at, column in columns.items()}
    if unread := [
        title.strip()[:40] for at, title in enumerate(table.header) if title.strip() and at not in columns
    ]:
        notes.append(f"the plan does not honour the fleet's columns {', '.join(unread[:10])}")
    rows = []
    for line, cells in table.rows:
        filled = {key: cells[at].strip() for key, at in read.items() if at < len(cells) and cells[at].strip()}
        rows.append(Row(f"line {line}", filled))
    numbers = (split_unit(row.cells.get(key, ""))[0] for row in rows for key in _NUMBERS)
    style = NumberStyle(numbers, table.separator, decimal)
    for where, own in rows:
        with located(where):
            own |= {key: _value(cell, columns[read[key]], style) for key, cell in own.items()}
    return rows


def _value(cell: str, column: _Column, style: NumberStyle) -> str | float:
    """A cell's own unit comes before its header's."""
    if column.key == "endurance":
        return seconds(cell, column.size)
    if column.key not in _NUMBERS:
        return cell
    number, unit = split_unit(cell)
    size = size_of(unit, _COLUMNS[column.key][1])
    return style.number(number) * size if size else style.number(cell) * column.size


def _chosen(header: list[str]) -> dict[int, _Column]:
    """The columns to read, by their places. A limit such as "max bank" gives way to a plain radius."""
    found = {at: column for at, title in enumerate(header) if (column := _column(title))}
    best = {
        column.key: min(other.rank for other in found.values() if other.key == column.key)
        for column in found.values()
    }
    if {"radius", "bank"} <= best.keys() and (best["radius"][0] or best["bank"][0]):
        del best["bank" if best["bank"][0] else "radius"]
    chosen = {at: column for at, column in found.items() if column.rank == best.get(column.key)}
    if len(keys := [column.key for column in chosen.values()]) > len(best):
        raise InputError(f"the fleet has two columns for {max(keys, key=keys.count)}")
    return chosen


def _best_sheet(workbook: bytes, notes: list[str]) -> str:
    """The one whose header names the most columns, so that one workbook can hold the sites too."""
    sheets = sheets_in(workbook)
    title = max(sheets, key=lambda title: _known(_header(sheets[title].split("\n"))[2]))
    if len(sheets) > 1:
        notes.append(f"of the workbook's {len(sheets)} sheets, only {title[:40]!r} is read as the fleet")
    return sheets[title]


def _known(header: list[str]) -> int:
    return sum(map(bool, map(_column, header)))


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The line that names the most columns: its number, its separator and its cells."""
    choices = [
        (at, one, cells_of(line, one)[:100])
        for at, line in enumerate(lines[:HEADER_SEARCH_LINES], 1)
        for one in SEPARATORS
    ]
    return max(choices, key=lambda choice: _known(choice[2]))


def _table(lines: list[str]) -> Table:
    line, separator, header = _header(lines)
    if not _known(header):
        raise InputError("the fleet's header must name its columns: id, speed, and radius or bank")
    meanings = [Meaning("number" if own and own.key in _NUMBERS else "") for own in map(_column, header)]
    table = Table(line, separator, header, meanings, [])
    table.rows = list(rows_of(table, lines))
    if not 0 < len(table.rows) <= MAX_VEHICLES:
        raise InputError(f"a fleet is a header and from 1 to {MAX_VEHICLES} rows, one for each vehicle")
    refuse_totals(table)
    return table


@functools.lru_cache(1024)
def _column(title: str) -> _Column | None:
    for key, (forms, units) in _COLUMNS.items():
        usual = next(iter(units.values()), 1.0)
        for (limit, word), (aptness, form) in product(
            enumerate(_LIMITS if units else ("",)), enumerate(forms)
        ):
            for pattern in (f"{word}(?:{form})(.*)", f"(?:{form}){word}(.*)"):
                match = re.fullmatch(pattern, letters(title))
                if match and (size := size_of(match[1], units) if match[1] else usual):
                    return _Column(key, (limit, aptness, size != usual), size)
    return None


def with_vehicles(
    instance: Instance, rows: list[Row], defaults: dict[str, Any], notes: list[str]
) -> Instance:
    """The instance with this fleet, whose bases are no targets. `defaults` are the flags, for empty cells."""
    fleet = []
    for number, (where, own) in enumerate(rows, 1):
        with located(where):
            fleet.append(_vehicle(instance, own, defaults, own.get("id") or own.get("name") or str(number)))
    for key, value in defaults.items():
        keys = {"radius", "bank"} if key in ("radius", "bank") else {key}
        if value is not None and key != "end" and all(keys & row.cells.keys() for row in rows):
            notes.append(f"every vehicle has its own {key}, so --{key.replace('_', '-')} is not used")
    bases = {base.id for vehicle in fleet for base in (vehicle.start, vehicle.end) if base}
    if instance.ids[0] not in bases:
        depot = instance.ids[0][:60]
        notes.append(f"no vehicle starts or ends at the depot {depot!r}, and it is not visited")
    kept = [0, *(row for row in range(1, len(instance.ids)) if instance.ids[row] not in bases)]
    return with_fleet(instance.with_rows(kept), fleet)


def _vehicle(instance: Instance, own: dict[str, Any], defaults: dict[str, Any], name: str) -> Vehicle:
    if {"radius", "bank"} <= own.keys():
        raise InputError("give a radius or a bank angle, not both")
    if defaults["end"] and own.get("end", _NO_END).casefold() != _NO_END:
        raise InputError(
            f"--no-return ends every tour at its last target, but this one has the end {own['end'][:60]!r}"
        )
    cells = {key: value for key, value in defaults.items() if value is not None}
    cells = {key: value for key, value in cells.items() if key != "radius" or "bank" not in own} | own
    if "speed" not in cells:
        raise InputError("the speed is missing: give a speed column, or --speed")
    if not {"radius", "bank"} & cells.keys():
        raise InputError("the turning radius is missing: give a radius or a bank column")
    radius = cells["radius"] if "radius" in cells else turning_radius(cells["speed"], cells["bank"])

    def base(label: str) -> Base:
        known = [base for base in instance.bases if base.id == label]
        if len(known) > 1:
            raise InputError(f"{len(known)} bases have the id {label[:60]!r}: give each its own")
        if known:
            site = known[0]
        else:
            row = row_named(instance, label, "the site")
            x, y = instance.points[row]
            site = Base(x, y, 0, instance.ids[row], instance.names[row])
        bearing = cells.get("launch_bearing", compass(instance.depot_heading_deg))
        site = replace(site, heading_deg=compass(bearing))
        if instance.lat_lon is None or not (site.x or site.y):
            return site
        true_bearing = true_bearings(instance.lat_lon[0], np.array([site.pose]))[0]
        return replace(site, heading_deg=site.heading_deg + true_bearing - bearing)

    start = base(cells.get("start", instance.ids[0]))
    end = start if "end" not in cells else None if cells["end"].casefold() == _NO_END else base(cells["end"])
    return Vehicle(name, cells["speed"], radius, start, end, cells.get("endurance"))
