"""A training run from start to finish: its learner, its Lightning trainer, and how it stops."""

import logging
import signal
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from subprocess import TimeoutExpired
from typing import Any

import torch
from lightning import Trainer

from ...core.errors import InputError
from ...core.helpers.importing import named_object
from ...core.stopping import broken_off_when, ctrl_c_breaks_off, ctrl_c_sets, handling
from ..actor import one_torch_thread
from ..learners.data import TrainingData
from ..learners.learner import Learner
from ..policies.interface import BUILT_IN, build_policy, has_weights, sizes_wanted
from .callback import TrainingCallback, ValidationBatches, in_any_process, restore_learner
from .checkpoints import Resume, read_checkpoint
from .launch import check_launched, chosen_accelerator, cores_per_process, requeue
from .records import Records
from .settings import TrainingSettings

_EXIT_SECONDS = 10


def prepare(
    settings: TrainingSettings, config: dict[str, Any], resume: Resume | None, job: str | None
) -> Records:
    """Make a learner at its first step, or at the checkpoint's, with its records. Nothing is written yet."""
    accelerator = chosen_accelerator(settings.accelerator, settings.devices)
    settings = replace(settings, accelerator=accelerator)
    check_launched(settings.nodes)

    torch.manual_seed(settings.seed)
    if resume:
        policy_args = resume.checkpoint.policy_args
        policy = resume.checkpoint.restore(settings.policy)
    elif settings.init:
        policy_args, policy = _initial_policy(settings, settings.init)
    else:
        policy_args = _policy_args(settings)
        policy = build_policy(settings.policy, policy_args)
    if not has_weights(policy):
        raise InputError(f"{settings.policy} has no weights to train: give it to evaluate instead")

    learner = _learner(settings, policy)
    records = Records(settings, learner, policy_args, config, job)
    if resume:
        restore_learner(learner, resume.checkpoint.optimizer)
        records.continue_from(resume.checkpoint, resume.path)
    return records


def _initial_policy(settings: TrainingSettings, path: Path) -> tuple[dict[str, Any], Any]:
    """Return the arguments and the policy of the checkpoint that `init=` names."""
    saved = read_checkpoint(path)
    wanted = _policy_args(settings)
    policy = saved.restore(settings.policy, wanted)
    misfit = saved.misfit(settings.policy, wanted)
    if misfit:
        raise InputError(f"the checkpoint of init= {misfit}: change that, or begin without init")
    return saved.arguments_with(wanted), policy


def _learner(settings: TrainingSettings, policy: Any) -> Learner:
    learner_class: Any = Learner
    if settings.learner:
        learner_class = named_object("learner", settings.learner, "class")
    if not issubclass(learner_class, Learner):
        raise InputError(f"{settings.learner} must be a subclass of dubins_mtsp.agents.Learner")

    arguments = dict(vars(settings.hparams))
    arguments["seed"] = settings.seed
    arguments["workers"] = cores_per_process(settings.devices)
    if settings.env:
        arguments["env"] = settings.env
        arguments["env_args"] = settings.env_args
    learner = learner_class(policy, settings.data, **arguments)

    if learner.fits_itself and (settings.learner or settings.processes > 1):
        raise InputError("a policy with its own fit trains in one process and with no learner: set devices=1")
    return learner


def train(records: Records) -> None:
    """Train to the settings' limits. Ctrl-C saves, and then raises KeyboardInterrupt in the first process."""
    callback = TrainingCallback(records)

    def stop_and_requeue(*_: object) -> None:
        callback.wants_requeue.set()
        callback.interrupted.set()

    # sbatch --signal=USR1@90 warns a job in this way that its time is nearly up.
    handlers = {signal.SIGUSR1: stop_and_requeue} if records.job else {}
    with (
        ctrl_c_sets(callback.interrupted),
        handling(handlers),
        one_torch_thread(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", module="lightning")
        trainer = _trainer(records.settings, callback)
        try:
            _run_trainer(trainer, callback)
            if trainer.is_global_zero:
                records.draw_curve(with_control=not callback.interrupted.is_set())
        finally:
            callback.bar.stop()
            _end_other_processes(trainer)
            if records.metrics.wandb:
                records.metrics.wandb.experiment.finish()

    if trainer.is_global_zero and callback.interrupted.is_set():
        if callback.wants_requeue.is_set() and callback.share_done() < 1:
            requeue()
        raise KeyboardInterrupt


def _run_trainer(trainer: Trainer, callback: TrainingCallback) -> None:
    learner = callback.records.learner
    validation = ValidationBatches(trainer, callback)
    callback.metrics.start_clock()
    trainer.validate(learner, validation, verbose=False)
    if learner.fits_itself:
        while not callback.is_over():
            _fit_one_stretch(callback)
            trainer.validate(learner, validation, verbose=False)
    elif in_any_process(trainer, callback.is_over()):
        trainer.strategy.barrier()  # until the first process has saved
    else:
        trainer.fit(learner, val_dataloaders=validation)


def _fit_one_stretch(callback: TrainingCallback) -> None:
    """Call the policy's own `fit` for the steps up to the next validation."""
    settings = callback.settings
    metrics = callback.metrics
    steps = settings.hparams.validate_every
    if settings.last_step is not None:
        steps = min(steps, settings.last_step - metrics.steps_done)
    # A stretch can take minutes, so it is broken off, and its weights so far are saved.
    taken = 1  # nobody knows how far it came, but it is a later state than the last one
    with ctrl_c_breaks_off(callback.interrupted), broken_off_when(lambda: callback.share_done() >= 1):
        callback.records.learner.fit_policy(metrics.steps_done, steps)
        taken = steps
    metrics.steps_done += taken


def _end_other_processes(trainer: Trainer) -> None:
    """Wait a while for the processes that Lightning has started, which it does not, and then kill them."""
    for process in getattr(trainer.strategy.launcher, "procs", ()):
        with suppress(TimeoutExpired):
            process.wait(_EXIT_SECONDS if trainer.state.finished else 0)
        process.kill()
        process.wait()


def _policy_args(settings: TrainingSettings) -> dict[str, Any]:
    """Return the arguments for a new policy: the data's sizes that it needs, and those that were given."""
    sizes = {}
    for name in sizes_wanted(settings.policy):
        sizes[name] = TrainingData(settings.data, validation_count=1).size(name)
    for name, size in sizes.items():
        if not isinstance(size, int):
            raise InputError(f"the policy {settings.policy} needs one number of {name}, not the range {size}")
    return sizes | settings.hparams.policy_args | settings.policy_args


def _strategy(settings: TrainingSettings) -> str:
    """Return Lightning's strategy. A user's code may leave some weights without a gradient."""
    if settings.processes == 1:
        return "auto"
    if settings.policy in BUILT_IN and not settings.learner and not settings.env:
        return "ddp"
    return "ddp_find_unused_parameters_true"


def _trainer(settings: TrainingSettings, callback: TrainingCallback) -> Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    trainer = Trainer(
        accelerator=settings.accelerator,
        devices=settings.devices,
        num_nodes=settings.nodes,
        strategy=_strategy(settings),
        max_epochs=-1,
        num_sanity_val_steps=0,
        inference_mode=False,
        reload_dataloaders_every_n_epochs=1,  # a resumed run's first epoch may be shorter
        logger=callback.metrics,
        log_every_n_steps=1,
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
