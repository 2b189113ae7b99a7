"""What a training run leaves in its folder: checkpoints, metrics and a learning curve."""

import csv
import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...core.helpers.drawing import save_figure
from ...core.helpers.files import write_text
from ...core.helpers.palette import colour
from ...core.helpers.text import csv_text
from ..checkpoints import Checkpoint
from ..policies.ruin import StringsRule
from ..run_folder import RunFolder
from .learner import Learner

_COLUMNS = ("step", "seconds", "loss", "train_makespan", "validation_makespan")


class Records:
    def __init__(self, learner: Learner, policy_args: dict[str, Any], config: dict[str, Any]) -> None:
        self.learner, self.policy_args, self.config = learner, policy_args, config
        self.folder = RunFolder(learner.settings.out)
        self.rows: list[dict[str, float]] = []
        self.best = math.inf

    def continue_from(self, checkpoint: Checkpoint, folder: Path) -> None:
        """Take over the metrics up to the checkpoint, and its best result if that is still at hand."""
        if self.folder.best.exists() and folder.resolve() == self.folder.path.resolve():
            self.best = checkpoint.best
        try:
            with RunFolder(folder).metrics.open(newline="") as file:
                rows = [
                    {key: float(cell) for key, cell in row.items() if cell} for row in csv.DictReader(file)
                ]
            self.rows = [row for row in rows if row["step"] <= checkpoint.step]
        except (OSError, KeyError, TypeError, ValueError):
            self.rows = []

    @property
    def seconds(self) -> float:
        return self.rows[-1].get("seconds", 0.0) if self.rows else 0.0

    def add(self, seconds: float, **metrics: float) -> None:
        if not self.rows or self.rows[-1]["step"] != self.learner.steps_done:
            self.rows.append({"step": self.learner.steps_done, "seconds": seconds})
        self.rows[-1].update(metrics)

    def save(self, validation_makespan: float) -> None:
        learner, improved = self.learner, validation_makespan < self.best
        self.best = min(self.best, validation_makespan)
        checkpoint = Checkpoint(
            policy=learner.settings.policy,
            policy_args=self.policy_args,
            weights=dict(learner.policy.state_dict()),
            step=learner.steps_done,
            best=self.best,
            optimizer=learner.adam.state_dict() if hasattr(learner, "adam") else {},
            config=self.config | {"out": None, "resume": None},  # paths mean nothing on another machine
        )
        rule = learner.policy.rule() if isinstance(learner.policy, StringsRule) else None
        # last.ckpt comes last: a run that resumes from it finds the others at least as new.
        write_text(self.folder.metrics, csv_text(_COLUMNS, self.rows))
        if improved:
            checkpoint.save(self.folder.best, rule)
        checkpoint.save(self.folder.last, rule)

    def draw_curve(self) -> None:
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        axes = figure.add_subplot(xlabel="step", ylabel="mean makespan")
        styles: dict[str, dict[str, Any]] = {
            "train_makespan": {"label": "training batches, sampled", "linewidth": 0.6, "alpha": 0.45},
            "validation_makespan": {"label": "unseen instances, greedy", "marker": "o", "markersize": 3},
        }
        for index, (key, style) in enumerate(styles.items()):
            rows = [row for row in self.rows if key in row]
            axes.plot([row["step"] for row in rows], [row[key] for row in rows], color=colour(index), **style)
        axes.set_title(self.learner.settings.policy, parse_math=False)
        axes.legend(frameon=False)
        axes.grid(alpha=0.25)
        save_figure(figure, self.folder.curve)
