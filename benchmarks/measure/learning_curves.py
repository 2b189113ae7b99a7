"""Validation makespan against training time, for runs that validate on the same instances."""

import argparse
import csv
from pathlib import Path

from matplotlib.figure import Figure

from dubins_mtsp.agents.runs.folder import RunFolder
from dubins_mtsp.core.helpers.drawing import save_figure
from dubins_mtsp.core.helpers.palette import colour

from .common import OUT


def _curve(folder: Path) -> tuple[list[float], list[float]]:
    """Minutes and makespans. The untrained policy is left out, as it would dwarf the rest."""
    with RunFolder(folder).metrics.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["validation_makespan"]][1:]
    return [float(row["seconds"]) / 60 for row in rows], [float(row["validation_makespan"]) for row in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, help="the runs' folders, whose names label the curves")
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="minutes of training", ylabel="mean greedy makespan on unseen instances")
    for shade, folder in enumerate(parser.parse_args().runs):
        axes.plot(*_curve(folder), color=colour(shade), marker="o", markersize=3, label=folder.name)
    axes.set_xlim(left=0)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    save_figure(figure, OUT / "learning_curves.png")


if __name__ == "__main__":
    main()
