"""A tutorial's page as a notebook."""

import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

# A block of code, or a picture whose title is the file that the reader's own run writes.
_RUNNABLE = re.compile(r'(?ms)^(```(?:python|sh)\n.*?^```|!\[[^\n]*"\))$')
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(page: Path) -> str:
    cells = []
    for index, part in enumerate(_RUNNABLE.split(page.read_text(encoding="utf-8"))):
        if part.strip():
            cells.append(new_code_cell(_code(part)) if index % 2 else new_markdown_cell(part.strip()))
            cells[-1].id = f"cell-{index}"
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})) + "\n"


def _code(block: str) -> str:
    if block.startswith("!"):
        file = block.split('"')[-2]
        return f'from IPython.display import Image\n\nImage("{file}")'
    fence, *lines, _ = re.sub(r"\\\n +", "", block).splitlines()
    if fence == "```sh":
        return "\n".join(f"!{line}" for line in lines)
    is_file = re.fullmatch(r"# \w+\.py", lines[0])
    return "\n".join([f"%%writefile {lines[0][2:]}", *lines[1:]] if is_file else lines)
