"""A training run from start to finish: limits, validation, progress and resuming."""

import logging
import threading
import warnings
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from lightning import Callback, Trainer
from lightning.pytorch.loggers import WandbLogger
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ...core.compiled.jit import clock
from ...core.errors import InputError
from ...core.helpers.text import readable
from ...core.run import ctrl_c_sets
from ...envs import AssignEnv, ImproveEnv, InsertEnv
from ..checkpoints import Checkpoint
from ..policies.interface import BUILT_IN, build_policy, has_weights, sizes_wanted
from ..rollout import one_torch_thread
from .learner import Learner, Teacher
from .records import Records
from .settings import TrainingSettings


class _Supervisor(Callback):
    """Validates and saves every so often, shows progress, and ends the run at its limits or on Ctrl-C."""

    def __init__(self, learner: Learner, records: Records) -> None:
        self.learner, self.records, self.settings = learner, records, learner.settings
        self.interrupted = threading.Event()
        self.began, self.earlier_seconds = clock(), records.seconds
        self.console = Console(stderr=True, highlight=False)
        columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
        self.bar = Progress(
            *columns, console=self.console, transient=True, disable=not self.console.is_terminal
        )
        self.task = self.bar.add_task("starting", total=1)

    def share_done(self) -> float:
        last_step, minutes = self.settings.last_step, self.settings.minutes
        by_steps = 0.0 if last_step is None else (self.learner.steps_done + 1e-9) / (last_step + 1e-9)
        return max(by_steps, (clock() - self.began) / 60 / minutes if minutes else 0.0)

    def note(self, trainer: Trainer, **metrics: float) -> None:
        self.records.add(self.earlier_seconds + clock() - self.began, **metrics)
        for logger in trainer.loggers:
            logger.log_metrics(metrics, step=self.learner.steps_done)

    def validate_and_save(self, trainer: Trainer) -> None:
        if trainer.is_global_zero:
            makespan = self.learner.validation_makespan()
            self.note(trainer, validation_makespan=makespan)
            self.records.save(makespan)
            self.console.print(f"step {self.learner.steps_done}: validation makespan {readable(makespan)}")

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
        if trainer.should_stop or self.learner.steps_done % self.settings.hparams.validate_every == 0:
            self.validate_and_save(trainer)


def prepare(
    settings: TrainingSettings,
    config: dict[str, Any],
    teacher: Teacher,
    resume: tuple[Checkpoint, Path] | None,
) -> Records:
    """A learner at its first step, or at the checkpoint's, with its records. Nothing is written yet."""
    if settings.accelerator in ("gpu", "cuda") and torch.cuda.device_count() < settings.devices:
        raise InputError(
            f"devices={settings.devices} needs more GPUs than the {torch.cuda.device_count()} found"
        )
    if settings.accelerator == "mps" and not torch.backends.mps.is_available():
        raise InputError("accelerator=mps needs an Apple GPU, and none was found")
    torch.manual_seed(settings.seed)
    policy_args = resume[0].policy_args if resume else _policy_args(settings)
    policy = resume[0].restore(settings.policy) if resume else build_policy(settings.policy, policy_args)
    if not has_weights(policy):
        raise InputError(f"{settings.policy} has no weights to train: give it to evaluate instead")
    if hasattr(policy, "fit") and settings.devices * settings.nodes > 1:
        raise InputError("a policy with its own fit method trains in one process: set devices=1 nodes=1")
    if policy.environment == "improve" and (settings.hparams.imitation_steps or not settings.hparams.effort):
        raise InputError("a ruin policy needs hparams.imitation_steps=0, and hparams.effort of at least 1")
    learner = Learner(policy, settings, teacher)
    records = Records(learner, policy_args, config)
    if resume:
        learner.steps_done, learner.optimizer_state = resume[0].step, resume[0].optimizer
        records.continue_from(resume[0], resume[1].parent)
    return records


def train(records: Records) -> None:
    """Train to the settings' limits. Ctrl-C saves, and then raises KeyboardInterrupt."""
    learner, settings, config = records.learner, records.learner.settings, records.config
    supervisor = _Supervisor(learner, records)
    with ctrl_c_sets(supervisor.interrupted), one_torch_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        trainer = _trainer(settings, supervisor, config)
        try:
            if hasattr(learner.policy, "fit"):
                _fit_by_itself(trainer, supervisor)
            elif supervisor.share_done() >= 1:
                learner.configure_optimizers()
                supervisor.validate_and_save(trainer)
            else:
                trainer.fit(learner)
        finally:
            supervisor.bar.stop()
    if trainer.is_global_zero:
        records.draw_curve()
        if isinstance(trainer.logger, WandbLogger):
            trainer.logger.experiment.finish()
    if supervisor.interrupted.is_set():
        raise KeyboardInterrupt


def _policy_args(settings: TrainingSettings) -> dict[str, Any]:
    sizes = {size: getattr(settings.generator, size) for size in sizes_wanted(settings.policy)}
    for size, value in sizes.items():
        if not isinstance(value, int):
            raise InputError(
                f"the policy {settings.policy} needs one number of {size}, not the range {value}"
            )
    return sizes | settings.hparams.policy_args | settings.policy_args


def _trainer(settings: TrainingSettings, supervisor: _Supervisor, config: dict[str, Any]) -> Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    ddp = "ddp" if settings.policy in BUILT_IN else "ddp_find_unused_parameters_true"
    wandb = settings.logger == "wandb"
    return Trainer(
        accelerator=settings.accelerator,
        devices=settings.devices,
        num_nodes=settings.nodes,
        strategy=ddp if settings.devices * settings.nodes > 1 else "auto",
        max_epochs=1,
        gradient_clip_val=settings.hparams.gradient_norm,
        logger=wandb and WandbLogger(project="dubins-mtsp", save_dir=settings.out, config=config),
        callbacks=[supervisor],
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        default_root_dir=settings.out,
    )


def _environment(name: str, settings: TrainingSettings) -> gymnasium.Env:
    effort, problem = settings.hparams.effort, vars(settings.generator)
    if name == "improve":
        return ImproveEnv(steps=effort * int(np.max(problem["targets"])), **problem)
    return (AssignEnv if name == "assign" else InsertEnv)(effort=effort, **problem)


def _fit_by_itself(trainer: Trainer, supervisor: _Supervisor) -> None:
    """Call the policy's own `fit` in stretches, with validation and a checkpoint after each."""
    learner, settings = supervisor.learner, supervisor.settings
    env = _environment(learner.policy.environment, settings)
    supervisor.validate_and_save(trainer)
    while supervisor.share_done() < 1 and not supervisor.interrupted.is_set():
        steps = min(settings.hparams.validate_every, (settings.last_step or 2**62) - learner.steps_done)
        learner.policy.fit(env, steps, settings.seed + learner.steps_done)
        learner.steps_done += steps
        supervisor.validate_and_save(trainer)
