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

_SEGMENTS = {"L": ("left turn", 1), "S": ("straight", 0), "R": ("right turn", -1)}
_START = (0, 0, math.radians(90))


def _draw(axes: Axes, heading_deg: float) -> None:
    path = shortest_path(_START, (5, 1, math.radians(heading_deg)), radius=1)
    ends = np.cumsum([0, *path.segments])
    for letter, first, last in zip(path.word, ends, ends[1:], strict=False):
        poses, (name, side) = path.poses_at(np.linspace(first, last, 40)), _SEGMENTS[letter]
        axes.plot(*poses.T[:2], color=colour(side + 1), linewidth=3, label=name)
        x, y, heading = poses[0]
        centre = x - side * math.sin(heading), y + side * math.cos(heading)
        axes.add_patch(Circle(centre, abs(side), fill=False, linestyle=":", color="grey"))
    for x, y, heading in (path.start, path.goal):
        axes.arrow(
            x, y, 0.6 * math.cos(heading), 0.6 * math.sin(heading), width=0.03, color="black", zorder=3
        )
        axes.plot(x, y, "ko")
    axes.set(title=f"Arriving at {heading_deg}°: {path.word}, of length {path.length:.2f}", aspect="equal")
    axes.set(xlim=(-0.6, 6.4), ylim=(-1.4, 3.2))
    axes.legend(loc="upper left", frameon=False)


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for own, degrees in zip(figure.subplots(1, 2), (60, 180), strict=True):
        _draw(own, degrees)
    save_figure(figure, Path(__file__).parents[1] / "dubins_path.png")
