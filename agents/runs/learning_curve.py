"""The picture of a run's progress."""

from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.helpers.palette import colour
from ...core.helpers.text import readable
from .metrics import Row

Series = dict[float, float]  # a value for each step
_SMOOTHED_POINTS = 40


def learning_curve(rows: list[Row], title: str, measure: str, control: float | None) -> Figure:
    """Plot a `measure`, "makespan" or "return". `control` is the validation makespan of `sweep`."""
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.add_subplot(xlabel="step", ylabel=f"mean {measure}")
    training = _smoothed(_series(rows, f"train_{measure}"))
    validation = _series(rows, f"validation_{measure}")
    axes.plot(
        list(training),
        list(training.values()),
        color=colour(0),
        linewidth=1,
        alpha=0.6,
        label="training batches, sampled and smoothed",
    )
    axes.plot(
        list(validation),
        list(validation.values()),
        "o-",
        color=colour(1),
        markersize=3,
        label="unseen instances, greedy",
    )
    if control is not None:
        _draw_level(axes, control, "the control, sweep", colour(2))
    if 0 in validation:
        _draw_level(axes, validation[0], "at step 0", "#777777")

    shown = _values_to_show(training, validation, control)
    if shown and max(shown) > min(shown):
        margin = 0.12 * (max(shown) - min(shown))
        axes.set_ylim(min(shown) - margin, max(shown) + margin)
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.grid(alpha=0.25)
    return figure


def _draw_level(axes: Axes, value: float, name: str, line_colour: str) -> None:
    label = f"{name}: {signed_readable(value)}"
    axes.axhline(value, color=line_colour, label=label, linewidth=1.2, linestyle="--")


def signed_readable(value: float) -> str:
    """Format a value as `readable` does, even if it is negative."""
    return f"-{readable(-value)}" if value < 0 else readable(abs(value))


def _series(rows: list[Row], key: str) -> Series:
    return {row["step"]: row[key] for row in rows if key in row}


def _smoothed(series: Series) -> Series:
    """Return the means of windows of steps, as single batches differ far more than training moves them."""
    steps = list(series)
    size = max(1, len(steps) // _SMOOTHED_POINTS)
    smoothed = {}
    for first in range(0, len(steps) - size + 1, size):
        window = steps[first : first + size]
        smoothed[fmean(window)] = fmean(series[step] for step in window)
    return smoothed


def _values_to_show(training: Series, validation: Series, control: float | None) -> list[float]:
    """Return the values that the axis must span. An untrained policy's can be so poor as to flatten them."""
    shown = [value for step, value in validation.items() if step > 0]
    if len(shown) < 2:
        return []
    later_batches = list(training.values())[len(training) // 2 :]
    if later_batches:
        shown += [min(later_batches), max(later_batches)]
    if control is not None:
        shown.append(control)
    return shown
