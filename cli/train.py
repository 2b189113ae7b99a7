"""`dubins-mtsp train`, and `train.py`."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..agents.kinds import Kind, environment_of, kind_of
from ..agents.learners.hyperparameters import Hyperparameters
from ..agents.policies.interface import check_arguments, policy_class
from ..agents.runs.checkpoints import Resume, read_checkpoint
from ..agents.runs.folder import RunFolder
from ..agents.runs.launch import is_first_process, job_key
from ..agents.runs.loop import prepare, train
from ..agents.runs.records import Records
from ..agents.runs.settings import TrainingSettings
from ..agents.runs.tracking import wandb_logger
from ..core.errors import InputError
from ..core.helpers.files import write_text
from ..core.helpers.importing import bare_name
from ..core.helpers.locking import locked
from ..core.helpers.ownership import same_file
from .configuration import as_yaml, asks_for_help, composed, show_help
from .multirun import run_each
from .overrides import key_of, request_of
from .resuming import init_path, policy_of_init, requeued_from, resumed
from .training_data import for_own_data, training_source

_log = logging.getLogger(__name__)


class _Setup(NamedTuple):
    """What a command line comes to."""

    config: dict[str, Any]
    kind: Kind  # of its policy
    resume: Resume | None  # what `resume=` names


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    if asks_for_help(arguments):
        return show_help("train", "Trains a policy, and writes checkpoints, metrics and a learning curve.")
    request = request_of("train", arguments)
    job = job_key(arguments)
    stamp = job or time.strftime("%Y%m%d-%H%M%S")
    if request.is_sweep:
        return run_each("train", request.jobs, Path("runs", f"multirun-{stamp}"))

    (overrides,) = request.jobs
    config, kind, resume = _setup_of(overrides, stamp)
    folder = RunFolder(Path(config["out"]))
    settings = _settings(config)
    if request.own_file and same_file(request.own_file, folder.config):
        raise InputError(f"{request.own_file} would be overwritten: give another out=")
    _check_hparams_are_used(config, kind.unread, overrides)

    resume = requeued_from(folder, job) or resume
    records = prepare(settings, config, resume, job)
    if is_first_process():
        with locked(folder.path):
            _train_as_first_process(records, resume)
    else:
        train(records)
    return 0


def _train_as_first_process(records: Records, resume: Resume | None) -> None:
    """Train in the one process that writes files and messages."""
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
        learning = [weight for weight in weights if weight.requires_grad]
        _log.warning("with hparams.only=%s, %d of %d tensors learn", part, len(learning), len(weights))


def _kind(config: dict[str, Any]) -> Kind:
    policy = policy_class(config["policy"])
    environment = environment_of(config["env"], config["env_args"])
    return kind_of(policy, environment)


def _setup_of(overrides: list[str], stamp: str) -> _Setup:
    """Compose the run's whole config. `stamp` ends the name of its folder, unless `out=` gives one."""
    config = composed("train", overrides)
    given = set(map(key_of, overrides))
    setup = _resumed_run(config, given) if config["resume"] else _new_run(config, given, overrides)

    config = setup.config
    if config["data"] or config["generator"]:
        earlier = setup.resume.checkpoint.config if setup.resume else {}
        config["config"] = for_own_data(config, given, earlier)
    problem_name = config["config"].setdefault("name", "custom")
    usual_out = Path("runs", f"{problem_name}-{bare_name(config['policy'])}-{stamp}")
    config["out"] = str(config["out"] or usual_out)
    return setup


def _resumed_run(config: dict[str, Any], given: set[str]) -> _Setup:
    if "init" in given and config["init"]:
        raise InputError("init= begins a new run, and resume= continues one: give only one of them")
    path = Path(str(config["resume"]))
    checkpoint = read_checkpoint(path)
    config = resumed(config, given, checkpoint, path)
    return _Setup(config, _kind(config), Resume(checkpoint, path))


def _new_run(config: dict[str, Any], given: set[str], overrides: list[str]) -> _Setup:
    """Add what need not be said: the policy of `init=`, and the hyperparameters that suit the policy."""
    implied = []
    if config["init"] and "policy" not in given:
        config["policy"] = policy_of_init(config)
        implied.append(f"policy={config['policy']}")
    kind = _kind(config)
    if "hparams" not in given:
        implied.append(f"hparams={kind.hparams}")
    return _Setup(composed("train", [*implied, *overrides]), kind, resume=None)


def _check_hparams_are_used(config: dict[str, Any], unread: Sequence[str], overrides: list[str]) -> None:
    """Raise for a hyperparameter that this policy's training never reads.

    It gets only a note if it is from a file of settings, or if another setting is why it is not used.
    """
    check_arguments(config["policy"], config["policy_args"])
    check_arguments(config["policy"], config["hparams"].get("policy_args", {}))
    reasons = _reasons_for_no_effect(config, unread)
    for override in overrides:
        group, _, key = key_of(override).partition(".")
        if group != "hparams" or key not in reasons:
            continue
        is_from_file = override.startswith("++")
        if key in unread and not is_from_file:
            raise InputError(f"hparams.{key} would have no effect, as {reasons[key]}")
        _log.warning("hparams.%s is not used, as %s", key, reasons[key])


def _reasons_for_no_effect(config: dict[str, Any], unread: Sequence[str]) -> dict[str, str]:
    """Return the hyperparameters that have no effect in this run, each with the reason."""
    hparams = config["hparams"]
    reasons = {}
    if not hparams.get("imitation_steps") and not hparams.get("ruins"):
        reasons["teacher_iterations"] = "hparams.imitation_steps is 0, and so is hparams.ruins"
    if config["steps"] is not None or config["minutes"] is not None:
        reasons["steps"] = "steps or minutes is set"
    for key in unread:
        reasons[key] = f"{config['policy']} trains without it"
    if config["env"] and "effort" in unread:
        reasons["effort"] = "an env= gets its settings from env_args"
    return reasons


def _open_folder(records: Records, resume: Resume | None) -> None:
    """Set aside any other run in the folder, write the config, and say what begins."""
    folder = records.folder
    settings = records.settings
    if folder.files and not records.carries_on:
        # Other processes may yet have to read the checkpoint that it begins from, so its folder is copied.
        source = resume.path if resume else settings.init
        is_in_place = source is not None and same_file(source.parent, folder.path)
        kept = folder.set_aside(copy=is_in_place)
        print(f"Kept the run that was in {folder.path} in {kept}")
    write_text(folder.config, as_yaml(records.config))

    problem = records.config["config"]["name"]
    if settings.env:
        problem = f"{problem} in {settings.env}"
    print(f"Training {settings.policy} on {problem}, writing to {folder.path}", flush=True)
    if resume and settings.last_step is not None:
        step = resume.checkpoint.step
        if step >= settings.last_step:
            print(f"The run is already at step {step}: to go on, raise steps= or give minutes=")


def _settings(config: dict[str, Any]) -> TrainingSettings:
    values = {key: value for key, value in config.items() if key not in ("config", "generator", "resume")}
    values["data"] = training_source(config)
    values["init"] = init_path(config)
    values["out"] = Path(config["out"])
    values["hparams"] = Hyperparameters(**config["hparams"])
    return TrainingSettings(**values)
