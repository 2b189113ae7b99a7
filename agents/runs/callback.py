"""What happens between training steps: limits, checkpoints and progress."""

import math
import threading
from collections.abc import Iterator
from typing import Any, cast

import torch
from lightning import Callback, Trainer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from torch import Tensor

from ...core.compiled.jit import clock
from ...core.errors import InputError
from ..learners.algorithm import Scores
from ..learners.learner import Learner
from .checkpoints import without_policy
from .records import Records

_GRACE_SECONDS = 3  # for a last validation, once the run has been told to stop


class TrainingCallback(Callback):
    """The callback that stops a run at its limits, saves it after each validation, and shows progress."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.metrics = records.metrics
        self.settings = records.settings
        self.interrupted = threading.Event()
        self.wants_requeue = threading.Event()
        self._deadline: float | None = None
        self._makespans: list[Tensor] = []

        self._console = Console(stderr=True, highlight=False)
        self.bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self.bar.add_task("starting", total=1)

    def share_done(self) -> float:
        """Return how far the run has come towards the nearer of its limits."""
        shares = [0.0]
        last_step = self.settings.last_step
        if last_step is not None:
            shares.append(self.metrics.steps_done / last_step if last_step else 1.0)
        if self.settings.minutes is not None:
            minutes_used = (self.metrics.seconds - self.records.job_began) / 60
            shares.append(minutes_used / self.settings.minutes)
        return max(shares)

    def is_over(self) -> bool:
        """Tell whether the run has reached a limit or has been told to stop."""
        return self.share_done() >= 1 or self.interrupted.is_set()

    def is_out_of_time(self, trainer: Trainer) -> bool:
        """Tell whether the grace after an interruption has passed.

        A launcher that has sent SIGTERM kills soon after, so the weights are saved as the grace begins.
        """
        if self.interrupted.is_set() and self._deadline is None:
            self._deadline = clock() + _GRACE_SECONDS
            self._save(trainer, validation=None)
        return self._deadline is not None and clock() > self._deadline

    def _save(self, trainer: Trainer, validation: Scores | None) -> None:
        if trainer.is_global_zero:
            if trainer.optimizers:
                self.records.optimizer_state = _training_state(trainer, self.records.learner)
            self.records.save(validation)

    def on_fit_start(self, trainer: Trainer, *_: Any) -> None:
        if self.records.optimizer_state:
            _restore_optimizers(trainer, self.records.optimizer_state)

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        if trainer.is_global_zero:
            self.bar.start()

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        description = f"step {self.metrics.steps_done}"
        self.bar.update(self._task, completed=self.share_done(), description=description)

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        self.metrics.steps_done += 1
        # Lightning validates once more when it is told to stop.
        trainer.should_stop = in_any_process(trainer, self.is_over())
        if trainer.should_stop:
            for flag in (self.interrupted, self.wants_requeue):  # a signal may reach any one process alone
                if in_any_process(trainer, flag.is_set()):
                    flag.set()

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        # Launchers end all processes when one exits, so none may before the first has saved.
        trainer.strategy.barrier()

    def on_validation_start(self, trainer: Trainer, *_: Any) -> None:
        self._makespans = []

    def on_validation_batch_end(self, trainer: Trainer, _: Any, outputs: Any, *__: Any) -> None:
        if isinstance(outputs, Tensor):
            self._makespans.append(outputs.reshape(-1))

    def on_validation_end(self, trainer: Trainer, *_: Any) -> None:
        if self.metrics.is_muted:
            self.metrics.is_muted = False
            return
        scores = self._validation_scores(trainer)
        if trainer.is_global_zero:
            text = self.records.scores_text(scores.mean_return, scores.makespan)
            self._console.print(f"step {self.metrics.steps_done}: validation {text}")
        self._save(trainer, scores)

    def _validation_scores(self, trainer: Trainer) -> Scores:
        logged = trainer.callback_metrics
        mean_return = float(logged.get("validation_return", math.nan))
        makespan = float(logged.get("validation_makespan", math.nan))
        if self._makespans:
            returned = torch.cat(self._makespans).double().mean().item()
            # A subclass's `validation_step` may return a criterion of its own in place of the makespans.
            if not math.isclose(returned, makespan, rel_tol=1e-4):
                mean_return = -returned
                makespan = returned
                self.metrics.log_metrics({"validation_return": mean_return, "validation_makespan": makespan})
        if math.isnan(mean_return):
            raise InputError("validation_step must return the makespans, or log validation_return")
        return Scores(mean_return, makespan)


class ValidationBatches:
    """The learner's validation batches, which end early if the run is out of time. Nothing is then logged."""

    def __init__(self, trainer: Trainer, callback: TrainingCallback) -> None:
        self._trainer = trainer
        self._callback = callback
        self._batches = callback.records.learner.val_dataloader()

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Any]:
        for index, batch in enumerate(self._batches):
            # Processes exchange their buffers in the first batch, so none may skip that.
            if self._callback.is_out_of_time(self._trainer) and index > 0:
                self._callback.metrics.is_muted = True
                return
            yield batch


def in_any_process(trainer: Trainer, condition: bool) -> bool:
    """Tell whether the condition holds in any of the run's processes. All of them must ask together."""
    return trainer.strategy.reduce_boolean_decision(condition, all=False)


def _training_state(trainer: Trainer, learner: Learner) -> dict[str, Any]:
    """Return the first optimizer's state, with whatever else a subclass of `Learner` keeps."""
    states = [optimizer.state_dict() for optimizer in trainer.optimizers]
    return states[0] | {
        "others": states[1:],
        "schedulers": [config.scheduler.state_dict() for config in trainer.lr_scheduler_configs],
        "learner": without_policy(learner.state_dict()),
    }


def restore_learner(learner: Learner, state: dict[str, Any]) -> None:
    """Load the weights that a subclass of `Learner` has beside the policy's."""
    try:
        learner.load_state_dict(state.get("learner", {}), strict=False)
    except RuntimeError:
        raise InputError("the checkpoint does not fit the learner: resume with the same learner") from None


def _restore_optimizers(trainer: Trainer, state: dict[str, Any]) -> None:
    schedulers = [config.scheduler for config in trainer.lr_scheduler_configs]
    parts: list[Any] = [*trainer.optimizers, *schedulers]
    saved_states = [state, *state.get("others", []), *state.get("schedulers", [])]
    try:
        for part, saved in zip(parts, saved_states, strict=True):
            part.load_state_dict(saved)
    except (KeyError, RuntimeError, ValueError):
        raise InputError(
            "the checkpoint's optimizer does not fit the learner's: resume with the same learner"
        ) from None
    restore_learner(cast(Learner, trainer.lightning_module), state)  # its `setup` may have added to it
