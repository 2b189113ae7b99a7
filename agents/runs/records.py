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
from ...core.helpers.importing import name_the_same, own_name
from ...core.helpers.ownership import same_file
from ...core.helpers.text import readable
from ..kinds import kind_of, search_rule
from ..learners.algorithm import Scores
from ..learners.learner import Learner
from .checkpoints import Checkpoint, read_checkpoint, source_digest
from .folder import RunFolder
from .launch import is_requeued
from .learning_curve import learning_curve
from .metrics import Metrics
from .settings import TrainingSettings

_log = logging.getLogger(__name__)


class Records:
    """It writes a run's files, and knows its best validation so far."""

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
        if not same_file(path.parent, self.folder.path):
            return
        best = _readable(self.folder.best)
        keeps_best = best is not None and _same_run(best, checkpoint) and self._is_validated_alike(best)
        if best is not None and keeps_best:
            self.best_makespan = best.best
            self.best_return = best.best_return
        last = _readable(self.folder.last)
        is_latest = last is not None and _same_run(last, checkpoint) and last.step == checkpoint.step
        self.carries_on = is_latest and self._is_validated_alike(checkpoint) and (best is None or keeps_best)
        if self.carries_on:
            self.run_id = str(checkpoint.config.get("run_id", self.run_id))

    def _is_validated_alike(self, checkpoint: Checkpoint) -> bool:
        return _validation_settings(checkpoint.config) == _validation_settings(self.config | self._digests)

    def scores_text(self, mean_return: float | None, makespan: float) -> str:
        """In the built-in environments, the return says no more than the makespan."""
        if self.settings.env is None or mean_return is None:
            return f"makespan {readable(makespan)}"
        sign = "-" if mean_return < 0 else ""
        return f"return {sign}{readable(abs(mean_return))}, makespan {readable(makespan)}"

    def _beats_best(self, scores: Scores) -> bool:
        if self.best_return is None:
            return scores.makespan < self.best_makespan
        return scores.mean_return > self.best_return

    def save(self, validation: Scores | None = None) -> None:
        is_best = validation is not None and self._beats_best(validation)
        if validation is not None and is_best:
            self.best_return, self.best_makespan = validation
        checkpoint = self._checkpoint()
        rule = search_rule(self.learner.policy)
        if is_best:
            checkpoint.save(self.folder.best, rule)
        checkpoint.save(self.folder.last, rule)
        with _tolerated():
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
        factory = kind_of(self.learner.policy, None).factory(self.settings.hparams.effort, 1)
        makespans = []
        for instance in self.learner.data.validation_instances():
            effort = factory.control_effort(instance)
            if (
                effort is None or first_of_each_role(instance.aircraft).any()
            ):  # sectors know nothing of vehicles that differ
                return None
            assignment = sectors(instance.sites.points, instance.vehicles)
            makespans.append(route(instance, assignment, effort).makespan)
        return fmean(makespans)

    def draw_curve(self, with_control: bool) -> None:
        title = own_name(self.settings.policy)
        if self.settings.env is None:
            control = self._control_makespan() if with_control else None
            figure = learning_curve(self.metrics.rows, title, "makespan", control)
        else:
            title = f"{title} in {own_name(self.settings.env)}"
            figure = learning_curve(self.metrics.rows, title, "return", None)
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
    """Return the settings that a validation's scores depend on."""
    digests = [config.get(f"{name}_digest") for name in ("validation", "env", "learner", "policy")]
    names = [own_name(config.get(name) or "") for name in ("env", "learner")]
    return [*digests, *names, config.get("env_args") or {}, config.get("hparams", {}).get("effort")]


def _readable(path: Path) -> Checkpoint | None:
    with suppress(InputError):
        return read_checkpoint(path)
    return None


def _same_run(first: Checkpoint, second: Checkpoint) -> bool:
    has_same_seed = first.config.get("seed") == second.config.get("seed")
    has_same_arguments = first.policy_args == second.policy_args
    return has_same_seed and has_same_arguments and name_the_same(first.policy, second.policy)
