"""A picture of an episode in flight."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core.helpers.drawing import pixels_of
from ...core.helpers.palette import colour
from ..observations import Observation
from .dynamics import CLAIMED, LOST, VISITED, WAITING

_STYLES: dict[int, dict[str, Any]] = {
    WAITING: {"s": 26, "color": "black"},
    CLAIMED: {"s": 34, "color": "white", "edgecolors": "black"},
    VISITED: {"s": 8, "color": "#999999"},
}
_MARGIN_IN_RADII = 2.5


def dispatch_frame(observation: Observation, tracks: list[np.ndarray], all_points: np.ndarray) -> np.ndarray:
    """Return the known targets and the tracks so far as an RGB array. It frames `all_points` throughout."""
    figure = Figure(figsize=(5, 5), dpi=100, layout="constrained")
    axes = figure.add_subplot(title=f"time {observation['time'].item():.3g}")
    for vehicle, (track, mode) in enumerate(zip(tracks, observation["modes"], strict=True)):
        marker = "X" if mode == LOST else "o"
        axes.plot(*track.T, color=colour(vehicle), marker=marker, markevery=[-1], markersize=9, linewidth=1.3)

    points = observation["points"]
    for status, style in _STYLES.items():
        x, y = points[1:][observation["statuses"] == status].T
        axes.scatter(x, y, zorder=3, **style)
    depot_x, depot_y = points[0]
    axes.scatter(depot_x, depot_y, s=130, marker="*", color="black", edgecolors="white", zorder=4)

    margin = _MARGIN_IN_RADII * observation["radius"].item() + 0.03 * np.ptp(all_points, axis=0).max()
    axes.update_datalim([all_points.min(axis=0) - margin, all_points.max(axis=0) + margin])
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.tick_params(labelsize=8)
    return pixels_of(figure)
