"""A flight of turns and straights through moving air, as it passes over the ground."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .pieces import Piece

Pose = tuple[float, float, float]
SIDES = {"L": 1, "S": 0, "R": -1}
_LEAST_PIECE = 1e-9  # in radii


@dataclass(frozen=True)
class Track:
    """`drift` is the wind over the airspeed. Distances are through the air, and headings are the nose's."""

    start: Pose
    radius: float
    pieces: tuple[Piece, ...]
    drift: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def turns(self) -> np.ndarray:
        """Each piece's change of heading, in radians."""
        return np.array([SIDES[letter] * math.radians(amount) for letter, amount in self.pieces])

    @cached_property
    def lengths(self) -> np.ndarray:
        straights = [amount * (letter == "S") for letter, amount in self.pieces]
        return np.abs(self.turns) * self.radius + straights

    @cached_property
    def marks(self) -> np.ndarray:
        """The distance flown before each piece, and after the last."""
        return np.concatenate([[0.0], self.lengths.cumsum()])

    @cached_property
    def joints(self) -> np.ndarray:
        """The pose before each piece, and after the last."""
        headings = self.start[2] + np.concatenate([[0.0], self.turns.cumsum()])
        steps = self._steps(headings[:-1], self.turns, self.lengths)
        places = self.start[:2] + np.concatenate([[[0.0, 0.0]], steps.cumsum(axis=0)])
        return np.column_stack([places, headings])

    @property
    def length(self) -> float:
        return float(self.marks[-1])

    def _steps(self, headings: np.ndarray, turns: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        chords, courses = lengths * np.sinc(turns / math.tau), headings + turns / 2
        through_the_air = np.column_stack([chords * np.cos(courses), chords * np.sin(courses)])
        return through_the_air + np.outer(lengths, self.drift)

    def poses_at(self, distances: np.ndarray) -> np.ndarray:
        """One row (x, y, heading) for each distance along the track."""
        if len(flown := np.flatnonzero(self.lengths)) == 0:
            return np.tile(self.start, (len(distances), 1))
        at = flown[np.maximum(np.searchsorted(self.marks[flown], distances) - 1, 0)]
        lengths = np.clip(distances - self.marks[at], 0, self.lengths[at])
        turns, joints = self.turns[at] * lengths / self.lengths[at], self.joints[at]
        places = joints[:, :2] + self._steps(joints[:, 2], turns, lengths)
        return np.column_stack([places, (joints[:, 2] + turns) % math.tau])

    def stations(self, max_turn: float) -> np.ndarray:
        """Distances from the start to the end, with every joint, and at most `max_turn` radians apart."""
        at = np.flatnonzero(self.lengths > _LEAST_PIECE * self.radius)
        counts = np.maximum(np.ceil(np.abs(self.turns[at]) / max_turn), 1).astype(int)
        ahead = (counts.cumsum().repeat(counts) - np.arange(1, counts.sum() + 1)) / counts.repeat(counts)
        found = self.marks[at + 1].repeat(counts) - ahead * self.lengths[at].repeat(counts)
        return np.concatenate([[0.0], found[:-1], self.marks[-1:]])

    def sample(self, max_turn: float = math.radians(5)) -> np.ndarray:
        """Poses from the start to the end, with at most `max_turn` radians between two."""
        return self.poses_at(self.stations(max_turn))


def piece_of_turn(angle: float) -> Piece:
    """For radians to the left."""
    return "R" if angle < 0 else "L", math.degrees(abs(angle))
