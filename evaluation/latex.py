"""Tables for a paper. They need LaTeX's package booktabs."""

from ..core.helpers.text import printable
from .tables import Table

_SPECIAL = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        # After a line's end, these would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
)


def as_latex(table: Table) -> str:
    """Return the table as a floating LaTeX table, with its title as the caption."""
    alignment = "".join("l" if index in table.text_columns else "r" for index in range(len(table.header)))
    lines = [
        r"% This needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_escaped(table.title)}.}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _line(table.header),
        r"\midrule",
        *map(_line, table.cells),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _line(cells: list[str]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def _escaped(text: str) -> str:
    return printable(text).translate(_SPECIAL)
