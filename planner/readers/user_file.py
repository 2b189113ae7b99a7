"""A user's file, and what the user says about how to read it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...core.helpers.decoding import decode
from .crs import is_in_degrees
from .gis import Layer, layers_in

_HEAD_LENGTH = 100_000  # characters


@dataclass(frozen=True)
class ReadOptions:
    """The user's settings for reading a file. None leaves each to the file."""

    encoding: str | None
    decimal: str | None  # "." or ","
    columns: str | None
    crs: str | None
    reads_bearings: bool = False  # only level passes have a use for them

    @property
    def in_degrees(self) -> bool | None:
        """Whether the user's crs makes x and y degrees, if there is one."""
        if self.crs is None:
            return None
        return is_in_degrees(self.crs)


@dataclass(frozen=True)
class UserFile:
    """A file's bytes, and the views of them that formats ask for. Each view is made at most once."""

    path: Path
    content: bytes
    encoding: str | None = None

    @property
    def suffix(self) -> str:
        """The name's suffix, in lower case."""
        return self.path.suffix.lower()

    @cached_property
    def text(self) -> str:
        """The content as text. This raises for a file that is none."""
        return decode(self.content, self.encoding)

    @cached_property
    def head(self) -> str:
        """The start of the text, after any blank space."""
        return self.text.lstrip()[:_HEAD_LENGTH]

    @cached_property
    def layers(self) -> list[Layer]:
        """The layers of a Shapefile or a GeoPackage. Any other format has none."""
        return layers_in(self.path, self.content)
