"""An experiment's pictures."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..core.helpers.drawing import save_figure, save_plans
from ..core.helpers.palette import colour
from ..core.helpers.text import printable
from .cells import Outcome, file_name
from .scores import excesses, references_of
from .tables import by_instance, by_variant, plans_of

_MOST_INSTANCES, _MOST_METHODS = 16, 9


def draw_experiment(outcomes: Sequence[Outcome], out: Path) -> tuple[Path, Path, dict[str, Path]]:
    """The plots of gaps and of convergence, and each instance's best plans. A large run is cut down."""
    solved = [outcome for outcome in outcomes if outcome.plan]
    instances = dict(list(by_instance(solved).items())[:_MOST_INSTANCES])
    labels = list(by_variant(solved))
    if len(labels) > _MOST_METHODS:
        variants = by_variant(solved)
        totals = {label: sum(plan.objective for plan in plans_of(variants[label])) for label in labels}
        labels = sorted(labels, key=totals.__getitem__)[:_MOST_METHODS]
    pictures = {}
    for name, own in instances.items():
        groups = {label: plans_of(group) for label, group in by_variant(own).items() if label in labels}
        if groups:
            pictures[name] = picture_paths(out, [name])[-1]
            best = [min(plans, key=lambda plan: plan.rank) for plans in groups.values()]
            save_plans(best, pictures[name], [f"{name}, {label}" for label in groups])
    gaps, convergence = picture_paths(out, [])
    save_figure(_gaps(outcomes), gaps)
    save_figure(_convergence(instances, labels), convergence)
    return gaps, convergence, pictures


def picture_paths(out: Path, instances: Iterable[str]) -> list[Path]:
    plans = (out / "pictures" / f"{file_name(name)}.png" for name in instances)
    return [out / "gaps.png", out / "convergence.png", *plans]


def gap_curves(outcomes: Sequence[Outcome]) -> dict[str, list[tuple[float, float]]]:
    """For each method, its mean seconds and mean gap under each of its time limits.

    A method that lacks a plan has no mean that would compare, and is left out.
    """
    references, curves = references_of(outcomes), defaultdict(list)
    for label, own in by_variant(outcomes).items():
        if len(plans := plans_of(own)) == len(own):
            bests = [references[outcome.cell.instance.name] for outcome in own]
            gap = fmean(excesses([plan.objective for plan in plans], bests))
            curves[re.sub(r" time_limit=\S+", "", label)].append((fmean(plan.seconds for plan in plans), gap))
    return {label: sorted(points) for label, points in curves.items()}


def _gaps(outcomes: Sequence[Outcome]) -> Figure:
    curves = sorted(gap_curves(outcomes).items(), key=lambda curve: curve[1][-1][1])[:_MOST_METHODS]
    best = "best known" if outcomes[0].cell.best_known else "best plan of this run"
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="mean seconds", ylabel=f"mean gap to the {best}, in %")
    for shade, (_, points) in enumerate(curves):
        if points[0][0]:
            axes.plot(*zip(*points, strict=True), "o-", color=colour(shade))
        else:  # another tool's, which did not say
            axes.axhline(points[0][1], color=colour(shade), linestyle="--", linewidth=1)
    _style_time_axis(axes)
    _add_legend(figure, [label for label, _ in curves], 3)
    return figure


def _style_time_axis(axes: Axes) -> None:
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    low, high = axes.get_xlim()
    if high < 100 * low:  # powers of ten would leave hardly a label
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)))
    axes.tick_params(labelsize=8, which="both")
    axes.grid(alpha=0.25)


def _add_legend(figure: Figure, labels: list[str], long_labels_across: int) -> None:
    handles = [Line2D([], [], color=colour(shade), marker="o") for shade in range(len(labels))]
    across = 5 if max(map(len, labels), default=0) < 14 else long_labels_across
    legend = figure.legend(
        handles, map(printable, labels), loc="outside upper center", ncols=across, frameon=False
    )
    for entry in legend.get_texts():
        entry.set_parse_math(False)


def _convergence(instances: dict[str, list[Outcome]], labels: list[str]) -> Figure:
    columns, rows = min(len(instances), 4), (len(instances) + 3) // 4
    figure = Figure(figsize=(max(7, 3.4 * columns), max(4.6, 2.6 * rows + 0.8)), layout="constrained")
    for index, (name, own) in enumerate(instances.items(), 1):
        axes = figure.add_subplot(rows, columns, index, xscale="log")
        for shade, label in enumerate(labels):
            for plan in plans_of(by_variant(own).get(label, [])):
                if not plan.seconds:  # another tool's, which did not say
                    axes.axhline(plan.objective, color=colour(shade), linestyle="--", linewidth=1)
                    continue
                seconds, makespans = zip(*plan.history, (plan.seconds, plan.objective), strict=True)
                axes.step(
                    seconds, makespans, "o-", where="post", color=colour(shade), markevery=[-1], markersize=5
                )
        axes.set_title(printable(name), fontsize=10, parse_math=False)
        _style_time_axis(axes)
    figure.supxlabel("seconds", fontsize=10)
    figure.supylabel("best makespan so far", fontsize=10)
    _add_legend(figure, labels, max(2, columns))
    return figure
