"""The pieces that a flight is made of, and how they group into paths."""

from collections.abc import Sequence
from typing import NamedTuple

Piece = tuple[str, float]  # L or R with degrees, or S with a distance through the air


class PathPieces(NamedTuple):
    """The path from one pose to the next: a turn, then a straight or a turn, then a turn.

    A piece may have no length. A leg is one path, or several if it goes around zones.
    """

    first_turn: Piece
    middle: Piece
    last_turn: Piece


PIECES_PER_PATH = len(PathPieces._fields)
NO_FLIGHT = PathPieces(("L", 0.0), ("S", 0.0), ("L", 0.0))


def leg_of(paths: Sequence[PathPieces]) -> list[Piece]:
    """Return the pieces of these paths in a row, as a tour stores a leg."""
    return [piece for path in paths for piece in path]


def paths_of(leg: Sequence[Piece]) -> list[PathPieces]:
    """Return the paths that a leg is made of. There are none if a file from elsewhere cut it otherwise."""
    if len(leg) % PIECES_PER_PATH != 0:
        return []
    firsts = range(0, len(leg), PIECES_PER_PATH)
    return [PathPieces(*leg[first : first + PIECES_PER_PATH]) for first in firsts]
