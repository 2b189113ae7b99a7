"""Putting an export's missions in the place of an earlier one's."""

from collections.abc import Collection
from pathlib import Path

from ...core.helpers.ownership import is_own
from ...core.helpers.replacing import replace_files
from ..itinerary import mission_files
from .contents import Contents
from .formats import Format

SCHEDULE = "schedule.csv"
ITEMS = "items.csv"
BRIEFING = "briefing.html"
COMPANIONS = {
    SCHEDULE: "schedule",
    ITEMS: "items",
    BRIEFING: "briefing",
}  # the kinds of files beside missions


def replace_missions(folder: Path, format: Format, contents: Contents, flown: Collection[str]) -> None:
    """Write the files in place of an earlier export in this format, and keep all else, also the `flown`.

    The contents get a note for each file that is removed, and a warning for each stray one that stays.
    """
    companions = [folder / name for name in COMPANIONS]
    missions = [path for path in mission_files(folder) if path.stem not in flown]
    found = [path for path in (*companions, *missions) if path.is_file()]
    earlier = [path for path in found if path.suffix == format.suffix and is_own(path, format.name)]
    earlier += [path for path in found if path in companions and is_own(path, COMPANIONS[path.name])]

    # The schedule goes first and comes last, so that it never stands beside a part of the missions.
    replaced = [path for path in found if path in contents.files or path in earlier]
    replace_files(folder, replaced, contents.files)

    for path in earlier:
        if path not in contents.files:
            contents.notes.append(f"{path} was of an earlier export, and is removed")
    for path in found:
        if path not in replaced and path.name not in (ITEMS, BRIEFING):
            contents.warnings.append(
                f"{path} is left from another export and is not part of this plan: do not fly it"
            )
