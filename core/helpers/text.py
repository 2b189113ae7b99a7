"""Numbers and users' text, as they are shown to people."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


def readable(length: float) -> str:
    """A length with two decimals, or with four significant digits if it is small."""
    return f"{length:,.2f}" if length >= 10 or length == 0 else f"{length:#.4g}"


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min {rest:02} s"
    return f"{minutes} min {rest:02} s" if minutes else f"{seconds:.1f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(words: Sequence[str], most: int = 200) -> str:
    """Join them as in "a, b and c"."""
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def printable(text: str) -> str:
    """One line, without the control characters that a terminal would obey or XML would reject."""
    return _CONTROL.sub(" ", text)


def _inert(text: str) -> str:
    """Text for a CSV cell, marked with an apostrophe where a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """A table in which no text can run as a formula. Missing values are left blank."""
    table = io.StringIO()
    writer = csv.DictWriter(table, columns, extrasaction="ignore")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _inert(cell) if isinstance(cell, str) else cell for key, cell in row.items()})
    return table.getvalue()
