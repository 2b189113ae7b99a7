"""Targets in order of their bearing from the depot."""

import math

import numpy as np


def angular_ranks(points: np.ndarray) -> np.ndarray:
    """Return each target's rank, counter-clockwise around the depot (row 0) from the widest empty angle."""
    offsets = points[1:] - points[0]
    angles = np.arctan2(offsets[:, 1], offsets[:, 0])
    order = np.argsort(angles, kind="stable")
    sorted_angles = angles[order]
    gaps = np.diff(sorted_angles, append=sorted_angles[0] + math.tau)
    after_widest_gap = gaps.argmax() + 1
    return np.argsort(np.roll(order, -after_widest_gap))


def sectors(points: np.ndarray, vehicles: int, turned: int = 0) -> np.ndarray:
    """Return a vehicle for each target, in sectors with equal numbers of targets.

    The first sector begins `turned` ranks early.
    """
    ranks = angular_ranks(points)
    count = len(ranks)
    turned_ranks = (ranks + turned) % count
    return turned_ranks * vehicles // count
