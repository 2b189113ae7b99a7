"""`dubins-mtsp train`, and `train.py`."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..agents.kinds import Kind, environment_of, kind_of
from ..agents.learners.hyperparameters import Hyperparameters
from ..agents.policies.interface import check_arguments, policy_class
from ..agents.runs.checkpoints import read_checkpoint
from ..agents.runs.folder import RunFolder
from ..agents.runs.launch import is_first_process, job_key
from ..agents.runs.loop import prepare, train
from ..agents.runs.records import Records
from ..agents.runs.settings import TrainingSettings
from ..agents.runs.tracking import wandb_logger
from ..core.errors import InputError
from ..core.helpers.files import write_text
from ..core.helpers.importing import own_name
from ..core.helpers.locking import locked
from ..core.helpers.ownership import same_file
from .configuration import as_yaml, asks_for_help, composed, show_help
from .multirun import run_each
from .overrides import key_of, request_of
from .resuming import Resume, init_path, policy_of_init, requeued_from, resumed
from .training_data import for_own_data, training_source

_log = logging.getLogger(__name__)


def main(arguments: Sequence[str]) -> int:
    if asks_for_help(arguments):
        return show_help("train", "Trains a policy, and writes checkpoints, metrics and a learning curve.")
    request = request_of("train", arguments)
    job = job_key(arguments)
    stamp = job or time.strftime("%Y%m%d-%H%M%S")
    if request.is_sweep:
        return run_each("train", request.jobs, Path("runs", f"multirun-{stamp}"))
    config, resume = _configured(request.jobs[0], stamp)
    folder = RunFolder(Path(config["out"]))
    settings = _settings(config)
    if request.own_file and same_file(request.own_file, folder.config):
        raise InputError(f"{request.own_file} would be overwritten: give another out=")
    _check_hparams_act(config, request.jobs[0])
    resume = requeued_from(folder, job) or resume
    records = prepare(settings, config, resume, job)
    if not is_first_process():
        train(records)
        return 0
    with locked(folder.path):
        _train_as_first_process(records, resume)
    return 0


def _train_as_first_process(records: Records, resume: Resume | None) -> None:
    """It alone writes, and speaks."""
    folder = records.folder
    folder.check_own()
    if records.settings.logger == "wandb":
        records.metrics.wandb = wandb_logger(folder.path, records.config, records.run_id)
    _open_folder(records, resume)
    _note_frozen_weights(records)
    try:
        train(records)
    except KeyboardInterrupt:
        if folder.last.exists():
            print(f"Stopped. Continue with resume={folder.last}")
        raise
    scores = records.scores_text(records.best_return, records.best_makespan)
    print(f"Best validation {scores}: {folder.best}")


def _note_frozen_weights(records: Records) -> None:
    part = records.settings.hparams.only
    if part:
        weights = list(records.learner.policy.parameters())
        learning = sum(weight.requires_grad for weight in weights)
        _log.warning("with hparams.only=%s, %d of %d tensors learn", part, learning, len(weights))


def _kind(config: dict[str, Any]) -> Kind:
    return kind_of(policy_class(config["policy"]), environment_of(config["env"], config["env_args"]))


def _configured(overrides: list[str], stamp: str) -> tuple[dict[str, Any], Resume | None]:
    config = composed("train", overrides)
    given = set(map(key_of, overrides))
    resume = None
    if config["resume"]:
        if "init" in given and config["init"]:
            raise InputError("init= begins a new run, and resume= continues one: give only one of them")
        path = Path(str(config["resume"]))
        resume = read_checkpoint(path), path
        config = resumed(config, given, *resume)
    else:
        chosen = []
        if config["init"] and "policy" not in given:
            config["policy"] = policy_of_init(config)
            chosen.append(f"policy={config['policy']}")
        if "hparams" not in given:
            chosen.append(f"hparams={_kind(config).hparams}")
        config = composed("train", [*chosen, *overrides])
    if config["data"] or config["generator"]:
        config["config"] = for_own_data(config, given, resume[0].config if resume else {})
    problem = config["config"].setdefault("name", "custom")
    usual_out = Path("runs", f"{problem}-{own_name(config['policy'])}-{stamp}")
    return config | {"out": str(config["out"] or usual_out)}, resume


def _check_hparams_act(config: dict[str, Any], overrides: list[str]) -> None:
    """What this policy's training never reads is refused. In a file of settings, it gets a note."""
    hparams = config["hparams"]
    for arguments in (config["policy_args"], hparams.get("policy_args", {})):
        check_arguments(config["policy"], arguments)
    unread = _kind(config).unread
    reasons = {}
    if not hparams.get("imitation_steps") and not hparams.get("ruins"):
        reasons["teacher_iterations"] = "hparams.imitation_steps is 0, and so is hparams.ruins"
    if config["steps"] is not None or config["minutes"] is not None:
        reasons["steps"] = "steps or minutes is set"
    reasons |= dict.fromkeys(unread, f"{config['policy']} trains without it")
    if config["env"] and "effort" in unread:
        reasons["effort"] = "an env= gets its settings from env_args"
    for override in overrides:
        group, _, key = key_of(override).partition(".")
        if group != "hparams" or key not in reasons:
            continue
        if key in unread and not override.startswith("++"):
            raise InputError(f"hparams.{key} would have no effect, as {reasons[key]}")
        _log.warning("hparams.%s is not used, as %s", key, reasons[key])


def _open_folder(records: Records, resume: Resume | None) -> None:
    folder = records.folder
    settings = records.settings
    if folder.files and not records.carries_on:
        # Other processes may yet have to read the checkpoint that it begins from, so its folder is copied.
        source = resume[1] if resume else settings.init
        in_place = source is not None and same_file(source.parent, folder.path)
        print(f"Kept the run that was in {folder.path} in {folder.set_aside(copy=in_place)}")
    write_text(folder.config, as_yaml(records.config))
    problem = records.config["config"]["name"]
    if settings.env:
        problem = f"{problem} in {settings.env}"
    print(f"Training {settings.policy} on {problem}, writing to {folder.path}", flush=True)
    if resume and settings.last_step is not None and resume[0].step >= settings.last_step:
        print(f"The run is already at step {resume[0].step}: to go on, raise steps= or give minutes=")


def _settings(config: dict[str, Any]) -> TrainingSettings:
    values = {key: value for key, value in config.items() if key not in ("config", "generator", "resume")}
    values["data"] = training_source(config)
    values["init"] = init_path(config)
    values["out"] = Path(config["out"])
    values["hparams"] = Hyperparameters(**config["hparams"])
    return TrainingSettings(**values)
