"""The picture of a run's progress."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core.helpers.palette import colour
from .metrics import Row


def learning_curve(rows: list[Row], title: str, measure: str, control: float | None) -> Figure:
    """`measure` is "makespan" or "return". `control` is the validation makespan of `sweep`."""
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.add_subplot(xlabel="step", ylabel=f"mean {measure}")
    training = _series(rows, f"train_{measure}")
    validation = _series(rows, f"validation_{measure}")
    axes.plot(
        list(training),
        list(training.values()),
        color=colour(0),
        linewidth=0.6,
        alpha=0.45,
        label="training batches, sampled",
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
        axes.axhline(control, color=colour(2), label=f"the control, sweep: {control:.4g}", **level)
    if 0 in validation:
        axes.axhline(validation[0], color="#777777", label=f"at step 0: {validation[0]:.4g}", **level)
    shown = _values_to_show(training, validation, control)
    if shown and max(shown) > min(shown):
        margin = 0.12 * (max(shown) - min(shown))
        axes.set_ylim(min(shown) - margin, max(shown) + margin)
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.grid(alpha=0.25)
    return figure


def _series(rows: list[Row], key: str) -> dict[float, float]:
    return {row["step"]: row[key] for row in rows if key in row}


def _values_to_show(
    training: dict[float, float], validation: dict[float, float], control: float | None
) -> list[float]:
    """An untrained policy can be so poor that it would flatten all the rest, so the axis leaves it out."""
    shown = [value for step, value in validation.items() if step > 0]
    if len(shown) < 2:
        return []
    later_batches = list(training.values())[len(training) // 2 :]
    if later_batches:
        shown += np.percentile(later_batches, [25, 75]).tolist()
    return shown if control is None else [*shown, control]
