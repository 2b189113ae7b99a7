"""All that an export writes and says, which is gathered before any file is touched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..itinerary import PlannedTour
from ..missions.checklist import Parameter
from .spreadsheet import Sortie

Altitudes = Mapping[PlannedTour, float | None]  # of the tours that fly; only missions must have them


@dataclass
class Contents:
    """The text of each file, the messages about them, and what `Exported` passes on."""

    files: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    schedule: Sequence[Sortie] = ()
    parameters: Sequence[Parameter] = ()
    overruns: Sequence[str] = ()
    flight_rows: Sequence[dict[str, str]] = ()
    crew_steps: Sequence[str] = ()
    briefing: Path | None = None
