"""What a training run leaves in its folder: checkpoints, metrics and a learning curve."""

import csv
import logging
import math
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.helpers.drawing import save_figure
from ...core.helpers.files import write_text
from ...core.helpers.ownership import same_file
from ...core.helpers.palette import colour
from ...core.helpers.text import csv_text
from ..checkpoints import Checkpoint, policy_digest, read_checkpoint
from ..policies.interface import same_policy
from ..policies.ruin import StringsRule
from ..run_folder import RunFolder
from .launch import is_requeued
from .learner import Learner
from .settings import TrainingSettings

_COLUMNS = ("step", "seconds", "loss", "train_makespan", "validation_makespan")
_log = logging.getLogger(__name__)


class Records:
    """run_id: names the run for W&B.
    job, job_began: the Slurm job, and the run's seconds when that began. `minutes` counts from there.
    carries_on: whether the folder holds this very run, up to the step that it resumes from.
    """

    def __init__(
        self,
        settings: TrainingSettings,
        learner: Learner,
        policy_args: dict,
        config: dict[str, Any],
        job: str | None,
    ) -> None:
        self.settings, self.learner, self.policy_args, self.config = settings, learner, policy_args, config
        self.folder, self.steps_done = RunFolder(settings.out), 0
        self.optimizer_state: dict[str, Any] = {}
        self.rows: list[dict[str, float]] = []
        self.best, self.carries_on = math.inf, False
        self._policy_digest = policy_digest(self.settings.policy)  # before any edit during the run
        self.run_id, self.job, self.job_began = uuid.uuid4().hex[:12], job, 0.0

    def continue_from(self, checkpoint: Checkpoint, path: Path) -> None:
        """Take over the metrics up to the checkpoint, and the folder's best result if that still compares."""
        self.steps_done = self.learner.first_step = checkpoint.step
        self.optimizer_state = checkpoint.optimizer
        saved, in_place = checkpoint.config, same_file(path.parent, self.folder.path)
        is_comparable = _validation_settings(saved) == _validation_settings(self.config)
        last, best = (_readable(one) if in_place else None for one in (self.folder.last, self.folder.best))
        is_measured_alike = best and _validation_settings(best.config) == _validation_settings(self.config)
        if best and is_measured_alike and _same_run(best, checkpoint):
            self.best = best.best
        is_latest = last is not None and _same_run(last, checkpoint) and last.step == checkpoint.step
        self.carries_on = is_latest and is_comparable and (best is None or self.best == best.best)
        if self.carries_on:
            self.run_id = str(saved.get("run_id", self.run_id))
        rows = _read_rows(RunFolder(path.parent).metrics)
        self.rows = [row for row in rows if row["step"] <= checkpoint.step]
        is_same_job = self.job and is_requeued() and saved.get("job") == self.job
        self.job_began = saved.get("job_began", 0.0) if is_same_job else self.seconds

    @property
    def seconds(self) -> float:
        return self.rows[-1].get("seconds", 0.0) if self.rows else 0.0

    def add(self, seconds: float, metrics: dict[str, float]) -> None:
        if not self.rows or self.rows[-1]["step"] != self.steps_done:
            self.rows.append({"step": self.steps_done, "seconds": seconds})
        self.rows[-1].update(metrics)

    def save(self, validation_makespan: float | None = None) -> None:
        learner, improved = self.learner, validation_makespan is not None and validation_makespan < self.best
        if validation_makespan is not None and improved:
            self.best = validation_makespan
        identity = {"run_id": self.run_id, "job": self.job, "job_began": self.job_began}
        identity["policy_digest"] = self._policy_digest
        checkpoint = Checkpoint(
            policy=self.settings.policy,
            policy_args=self.policy_args,
            weights=dict(learner.policy.state_dict()),
            step=self.steps_done,
            best=self.best,
            optimizer=self.optimizer_state,
            config=self.config | identity | {"out": None, "resume": None},  # paths mean nothing elsewhere
        )
        rule = learner.policy.rule() if isinstance(learner.policy, StringsRule) else None
        if improved:
            checkpoint.save(self.folder.best, rule)
        checkpoint.save(self.folder.last, rule)
        with _tolerated():
            logged = [key for row in self.rows for key in row]  # a subclass of Learner may add its own
            write_text(self.folder.metrics, csv_text(list(dict.fromkeys([*_COLUMNS, *logged])), self.rows))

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
        axes.set_title(self.settings.policy, parse_math=False)
        axes.legend(frameon=False)
        axes.grid(alpha=0.25)
        with _tolerated():
            save_figure(figure, self.folder.curve)


@contextmanager
def _tolerated() -> Iterator[None]:
    """A spreadsheet or a viewer may hold the file open, which is no reason to stop training."""
    try:
        yield
    except InputError as error:
        _log.warning("%s. The checkpoints are not affected", error)


def _validation_settings(config: dict[str, Any]) -> list[Any]:
    """The settings that a validation makespan depends on."""
    problem = {key: value for key, value in config.get("config", {}).items() if key != "name"}
    return [
        problem,
        config.get("data"),
        config.get("generator"),
        *map(config.get("hparams", {}).get, ("effort", "validation_instances")),
    ]


def _readable(path: Path) -> Checkpoint | None:
    with suppress(InputError):
        return read_checkpoint(path)
    return None


def _same_run(one: Checkpoint, other: Checkpoint) -> bool:
    is_alike = one.policy_args == other.policy_args and one.config.get("seed") == other.config.get("seed")
    return is_alike and same_policy(one.policy, other.policy)


def _read_rows(path: Path) -> list[dict[str, float]]:
    try:
        with path.open(newline="") as file:
            rows = [{key: float(cell) for key, cell in row.items() if cell} for row in csv.DictReader(file)]
        return [row | {"step": int(row["step"])} for row in rows]
    except FileNotFoundError:
        return []
    except (OSError, KeyError, TypeError, ValueError):
        _log.warning("%s cannot be read, so the metrics begin anew", path)
        return []
