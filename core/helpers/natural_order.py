"""Files in the order that people count them: 1, 2, 10."""

import re
from collections.abc import Iterable
from pathlib import Path


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """Return the paths sorted by name, where a run of digits counts as a number."""
    return sorted(paths, key=_sort_key)


def _sort_key(path: Path) -> tuple[list[str | int], str]:
    parts: list[str | int] = list(re.split(r"([0-9]+)", path.stem.casefold()))
    for index in range(1, len(parts), 2):  # words and numbers alternate
        parts[index] = int(parts[index])
    return parts, path.name
