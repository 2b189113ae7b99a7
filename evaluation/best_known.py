"""A user's best known makespans, from a text file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError, located, nearest, positive_number
from ..core.helpers.decoding import decode, read_bytes

_NAME_AND_VALUE = re.compile(r"(?:(.*?)\s*[\s,;:]\s*)?([^\s,;:]+)")


class _Entry(NamedTuple):
    name: str  # empty if the line has only a value
    value: float


def read_best_known(path: Path, names: Sequence[str], count_in_set: int) -> list[float]:
    """Return a value for each of these names, which are those of the first instances of a set.

    A line has a name and a value, or only a value, and the lines then follow the set's order.
    """
    with located(path):
        entries = _entries(decode(read_bytes(path)))
        if any(entry.name for entry in entries):
            return _values_by_name(entries, names)
        if len(entries) not in (len(names), count_in_set):
            raise InputError(f"it has {len(entries)} values for {count_in_set} instances")
        return [entry.value for entry in entries[: len(names)]]


def _values_by_name(entries: list[_Entry], names: Sequence[str]) -> list[float]:
    values: dict[str, float] = {}
    for entry in entries:
        # A file's name may stand for its instance.
        name = entry.name if entry.name in names else Path(entry.name).stem
        if name not in values:
            values[name] = entry.value
        elif values[name] != entry.value and name in names:
            raise InputError(f"it has two values for {name}")

    for name in names:
        if name not in values:
            hint = nearest(name, values.keys() - set(names))
            raise InputError(f"it has no value for {name}{hint}: each line needs a name and one value")
    return [values[name] for name in names]


def _entries(text: str) -> list[_Entry]:
    """Parse the lines that are neither blank nor comments. The first of them may be a header."""
    entries = []
    may_be_header = True
    for number, raw_line in enumerate(text.splitlines(), 1):
        line = raw_line.strip()
        if not line or line.startswith("#"):
            continue
        entry = _entry(line)
        if entry is not None:
            positive_number(f"the value on line {number}", entry.value)
            entries.append(entry)
        elif not may_be_header:
            raise InputError(f"line {number} does not end in a number")
        may_be_header = False
    return entries


def _entry(line: str) -> _Entry | None:
    """Return None unless the line ends in a number."""
    match = _NAME_AND_VALUE.fullmatch(line)
    if match is None:
        return None
    name, value = match.groups(default="")
    try:
        return _Entry(name.strip('"'), float(value.strip('"')))
    except ValueError:
        return None
