"""An experiment's pictures."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ..core.helpers.drawing import save_figure, save_plans
from ..core.helpers.palette import colour
from ..core.helpers.text import printable
from .cells import Outcome, file_name
from .tables import by_instance, by_variant, plans_of

_MOST_INSTANCES, _MOST_METHODS = 16, 9


def draw_experiment(outcomes: Sequence[Outcome], out: Path) -> tuple[Path, dict[str, Path]]:
    """The convergence plot, and each instance's best plans side by side. Large experiments are cut down."""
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
            pictures[name] = picture_paths(out, [name])[1]
            best = [min(plans, key=lambda plan: plan.rank) for plans in groups.values()]
            save_plans(best, pictures[name], [f"{name}, {label}" for label in groups])
    (convergence,) = picture_paths(out, [])
    save_figure(_convergence(instances, labels), convergence)
    return convergence, pictures


def picture_paths(out: Path, instances: Iterable[str]) -> list[Path]:
    return [out / "convergence.png", *(out / "pictures" / f"{file_name(name)}.png" for name in instances)]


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
        axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"))
        if axes.get_xlim()[1] > 10 * axes.get_xlim()[0]:
            axes.xaxis.set(minor_formatter=NullFormatter())
        axes.tick_params(labelsize=8, which="both")
        axes.grid(alpha=0.25)
    figure.supxlabel("seconds", fontsize=10)
    figure.supylabel("best makespan so far", fontsize=10)
    handles = [Line2D([], [], color=colour(shade), marker="o") for shade in range(len(labels))]
    across = 5 if max(map(len, labels)) < 14 else max(2, columns)
    legend = figure.legend(
        handles, map(printable, labels), loc="outside upper center", ncols=across, frameon=False
    )
    for entry in legend.get_texts():
        entry.set_parse_math(False)
    return figure
