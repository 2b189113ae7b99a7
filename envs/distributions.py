"""How random points lie. Each function is given uniform points in the unit square, and returns as many.

Explosion and implosion follow the idea of Bossek et al. (2019), with which the field tests generalisation.
"""

import math

import numpy as np


def _uniform(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return points


def clusters(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Gather the points around two to seven centres."""
    count = random.integers(2, 8)
    centres = random.random((count, 2))
    chosen = random.choice(centres, len(points))
    spread = random.uniform(0.04, 0.15)
    return _reflected(random.normal(chosen, spread))


def _gaussian(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return _reflected(random.normal(0.5, 0.15, points.shape))


def _explosion(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Throw the points in a disc to just beyond its rim."""
    centre = random.uniform(0.4, 0.6, 2)
    offsets = points - centre
    distances = np.linalg.norm(offsets, axis=1, keepdims=True)
    thrown = centre + offsets / distances * random.uniform(0.3, 0.4, distances.shape)
    return np.where(distances < 0.3, thrown, points)


def _implosion(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Draw the points in a disc towards its centre."""
    centre = random.uniform(0.3, 0.7, 2)
    offsets = points - centre
    distances = np.linalg.norm(offsets, axis=1, keepdims=True)
    return np.where(distances < 0.3, centre + 0.25 * offsets, points)


def _grid(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    side = math.ceil(math.sqrt(len(points)))
    cells = random.permutation(side * side)[: len(points)]
    return (np.stack(np.divmod(cells, side), axis=1) + 0.5) / side


def _ring(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    angles = 2 * np.pi * points[:, :1]
    distances = 0.4 + 0.1 * points[:, 1:]
    return 0.5 + distances * np.hstack([np.cos(angles), np.sin(angles)])


def _reflected(points: np.ndarray) -> np.ndarray:
    """Fold what lies beyond the square's walls back into it."""
    return np.abs((points + 1) % 2 - 1)


DISTRIBUTIONS = {
    "uniform": _uniform,
    "clusters": clusters,
    "gaussian": _gaussian,
    "explosion": _explosion,
    "implosion": _implosion,
    "grid": _grid,
    "ring": _ring,
}
