"""What a training run leaves in its folder: checkpoints, metrics and a learning curve."""

import logging
import math
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from ...core.engine.router import route
from ...core.engine.sectors import sectors
from ...core.errors import InputError
from ...core.fleet import first_of_each_role
from ...core.helpers.drawing import save_figure
from ...core.helpers.files import write_text
from ...core.helpers.importing import bare_name, name_the_same
from ...core.helpers.ownership import same_file
from ...core.helpers.text import readable
from ..kinds import kind_of, search_rule
from ..learners.algorithm import Scores
from ..learners.learner import Learner
from .checkpoints import Checkpoint, read_checkpoint, source_digest
from .folder import RunFolder
from .launch import is_requeued
from .learning_curve import learning_curve, signed_readable
from .metrics import Metrics
from .settings import TrainingSettings

_log = logging.getLogger(__name__)


class Records:
    """The writer of a run's files, which knows its best validation so far."""

    def __init__(
        self,
        settings: TrainingSettings,
        learner: Learner,
        policy_args: dict[str, Any],
        config: dict[str, Any],
        job: str | None,
    ) -> None:
        self.settings = settings
        self.learner = learner
        self.policy_args = policy_args
        self.config = config
        self.folder = RunFolder(settings.out)
        self.metrics = Metrics()
        self.optimizer_state: dict[str, Any] = {}
        self.best_makespan = math.inf
        self.best_return: float | None = -math.inf  # None if it is from a checkpoint that has none
        self.carries_on = False  # whether the folder holds this very run, up to the step that it resumes from
        self.run_id = uuid.uuid4().hex[:12]  # for W&B
        self.job = job  # of Slurm
        self.job_began = 0.0  # the run's seconds when the job began, from where `minutes` counts
        # They are taken now, before any edit during the run.
        self._digests = {
            "policy_digest": source_digest(settings.policy),
            "env_digest": source_digest(settings.env) if settings.env else None,
            "learner_digest": source_digest(settings.learner) if settings.learner else None,
            "validation_digest": learner.data.validation_digest(),
        }

    def continue_from(self, checkpoint: Checkpoint, path: Path) -> None:
        """Take over the metrics up to the checkpoint, and the folder's best result if that still compares."""
        self.learner.first_step = checkpoint.step
        self.optimizer_state = checkpoint.optimizer
        self.job_began = self.metrics.continue_from(RunFolder(path.parent).metrics, checkpoint.step)
        if self.job and is_requeued() and checkpoint.config.get("job") == self.job:
            self.job_began = checkpoint.config.get("job_began", 0.0)
        if same_file(path.parent, self.folder.path):
            self._take_over_folder(checkpoint)

    def _take_over_folder(self, checkpoint: Checkpoint) -> None:
        """Keep the folder's best result if it compares, and carry on in it if the checkpoint is its last."""
        best = _read_if_possible(self.folder.best)
        if best is not None:
            if not _same_run(best, checkpoint) or not self._is_validated_alike(best):
                return
            self.best_makespan = best.best
            self.best_return = best.best_return

        last = _read_if_possible(self.folder.last)
        is_latest = last is not None and _same_run(last, checkpoint) and last.step == checkpoint.step
        if is_latest and self._is_validated_alike(checkpoint):
            self.carries_on = True
            self.run_id = str(checkpoint.config.get("run_id", self.run_id))

    def _is_validated_alike(self, checkpoint: Checkpoint) -> bool:
        return _validation_settings(checkpoint.config) == _validation_settings(self.config | self._digests)

    def scores_text(self, mean_return: float | None, makespan: float) -> str:
        """Describe a validation. In the built-in environments, the return says no more than the makespan."""
        if self.settings.env is None or mean_return is None:
            return f"makespan {readable(makespan)}"
        return f"return {signed_readable(mean_return)}, makespan {readable(makespan)}"

    def _beats_best(self, scores: Scores) -> bool:
        if self.best_return is None:
            return scores.makespan < self.best_makespan
        return scores.mean_return > self.best_return

    def save(self, validation: Scores | None = None) -> None:
        """Write last.ckpt and the metrics, and also best.ckpt if this validation is the best so far."""
        paths = [self.folder.last]
        if validation is not None and self._beats_best(validation):
            self.best_return = validation.mean_return
            self.best_makespan = validation.makespan
            paths = [self.folder.best, self.folder.last]

        checkpoint = self._checkpoint()
        rule = search_rule(self.learner.policy)
        for path in paths:
            checkpoint.save(path, rule)
        with _tolerating_write_errors():
            write_text(self.folder.metrics, self.metrics.as_csv())

    def _checkpoint(self) -> Checkpoint:
        identity = {"run_id": self.run_id, "job": self.job, "job_began": self.job_began}
        no_paths = {"out": None, "resume": None}  # they mean nothing elsewhere
        return Checkpoint(
            policy=self.settings.policy,
            policy_args=self.policy_args,
            weights=dict(self.learner.policy.state_dict()),
            step=self.metrics.steps_done,
            best=self.best_makespan,
            best_return=self.best_return,
            optimizer=self.optimizer_state,
            config=self.config | identity | self._digests | no_paths,
        )

    def _control_makespan(self) -> float | None:
        """Return the mean of `sweep` on the validation instances, with the router's effort that they get."""
        kind = kind_of(self.learner.policy, environment=None)
        factory = kind.factory(self.settings.hparams.effort, 1)
        makespans = []
        for instance in self.learner.data.validation_instances():
            effort = factory.control_effort(instance)
            # Sectors know nothing of vehicles that differ.
            if effort is None or first_of_each_role(instance.aircraft).any():
                return None
            assignment = sectors(instance.sites.points, instance.vehicles)
            makespans.append(route(instance, assignment, effort).makespan)
        return fmean(makespans)

    def draw_curve(self, with_control: bool) -> None:
        """Write the learning curve. `with_control` adds the level of `sweep`, which takes a while to find."""
        title = bare_name(self.settings.policy)
        if self.settings.env is None:
            control = self._control_makespan() if with_control else None
            figure = learning_curve(self.metrics.rows, title, "makespan", control)
        else:
            title = f"{title} in {bare_name(self.settings.env)}"
            figure = learning_curve(self.metrics.rows, title, "return", None)
        with _tolerating_write_errors():
            save_figure(figure, self.folder.curve)


@contextmanager
def _tolerating_write_errors() -> Iterator[None]:
    """Only warn if a write fails. A spreadsheet may hold the file open, which is no reason to stop."""
    try:
        yield
    except InputError as error:
        _log.warning("%s. The checkpoints are not affected", error)


def _validation_settings(config: dict[str, Any]) -> list[Any]:
    """Return the settings that a validation's scores depend on."""
    return [
        config.get("validation_digest"),
        config.get("env_digest"),
        config.get("learner_digest"),
        config.get("policy_digest"),
        bare_name(config.get("env") or ""),
        bare_name(config.get("learner") or ""),
        config.get("env_args") or {},
        config.get("hparams", {}).get("effort"),
    ]


def _read_if_possible(path: Path) -> Checkpoint | None:
    with suppress(InputError):
        return read_checkpoint(path)
    return None


def _same_run(first: Checkpoint, second: Checkpoint) -> bool:
    has_same_seed = first.config.get("seed") == second.config.get("seed")
    has_same_arguments = first.policy_args == second.policy_args
    return has_same_seed and has_same_arguments and name_the_same(first.policy, second.policy)
