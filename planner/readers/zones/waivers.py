"""Zones that a pilot with a permit may pass over."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ....core.errors import InputError, nearest
from ....core.zones import Zone
from ..outlines import ZoneFile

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
            for outline in source.outlines:
                classes = [*outline.classes, *(f"class {name}" for name in outline.classes)]
                if not outline.left_out and matcher.matches([outline.name, outline.where, *classes]):
                    outline.left_out = WAIVED
                    titles.append(f"{Path(source.title).name}, {outline.title}")
            remaining.append(source)
        elif matcher.matches([source.name]):
            titles.append(source.name)
        else:
            remaining.append(source)
    matcher.check_all_matched()
    return remaining, list(dict.fromkeys(titles))


class _Matcher:
    def __init__(self, waivers: Sequence[str]) -> None:
        self._waivers = waivers
        self._matched: set[str] = set()
        self._labels: set[str] = set()

    def matches(self, labels: list[str]) -> bool:
        labels = [_tidy(label) for label in labels if label]
        self._labels.update(labels)
        found = {waiver for waiver in self._waivers if any(_fits(label, waiver) for label in labels)}
        self._matched |= found
        return bool(found)

    def check_all_matched(self) -> None:
        for waiver in self._waivers:
            if waiver not in self._matched:
                hint = nearest(_tidy(waiver), self._labels) or ": give its whole name, or end it with *"
                raise InputError(f"--waive {waiver!r} is no zone's name, class or place{hint}")


def _fits(label: str, waiver: str) -> bool:
    """Only * is special, as names often hold brackets."""
    pattern = _tidy(waiver).replace("[", "[[]").replace("?", "[?]")
    return fnmatchcase(label, pattern)


def _tidy(text: str) -> str:
    return " ".join(text.casefold().split())
