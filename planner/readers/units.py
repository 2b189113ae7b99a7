"""Units as people spell them in headers, keys and values."""

import re

from ...core.errors import InputError, finite_number
from .numerals import plain_number
from .tables.headers import words

FOOT, NAUTICAL_MILE = 0.3048, 1852.0
_METRE, _SECOND, _HOUR = "m|met(?:er|re|r)?s?", "s|secs?|seconds?", "h|hrs?|hours?"
_FEET, _KILOMETRE, _MILE = "ft|feet|foot|fee", f"kms?|kilo(?:{_METRE})", "mi|sm|(?:statute)?miles?"
_PER = "(?:per|p)?"

# Each maps the spellings, in lower case and with only their letters, to the unit's size in SI units.
LENGTHS = {_METRE: 1.0, _FEET: FOOT, _KILOMETRE: 1000.0, "nmi?|nautical(?:miles?)?": NAUTICAL_MILE}
LENGTHS |= {_MILE: 1609.344, "yds?|yards?": 0.9144}
SPEEDS = {
    f"(?:{_METRE}){_PER}(?:{_SECOND})": 1.0,
    "kn|kts?|knots?|k[tie]as": NAUTICAL_MILE / 3600,
    f"(?:k|{_KILOMETRE}){_PER}(?:{_HOUR})": 1 / 3.6,
    f"mph|(?:{_MILE}){_PER}(?:{_HOUR})": 0.44704,
    f"(?:f|{_FEET}){_PER}(?:{_SECOND})": FOOT,
}
TIMES = {"m|mins?|minutes?": 60.0, _SECOND: 1.0, _HOUR: 3600.0}
DEGREES = {"deg|degrees?": 1.0}


def letters(text: object) -> str:
    return "".join(words(str(text)))


def size_of(unit: object, units: dict[str, float]) -> float | None:
    spelt = letters(unit).removeprefix("in")
    return next((size for form, size in units.items() if re.fullmatch(form, spelt)), None)


def split_unit(text: str) -> tuple[str, str]:
    """A number's text, and the unit that follows it or ""."""
    match = re.fullmatch(r"(.*[\d.])\s*([^\W\d_][^\d]*)", text.strip()[:100])
    return (match[1], match[2]) if match else (text, "")


def length_of(what: str, value: object, usual_size: float) -> float:
    """Metres, for a number or for a text that may name its own unit."""
    if not isinstance(value, str):
        return finite_number(what, value) * usual_size
    number, unit = split_unit(value)
    if (size := size_of(unit, LENGTHS) if unit else usual_size) is None:
        raise InputError(f"{what} has the unit {unit!r}, which is not known: use m, ft, km, mi or NM")
    return finite_number(what, plain_number(number) * size)


def seconds(text: str, usual_size: float = 60.0, may_be_zero: bool = False) -> float:
    """A time, which is in minutes unless it says otherwise."""
    number, unit = split_unit(text)
    size = size_of(unit, TIMES) if unit else usual_size
    if size and re.fullmatch(r"\d{1,9}[.,]?\d*|\.\d+", number.strip()):
        amount = float(number.replace(",", "."))
        if amount or may_be_zero:
            return amount * size
    raise InputError(
        f"{text!r} is not a time{'' if may_be_zero else ' above 0'}, such as 45, 45min, 90s or 1.5h"
    )
