"""Units as people spell them in headers, keys and values."""

import re
from typing import NamedTuple

from ...core.errors import InputError, finite_number
from ...core.helpers.durations import HOUR, SECOND, TIMES
from .numerals import plain_number
from .tables.headers import words

FOOT = 0.3048
NAUTICAL_MILE = 1852.0

_METRE = "m|met(?:er|re|r)?s?"
_KILOMETRE = f"kms?|kilo(?:{_METRE})"
_FEET = "ft|feet|foot|fee"
_MILE = "mi|sm|(?:statute)?miles?"
_PER = "(?:per|p)?"

# From a pattern for a unit's spellings, in lower case and with only their letters, to its size in SI units.
Units = dict[str, float]

LENGTHS = {
    _METRE: 1.0,
    _FEET: FOOT,
    _KILOMETRE: 1000.0,
    "nmi?|nautical(?:miles?)?": NAUTICAL_MILE,
    _MILE: 1609.344,
    "yds?|yards?": 0.9144,
}
SPEEDS = {
    f"(?:{_METRE}){_PER}(?:{SECOND})": 1.0,
    "kn|kts?|knots?|k[tie]as": NAUTICAL_MILE / 3600,
    f"(?:k|{_KILOMETRE}){_PER}(?:{HOUR})": 1 / 3.6,
    f"mph|(?:{_MILE}){_PER}(?:{HOUR})": 0.44704,
    f"(?:f|{_FEET}){_PER}(?:{SECOND})": FOOT,
}
DEGREES = {"deg|degrees?": 1.0}

_NUMBER_AND_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_][^\d]*)")
_UNSIGNED_NUMBER = re.compile(r"\d{1,9}[.,]?\d*|\.\d+")


class Quantity(NamedTuple):
    """The text of a number, and that of the unit which follows it, if any does."""

    number: str
    unit: str


def letters(text: object) -> str:
    """Return the text's letters and digits, in lower case."""
    return "".join(words(str(text)))


def size_of(unit: object, units: Units) -> float | None:
    """Return the size of a unit such as "in feet", or None if it is not among the `units`."""
    spelling = letters(unit).removeprefix("in")
    for pattern, size in units.items():
        if re.fullmatch(pattern, spelling):
            return size
    return None


def split_unit(text: str) -> Quantity:
    """Return the text as a number and a unit."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip()[:100])
    if match is None:
        return Quantity(text, unit="")
    return Quantity(*match.groups())


def length_of(what: str, value: object, usual_size: float) -> float:
    """Return the metres of a number, or of a text that may name its own unit."""
    if not isinstance(value, str):
        return finite_number(what, value) * usual_size
    number, unit = split_unit(value)
    size = size_of(unit, LENGTHS) if unit else usual_size
    if size is None:
        raise InputError(f"{what} has the unit {unit!r}, which is not known: use m, ft, km, mi or NM")
    return finite_number(what, plain_number(number) * size)


def seconds(text: str, usual_size: float = 60.0, may_be_zero: bool = False) -> float:
    """Return the seconds of a time. A bare number counts in units of `usual_size` seconds."""
    number, unit = split_unit(text)
    size = size_of(unit, TIMES) if unit else usual_size
    if size and _UNSIGNED_NUMBER.fullmatch(number.strip()):
        amount = float(number.replace(",", "."))
        if amount > 0 or may_be_zero:
            return amount * size
    wanted = "a time" if may_be_zero else "a time above 0"
    raise InputError(f"{text!r} is not {wanted}, such as 45, 45min, 90s or 1.5h")
