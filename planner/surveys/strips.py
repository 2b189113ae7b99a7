"""Parallel lanes across a polygon. Each is as long as the ground in its strip, which covers the edges too."""

import math

import numpy as np
import shapely

# A rim that is within both of these is not worth a lane of its own. Projecting a field leaves such rims.
_RIM_IN_WIDTHS = 5e-4
_RIM_IN_SPACINGS = 0.05
_SHORTEST_LANE = 1e-3  # of the spacing

_Span = tuple[float, float, float]  # the y of a strip, and the least and greatest x of some ground in it


def lanes_across(
    shape: shapely.Geometry, spacing: float, course: float, longest_gap: float
) -> list[np.ndarray]:
    """Return the lanes in this direction, from one side to the other. One goes on across a short gap."""
    along = math.cos(course), math.sin(course)
    across = -math.sin(course), math.cos(course)
    axes = np.array([along, across])
    turned = shapely.make_valid(shapely.transform(shape, lambda points: points @ axes.T))

    left, bottom, right, top = turned.bounds
    width = top - bottom
    rim = min(_RIM_IN_WIDTHS * width, _RIM_IN_SPACINGS * spacing)
    middles = (bottom + top) / 2 + lane_offsets(width - rim, spacing)
    strips = shapely.box(left - spacing, middles - spacing / 2, right + spacing, middles + spacing / 2)

    parts, strip_indices = shapely.get_parts(shapely.intersection(turned, strips), return_index=True)
    is_ground = shapely.area(parts) > 0
    begins, _, ends, _ = shapely.bounds(parts[is_ground]).T.tolist()
    spans = zip(middles[strip_indices[is_ground]].tolist(), begins, ends, strict=True)

    lanes = []
    for y, begin, end in _joined(sorted(spans), longest_gap):
        if end - begin > _SHORTEST_LANE * spacing:
            lanes.append([[begin, y], [end, y]])
    return list(np.reshape(lanes, (-1, 2, 2)) @ axes)


def lane_offsets(width: float, spacing: float) -> np.ndarray:
    """Return how far from the middle the fewest lanes are that cover this width."""
    count = max(1, math.ceil(round(width / spacing, 9)))
    return spacing * (np.arange(count) - (count - 1) / 2)


def _joined(spans: list[_Span], longest_gap: float) -> list[_Span]:
    """Return the sorted spans, with one in place of those that nearly touch."""
    joined: list[_Span] = []
    for y, begin, end in spans:
        if joined:
            last_y, last_begin, last_end = joined[-1]
            if y == last_y and begin - last_end <= longest_gap:
                joined[-1] = y, last_begin, max(last_end, end)
                continue
        joined.append((y, begin, end))
    return joined


def length_of(line: np.ndarray) -> float:
    """Return the length along the corners."""
    corners = line.tolist()
    return sum(map(math.dist, corners, corners[1:]))
