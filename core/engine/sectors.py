"""Targets in order of their bearing from the depot."""

import math

import numpy as np


def angular_ranks(points: np.ndarray) -> np.ndarray:
    """Each target's rank, counter-clockwise around the depot (row 0) from the widest empty angle."""
    offsets = points[1:] - points[0]
    angles = np.arctan2(offsets[:, 1], offsets[:, 0])
    order = np.argsort(angles, kind="stable")
    widest = np.diff(angles[order], append=angles[order[0]] + math.tau).argmax()
    return np.argsort(np.roll(order, -widest - 1))


def sectors(points: np.ndarray, vehicles: int, turned: int = 0) -> np.ndarray:
    """A vehicle for each target: sectors with equal numbers of targets, the first `turned` ranks early."""
    ranks = angular_ranks(points)
    return (ranks + turned) % len(ranks) * vehicles // len(ranks)
