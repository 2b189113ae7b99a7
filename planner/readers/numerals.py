"""Numbers and angles as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from ...core.errors import InputError, one_of

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_MARKS = ".,"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
# Its groups are a hemisphere, a sign, the degrees, the minutes, the seconds, and a hemisphere again.
_ANGLE = re.compile(
    rf"""([NSEW])?\s?([+-])?\s?{_PART}
    (?:\s?(?:°|DEG|D|:|\s)\s?(?:{_PART}(?:\s?(?:'|M|:|\s)\s?(?:{_PART}\s?(?:"|'')?)?)?)?)?
    \s?([NSEW])?""",
    re.VERBOSE,
)
# Typographic dashes, degree signs and quotation marks.
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\u00ba\u02da\u2032\u2019\u2018\u00b4\u2033\u201d\u201c", "--°°''''\"\"\""
)
_LONGEST = 64  # characters


def decimal_mark(name: str | None) -> str | None:
    """Return the character for the user's "point" or "comma", if either is given."""
    if name is None:
        return None
    return _DECIMAL_MARKS[one_of("the decimal mark", name, _DECIMAL_MARKS)]


def plain_number(cell: str) -> float:
    """Return a number with a decimal point and no grouping, as formats for machines have it."""
    text = _tidy(cell)
    if not _PLAIN.fullmatch(text):
        raise InputError(f"{cell!r} is not a number")
    return float(text)


def _tidy(cell: str) -> str:
    """Return the cell with plain signs and spaces, and without a spreadsheet's apostrophe before text."""
    if not cell.strip():
        raise InputError("a coordinate is missing")
    if len(cell.strip()) > _LONGEST:
        raise InputError(f"{cell[:30]!r}... is not a number")
    words = cell.translate(_LOOKALIKES).split()
    return " ".join(words).removeprefix("'")


class NumberStyle:
    """A reader of a table's numbers. Whether 1,234 is near one or over a thousand depends on the others."""

    def __init__(self, cells: Iterable[str], separator: str, decimal: str | None) -> None:
        self._given_mark = decimal
        self._decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        for cell in cells:
            self._learn_from(cell)
        if not self._decimal_marks:
            # Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
            self._decimal_marks.add("," if separator == ";" else ".")

    def number(self, cell: str) -> float:
        """Return the cell's number."""
        text = _tidy(cell)
        mark = self._given_mark or self._mark_if_in_doubt(text, cell)
        for candidate in mark or _MARKS:
            value = _number_with_mark(text, candidate)
            if value is not None:
                return value
        message = f"{cell.strip()!r} is not a number"
        if mark:
            message += f" with the decimal mark {mark!r}"
        raise InputError(message)

    def _learn_from(self, cell: str) -> None:
        """Record the marks of a cell that has only one reading."""
        text = cell.strip()[:_LONGEST].translate(_LOOKALIKES)
        fitting = [mark for mark in _MARKS if _number_with_mark(text, mark) is not None]
        if len(fitting) != 1:
            return
        (mark,) = fitting
        self._decimal_marks.add(mark)
        if _other_mark(mark) in text:
            self._thousands_marks.add(_other_mark(mark))

    def _mark_if_in_doubt(self, text: str, cell: str) -> str | None:
        """Return the table's decimal mark for a text such as 1,234, which has two readings."""
        match = _THOUSANDS_OR_DECIMAL.fullmatch(text)
        if match is None:
            return None
        is_known = match["mark"] in self._decimal_marks | self._thousands_marks
        if len(self._decimal_marks) > 1 or not is_known:
            raise InputError(
                f"{cell.strip()!r} is ambiguous, as {match['mark']!r} may mark decimals or thousands: "
                "give the decimal mark with --decimal point or --decimal comma"
            )
        (mark,) = self._decimal_marks
        return mark


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _number_with_mark(text: str, mark: str) -> float | None:
    """Return the number, if the text is one with this decimal mark and any well-placed thousands marks."""
    other_mark = _other_mark(mark)
    in_thousands = rf"[+-]?[1-9]\d{{0,2}}(?P<gap>[{other_mark} '])\d{{3}}((?P=gap)\d{{3}})*([{mark}]\d*)?"
    match = re.fullmatch(in_thousands, text)
    if match:
        text = text.replace(match["gap"], "")
    if other_mark in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def degrees(cell: str, hemispheres: str, may_reach_60: bool = False) -> float:
    """Return an angle that is given in decimal degrees, or in degrees, minutes and seconds.

    `hemispheres` is "NS" or "EW". Programs that round their seconds up write 60, which `may_reach_60` allows.
    """
    text = _tidy(cell)
    with_point = text.replace(",", ".")
    if _PLAIN.fullmatch(with_point):
        return float(with_point)

    positive, negative = hemispheres[0], hemispheres[1]
    noun = "latitude" if hemispheres == "NS" else "longitude"
    fault = f"{cell.strip()!r} is not a {noun}"
    if text.endswith("s") and re.search(r"\d\s?m.*\d\s?s$", text):
        raise InputError(
            f"{fault} that can be read safely, as s may mean seconds or south: write 47°23'51\"N"
        )
    match = _ANGLE.fullmatch(text.upper())
    if match is None:
        raise InputError(f"{fault}: write it like 47.3975 or 47°23'51\"{positive}")

    letter_before, sign, *numbers, letter_after = match.groups()
    letter = letter_before or letter_after
    if (letter_before and letter_after) or (letter and sign):
        raise InputError(f"{fault}: give either a sign or one of the letters {positive} and {negative}")
    if letter and letter not in hemispheres:
        raise InputError(f"{fault}, as it has the letter {letter}: are the columns swapped?")

    parts = [float(number.replace(",", ".")) for number in numbers if number]
    if not _is_sexagesimal(parts, may_reach_60):
        raise InputError(
            f"{fault}: minutes and seconds must be below 60, and only the last part may have decimals"
        )
    value = sum(part / 60**place for place, part in enumerate(parts))
    is_negative = sign == "-" or letter == negative
    return -value if is_negative else value


def _is_sexagesimal(parts: list[float], may_reach_60: bool) -> bool:
    """Tell whether these can be degrees, followed by any minutes and seconds."""
    largest = max(parts[1:], default=0)
    if largest > 60 or (largest == 60 and not may_reach_60):
        return False
    return all(part.is_integer() for part in parts[:-1])
