"""Validation makespan against training time, for runs that validate on the same instances."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from dubins_mtsp.agents.runs.folder import RunFolder
from dubins_mtsp.core.helpers.drawing import save_figure
from dubins_mtsp.core.helpers.palette import colour

from .common import OUT, read_rows


def _curve(folder: Path) -> tuple[list[float], list[float]]:
    """Return a run's minutes and makespans. The untrained policy is left out, as it would dwarf the rest."""
    rows = read_rows(RunFolder(folder).metrics)
    validations = [row for row in rows if row["validation_makespan"]]
    trained = validations[1:]
    minutes = [float(row["seconds"]) / 60 for row in trained]
    makespans = [float(row["validation_makespan"]) for row in trained]
    return minutes, makespans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, help="the runs' folders, whose names label the curves")
    flags = parser.parse_args()

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="minutes of training", ylabel="mean greedy makespan on unseen instances")
    for index, folder in enumerate(flags.runs):
        minutes, makespans = _curve(folder)
        axes.plot(minutes, makespans, color=colour(index), marker="o", markersize=3, label=folder.name)

    axes.set_xlim(left=0)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    save_figure(figure, OUT / "learning_curves.png")


if __name__ == "__main__":
    main()
