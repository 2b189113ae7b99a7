"""Numbers and users' text, as they are shown to people."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


def readable(length: float) -> str:
    """Return a length with two decimals, or with four significant digits if it is small."""
    if length >= 10 or length == 0:
        return f"{length:,.2f}"
    return f"{length:#.4g}"


def duration(seconds: float) -> str:
    """Return a time such as "1 h 02 min 03 s", "2 min 03 s" or "3.4 s"."""
    whole_minutes, rest = divmod(round(seconds), 60)
    if whole_minutes >= 60:
        hours, minutes = divmod(whole_minutes, 60)
        return f"{hours} h {minutes:02} min {rest:02} s"
    if whole_minutes:
        return f"{whole_minutes} min {rest:02} s"
    return f"{seconds:.1f} s"


def counted(number: int, noun: str) -> str:
    """Return the number with its noun, as in "1 target" and "2 targets"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def listed(words: Sequence[str], most: int = 200) -> str:
    """Join them as in "a, b and c"."""
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def printable(text: str) -> str:
    """Return one line, without the control characters that a terminal would obey or XML would reject."""
    return _CONTROL.sub(" ", text)


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """Return a table in which no text can run as a formula. Missing values are left blank."""
    table = io.StringIO()
    writer = csv.DictWriter(table, columns, extrasaction="ignore")
    writer.writerow({column: _escaped_cell(column) for column in columns})
    for row in rows:
        writer.writerow({column: _escaped_cell(cell) for column, cell in row.items()})
    return table.getvalue()


def _escaped_cell(cell: object) -> object:
    """Return a CSV cell, marked with an apostrophe where a spreadsheet would run it as a formula."""
    if not isinstance(cell, str):
        return cell
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
    if is_formula or cell.startswith(("\t", "\r")):
        return f"'{cell}"
    return cell
