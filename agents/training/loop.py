"""A training run from start to finish: its learner, its Lightning trainer, and how it stops."""

import logging
import signal
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from subprocess import TimeoutExpired
from typing import Any

import gymnasium
import numpy as np
import torch
from lightning import Trainer
from lightning.pytorch.loggers import WandbLogger

from ...core.errors import InputError
from ...core.stopping import ctrl_c_breaks_off, ctrl_c_sets, handling
from ...envs import AssignEnv, ImproveEnv, InsertEnv
from ...envs.normalization import NormalizeUnits
from ..checkpoints import Checkpoint
from ..policies.interface import BUILT_IN, build_policy, has_weights, sizes_wanted
from ..policies.ruin import StringsRule
from ..rollout import one_torch_thread
from .callback import TrainingCallback
from .launch import check_launched, chosen_accelerator, requeue
from .learner import Learner, Teacher
from .records import Records
from .settings import TrainingSettings

_EXIT_SECONDS = 10


def prepare(
    settings: TrainingSettings,
    config: dict[str, Any],
    teacher: Teacher,
    resume: tuple[Checkpoint, Path] | None,
    job: str | None,
) -> Records:
    """A learner at its first step, or at the checkpoint's, with its records. Nothing is written yet."""
    accelerator = chosen_accelerator(settings.accelerator, settings.devices)
    check_launched(settings.nodes)
    torch.manual_seed(settings.seed)
    policy_args = resume[0].policy_args if resume else _policy_args(settings)
    policy = resume[0].restore(settings.policy) if resume else build_policy(settings.policy, policy_args)
    if not has_weights(policy):
        raise InputError(f"{settings.policy} has no weights to train: give it to evaluate instead")
    if hasattr(policy, "fit") and settings.devices * settings.nodes > 1:
        raise InputError("a policy with its own fit method trains in one process: set devices=1 nodes=1")
    if policy.environment == "improve" and (settings.hparams.imitation_steps or not settings.hparams.effort):
        raise InputError("a ruin policy needs hparams.imitation_steps=0, and hparams.effort of at least 1")
    if isinstance(policy, StringsRule) and settings.hparams.samples % 2:
        raise InputError(f"{settings.policy} trains on pairs of runs, so hparams.samples must be even")
    learner = Learner(policy, replace(settings, accelerator=accelerator), teacher)
    records = Records(learner, policy_args, config, job)
    if resume:
        learner.steps_done, learner.optimizer_state = resume[0].step, resume[0].optimizer
        records.continue_from(*resume)
    return records


def train(records: Records, logger: WandbLogger | None) -> None:
    """Train to the settings' limits. Ctrl-C saves, and then raises KeyboardInterrupt in the first process."""
    learner, callback = records.learner, TrainingCallback(records)

    def stop_and_requeue(*_: object) -> None:
        callback.wants_requeue.set()
        callback.interrupted.set()

    # sbatch --signal=USR1@90 warns a job in this way that its time is nearly up.
    warning = {signal.SIGUSR1: stop_and_requeue} if records.job else {}
    with (
        ctrl_c_sets(callback.interrupted),
        handling(warning),
        one_torch_thread(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", module="lightning")
        trainer = _trainer(learner.settings, callback, logger)
        try:
            if hasattr(learner.policy, "fit"):
                _fit_by_itself(trainer, callback)
            elif callback.share_done() >= 1:
                learner.configure_optimizers()
                callback.validate_and_save(trainer)
            else:
                trainer.fit(learner)
            if trainer.is_global_zero:
                records.draw_curve()
        finally:
            callback.bar.stop()
            _end_other_processes(trainer)
            if logger:
                logger.experiment.finish()
    if trainer.is_global_zero and callback.interrupted.is_set():
        if callback.wants_requeue.is_set() and callback.share_done() < 1:
            requeue()
        raise KeyboardInterrupt


def _end_other_processes(trainer: Trainer) -> None:
    """Lightning waits for none of the processes that it started."""
    for process in getattr(trainer.strategy.launcher, "procs", ()):
        with suppress(TimeoutExpired):
            process.wait(_EXIT_SECONDS if trainer.state.finished else 0)
        process.kill()
        process.wait()


def _policy_args(settings: TrainingSettings) -> dict[str, Any]:
    sizes = {size: getattr(settings.generator, size) for size in sizes_wanted(settings.policy)}
    for size, value in sizes.items():
        if not isinstance(value, int):
            raise InputError(
                f"the policy {settings.policy} needs one number of {size}, not the range {value}"
            )
    return sizes | settings.hparams.policy_args | settings.policy_args


def _trainer(settings: TrainingSettings, callback: TrainingCallback, logger: WandbLogger | None) -> Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    ddp = "ddp" if settings.policy in BUILT_IN else "ddp_find_unused_parameters_true"
    trainer = Trainer(
        accelerator=settings.accelerator,
        devices=settings.devices,
        num_nodes=settings.nodes,
        strategy=ddp if settings.devices * settings.nodes > 1 else "auto",
        max_epochs=1,
        gradient_clip_val=settings.hparams.gradient_norm,
        logger=logger or False,
        callbacks=[callback],
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        # Under Slurm, Lightning would load any hpc_ckpt file in this folder, so it is one that never exists.
        default_root_dir=settings.out / ".unused",
    )
    # Its handlers exit without saving, or hang under DDP, and no argument turns them off.
    trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
    return trainer


def _environment(name: str, settings: TrainingSettings) -> gymnasium.Env:
    effort, problem = settings.hparams.effort, vars(settings.generator)
    if name == "improve":
        return ImproveEnv(steps=effort * int(np.max(problem["targets"])), **problem)
    return (AssignEnv if name == "assign" else InsertEnv)(effort=effort, **problem)


def _fit_by_itself(trainer: Trainer, callback: TrainingCallback) -> None:
    """Call the policy's own `fit` in stretches, with validation and a checkpoint after each."""
    learner, settings = callback.learner, callback.settings
    env = NormalizeUnits(_environment(learner.policy.environment, settings))
    callback.validate_and_save(trainer)
    while callback.share_done() < 1 and not callback.interrupted.is_set():
        steps = min(settings.hparams.validate_every, (settings.last_step or 2**62) - learner.steps_done)
        # A stretch can take minutes, so it is broken off, and its weights so far are saved.
        with ctrl_c_breaks_off(callback.interrupted):
            learner.policy.fit(env, steps, settings.seed + learner.steps_done)
            learner.steps_done += steps
        callback.validate_and_save(trainer)
