"""An experiment's pictures. A method has one colour and one marker in all of them."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..core.helpers.drawing import save_figure, save_plans
from ..core.helpers.palette import colour
from ..core.helpers.text import printable
from ..core.plan import Plan
from .cells import Outcome, file_name
from .gaps import by_instance, counting, plans_of
from .summary import Row, Summary
from .workers import new_worker

Curves = dict[str, list[Row]]  # a method's rows, which differ only in their time limit, by its name
Styles = dict[str, dict[str, Any]]  # Matplotlib's keywords, by a curve's name
_PLOTS = ("summary", "gaps", "convergence")
_MOST_INSTANCES = 16
_MOST_METHODS = 9
_MOST_ROWS = 60
_MOST_COLUMNS = 4  # of the convergence plots
_LEAST_TIME_RATIO = 6  # between the ends of a time axis, which then has two labels
_MARKERS = "os^Dv+xph"
_PLAIN_STYLE = {"color": "#999999", "marker": "o", "markersize": 6, "markerfacecolor": "none"}
_LABEL_WIDTH = 44  # characters, after which a label goes on in a new line


def draw_experiment(summary: Summary, out: Path) -> dict[str, Path]:
    """Draw the plots, and each instance's best plans, whose paths it returns. A large run is cut down."""
    curves = best_curves(summary)
    solved = by_instance(counting(summary.outcomes))
    names = list(solved)[:_MOST_INSTANCES]

    # A worker draws the plans while this process draws the plots.
    worker = new_worker()
    try:
        pictures = {}
        drawings = []
        for name in names:
            best = _best_plans(name, curves)
            if best:
                pictures[name] = _plans_path(out, name)
                titles = [f"{name}, {label}" for label in best]
                drawings.append(worker.submit(save_plans, list(best.values()), pictures[name], titles))
        _draw_plots(summary, names, curves, out)
        for drawing in drawings:
            drawing.result()
    finally:
        worker.shutdown(cancel_futures=True)
    return pictures


def _draw_plots(summary: Summary, instances: list[str], curves: Curves, out: Path) -> None:
    styles = styles_of(curves)
    figures = [
        summary_plot(summary, styles),
        gaps_plot(summary, curves, styles),
        convergence_plot(instances, curves, styles),
    ]
    for plot, figure in zip(_PLOTS, figures, strict=True):
        save_figure(figure, out / f"{plot}.png")
        figure.set_layout_engine("none")  # the PDF has the same layout
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Matplotlib's usual Type 3
            save_figure(figure, out / f"{plot}.pdf")


def picture_paths(out: Path, instances: Iterable[str]) -> list[Path]:
    """Return every path that `draw_experiment` may write for instances of these names."""
    paths = []
    for plot in _PLOTS:
        paths += [out / f"{plot}.png", out / f"{plot}.pdf"]
    return paths + [_plans_path(out, name) for name in instances]


def _plans_path(out: Path, instance: str) -> Path:
    return out / "pictures" / f"{file_name(instance)}.png"


def best_curves(summary: Summary) -> Curves:
    """Group the rows that differ only in their time limit, and keep the best groups, in the given order."""
    ranked_names = [_curve_name(row) for row in summary.ranked if counting(row.outcomes)]
    best_names = list(dict.fromkeys(ranked_names))[:_MOST_METHODS]
    curves: Curves = {}
    for row in summary.rows:
        name = _curve_name(row)
        if name in best_names:
            curves.setdefault(name, []).append(row)
    return curves


def _curve_name(row: Row) -> str:
    return re.sub(r" time_limit=\S+", "", row.label)


def styles_of(curves: Curves) -> Styles:
    """Give each curve a style. The markers are hollow and differ in shape and size, so none hides another."""
    styles = {}
    for index, name in enumerate(curves):
        size = 6 + 2 * (index % 3)
        styles[name] = _PLAIN_STYLE | {"color": colour(index), "marker": _MARKERS[index], "markersize": size}
    return styles


def _best_plans(instance: str, curves: Curves) -> dict[str, Plan]:
    """Return each curve's best plan for the instance."""
    best = {}
    for name, rows in curves.items():
        outcomes = counting(_outcomes_on(instance, rows))
        if outcomes:
            best_outcome = min(outcomes, key=lambda outcome: outcome.value)
            (best[name],) = plans_of([best_outcome])
    return best


def _outcomes_on(instance: str, rows: Sequence[Row]) -> list[Outcome]:
    outcomes = []
    for row in rows:
        outcomes += [outcome for outcome in row.outcomes if outcome.cell.instance.name == instance]
    return outcomes


def summary_plot(summary: Summary, styles: Styles) -> Figure:
    """Give each row a line with its gap and its error. In a sweep, a tick marks each run."""
    ordered = summary.rows if summary.is_sweep else summary.ranked
    rows = [row for row in ordered if row.gap is not None][:_MOST_ROWS]
    labels = [_wrapped(row.label) for row in rows]
    most_lines = max((label.count("\n") + 1 for label in labels), default=1)
    row_height = 0.16 + 0.17 * most_lines

    figure = Figure(figsize=(8, 1.3 + len(rows) * row_height), layout="constrained")
    axes = figure.add_subplot(xlabel=_gap_label(summary))
    for position, row in enumerate(rows):
        style = styles.get(_curve_name(row), _PLAIN_STYLE)
        axes.errorbar(row.gap or 0.0, position, xerr=row.error, capsize=4, **style)
        if summary.is_sweep and row.runs > 1:
            below = [position + 0.3] * row.runs
            axes.plot(row.gaps, below, "|", color=style["color"], markersize=5)

    axes.set_yticks(range(len(rows)), labels, parse_math=False)
    axes.set_ylim(max(1, len(rows)) - 0.4, -0.6)
    axes.grid(alpha=0.25)
    return figure


def _gap_label(summary: Summary) -> str:
    label = f"mean gap to the {summary.reference}, in %"
    return f"{label}\nwith {summary.error_text}" if summary.error_text else label


def gaps_plot(summary: Summary, curves: Curves, styles: Styles) -> Figure:
    """Plot each gap against its time. A method that lacks a plan has no mean to compare, and is left out."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="mean seconds", ylabel=_gap_label(summary))
    shown = {}
    for name, rows in curves.items():
        complete = [row for row in rows if row.gap is not None]
        if complete:
            _draw_gaps(axes, complete, styles[name])
            shown[name] = styles[name]
    _style_time_axis(axes)
    _add_legend(figure, shown)
    return figure


def _draw_gaps(axes: Axes, rows: list[Row], style: dict[str, Any]) -> None:
    rows = sorted(rows, key=lambda row: row.seconds)
    seconds = [row.seconds for row in rows]
    gaps = [row.gap or 0.0 for row in rows]
    if not seconds[0]:
        _draw_untimed(axes, gaps[0], style)
        return
    errors = [row.error or float("nan") for row in rows]
    axes.errorbar(seconds, gaps, errors, capsize=3, linewidth=1, **style)


def _draw_untimed(axes: Axes, value: float, style: dict[str, Any]) -> None:
    """Draw a level line for another tool's result, which did not say how long it took."""
    axes.axhline(value, color=style["color"], linestyle="--", linewidth=1)


def convergence_plot(instances: list[str], curves: Curves, styles: Styles) -> Figure:
    """Plot the best makespan so far against the time, on axes of its own for each instance."""
    columns = min(len(instances), _MOST_COLUMNS) or 1
    rows = math.ceil(len(instances) / _MOST_COLUMNS)
    width = max(8, 3.4 * columns)
    height = max(4.2, 2.6 * rows + 0.4)

    figure = Figure(figsize=(width, height), layout="constrained")
    for index, instance in enumerate(instances, 1):
        axes = figure.add_subplot(rows, columns, index, xscale="log")
        for name, of_curve in curves.items():
            for plan in plans_of(_outcomes_on(instance, of_curve)):
                _draw_history(axes, plan, styles[name])
        axes.set_title(_wrapped(instance), fontsize=10, parse_math=False)
        _style_time_axis(axes)
    figure.supxlabel("seconds", fontsize=10)
    figure.supylabel("best makespan so far", fontsize=10)
    _add_legend(figure, styles)
    return figure


def _draw_history(axes: Axes, plan: Plan, style: dict[str, Any]) -> None:
    if not plan.seconds:
        _draw_untimed(axes, plan.objective, style)
        return
    history = [*plan.history, (plan.seconds, plan.objective)]
    seconds, makespans = zip(*history, strict=True)
    axes.step(seconds, makespans, where="post", markevery=[-1], linewidth=1.2, **style)


def _style_time_axis(axes: Axes) -> None:
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    low, high = axes.get_xlim()
    if high < _LEAST_TIME_RATIO * low:
        margin = math.sqrt(_LEAST_TIME_RATIO * low / high)
        low, high = axes.set_xlim(low / margin, high * margin)
    if high < 100 * low:  # powers of ten would leave hardly a label
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)))
    axes.tick_params(labelsize=8, which="both")
    axes.grid(alpha=0.25)


def _add_legend(figure: Figure, styles: Styles) -> None:
    """Put it above the plot, in as many columns as fit, and make the figure taller by as much."""
    if not styles:
        return
    labels = list(map(_wrapped, styles))
    handles = [Line2D([], [], **style) for style in styles.values()]
    width, height = figure.get_size_inches()
    for columns in range(len(labels), 0, -1):
        legend = figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False)
        for entry in legend.get_texts():
            entry.set_parse_math(False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            extent = legend.get_window_extent()
        fits = extent.width / figure.dpi < 0.97 * width
        if fits or columns == 1:
            figure.set_size_inches(width, height + extent.height / figure.dpi)
            return
        legend.remove()


def _wrapped(label: str) -> str:
    return textwrap.fill(printable(label), _LABEL_WIDTH, max_lines=5, placeholder="…", break_on_hyphens=False)
