"""Lanes as an instance's targets."""

import numpy as np

from ...core.instance import Instance
from ...core.survey import Lane
from ...core.target import Target
from .corridors import corners_of
from .cutting import in_parts, longest_to_share, points_along, straights_of

LinesByName = dict[str, list[np.ndarray]]


def lane_targets(instance: Instance, lines_by_name: LinesByName) -> list[Target]:
    """Return a target for each part of each lane, once the long ones are cut."""
    all_lines = [line for lines in lines_by_name.values() for line in lines]
    longest = longest_to_share(instance, all_lines)
    targets = []
    for name, lines in lines_by_name.items():
        parts = []
        for line in lines:
            parts += in_parts(instance, line, longest)
        for number, part in enumerate(parts, 1):
            targets.append(lane_target(instance, part, name, f"{name} lane {number}"))
    return targets


def lane_target(instance: Instance, line: np.ndarray, area: str, target_id: str) -> Target:
    """Return the lane as a target in the middle of its longest straight."""
    stations, begins, ends = straights_of(instance, line)
    longest = (ends - begins).argmax()
    middle = (begins[longest] + ends[longest]) / 2
    ((x, y),) = points_along(line, stations, [middle]).tolist()
    stray = float(corners_of(instance, line).misses.max())
    return Target(target_id, x, y, lane=Lane(line.tolist(), range=stray, area=area))
