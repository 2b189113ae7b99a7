"""A tutorial's page as a notebook."""

import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

# A block of code, or a picture whose title is the file that the reader's own run writes.
_RUNNABLE = re.compile(r'(?ms)^(```(?:python|sh)\n.*?^```|!\[[^\n]*"\))$')
_LINE_CONTINUATION = re.compile(r"\\\n +")
_FILE_COMMENT = re.compile(r"# (\w+\.py)")
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(page: Path) -> str:
    """Return the notebook as JSON."""
    parts = _RUNNABLE.split(page.read_text(encoding="utf-8"))
    cells = []
    for index, part in enumerate(parts):
        if not part.strip():
            continue
        is_runnable = index % 2 == 1  # prose and runnable parts take turns
        cell = new_code_cell(_code(part)) if is_runnable else new_markdown_cell(part.strip())
        cell.id = f"cell-{index}"
        cells.append(cell)

    notebook = new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})
    return nbformat.writes(notebook) + "\n"


def _code(block: str) -> str:
    """Return the cell that shows a picture, runs commands, writes a file, or runs Python."""
    is_picture = block.startswith("!")
    if is_picture:
        title = block.split('"')[-2]
        return f'from IPython.display import Image\n\nImage("{title}")'

    opening_fence, *lines, _ = _LINE_CONTINUATION.sub("", block).splitlines()
    if opening_fence == "```sh":
        return "\n".join(f"!{line}" for line in lines)

    file_comment = _FILE_COMMENT.fullmatch(lines[0])
    if file_comment:
        lines[0] = f"%%writefile {file_comment[1]}"
    return "\n".join(lines)
