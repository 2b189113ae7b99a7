"""Lengths of time, as Python programs may give them."""

import re
from datetime import timedelta
from typing import Any

from ..errors import InputError

Duration = float | str | timedelta

SECOND = "s|secs?|seconds?"
HOUR = "h|hrs?|hours?"
TIMES = {"m|mins?|minutes?": 60.0, SECOND: 1.0, HOUR: 3600.0}  # the seconds in each unit, by its spellings
_NUMBER_AND_UNIT = re.compile(r"\s*(\d{1,9}\.?\d*|\.\d+)\s*([a-z]+)\s*")


def as_seconds(what: str, value: Any) -> Any:
    """Return the seconds of a `timedelta`, or of a text with a unit. Any other value stays as it is."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, str):
        return value

    match = _NUMBER_AND_UNIT.fullmatch(value.casefold())
    for spellings, size in TIMES.items():
        if match and re.fullmatch(spellings, match[2]):
            return float(match[1]) * size
    raise InputError(f"{what} must be seconds, or a text with a unit such as '45 min', not {value[:40]!r}")
