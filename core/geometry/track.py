"""A flight of turns and straights through moving air, as it passes over the ground."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .pieces import Piece

Pose = tuple[float, float, float]
X, Y, HEADING = range(3)  # the parts of a pose
SIDES = {"L": 1, "S": 0, "R": -1}  # the sign of a piece's change of heading
_LEAST_PIECE = 1e-9  # in radii


@dataclass(frozen=True)
class Track:
    """A flight of pieces from a pose. Distances are through the air, and headings are the nose's."""

    start: Pose
    radius: float
    pieces: tuple[Piece, ...]
    drift: tuple[float, float] = (0.0, 0.0)  # the wind over the airspeed

    @cached_property
    def turns(self) -> np.ndarray:
        """Each piece's change of heading, in radians."""
        turns = [SIDES[letter] * math.radians(amount) for letter, amount in self.pieces]
        return np.array(turns)

    @cached_property
    def lengths(self) -> np.ndarray:
        """Each piece's length."""
        arcs = np.abs(self.turns) * self.radius
        straights = [amount if letter == "S" else 0.0 for letter, amount in self.pieces]
        return arcs + straights

    @cached_property
    def marks(self) -> np.ndarray:
        """The distance flown before each piece, and after the last."""
        return np.concatenate([[0.0], self.lengths.cumsum()])

    @cached_property
    def joints(self) -> np.ndarray:
        """The pose before each piece, and after the last."""
        turned = np.concatenate([[0.0], self.turns.cumsum()])
        headings = self.start[HEADING] + turned
        steps = self._ground_steps(headings[:-1], self.turns, self.lengths)
        moved = np.concatenate([[[0.0, 0.0]], steps.cumsum(axis=0)])
        places = self.start[:2] + moved
        return np.column_stack([places, headings])

    @property
    def length(self) -> float:
        """The whole distance through the air."""
        return float(self.marks[-1])

    def poses_at(self, distances: np.ndarray) -> np.ndarray:
        """Return one row (x, y, heading) for each distance along the track."""
        flown_pieces = np.flatnonzero(self.lengths)
        if len(flown_pieces) == 0:
            return np.tile(self.start, (len(distances), 1))

        # Each distance ends within a piece, of which only the first part is flown.
        begun_counts = np.searchsorted(self.marks[flown_pieces], distances)
        pieces = flown_pieces[np.maximum(begun_counts - 1, 0)]
        piece_lengths = self.lengths[pieces]
        part_lengths = np.clip(distances - self.marks[pieces], 0, piece_lengths)
        part_turns = self.turns[pieces] * part_lengths / piece_lengths

        starts = self.joints[pieces]
        steps = self._ground_steps(starts[:, HEADING], part_turns, part_lengths)
        places = starts[:, :2] + steps
        headings = (starts[:, HEADING] + part_turns) % math.tau
        return np.column_stack([places, headings])

    def stations(self, max_turn: float) -> np.ndarray:
        """Return distances from the start to the end, with every joint, at most `max_turn` radians apart."""
        pieces = np.flatnonzero(self.lengths > _LEAST_PIECE * self.radius)
        part_counts = np.ceil(np.abs(self.turns[pieces]) / max_turn)
        part_counts = np.maximum(part_counts, 1).astype(int)

        # Each piece is cut into equal parts, and a station ends each. It is measured from the piece's end.
        piece_of_part = pieces.repeat(part_counts)
        part_numbers = np.arange(1, part_counts.sum() + 1)
        parts_ahead = part_counts.cumsum().repeat(part_counts) - part_numbers
        shares_ahead = parts_ahead / part_counts.repeat(part_counts)
        piece_ends = self.marks[piece_of_part + 1]
        part_ends = piece_ends - shares_ahead * self.lengths[piece_of_part]
        return np.concatenate([[0.0], part_ends[:-1], [self.length]])

    def sample(self, max_turn: float = math.radians(5)) -> np.ndarray:
        """Return poses from the start to the end, with at most `max_turn` radians between two."""
        return self.poses_at(self.stations(max_turn))

    def _ground_steps(self, headings: np.ndarray, turns: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Return rows (dx, dy) over the ground, for arcs that begin with these headings.

        An arc's chord points halfway through its turn. A straight is an arc that does not turn.
        """
        chords = lengths * np.sinc(turns / math.tau)
        directions = headings + turns / 2
        air_x = chords * np.cos(directions)
        air_y = chords * np.sin(directions)
        drifted = np.outer(lengths, self.drift)
        return np.column_stack([air_x, air_y]) + drifted


def piece_of_turn(angle: float) -> Piece:
    """Return the piece that turns by this many radians to the left."""
    letter = "R" if angle < 0 else "L"
    return letter, math.degrees(abs(angle))
