"""Draw the picture of the concepts page: `python -m docs.tools.dubins_picture`."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dubins_mtsp.core import shortest_path
from dubins_mtsp.core.helpers.drawing import save_figure
from dubins_mtsp.core.helpers.palette import colour

_NAMES = {"L": "left turn", "S": "straight", "R": "right turn"}
_SIDES = {"L": 1, "S": 0, "R": -1}
_START = (0, 0, math.radians(90))
_ARROW_LENGTH = 0.6


def _draw_path(axes: Axes, heading_deg: float) -> None:
    goal = (5, 1, math.radians(heading_deg))
    path = shortest_path(_START, goal, radius=1)

    flown = 0.0
    for letter, length in zip(path.word, path.segments, strict=True):
        poses = path.poses_at(np.linspace(flown, flown + length, 40))
        _draw_segment(axes, letter, poses)
        flown += length
    _draw_pose(axes, *path.start)
    _draw_pose(axes, *path.goal)

    axes.set(title=f"Arriving at {heading_deg}°: {path.word}, of length {path.length:.2f}", aspect="equal")
    axes.set(xlim=(-0.6, 6.4), ylim=(-1.4, 3.2))
    axes.legend(loc="upper left", frameon=False)


def _draw_segment(axes: Axes, letter: str, poses: np.ndarray) -> None:
    """Draw a segment, and the circle that it turns on."""
    side = _SIDES[letter]
    axes.plot(poses[:, 0], poses[:, 1], color=colour(side + 1), linewidth=3, label=_NAMES[letter])

    x, y, heading = poses[0]
    centre = (x - side * math.sin(heading), y + side * math.cos(heading))
    axes.add_patch(Circle(centre, abs(side), fill=False, linestyle=":", color="grey"))


def _draw_pose(axes: Axes, x: float, y: float, heading: float) -> None:
    east = _ARROW_LENGTH * math.cos(heading)
    north = _ARROW_LENGTH * math.sin(heading)
    axes.arrow(x, y, east, north, width=0.03, color="black", zorder=3)
    axes.plot(x, y, "ko")


def main() -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_path(left, heading_deg=60)
    _draw_path(right, heading_deg=180)
    save_figure(figure, Path(__file__).parents[1] / "dubins_path.png")


if __name__ == "__main__":
    main()
