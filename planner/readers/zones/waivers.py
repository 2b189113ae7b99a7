"""Zones that a pilot with a permit may pass over."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ....core.errors import InputError, nearest
from ....core.zones import Zone
from ..outlines import Outline, ZoneFile

WAIVED = "waived"


def apply_waivers(
    sources: list[Zone | ZoneFile], waivers: Sequence[str]
) -> tuple[list[Zone | ZoneFile], list[str]]:
    """Leave out the zones that the waivers name. Return the sources that remain, and those zones' titles."""
    matcher = _Matcher(waivers)
    remaining: list[Zone | ZoneFile] = []
    titles = []
    for source in sources:
        if isinstance(source, ZoneFile):
            titles += _waive_in_file(source, matcher)
            remaining.append(source)
        elif matcher.matches([source.name]):
            titles.append(source.name)
        else:
            remaining.append(source)

    matcher.check_all_matched()
    return remaining, list(dict.fromkeys(titles))


class _Matcher:
    """Compares the waivers with zones' labels, and remembers which of them have matched."""

    def __init__(self, waivers: Sequence[str]) -> None:
        self._waivers = waivers
        self._matched: set[str] = set()
        self._labels: set[str] = set()

    def matches(self, labels: list[str]) -> bool:
        """Tell whether any waiver names any of a zone's labels."""
        labels = [_tidy(label) for label in labels if label]
        self._labels.update(labels)

        is_waived = False
        for waiver in self._waivers:
            if any(_fits(label, waiver) for label in labels):
                self._matched.add(waiver)
                is_waived = True
        return is_waived

    def check_all_matched(self) -> None:
        """Raise for a waiver that has named no zone."""
        for waiver in self._waivers:
            if waiver not in self._matched:
                hint = nearest(_tidy(waiver), self._labels) or ": give its whole name, or end it with *"
                raise InputError(f"--waive {waiver!r} is no zone's name, class or place{hint}")


def _waive_in_file(file: ZoneFile, matcher: _Matcher) -> list[str]:
    """Mark the file's outlines that are waived, and return their titles."""
    titles = []
    for outline in file.outlines:
        if not outline.left_out and matcher.matches(_labels_of(outline)):
            outline.left_out = WAIVED
            titles.append(f"{Path(file.title).name}, {outline.title}")
    return titles


def _labels_of(outline: Outline) -> list[str]:
    labels = [outline.name, outline.where]
    for name in outline.classes:
        labels += [name, f"class {name}"]
    return labels


def _fits(label: str, waiver: str) -> bool:
    """Tell whether the waiver names the label. Only * is special, as names often hold brackets."""
    pattern = _tidy(waiver).replace("[", "[[]").replace("?", "[?]")
    return fnmatchcase(label, pattern)


def _tidy(text: str) -> str:
    return " ".join(text.casefold().split())
