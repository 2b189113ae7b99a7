"""The ground's heights around an instance, as square cells on its plane."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .errors import InputError, finite_number, positive_number

# These stand for a height that is not known. They are above any ground, so a maximum keeps them.
VOID = 20_000.0
OUTSIDE = 30_000.0
MOST_CELLS = 1200  # along a side

DEFAULT_CLIMB_RATE = 2.5  # metres a second
DEFAULT_DESCENT_RATE = 2.0
DEFAULT_MAX_HEIGHT = 120.0
_SAME_PLACE = 0.5  # metres


@dataclass(frozen=True, eq=False)
class Terrain:
    """The highest ground in each cell, and the limits within which aircraft follow it.

    Attributes:
        heights: Metres above the sea, for [row from the south, column from the west].
        west: The x of the first column's edge.
        south: The y of the first row's edge.
        cell: The length of a cell's side.
        bases: Rows (x, y, metres above the sea), where the ground is known more exactly.
        climb_rate: The most metres a second that the aircraft climb, if the user says.
        descent_rate: The most that they descend.
        max_height: The metres above the ground beyond which a flight gets a warning.
    """

    heights: np.ndarray = field(repr=False)
    west: float
    south: float
    cell: float
    bases: tuple[tuple[float, ...], ...] = ()
    climb_rate: float | None = None
    descent_rate: float | None = None
    max_height: float = DEFAULT_MAX_HEIGHT

    def __post_init__(self) -> None:
        checked = {
            "west": finite_number("the terrain's west edge", self.west),
            "south": finite_number("the terrain's south edge", self.south),
            "cell": positive_number("the terrain's cell", self.cell),
            "max_height": positive_number("the maximum height", self.max_height),
        }
        if self.climb_rate is not None:
            checked["climb_rate"] = positive_number("the climb rate", self.climb_rate)
        if self.descent_rate is not None:
            checked["descent_rate"] = positive_number("the descent rate", self.descent_rate)
        vars(self).update(checked)
        if not (self.heights < VOID).any():
            raise InputError("the terrain has no heights")

    @cached_property
    def highest(self) -> float:
        """The highest known ground."""
        return float(self.heights[self.heights < VOID].max())

    @cached_property
    def relief(self) -> float:
        """The metres from the lowest ground to the highest."""
        return self.highest - float(self.heights.min())

    def highest_near(self, points: np.ndarray, distance: float) -> np.ndarray:
        """Return for each row (x, y) the highest of the cells that come within this distance of it."""
        columns = (points[:, :1] - self.west) / self.cell
        rows = (points[:, 1:2] - self.south) / self.cell
        reach = distance / self.cell
        steps = np.arange(-math.ceil(reach), math.ceil(reach) + 1)

        near_columns = np.floor(columns) + steps
        across = _gaps(columns, near_columns)
        highest = np.full(len(points), -np.inf)
        for step in steps:
            near_rows = np.floor(rows) + step
            is_near = np.hypot(across, _gaps(rows, near_rows)) <= reach
            heights = np.where(is_near, self._cells(near_rows, near_columns), -np.inf)
            highest = np.maximum(highest, heights.max(axis=1))
        return highest

    def elevation_at(self, x: float, y: float) -> float:
        """Return the ground at a base. In doubt it is too low, which makes missions from there higher."""
        for base_x, base_y, elevation in self.bases:
            if math.dist((x, y), (base_x, base_y)) < _SAME_PLACE:
                return elevation
        steps = np.arange(-1, 2)
        columns = (x - self.west) // self.cell + steps
        rows = (y - self.south) // self.cell + steps
        return float(self._cells(rows[:, None], columns).min())

    def _cells(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        row_count, column_count = self.heights.shape
        held_rows = np.clip(rows, 0, row_count - 1).astype(int)
        held_columns = np.clip(columns, 0, column_count - 1).astype(int)
        is_held = (held_rows == rows) & (held_columns == columns)
        return np.where(is_held, self.heights[held_rows, held_columns], OUTSIDE)


def _gaps(positions: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return how far each position is from each cell along one axis, in cells."""
    return np.maximum(np.abs(positions - (cells + 0.5)) - 0.5, 0)
