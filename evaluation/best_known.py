"""A user's best known makespans, from a text file."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError, located, nearest, positive_number
from ..core.helpers.decoding import decode, read_bytes

_NAME_AND_VALUE = re.compile(r"(?:(.*?)\s*[\s,;:]\s*)?([^\s,;:]+)")


def read_best_known(path: Path, names: Sequence[str], count_in_set: int) -> list[float]:
    """Return a value for each of these names, which are those of the first instances of a set.

    A line has a name and a value, or only a value, and the lines then follow the set's order.
    """
    with located(path):
        entries = _entries(decode(read_bytes(path)))
        if not any(name for name, _ in entries):
            if len(entries) not in (len(names), count_in_set):
                raise InputError(f"it has {len(entries)} values for {count_in_set} instances")
            return [value for _, value in entries[: len(names)]]
        by_name: dict[str, float] = {}
        for name, value in entries:
            key = name if name in names else Path(name).stem  # a file's name may stand for its instance
            if by_name.setdefault(key, value) != value and key in names:
                raise InputError(f"it has two values for {key}")
        for name in names:
            if name not in by_name:
                raise InputError(
                    f"it has no value for {name}{nearest(name, by_name.keys() - set(names))}: "
                    "each line needs a name and one value"
                )
        return [by_name[name] for name in names]


def _entries(text: str) -> list[tuple[str, float]]:
    entries = []
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    for number, line in lines:
        match = _NAME_AND_VALUE.fullmatch(line)
        try:
            value = float(match[2].strip('"') if match else "")
        except ValueError:
            if number == lines[0][0]:  # a header
                continue
            raise InputError(f"line {number} does not end in a number") from None
        name = (match and match[1]) or ""
        entries.append((name.strip('"'), positive_number(f"the value on line {number}", value)))
    return entries
