"""The user's own columns, beside those of an export."""

from collections.abc import Collection, Mapping


def under_free_names(cells: Mapping[str, str], taken: Collection[str]) -> dict[str, str]:
    """Return the cells. A header that the export has too, in any letter case, gets "site_" before it."""
    renamed = {}
    for header, cell in cells.items():
        name = header
        while name.casefold() in taken or (name != header and name in cells):
            name = f"site_{name}"
        renamed[name] = cell
    return renamed
