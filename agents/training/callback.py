"""What happens between training steps: limits, validation, checkpoints and progress."""

import threading
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.loggers import Logger
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ...core.compiled.jit import clock
from ...core.errors import InputError
from ...core.helpers.text import readable
from .learner import Learner
from .records import Records

_GRACE_SECONDS = 3  # for a last validation, once the run has been told to stop


class TrainingCallback(Callback):
    def __init__(self, records: Records, logger: Logger | None) -> None:
        self.records, self.learner, self.settings = records, records.learner, records.settings
        self.logger = logger
        self.interrupted, self.wants_requeue = threading.Event(), threading.Event()
        self.began, self.earlier_seconds = clock(), records.seconds
        self._deadline: float | None = None
        self.console = Console(stderr=True, highlight=False)
        columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
        is_hidden = not self.console.is_terminal
        self.bar = Progress(*columns, console=self.console, transient=True, disable=is_hidden)
        self.task = self.bar.add_task("starting", total=1)

    @property
    def seconds(self) -> float:
        """Of the whole run, through all its resumptions."""
        return self.earlier_seconds + clock() - self.began

    def share_done(self) -> float:
        last_step, minutes = self.settings.last_step, self.settings.minutes
        by_steps = 0.0 if last_step is None else (self.records.steps_done + 1e-9) / (last_step + 1e-9)
        return max(by_steps, (self.seconds - self.records.job_began) / 60 / minutes if minutes else 0.0)

    def note(self, metrics: dict[str, float]) -> None:
        self.records.add(self.seconds, metrics)
        if self.logger:
            self.logger.log_metrics(metrics, step=self.records.steps_done)

    def _is_out_of_time(self) -> bool:
        """A launcher that has sent SIGTERM kills soon after, so the weights are saved at once."""
        if self.interrupted.is_set() and self._deadline is None:
            self._deadline = clock() + _GRACE_SECONDS
            self.records.save()
        return self._deadline is not None and clock() > self._deadline

    @torch.no_grad()
    def _validation_makespan(self) -> float | None:
        """Lightning's own loop cannot be given up, nor run before the first step and after the last."""
        learner, makespans = self.learner, []
        learner.eval()
        learner.on_validation_start()
        learner.on_validation_epoch_start()
        for index, batch in enumerate(learner.val_dataloader()):
            if self._is_out_of_time():
                return None
            makespans.append(learner.validation_step(batch, index))
        learner.on_validation_epoch_end()
        learner.on_validation_end()
        learner.train()
        return torch.cat(makespans).mean().item()

    def validate_and_save(self, trainer: Trainer) -> None:
        if trainer.is_global_zero:
            if trainer.optimizers:
                self.records.optimizer_state = _training_state(trainer, self.learner)
            makespan = self._validation_makespan()
            if makespan is not None:
                self.note({"validation_makespan": makespan})
                step = self.records.steps_done
                self.console.print(f"step {step}: validation makespan {readable(makespan)}")
            self.records.save(makespan)

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        self.began = clock()
        if self.records.optimizer_state:
            _restore_training_state(trainer, self.learner, self.records.optimizer_state)
        self.validate_and_save(trainer)
        if trainer.is_global_zero:
            self.bar.start()

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        self.bar.update(self.task, completed=self.share_done(), description=f"step {self.records.steps_done}")

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        self.records.steps_done += 1
        self.note({key: float(value) for key, value in trainer.callback_metrics.items()})
        over = self.share_done() >= 1 or self.interrupted.is_set()
        trainer.should_stop = trainer.strategy.reduce_boolean_decision(over, all=False)
        # A signal may reach any one process alone.
        for flag in (self.interrupted, self.wants_requeue):
            if trainer.should_stop and trainer.strategy.reduce_boolean_decision(flag.is_set(), all=False):
                flag.set()
        if trainer.should_stop or self.records.steps_done % self.settings.hparams.validate_every == 0:
            self.validate_and_save(trainer)

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        # Launchers end all processes when one exits, so none may before the first has saved.
        trainer.strategy.barrier()


def _training_state(trainer: Trainer, learner: Learner) -> dict[str, Any]:
    """The first optimizer's, with whatever else a subclass of `Learner` keeps."""
    first, *others = (optimizer.state_dict() for optimizer in trainer.optimizers)
    return first | {
        "others": others,
        "schedulers": [config.scheduler.state_dict() for config in trainer.lr_scheduler_configs],
        "learner": {
            key: value for key, value in learner.state_dict().items() if not key.startswith("policy.")
        },
    }


def _restore_training_state(trainer: Trainer, learner: Learner, state: dict[str, Any]) -> None:
    parts: list[Any] = [*trainer.optimizers, *(config.scheduler for config in trainer.lr_scheduler_configs)]
    saved = [state, *state.get("others", []), *state.get("schedulers", [])]
    try:
        for part, own in zip(parts, saved, strict=True):
            part.load_state_dict(own)
        learner.load_state_dict(state.get("learner", {}), strict=False)
    except (KeyError, RuntimeError, ValueError):
        raise InputError(
            "the checkpoint's optimizer does not fit the learner's: resume with the same learner"
        ) from None
