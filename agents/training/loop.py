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
from ...core.helpers.importing import named_object
from ...core.stopping import ctrl_c_breaks_off, ctrl_c_sets, handling
from ...envs import AssignEnv, ImproveEnv, InsertEnv, InstanceGenerator, RouteEnv
from ...envs.normalization import NormalizeUnits
from ..checkpoints import Checkpoint
from ..policies.interface import BUILT_IN, build_policy, has_weights, sizes_wanted
from ..rollout import one_torch_thread
from .callback import TrainingCallback
from .data import TrainingData
from .launch import check_launched, chosen_accelerator, cores_per_process, requeue
from .learner import Learner
from .records import Records
from .settings import TrainingSettings

_EXIT_SECONDS = 10


def prepare(
    settings: TrainingSettings,
    config: dict[str, Any],
    resume: tuple[Checkpoint, Path] | None,
    job: str | None,
) -> Records:
    """A learner at its first step, or at the checkpoint's, with its records. Nothing is written yet."""
    settings = replace(settings, accelerator=chosen_accelerator(settings.accelerator, settings.devices))
    check_launched(settings.nodes)
    chosen = named_object("learner", settings.learner, "class") if settings.learner else Learner
    if not issubclass(chosen, Learner):
        raise InputError(f"{settings.learner} must be a subclass of dubins_mtsp.agents.Learner")
    torch.manual_seed(settings.seed)
    policy_args = resume[0].policy_args if resume else _policy_args(settings)
    policy = resume[0].restore(settings.policy) if resume else build_policy(settings.policy, policy_args)
    if not has_weights(policy):
        raise InputError(f"{settings.policy} has no weights to train: give it to evaluate instead")
    if hasattr(policy, "fit") and (settings.learner or settings.devices * settings.nodes > 1):
        raise InputError("a policy with its own fit trains in one process and with no learner: set devices=1")
    workers = cores_per_process(settings.devices)
    learner = chosen(policy, settings.data, seed=settings.seed, workers=workers, **vars(settings.hparams))
    records = Records(settings, learner, policy_args, config, job)
    if resume:
        records.continue_from(*resume)
    return records


def train(records: Records, logger: WandbLogger | None) -> None:
    """Train to the settings' limits. Ctrl-C saves, and then raises KeyboardInterrupt in the first process."""
    learner, callback = records.learner, TrainingCallback(records, logger)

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
        trainer = _trainer(records.settings, callback)
        try:
            if hasattr(learner.policy, "fit"):
                _fit_by_itself(trainer, callback)
            elif callback.share_done() >= 1:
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
    sizes = {size: TrainingData(settings.data, 1).size(size) for size in sizes_wanted(settings.policy)}
    for size, value in sizes.items():
        if not isinstance(value, int):
            raise InputError(
                f"the policy {settings.policy} needs one number of {size}, not the range {value}"
            )
    return sizes | settings.hparams.policy_args | settings.policy_args


def _trainer(settings: TrainingSettings, callback: TrainingCallback) -> Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    ddp = "ddp" if settings.policy in BUILT_IN and not settings.learner else "ddp_find_unused_parameters_true"
    trainer = Trainer(
        accelerator=settings.accelerator,
        devices=settings.devices,
        num_nodes=settings.nodes,
        strategy=ddp if settings.devices * settings.nodes > 1 else "auto",
        max_epochs=-1,
        limit_val_batches=0,  # the callback validates and logs
        logger=False,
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


def _environment(learner: Learner) -> gymnasium.Env:
    name, data, effort = learner.policy.environment, learner.data, learner.settings.effort
    if isinstance(data.source, InstanceGenerator):
        problem = vars(data.source)
    else:
        problem = {"instance": lambda random: data.draw(random, 1)[0]}
    if name == "improve":
        return ImproveEnv(steps=effort * int(np.max(data.size("targets"))), **problem)
    if name == "route":
        return RouteEnv(**problem)
    return (AssignEnv if name == "assign" else InsertEnv)(effort=effort, **problem)


def _fit_by_itself(trainer: Trainer, callback: TrainingCallback) -> None:
    """Call the policy's own `fit` in stretches, with validation and a checkpoint after each."""
    learner, settings, records = callback.learner, callback.settings, callback.records
    env = NormalizeUnits(_environment(learner))
    callback.validate_and_save(trainer)
    while callback.share_done() < 1 and not callback.interrupted.is_set():
        steps = min(settings.hparams.validate_every, (settings.last_step or 2**62) - records.steps_done)
        # A stretch can take minutes, so it is broken off, and its weights so far are saved.
        with ctrl_c_breaks_off(callback.interrupted):
            learner.policy.fit(env, steps, settings.seed + records.steps_done)
            records.steps_done += steps
        callback.validate_and_save(trainer)
