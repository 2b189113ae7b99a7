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
    """The folder must hold the plots already."""
    parts = [
        f"<p>{text(' '.join(finding))}</p>",
        _image(out / "summary.png", "Each method's mean gap"),
        f'<p class="hint">{"<br>".join(map(text, notes))}</p>',
    ]
    for shown in tables:
        parts.append(f"<h2>{text(shown.title)}</h2>{table(shown.header, shown.cells, shown.text_columns)}")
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
        parts.append(f"<details{'' if index else ' open'}>{summary}{image}</details>")
    write_text(out / "report.html", page("Comparison of methods", scope, "\n".join(parts)))


def _image(path: Path, description: str) -> str:
    content = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{text(description)}" src="data:image/png;base64,{content}">'
