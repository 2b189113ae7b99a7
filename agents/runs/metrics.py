"""A run's metrics: the Lightning logger that collects them, and their file."""

import csv
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger, WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from ...core.compiled.jit import clock
from ...core.helpers.text import csv_text

Row = dict[str, float]
_COLUMNS = (
    "step",
    "seconds",
    "loss",
    "train_makespan",
    "validation_makespan",
    "train_return",
    "validation_return",
)
_log = logging.getLogger(__name__)


class Metrics(Logger):
    """A logger that keeps a row for each step, and passes it on to W&B.

    Its steps and seconds go on when a run resumes.
    """

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.steps_done = 0
        self.is_muted = False  # while Lightning reports a validation that was given up
        self.wandb: WandbLogger | None = None
        self._earlier_seconds = 0.0
        self._began = clock()

    @property
    def name(self) -> str:
        return "metrics"

    @property
    def version(self) -> int:
        return 0

    @property
    def experiment(self) -> Any:
        """The W&B run, if there is one."""
        return None if self.wandb is None else self.wandb.experiment

    @property
    def seconds(self) -> float:
        """The time that the run has taken, with that before it was resumed."""
        return self._earlier_seconds + clock() - self._began

    def start_clock(self) -> None:
        """Count this process's seconds from now."""
        self._began = clock()

    def continue_from(self, path: Path, step: int) -> float:
        """Take over a file's rows up to the step, and return the seconds that the run had then taken."""
        self.steps_done = step
        self.rows = [row for row in read_rows(path) if row["step"] <= step]
        self._earlier_seconds = self.rows[-1].get("seconds", 0.0) if self.rows else 0.0
        return self._earlier_seconds

    def log_hyperparams(self, params: Any, *arguments: Any, **keywords: Any) -> None:
        """Do nothing, as the run's config.yaml has them, and so has W&B."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        """Add values to the present step's row.

        Lightning's steps and epochs begin anew when a run is resumed, so they are not used.
        """
        values = {key: float(value) for key, value in metrics.items() if key != "epoch"}
        if self.is_muted or not values:
            return
        if not self.rows or self.rows[-1]["step"] != self.steps_done:
            self.rows.append({"step": self.steps_done, "seconds": self.seconds})
        self.rows[-1].update(values)
        if self.wandb is not None:
            self.wandb.log_metrics(values, step=self.steps_done)

    def as_csv(self) -> str:
        """Return the text of metrics.csv."""
        columns = dict.fromkeys(_COLUMNS)
        for row in self.rows:
            columns |= dict.fromkeys(row)  # a subclass of Learner may log more
        return csv_text(list(columns), self.rows)


def read_rows(path: Path) -> list[Row]:
    """Return the rows of a metrics.csv, or none if it is missing or damaged."""
    try:
        with path.open(newline="") as file:
            return [_parsed(cells) for cells in csv.DictReader(file)]
    except FileNotFoundError:
        return []
    except (OSError, KeyError, TypeError, ValueError):
        _log.warning("%s cannot be read, so the metrics begin anew", path)
        return []


def _parsed(cells: dict[str, str]) -> Row:
    row = {key: float(cell) for key, cell in cells.items() if cell}
    row["step"] = int(row["step"])
    return row
