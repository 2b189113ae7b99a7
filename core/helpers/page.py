"""The frame and the parts that all reports share. Whatever takes text here escapes it."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from .text import printable

_STYLE = Path(__file__).with_name("style.css")


def text(value: object) -> str:
    return escape(printable(str(value)))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = ()) -> str:
    """Columns are numbers, and so flush right, unless they are among `text_columns`."""

    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = (' class="words"' if column in text_columns else "" for column in range(len(cells)))
        row = "".join(f"<{tag}{kind}>{text(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{row}</tr>"

    body = "\n".join(row("td", cells) for cells in rows)
    return f'<div class="scroll"><table><thead>{row("th", header)}</thead><tbody>{body}</tbody></table></div>'


def cards(facts: dict[str, str | None]) -> str:
    known = {name: value for name, value in facts.items() if value}
    items = (f"<div><dt>{text(name)}</dt><dd>{text(value)}</dd></div>" for name, value in known.items())
    return f'<dl class="cards">{"".join(items)}</dl>'


def page(title: str, subtitle: str, body: str, script: str = "") -> str:
    """A whole document. Its policy lets no other script run, and nothing load from anywhere."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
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
