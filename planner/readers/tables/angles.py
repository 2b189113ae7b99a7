"""A latitude or longitude that is spread over columns: degrees, minutes, seconds and the hemisphere."""

import re

from ....core.errors import InputError, located
from ..numerals import degrees
from .headers import meaning, words
from .layout import Table

_LETTERS = {"lat": "NS", "lon": "EW"}
_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_WHOLE = re.compile(r"[NSEW]?\s?[-+\u2212]?\d{1,3}([.,]0*)?\s?°?")
_SIXTIETHS = re.compile(r"([0-5]?\d([.,]\d*)?\s?['\"\u2032\u2033]?)?")
_SAYS_HEMISPHERE = re.compile(r"ns|ew|nors|eorw|northsouth|eastwest|hem\w*")


def angles_of(table: Table, columns: dict[str, int], notes: list[str]) -> dict[str, list[float]]:
    """Each row's degrees for "lat" and "lon", given the column that each begins in."""
    parts = {role: _parts(table, role, at, columns) for role, at in columns.items()}
    is_named = {
        role: len(own) > 1 and table.meanings[own[1]].part == "minutes" for role, own in parts.items()
    }
    if not all(len(own) > 1 for own in parts.values()):  # one column of small numbers is only a coincidence
        parts = {role: own if is_named[role] else own[:1] for role, own in parts.items()}
    elif not all(is_named.values()):
        notes.append("the numbers after the whole degrees are read as minutes and seconds")
    letters = {role: _letter_column(table, role, own) for role, own in parts.items()}
    if None in letters.values():  # likewise one column of letters, which may be a camera's direction
        for role, at in letters.items():
            if at is not None and not _names_hemisphere(table, role, at):
                letters[role] = None
                notes.append(f"the column {table.title(at)} is not taken for a hemisphere")
    return {role: _read(table, role, parts[role], letters[role]) for role in columns}


def _parts(table: Table, role: str, first: int, columns: dict[str, int]) -> list[int]:
    """Whole degrees go on in the columns that are named minutes and seconds, or else in the next two."""
    if not all(map(_WHOLE.fullmatch, table.column(first))):
        return [first]
    named = [
        next((at for at, own in enumerate(table.meanings) if own.role == role and own.part in parts), None)
        for parts in (("minutes",), ("seconds", "s"))
    ]
    found = [first]
    for at in named:
        if at is None or at in found:
            at = found[-1] + 1
            is_free = at < len(table.header) and at not in columns.values() and not table.meanings[at].role
            cells = table.column(at) if is_free else []
            if not (any(cells) and all(map(_SIXTIETHS.fullmatch, cells))):
                break
        found.append(at)
        if re.search(r"[.,]\d*[1-9]", " ".join(table.column(at))):  # decimal minutes have no seconds
            break
    return found


def _names_hemisphere(table: Table, role: str, at: int) -> bool:
    title = "".join(words(table.header[at]))
    return not title or meaning(table.header[at]).role == role or bool(_SAYS_HEMISPHERE.fullmatch(title))


def _letter(cell: str, role: str) -> str:
    """One of the role's two letters, also out of a quadrant such as NW, or else the cell as it is."""
    text = cell.upper().strip(". ")
    if quadrant := re.fullmatch(r"([NS])\W?([EW])", text):
        return quadrant[1 + (role == "lon")]
    return _WORDS.get(text, text)


def _letter_column(table: Table, role: str, parts: list[int]) -> int | None:
    beside = [at for at in (parts[-1] + 1, parts[0] - 1) if 0 <= at < len(table.header)]
    titled = [at for at, cell in enumerate(table.header) if cell.strip()]
    named = [at for at in titled if _names_hemisphere(table, role, at)]
    for at in named + beside:
        found = {_letter(cell, role) for cell in table.column(at)} - {""}
        # Under a header that leaves no doubt, a wrong letter is for `_read` to refuse.
        is_titled = "".join(words(table.header[at])) == _LETTERS[role].lower()
        is_sure = is_titled or table.meanings[at][:2] == (role, "letters")
        letters = set(_LETTERS[role])
        if found and (found <= letters or is_sure or (at in named and found & letters)):
            return at
    return None


def _read(table: Table, role: str, parts: list[int], letters: int | None) -> list[float]:
    hemispheres = _LETTERS[role]
    positive, negative = hemispheres[0], hemispheres[1]
    in_header = {_WORDS.get(word.upper(), word.upper()) for word in words(table.header[parts[0]])}
    stated = negative if negative in in_header else ""
    values = []
    for line, cells in table.rows:
        with located(f"line {line}"):
            pieces = [cells[at].strip().rstrip("°'\"\u2032\u2033 ") for at in parts]
            if len(parts) > 1 and not all(pieces[:2]):
                raise InputError("the degrees or the minutes are missing")
            value = degrees(" ".join(pieces) if len(parts) > 1 else cells[parts[0]], hemispheres)
            letter = stated if letters is None else _letter(cells[letters], role)
            if letters is not None and letter not in (positive, negative) and (letter or value > 0):
                raise InputError(f"the hemisphere must be {positive} or {negative}, not {letter[:20]!r}")
            if letter == positive and value < 0:
                raise InputError(f"{value:g} is negative, but its hemisphere is {positive}")
        values.append(-abs(value) if letter == negative else value)
    return values
