"""The picture of a run's progress."""

from statistics import fmean
from typing import Any

from matplotlib.figure import Figure

from ...core.helpers.palette import colour
from ...core.helpers.text import readable
from .metrics import Row

_SMOOTHED_POINTS = 40


def learning_curve(rows: list[Row], title: str, measure: str, control: float | None) -> Figure:
    """`measure` is "makespan" or "return". `control` is the validation makespan of `sweep`."""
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
    level: dict[str, Any] = {"linewidth": 1.2, "linestyle": "--"}
    if control is not None:
        axes.axhline(control, color=colour(2), label=f"the control, sweep: {_shown(control)}", **level)
    if 0 in validation:
        axes.axhline(validation[0], color="#777777", label=f"at step 0: {_shown(validation[0])}", **level)
    shown = _values_to_show(training, validation, control)
    if shown and max(shown) > min(shown):
        margin = 0.12 * (max(shown) - min(shown))
        axes.set_ylim(min(shown) - margin, max(shown) + margin)
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.grid(alpha=0.25)
    return figure


def _shown(value: float) -> str:
    return f"-{readable(-value)}" if value < 0 else readable(value)


def _series(rows: list[Row], key: str) -> dict[float, float]:
    return {row["step"]: row[key] for row in rows if key in row}


def _smoothed(series: dict[float, float]) -> dict[float, float]:
    """Return the means of runs of steps, as single batches differ far more than training moves them."""
    steps = list(series)
    size = max(1, len(steps) // _SMOOTHED_POINTS)
    runs = [steps[first : first + size] for first in range(0, len(steps) - size + 1, size)]
    return {fmean(run): fmean(series[step] for step in run) for run in runs}


def _values_to_show(
    training: dict[float, float], validation: dict[float, float], control: float | None
) -> list[float]:
    """An untrained policy can be so poor that it would flatten all the rest, so the axis leaves it out."""
    shown = [value for step, value in validation.items() if step > 0]
    if len(shown) < 2:
        return []
    later_batches = list(training.values())[len(training) // 2 :]
    if later_batches:
        shown += [min(later_batches), max(later_batches)]
    return shown if control is None else [*shown, control]
