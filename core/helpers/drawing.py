"""Pictures of plans, with their true arcs."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path as Outline

from ..errors import InputError
from ..geometry.gates import clearance_lines
from ..instance import Instance
from ..plan import Plan
from ..zones import KEEP_OUT
from .files import atomic_path, check_writable
from .palette import AREA_COLOUR, RANGE_COLOUR, UNMAPPED_COLOUR, ZONE_COLOURS, colour
from .text import duration, printable, readable

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_JPEG_SUFFIXES = (".jpg", ".jpeg")
_DOTS_PER_INCH = 110
_PLANS_PER_ROW = 3

_MOST_BOLD_TARGETS = 300  # more get thin lines and small dots
_MOST_LABELS = 30
_MOST_LEGEND_ROWS = 10
_LABEL_WIDTH = 30  # characters
_TITLE_WIDTH = 56


def save_plans(plans: Sequence[Plan], path: str | Path, titles: Sequence[str] = ()) -> None:
    """Draw plans side by side, three to a row."""
    columns = min(len(plans), _PLANS_PER_ROW)
    rows = math.ceil(len(plans) / _PLANS_PER_ROW)
    size = (8, 6) if len(plans) == 1 else (5.2 * columns, 4.4 * rows)
    figure = Figure(figsize=size, layout="constrained")
    for index, plan in enumerate(plans):
        axes = figure.add_subplot(rows, columns, index + 1)
        title = titles[index] if titles else None
        draw_plan(axes, plan, title)
    save_figure(figure, path)


def frame(instance: Instance, tracks: Sequence[np.ndarray]) -> np.ndarray:
    """Return a picture of the tracks as an RGB array."""
    figure = Figure(figsize=(5, 5), dpi=100, layout="constrained")
    draw_tracks(figure.add_subplot(), instance, tracks)
    return pixels_of(figure)


def pixels_of(figure: Figure) -> np.ndarray:
    """Return the figure as an RGB array."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    rgba = np.array(canvas.buffer_rgba())
    return rgba[..., :3].copy()


def check_picture_path(path: str | Path) -> None:
    """Raise now if a picture could not be saved there later."""
    if Path(path).suffix.lower() not in PICTURE_SUFFIXES:
        suffixes = ", ".join(PICTURE_SUFFIXES)
        raise InputError(f"cannot draw {path}: its name must end in one of {suffixes}")
    check_writable(path)


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure atomically, in the format that the path's suffix names."""
    check_picture_path(path)
    with atomic_path(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if scratch.suffix.lower() in _JPEG_SUFFIXES:
            # The other formats name their maker by themselves, which is how a command knows its pictures.
            figure.savefig(scratch, dpi=_DOTS_PER_INCH, pil_kwargs={"comment": "Matplotlib"})
        else:
            figure.savefig(scratch, dpi=_DOTS_PER_INCH)


def draw_plan(axes: Axes, plan: Plan, title: str | None = None) -> None:
    """Draw each vehicle's track, with its cost in the legend and the objective in the title."""
    instance = plan.instance
    format_cost = duration if instance.is_timed else readable
    finishes = np.add(plan.launches, plan.flight_times)
    flown_by = np.array(plan.flown_by)

    tracks = []
    labels = []
    for vehicle_index, vehicle in enumerate(instance.all_vehicles):
        tour_indices = np.flatnonzero(flown_by == vehicle_index).tolist()
        # A vehicle's sorties begin where they end, so they make one line.
        tracks.append(np.concatenate([plan.track(index) for index in tour_indices]))
        finish = finishes[tour_indices].max()
        # The space keeps the legend from hiding a label that begins with an underscore.
        labels.append(f" {_short_label(vehicle.id)}: {format_cost(finish)}")
    draw_tracks(axes, instance, tracks, labels)

    if not title:
        title = ", ".join(part for part in (instance.name, plan.method) if part)
    heading = f"{printable(title)}: {format_cost(plan.duration)}"
    wrapped = textwrap.fill(heading, _TITLE_WIDTH, break_on_hyphens=False)
    axes.set_title(wrapped, fontsize=11, parse_math=False)
    if instance.vehicles <= _MOST_LEGEND_ROWS:
        _draw_legend(axes, has_axis_labels=instance.lat_lon is not None)


def draw_tracks(
    axes: Axes, instance: Instance, tracks: Sequence[np.ndarray], labels: Sequence[str] = ()
) -> None:
    """Draw the instance, and one line of (x, y) rows per vehicle."""
    _draw_survey(axes, instance)
    _draw_zones(axes, instance)
    _draw_ranges(axes, instance)
    axes.update_datalim(instance.in_view())
    if any(instance.wind):
        _draw_wind(axes, instance)

    is_bold = instance.target_count <= _MOST_BOLD_TARGETS
    line_width = 1.5 if is_bold else 0.6
    for vehicle_index, track in enumerate(tracks):
        label = labels[vehicle_index] if labels else None
        axes.plot(*track.T, color=colour(vehicle_index), linewidth=line_width, label=label)
    _draw_sites(axes, instance, target_size=10 if is_bold else 1)
    if instance.target_count <= _MOST_LABELS:
        _label_sites(axes, instance)

    if instance.lat_lon is not None:
        axes.set(xlabel="metres east of the depot", ylabel="metres north")
    axes.set_aspect("equal", adjustable="datalim")
    axes.tick_params(labelsize=8)


def _draw_survey(axes: Axes, instance: Instance) -> None:
    """Draw what the lanes cover of each area, what they leave out, and the lanes that map no area."""
    if not instance.lanes:
        return
    from ..coverage import coverages_of, rings_of  # slow to import, for Shapely

    for coverage in coverages_of(instance):
        _fill_rings(axes, rings_of(coverage.shape), AREA_COLOUR, opacity=0.3)
        if coverage.has_gaps:
            _fill_rings(axes, rings_of(coverage.unmapped), UNMAPPED_COLOUR, opacity=0.9)
    lines = [lane.line for lane in instance.lanes_without_area()]
    axes.add_collection(LineCollection(lines, colors=[(AREA_COLOUR, 0.5)], linewidths=5, zorder=0.4))


def _fill_rings(axes: Axes, rings: Sequence[np.ndarray], fill: str, opacity: float) -> None:
    outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
    axes.add_patch(PathPatch(outline, facecolor=(fill, opacity), edgecolor=fill, linewidth=0.6, zorder=0.4))


def _draw_zones(axes: Axes, instance: Instance) -> None:
    """Add the zones as plain artists, so that a far-flung one does not shrink the tracks to a dot."""
    for zone in instance.zones:
        zone_colour = ZONE_COLOURS[zone.kind]
        opacity = 0.22 if zone.kind == KEEP_OUT else 0.0
        fill = zone_colour, opacity
        area = Polygon(zone.outline(), facecolor=fill, edgecolor=zone_colour, zorder=0.5)
        axes.add_artist(area)
    for line in clearance_lines(instance.zones, instance.clearance):
        dashes = Polygon(line, fill=False, edgecolor=RANGE_COLOUR, linewidth=0.6, linestyle="--")
        axes.add_artist(dashes)


def _draw_ranges(axes: Axes, instance: Instance) -> None:
    discs = []
    for point, radius in zip(instance.points, instance.sites.ranges, strict=True):
        if radius:
            discs.append(Circle(point, radius))
    axes.add_collection(PatchCollection(discs, facecolor=(RANGE_COLOUR, 0.3), linewidth=0))


def _draw_wind(axes: Axes, instance: Instance) -> None:
    """Draw an arrow with the wind's speed in it, whose text is never upside down."""
    east, north = instance.wind
    label = f"wind {np.hypot(east, north):.3g}"
    if instance.lat_lon is not None:
        label += " m/s"

    if east >= 0:
        arrow = "rarrow"
        angle = np.arctan2(north, abs(east))
    else:
        arrow = "larrow"
        angle = np.arctan2(-north, abs(east))
    axes.text(
        0.09,
        0.9,
        label,
        transform=axes.transAxes,
        rotation=np.degrees(angle),
        ha="center",
        va="center",
        size=8,
        bbox={"boxstyle": arrow, "facecolor": "white", "linewidth": 0.6},
    )


def _draw_sites(axes: Axes, instance: Instance, target_size: float) -> None:
    """Draw a dot for each target that is a point, and a star for each base."""
    points = instance.points[1:]
    if instance.lanes:
        points = points[[lane is None for lane in instance.lanes[1:]]]
    target_x, target_y = points.T
    axes.scatter(target_x, target_y, s=target_size, color="#333333", zorder=3, linewidths=0)
    base_x = [base.x for base in instance.bases]
    base_y = [base.y for base in instance.bases]
    axes.scatter(base_x, base_y, s=130, marker="*", color="black", edgecolors="white", zorder=4)


def _label_sites(axes: Axes, instance: Instance) -> None:
    for base in instance.bases:
        _label_point(axes, base.name, base.x, base.y)
    for name, (x, y) in zip(instance.names[1:], instance.points[1:], strict=True):
        _label_point(axes, name, x, y)


def _label_point(axes: Axes, name: str, x: float, y: float) -> None:
    axes.annotate(
        _short_label(name),
        xy=(x, y),
        xytext=(4, 4),
        textcoords="offset points",
        fontsize=7,
        parse_math=False,
    )


def _short_label(name: str) -> str:
    return printable(name)[:_LABEL_WIDTH]


def _draw_legend(axes: Axes, has_axis_labels: bool) -> None:
    top = -0.11 if has_axis_labels else -0.06
    legend = axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, top), ncols=3, frameon=False)
    for label in legend.get_texts():
        label.set_parse_math(False)
