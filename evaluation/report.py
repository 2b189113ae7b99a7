"""The report on an experiment: its tables and its pictures."""

import base64
from collections.abc import Sequence
from pathlib import Path

from ..core.helpers.files import write_text
from ..core.helpers.page import page, table, text
from .tables import Table


def write_comparison(
    path: Path,
    scope: str,
    notes: Sequence[str],
    tables: Sequence[Table],
    gaps: Path,
    convergence: Path,
    pictures: dict[str, Path],
) -> None:
    parts = [f'<p class="hint">{"<br>".join(map(text, notes))}</p>']
    parts += [f"<h2>{text(one.title)}</h2>{table(one.header, one.cells, one.text_columns)}" for one in tables]
    parts.append(f"<h2>Gap against time</h2>{_image(gaps, 'Mean gap against mean time')}")
    plot = _image(convergence, "Best makespan against time")
    parts.append(f"<h2>Convergence</h2>{plot}<h2>Best plans</h2>")
    for index, (name, picture) in enumerate(pictures.items()):
        summary = f"<summary>{text(name)}</summary>"
        image = _image(picture, f"Plans for {name}")
        parts.append(f"<details{'' if index else ' open'}>{summary}{image}</details>")
    write_text(path, page("Comparison of methods", scope, "\n".join(parts)))


def _image(path: Path, description: str) -> str:
    content = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{text(description)}" src="data:image/png;base64,{content}">'
