"""`dubins-mtsp train`, and `train.py`."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..agents.checkpoints import read_checkpoint
from ..agents.policies.interface import check_arguments, policy_class
from ..agents.run_folder import RunFolder
from ..agents.training.launch import is_first_process, job_key
from ..agents.training.loop import prepare, train
from ..agents.training.records import Records
from ..agents.training.settings import Hyperparameters, TrainingSettings, usual_hparams
from ..agents.training.tracking import wandb_logger
from ..core.errors import InputError
from ..core.helpers.files import write_text
from ..core.helpers.importing import own_name
from ..core.helpers.ownership import same_file
from ..core.helpers.text import readable
from .configuration import as_yaml, asks_for_help, composed, show_help
from .multirun import run_each
from .overrides import key_of, request_of
from .resuming import Resume, requeued_from, resumed
from .training_data import for_own_data, training_source

_READ_BY_REINFORCE: tuple[str, ...] = (
    *("instances", "samples", "learning_rate", "halving_steps", "gradient_norm", "standardise"),
    *("imitation_steps", "teacher_iterations", "ruins", "entropy", "only"),
)
_log = logging.getLogger(__name__)


def main(arguments: Sequence[str]) -> int:
    if asks_for_help(arguments):
        return show_help("train", "Trains a policy, and writes checkpoints, metrics and a learning curve.")
    request, job = request_of("train", arguments), job_key(arguments)
    stamp = job or time.strftime("%Y%m%d-%H%M%S")
    if request.is_sweep:
        return run_each("train", request.jobs, Path("runs", f"multirun-{stamp}"))
    config, resume = _configured(request.jobs[0], stamp)
    folder, settings = RunFolder(Path(config["out"])), _settings(config)
    if request.own_file and same_file(request.own_file, folder.config):
        raise InputError(f"{request.own_file} would be overwritten: give another out=")
    _check_hparams_act(config, request.jobs[0])
    resume = requeued_from(folder, job) or resume
    records, logger = prepare(settings, config, resume, job), None
    if is_first_process():
        folder.check_own()
        if settings.logger == "wandb":
            logger = wandb_logger(folder.path, config, records.run_id)
        _open_folder(records, resume)
    try:
        train(records, logger)
    except KeyboardInterrupt:
        if is_first_process() and folder.last.exists():
            print(f"Stopped. Continue with resume={folder.last}")
        raise
    if is_first_process():
        print(f"Best validation makespan {readable(records.best)}: {folder.best}")
    return 0


def _configured(overrides: list[str], stamp: str) -> tuple[dict[str, Any], Resume | None]:
    config, given, resume = composed("train", overrides), set(map(key_of, overrides)), None
    if config["resume"]:
        resume = read_checkpoint(str(config["resume"])), Path(str(config["resume"]))
        config = resumed(config, given, *resume)
    elif "hparams" not in given:
        config = composed("train", [f"hparams={usual_hparams(policy_class(config['policy']))}", *overrides])
    if (config["data"] or config["generator"]) and (not resume or {"data", "generator", "config"} & given):
        config["config"] = for_own_data(config, overrides)
    label = f"{config['config'].setdefault('name', 'custom')}-{own_name(config['policy'])}"
    return config | {"out": str(config["out"] or Path("runs", f"{label}-{stamp}"))}, resume


def _check_hparams_act(config: dict[str, Any], overrides: list[str]) -> None:
    """What this policy's training never reads is refused. In a file of settings, it gets a note."""
    chosen, hparams = policy_class(config["policy"]), config["hparams"]
    for arguments in (config["policy_args"], hparams.get("policy_args", {})):
        check_arguments(config["policy"], arguments)
    never_read = _READ_BY_REINFORCE if hasattr(chosen, "fit") else ()
    never_read += {"improve": ("standardise", "entropy"), "route": ("effort",)}.get(chosen.environment, ())
    has_a_teacher = hparams.get("imitation_steps") or hparams.get("ruins")
    no_teacher = "hparams.imitation_steps is 0, and so is hparams.ruins"
    overruled = {
        "teacher_iterations": None if has_a_teacher else no_teacher,
        "steps": None if config["steps"] is None and config["minutes"] is None else "steps or minutes is set",
    }
    for override in overrides:
        group, _, key = key_of(override).partition(".")
        reason = f"{config['policy']} trains without it" if key in never_read else overruled.get(key)
        if group == "hparams" and reason:
            if key in never_read and not override.startswith("++"):
                raise InputError(f"hparams.{key} would have no effect, as {reason}")
            _log.warning("hparams.%s is not used, as %s", key, reason)


def _open_folder(records: Records, resume: Resume | None) -> None:
    folder, settings = records.folder, records.settings
    if folder.files and not records.carries_on:
        # Other processes may yet have to read the checkpoint that is resumed, so its folder is copied.
        in_place = resume is not None and same_file(resume[1].parent, folder.path)
        print(f"Kept the run that was in {folder.path} in {folder.set_aside(copy=in_place)}")
    write_text(folder.config, as_yaml(records.config))
    problem = records.config["config"]["name"]
    print(f"Training {settings.policy} on {problem}, writing to {folder.path}", flush=True)
    if resume and settings.last_step is not None and resume[0].step >= settings.last_step:
        print(f"The run is already at step {resume[0].step}: to go on, raise steps= or give minutes=")


def _settings(config: dict[str, Any]) -> TrainingSettings:
    values = {key: value for key, value in config.items() if key not in ("config", "generator", "resume")}
    values["data"], values["out"] = training_source(config), Path(config["out"])
    values["hparams"] = Hyperparameters(**config["hparams"])
    return TrainingSettings(**values)
