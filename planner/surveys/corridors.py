"""Lanes along a line. One follows the bends that every vehicle can round, and ends at any other."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ...core.engine.flight_models import distinct_kinds
from ...core.geometry.bends import bend_between, courses_along
from ...core.instance import Instance
from ..missions.flights import distances_between
from .regions import Region
from .strips import lane_offsets

# How far a track may cut a corner.
_TOLERANCE_IN_SPACINGS = 0.25
_TOLERANCE_IN_RADII = 0.1  # without a spacing
_SIMPLIFYING_SHARES = (1 / 64, 1 / 16, 1 / 4, 1 / 2)  # of that tolerance
_MARGIN = 1.01  # a factor on what a bend needs, against rounding


class Corners(NamedTuple):
    """What the worst vehicle needs at each corner of a line, in either direction. The ends need nothing."""

    reaches: np.ndarray  # how far along the line its turn begins or ends
    misses: np.ndarray  # how far from the corner it passes


def corners_of(instance: Instance, line: np.ndarray) -> Corners:
    """Return what the vehicles need to follow this line."""
    corners = Corners(np.zeros(len(line)), np.zeros(len(line)))
    east, north = instance.airspace.wind
    for index, (course, next_course) in enumerate(pairwise(courses_along(line).tolist()), 1):
        bends = []
        for speed, radius in distinct_kinds(instance):
            drift = east / speed, north / speed
            bends.append(bend_between(course, next_course, radius, drift))
            bends.append(bend_between(next_course + math.pi, course + math.pi, radius, drift))
        corners.reaches[index] = _MARGIN * max(max(bend.before, bend.after) for bend in bends)
        corners.misses[index] = _MARGIN * max(bend.miss for bend in bends)
    return corners


def lanes_along(instance: Instance, region: Region) -> list[np.ndarray]:
    """Return the lanes side by side that cover the corridor, or the one that follows the line."""
    if region.spacing is None:
        return _in_gentle_parts(instance, region.shape, _TOLERANCE_IN_RADII * instance.radius, spacing=0)

    tolerance = _TOLERANCE_IN_SPACINGS * region.spacing
    lanes = []
    for offset in lane_offsets(region.width or region.spacing, region.spacing).tolist():
        parallel = region.shape
        if offset != 0:
            parallel = shapely.line_merge(region.shape.offset_curve(offset, join_style="mitre"))
        for part in shapely.get_parts(parallel):
            lanes += _in_gentle_parts(instance, part, tolerance, region.spacing)
    return lanes


def _in_gentle_parts(
    instance: Instance, shape: shapely.LineString, tolerance: float, spacing: float
) -> list[np.ndarray]:
    """Return the line in few parts. It is simplified only as far as that saves any."""
    choices = []
    for share in _SIMPLIFYING_SHARES:
        simpler = shapely.remove_repeated_points(shape.simplify(share * tolerance))
        line = shapely.get_coordinates(simpler)
        choices.append((line, _sharp_corners(instance, line, tolerance)))
    line, sharp = min(choices, key=lambda choice: len(choice[1]))
    return split_at(line, sharp, spacing)


def _sharp_corners(instance: Instance, line: np.ndarray, tolerance: float) -> list[int]:
    """Return the corners at which a lane must end, as their turns stray too far or have no room."""
    reaches, misses = corners_of(instance, line)
    lengths = distances_between(line)
    sharp = []
    for index in range(1, len(line) - 1):
        room = min(lengths[index - 1] - reaches[index - 1], lengths[index])
        if misses[index] > tolerance or reaches[index] >= room:
            sharp.append(index)
            reaches[index] = 0
    return sharp


def split_at(line: np.ndarray, corners: list[int], spacing: float) -> list[np.ndarray]:
    """Return the parts between these corners. They go on far enough to cover the outside of each."""
    courses = courses_along(line)
    directions = np.column_stack([np.cos(courses), np.sin(courses)])
    overshoots = np.zeros(len(line))
    for index in corners:
        change = abs(math.remainder(courses[index] - courses[index - 1], math.tau))
        overshoots[index] = spacing / 2 * min(math.tan(change / 2), 1)

    parts = []
    for first, last in pairwise([0, *corners, len(line) - 1]):
        part = line[first : last + 1].copy()
        part[0] -= overshoots[first] * directions[first]
        part[-1] += overshoots[last] * directions[last - 1]
        parts.append(part)
    return parts
