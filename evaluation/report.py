"""The report on an experiment: its finding, its tables and its pictures."""

import base64
from collections.abc import Sequence
from pathlib import Path

from ..core.helpers.files import write_text
from ..core.helpers.page import page, table, text
from .tables import Table


def write_comparison(
    out: Path,
    scope: str,
    finding: Sequence[str],
    notes: Sequence[str],
    tables: Sequence[Table],
    pictures: dict[str, Path],
) -> None:
    """Write report.html. The folder must hold the plots already."""
    note_lines = "<br>".join(map(text, notes))
    parts = [
        f"<p>{text(' '.join(finding))}</p>",
        _image(out / "summary.png", "Each method's mean gap"),
        f'<p class="hint">{note_lines}</p>',
    ]
    for shown in tables:
        heading = f"<h2>{text(shown.title)}</h2>"
        parts.append(heading + table(shown.header, shown.cells, shown.text_columns))
    parts += [
        "<h2>Gap against time</h2>",
        _image(out / "gaps.png", "Mean gap against mean time"),
        "<h2>Convergence</h2>",
        _image(out / "convergence.png", "Best makespan against time"),
        "<h2>Best plans</h2>",
    ]
    for index, (name, picture) in enumerate(pictures.items()):
        summary = f"<summary>{text(name)}</summary>"
        image = _image(picture, f"Plans for {name}")
        opening = "<details open>" if index == 0 else "<details>"
        parts.append(f"{opening}{summary}{image}</details>")
    write_text(out / "report.html", page("Comparison of methods", scope, "\n".join(parts)))


def _image(path: Path, description: str) -> str:
    content = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{text(description)}" src="data:image/png;base64,{content}">'
