"""What the generated pages share."""

from collections.abc import Iterable, Sequence

GENERATED = "<!-- Made from the code by `make reference`: do not edit. -->"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table. A cell's line breaks become spaces."""
    rule = ["---"] * len(header)
    lines = []
    for row in [header, rule, *rows]:
        cells = [" ".join(cell.split()) for cell in row]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines)
