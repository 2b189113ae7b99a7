"""What happens between training steps: limits, validation, checkpoints and progress."""

import threading
from typing import Any

from lightning import Callback, Trainer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ...core.compiled.jit import clock
from ...core.helpers.text import readable
from .records import Records

_GRACE_SECONDS = 3  # for a last validation, once the run has been told to stop


class TrainingCallback(Callback):
    def __init__(self, records: Records) -> None:
        self.records, self.learner, self.settings = records, records.learner, records.learner.settings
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
        by_steps = 0.0 if last_step is None else (self.learner.steps_done + 1e-9) / (last_step + 1e-9)
        return max(by_steps, (self.seconds - self.records.job_began) / 60 / minutes if minutes else 0.0)

    def note(self, trainer: Trainer, **metrics: float) -> None:
        self.records.add(self.seconds, **metrics)
        for logger in trainer.loggers:
            logger.log_metrics(metrics, step=self.learner.steps_done)

    def _is_out_of_time(self) -> bool:
        """A launcher that has sent SIGTERM kills soon after, so the weights are saved at once."""
        if self.interrupted.is_set() and self._deadline is None:
            self._deadline = clock() + _GRACE_SECONDS
            self.records.save()
        return self._deadline is not None and clock() > self._deadline

    def validate_and_save(self, trainer: Trainer) -> None:
        if trainer.is_global_zero:
            makespan = self.learner.validation_makespan(self._is_out_of_time)
            if makespan is not None:
                self.note(trainer, validation_makespan=makespan)
                step = self.learner.steps_done
                self.console.print(f"step {step}: validation makespan {readable(makespan)}")
            self.records.save(makespan)

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        self.began = clock()
        self.validate_and_save(trainer)
        if trainer.is_global_zero:
            self.bar.start()

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        self.bar.update(self.task, completed=self.share_done(), description=f"step {self.learner.steps_done}")

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        self.note(trainer, **self.learner.metrics)
        over = self.share_done() >= 1 or self.interrupted.is_set()
        trainer.should_stop = trainer.strategy.reduce_boolean_decision(over, all=False)
        # A signal may reach any one process alone.
        for flag in (self.interrupted, self.wants_requeue):
            if trainer.should_stop and trainer.strategy.reduce_boolean_decision(flag.is_set(), all=False):
                flag.set()
        if trainer.should_stop or self.learner.steps_done % self.settings.hparams.validate_every == 0:
            self.validate_and_save(trainer)

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        # Launchers end all processes when one exits, so none may before the first has saved.
        trainer.strategy.barrier()
