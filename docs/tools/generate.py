"""Write the pages that are made from others: `make reference`. A test fails if one is out of date."""

from pathlib import Path

from .api import api_page
from .commands import commands_page
from .notebook import notebook_of

DOCS = Path(__file__).parents[1]


def generated() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    return {
        DOCS / "reference" / "api.md": api_page(),
        DOCS / "reference" / "commands.md": commands_page(),
        DOCS / "tutorials" / "policy.ipynb": notebook_of(DOCS / "tutorials" / "policy.md"),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
