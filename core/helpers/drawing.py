"""Pictures of plans, with their true arcs."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from ..errors import InputError
from ..geometry.gates import clearance_lines
from ..instance import Instance
from ..plan import Plan
from .files import atomic_path, check_writable
from .palette import RANGE_COLOUR, ZONE_COLOURS, colour
from .text import duration, printable, readable

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_LABELS = 30
_MOST_LEGEND_ROWS = 10
_TITLE_WIDTH = 56  # characters


def draw_tracks(
    axes: Axes, instance: Instance, tracks: Sequence[np.ndarray], labels: Sequence[str] = ()
) -> None:
    """The instance's points, under one line of (x, y) rows per vehicle."""
    few = instance.target_count <= 300
    _draw_conditions(axes, instance)
    for vehicle, track in enumerate(tracks):
        label = labels[vehicle] if labels else None
        axes.plot(*track.T, color=colour(vehicle), linewidth=1.5 if few else 0.6, label=label)
    east, north = instance.points.T
    axes.scatter(east[1:], north[1:], s=10 if few else 1, color="#333333", zorder=3, linewidths=0)
    bases = [((base.x, base.y), base.name) for base in instance.bases]
    depots = np.array([place for place, _ in bases])
    axes.scatter(depots[:, 0], depots[:, 1], s=130, marker="*", color="black", edgecolors="white", zorder=4)
    if instance.target_count <= _MOST_LABELS:
        for (x, y), name in [*bases, *zip(instance.points[1:], instance.names[1:], strict=True)]:
            text = printable(name)[:30]
            axes.annotate(text, (x, y), (4, 4), textcoords="offset points", fontsize=7, parse_math=False)
    if instance.lat_lon is not None:
        axes.set(xlabel="metres east of the depot", ylabel="metres north")
    axes.set_aspect("equal", adjustable="datalim")
    axes.tick_params(labelsize=8)


def _draw_conditions(axes: Axes, instance: Instance) -> None:
    """Added as plain artists, so that a far-flung zone does not shrink the tracks to a dot."""
    for zone in instance.zones:
        shade = ZONE_COLOURS[zone.kind]
        fill = shade, 0.22 * (zone.side > 0)
        axes.add_artist(Polygon(zone.outline(), facecolor=fill, edgecolor=shade, zorder=0.5))
    for line in clearance_lines(instance.zones, instance.clearance):
        axes.add_artist(Polygon(line, fill=False, edgecolor=RANGE_COLOUR, linewidth=0.6, linestyle="--"))
    discs = [Circle(*disc) for disc in zip(instance.points, instance.sites.ranges, strict=True) if disc[1]]
    axes.add_collection(PatchCollection(discs, facecolor=(RANGE_COLOUR, 0.3), linewidth=0))
    axes.update_datalim(instance.in_view())
    if any(instance.wind):
        speed, (east, north) = np.hypot(*instance.wind), instance.wind
        arrow = {"boxstyle": "rarrow" if east >= 0 else "larrow", "facecolor": "white", "linewidth": 0.6}
        angle = np.degrees(np.arctan2(north if east >= 0 else -north, abs(east)))
        label = f"wind {speed:.3g}{' m/s' * (instance.lat_lon is not None)}"
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "bbox": arrow}
        axes.text(0.09, 0.9, label, transform=axes.transAxes, rotation=angle, **style)


def draw_plan(axes: Axes, plan: Plan, title: str | None = None) -> None:
    instance = plan.instance
    form = duration if instance.objective.is_seconds else readable
    # A vehicle's sorties begin where they end, so they make one line.
    days = [np.flatnonzero(np.equal(instance.flown_by, vehicle)) for vehicle in range(instance.vehicles)]
    ends = (np.add(plan.launches, plan.tour_costs)[day].max() for day in days)
    # The space keeps the legend from hiding a label that begins with an underscore.
    spans = zip(instance.all_vehicles, ends, strict=True)
    labels = [f" {printable(vehicle.id)[:30]}: {form(span)}" for vehicle, span in spans]
    draw_tracks(
        axes, instance, [np.concatenate([plan.track(tour) for tour in day.tolist()]) for day in days], labels
    )
    title = title or ", ".join(filter(None, [plan.instance.name, plan.method]))
    heading = textwrap.fill(
        f"{printable(title)}: {form(plan.objective)}", _TITLE_WIDTH, break_on_hyphens=False
    )
    axes.set_title(heading, fontsize=11, parse_math=False)
    if instance.vehicles <= _MOST_LEGEND_ROWS:
        below = (0.5, -0.06 if plan.instance.lat_lon is None else -0.11)
        legend = axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=below, ncols=3, frameon=False)
        for label in legend.get_texts():
            label.set_parse_math(False)


def check_picture_path(path: str | Path) -> None:
    if Path(path).suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"cannot draw {path}: its name must end in one of {', '.join(PICTURE_SUFFIXES)}")
    check_writable(path)


def save_figure(figure: Figure, path: str | Path) -> None:
    check_picture_path(path)
    with atomic_path(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # The other formats name their maker by themselves, which is how a command knows its own pictures.
        is_jpeg = scratch.suffix.lower() in (".jpg", ".jpeg")
        extra: dict[str, Any] = {"pil_kwargs": {"comment": "Matplotlib"}} if is_jpeg else {}
        figure.savefig(scratch, dpi=110, **extra)


def save_plans(plans: Sequence[Plan], path: str | Path, titles: Sequence[str] = ()) -> None:
    """Draw plans side by side, three to a row."""
    columns, rows = min(len(plans), 3), (len(plans) + 2) // 3
    size = (8, 6) if len(plans) == 1 else (5.2 * columns, 4.4 * rows)
    figure = Figure(figsize=size, layout="constrained")
    for index, plan in enumerate(plans):
        draw_plan(figure.add_subplot(rows, columns, index + 1), plan, titles[index] if titles else None)
    save_figure(figure, path)


def frame(instance: Instance, tracks: Sequence[np.ndarray]) -> np.ndarray:
    """A picture as an RGB array."""
    figure = Figure(figsize=(5, 5), dpi=100, layout="constrained")
    draw_tracks(figure.add_subplot(), instance, tracks)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
