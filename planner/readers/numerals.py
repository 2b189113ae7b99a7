"""Numbers and angles as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from ...core.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s?([+-])?\s?{_PART}
    (?:\s?(?:°|DEG|D|:|\s)\s?(?:{_PART}(?:\s?(?:'|M|:|\s)\s?(?:{_PART}\s?(?:"|'')?)?)?)?)?
    \s?([NSEW])?""",
    re.VERBOSE,
)
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\u00ba\u02da\u2032\u2019\u2018\u00b4\u2033\u201d\u201c", "--°°''''\"\"\""
)
_LONGEST = 64


def _tidy(cell: str) -> str:
    """The cell with plain signs and spaces, and without the apostrophe that marks text in a spreadsheet."""
    if not cell.strip():
        raise InputError("a coordinate is missing")
    if len(cell.strip()) > _LONGEST:
        raise InputError(f"{cell[:30]!r}... is not a number")
    return " ".join(cell.translate(_LOOKALIKES).split()).removeprefix("'")


def _read(text: str, decimal: str) -> float | None:
    """The number, if the text is one with this decimal mark and any well-placed thousands separators."""
    other = "," if decimal == "." else "."
    in_groups = rf"[+-]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(\1\d{{3}})*([{decimal}]\d*)?"
    if grouped := re.fullmatch(in_groups, text):
        text = text.replace(grouped[1], "")
    if other in text or not _PLAIN.fullmatch(text := text.replace(decimal, ".")):
        return None
    return float(text)


def plain_number(cell: str) -> float:
    """A number with a decimal point and no grouping, as formats for machines have it."""
    if not _PLAIN.fullmatch(text := _tidy(cell)):
        raise InputError(f"{cell!r} is not a number")
    return float(text)


class NumberStyle:
    """Reads x, y cells. Whether 1,234 is near one or over a thousand depends on the rest of the file."""

    def __init__(self, cells: Iterable[str], separator: str, decimal: str | None) -> None:
        self.decimal = decimal
        marks, self.grouping = set(), set()
        for cell in cells:
            text = cell.strip()[:_LONGEST].translate(_LOOKALIKES)
            fits = [mark for mark in ".," if _read(text, mark) is not None]
            if len(fits) == 1:
                marks.add(fits[0])
                self.grouping |= set(text) & set(".,") - set(fits)
        # Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
        self.marks = marks or {"," if separator == ";" else "."}

    def number(self, cell: str) -> float:
        text, decimal = _tidy(cell), self.decimal
        if not decimal and (doubtful := _THOUSANDS_OR_DECIMAL.fullmatch(text)):
            if len(self.marks) > 1 or doubtful[1] not in self.marks | self.grouping:
                raise InputError(
                    f"{cell.strip()!r} is ambiguous, as {doubtful[1]!r} may mark decimals or thousands: "
                    "give the decimal mark with --decimal point or --decimal comma"
                )
            (decimal,) = self.marks
        for mark in decimal or ".,":
            if (value := _read(text, mark)) is not None:
                return value
        raise InputError(
            f"{cell.strip()!r} is not a number" + (f" with the decimal mark {decimal!r}" if decimal else "")
        )


def degrees(cell: str, hemispheres: str, may_reach_60: bool = False) -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "NS" or "EW".

    Programs that round their seconds up write 60, which `may_reach_60` allows.
    """
    text = _tidy(cell)
    if _PLAIN.fullmatch(decimal := text.replace(",", ".")):
        return float(decimal)
    what = f"{cell.strip()!r} is not a {'latitude' if hemispheres == 'NS' else 'longitude'}"
    if text.endswith("s") and re.search(r"\d\s?m.*\d\s?s$", text):
        raise InputError(f"{what} that can be read safely, as s may mean seconds or south: write 47°23'51\"N")
    if not (match := _ANGLE.fullmatch(text.upper())):
        raise InputError(f"{what}: write it like 47.3975 or 47°23'51\"{hemispheres[0]}")
    before, sign, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    letter = before or after
    if (before and after) or (letter and sign):
        raise InputError(f"{what}: give either a sign or one of the letters {' and '.join(hemispheres)}")
    if letter and letter not in hemispheres:
        raise InputError(f"{what}, as it has the letter {letter}: are the columns swapped?")
    is_too_large = any(part > 60 or (part == 60 and not may_reach_60) for part in parts[1:])
    if is_too_large or any(part % 1 for part in parts[:-1]):
        raise InputError(
            f"{what}: minutes and seconds must be below 60, and only the last part may have decimals"
        )
    value = sum(part / 60**place for place, part in enumerate(parts))
    return -value if sign == "-" or letter == hemispheres[1] else value
