"""Pictures of the terrain: its relief on the map, and its profile below a flight."""

import base64
import io
import math
from typing import Any

import numpy as np

from ...core.helpers.page import text
from ...core.terrain import VOID, Terrain
from ..clock import Clock
from ..missions.heights import Heights

_RELIEF_PIXELS = 500  # along its longer side, at most
_SMOOTHING_PIXELS = 2  # which hides the steps of coarse files
_TINTS = ("#cfe3c3", "#f0ecc8", "#d8bf9c", "#b79c86")

# A profile's frame, in its own units.
_WIDTH = 900
_HEIGHT = 190
_LEFT = 58
_TOP = 10
_BOTTOM = 166
_MOST_POINTS = 900
_TIME_LABELS = 5


def relief_image(terrain: Terrain) -> str:
    """Return the shaded relief as a data URL. It is transparent where the ground is not known."""
    from matplotlib import colors, image  # slow to import
    from scipy.ndimage import gaussian_filter

    stride = math.ceil(max(terrain.heights.shape) / _RELIEF_PIXELS)
    heights = terrain.heights[::-stride, ::stride]
    is_known = heights < VOID
    filled = np.where(is_known, heights, terrain.highest - terrain.relief / 2)
    smooth = gaussian_filter(filled, _SMOOTHING_PIXELS)

    tints = colors.LinearSegmentedColormap.from_list("ground", _TINTS)
    pixels = tints((smooth - smooth.min()) / max(np.ptp(smooth), 1))
    pixel_size = stride * terrain.cell
    southward, eastward = np.gradient(smooth, pixel_size)
    light = np.tanh(southward + eastward)  # from the north-west
    pixels[..., :3] = np.clip(pixels[..., :3] * (1 + 0.3 * light[..., None]), 0, 1)
    pixels[..., 3] = is_known

    content = io.BytesIO()
    image.imsave(content, pixels, format="png")
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"


def profile_picture(heights: Heights, max_height: float, launch: float, clock: Clock, fill: str) -> str:
    """Return an SVG of the flight and the ground over time, with a dashed line at the maximum height."""
    stride = math.ceil(len(heights.times) / _MOST_POINTS)
    rows = np.append(np.arange(0, len(heights.times), stride), -1)
    low = 50 * math.floor(heights.ground.min() / 50)
    high = 50 * math.ceil(max(heights.flight.max(), heights.ground.max() + max_height) / 50)

    def x_of(seconds: Any) -> Any:
        return np.interp(seconds, [0, heights.times[-1]], [_LEFT, _WIDTH])

    def y_of(metres: Any) -> Any:
        return np.interp(metres, [low, high], [_BOTTOM, _TOP])

    def line(metres: np.ndarray) -> str:
        corners = zip(x_of(heights.times[rows]), y_of(metres[rows]), strict=True)
        return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in corners)

    shapes = [f'<path class="below" d="{line(heights.ground)}V{_BOTTOM}H{_LEFT}Z"/>']
    for metres in (low, (low + high) / 2, high):
        y = y_of(metres)
        shapes.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_WIDTH}"/>')
        shapes.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{metres:,.0f} m</text>')
    for seconds in np.linspace(0, heights.times[-1], _TIME_LABELS):
        anchor = "end" if seconds == heights.times[-1] else "middle"
        label = text(clock.text(launch + seconds))
        shapes.append(
            f'<text x="{x_of(seconds):.1f}" y="{_HEIGHT - 6}" text-anchor="{anchor}">{label}</text>'
        )
    shapes.append(f'<path class="limit" d="{line(heights.ground + max_height)}"/>')
    shapes.append(f'<path class="flown" stroke="{fill}" d="{line(heights.flight)}"/>')
    return (
        f'<svg class="profile" viewBox="0 0 {_WIDTH} {_HEIGHT}" aria-label="Heights">{"".join(shapes)}</svg>'
    )
