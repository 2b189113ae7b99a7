"""A table of vehicles, with a row for each."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError, located
from ...core.fleet import Base, Vehicle
from ...core.helpers.decoding import decode, read_bytes
from ...core.instance import MAX_VEHICLES, Instance, with_fleet
from ..geography import compass, true_bearings, turning_radius
from .archives import sheets_in
from .numerals import NumberStyle, seconds
from .sites import row_named
from .tables.headers import Meaning, words
from .tables.layout import HEADER_SEARCH_LINES, SEPARATORS, Table, cells_of, refuse_totals, rows_of

# A header may name the unit that is read, and no other.
_COLUMNS = {
    "id": "(?:vehicle)?id|vehicle",
    "name": "name",
    "speed": "(?:air)?speed(?:ms|mps)?",
    "radius": "(?:turn|turning)?radius(?:m)?",
    "bank": "bank(?:angle)?(?:deg|degrees)?",
    "start": "start",
    "end": "end",
    "launch_bearing": "launchbearing(?:deg|degrees)?",
    "endurance": "endurance(?:min|minutes)?",
}
_NUMBERS = ("speed", "radius", "bank", "launch_bearing")
_NO_END = "none"


class Row(NamedTuple):
    where: str
    cells: dict[str, Any]  # those that are filled


def read_fleet(path: Path, encoding: str | None, decimal: str | None, notes: list[str]) -> list[Row]:
    content = read_bytes(path)
    text = _best_sheet(content, notes) if content.startswith(b"PK\x03\x04") else decode(content, encoding)
    table = _table(text.split("\n"))
    keys = list(map(_column, table.header))
    if len(known := list(filter(None, keys))) > len(set(known)):
        raise InputError(f"the fleet has two columns for {max(known, key=known.count)}")
    if unknown := [title.strip()[:40] for title in table.header if title.strip() and not _column(title)]:
        notes.append(f"the plan does not honour the fleet's columns {', '.join(unknown[:10])}")
    rows = []
    for line, cells in table.rows:
        filled = {key: cell.strip() for key, cell in zip(keys, cells, strict=False) if key and cell.strip()}
        rows.append(Row(f"line {line}", filled))
    numbers = (row.cells.get(key, "") for row in rows for key in _NUMBERS)
    style = NumberStyle(numbers, table.separator, decimal)
    readers = dict.fromkeys(_NUMBERS, style.number) | {"endurance": seconds}
    for where, own in rows:
        with located(where):
            own |= {key: read(own[key]) for key, read in readers.items() if key in own}
    return rows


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
    meanings = [Meaning("number" if _column(title) in _NUMBERS else "") for title in header]
    table = Table(line, separator, header, meanings, [])
    table.rows = list(rows_of(table, lines))
    if not 0 < len(table.rows) <= MAX_VEHICLES:
        raise InputError(f"a fleet is a header and from 1 to {MAX_VEHICLES} rows, one for each vehicle")
    refuse_totals(table)
    return table


def _column(title: str) -> str:
    return next((key for key, form in _COLUMNS.items() if re.fullmatch(form, "".join(words(title)))), "")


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
        raise InputError("the speed is missing: give a speed column in metres a second, or --speed")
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
