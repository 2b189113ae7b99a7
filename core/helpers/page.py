"""The frame and the parts that all reports share. Whatever takes text here escapes it."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from .text import printable

_STYLE = Path(__file__).with_name("style.css")


def text(value: object) -> str:
    """Return a value as one line of escaped text."""
    return escape(printable(str(value)))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = ()) -> str:
    """Return a table. Columns are numbers, and so flush right, unless they are among `text_columns`."""
    body = "\n".join(_table_row("td", cells, text_columns) for cells in rows)
    head = _table_row("th", header, text_columns)
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _table_row(tag: str, cells: Sequence[str], text_columns: Sequence[int]) -> str:
    elements = []
    for column, cell in enumerate(cells):
        attributes = ' class="words"' if column in text_columns else ""
        elements.append(f"<{tag}{attributes}>{text(cell)}</{tag}>")
    return f"<tr>{''.join(elements)}</tr>"


def cards(facts: dict[str, str | None]) -> str:
    """Return a card for each fact that has a value."""
    items = []
    for name, value in facts.items():
        if value:
            items.append(f"<div><dt>{text(name)}</dt><dd>{text(value)}</dd></div>")
    return f'<dl class="cards">{"".join(items)}</dl>'


def page(title: str, subtitle: str, body: str, script: str = "") -> str:
    """Return a whole document. Its policy lets no other script run, and nothing load from anywhere."""
    script_hash = hashlib.sha256(script.encode()).digest()
    digest = base64.b64encode(script_hash).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{text(title)}</title>
<style>{_STYLE.read_text(encoding="utf-8")}</style>
</head>
<body>
<header><h1>{text(title)}</h1><p>{text(subtitle)}</p></header>
<main>{body}</main>
<script>{script}</script>
</body>
</html>
"""
