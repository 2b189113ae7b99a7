"""`dubins-mtsp train`, and `train.py`."""

import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...agents.checkpoints import Checkpoint, read_checkpoint
from ...agents.policies.interface import BUILT_IN, policy_class
from ...agents.policies.ruin import StringsRule
from ...agents.run_folder import RunFolder
from ...agents.training.loop import prepare, train
from ...agents.training.settings import Hyperparameters, TrainingSettings
from ...core.errors import InputError
from ...core.helpers.files import check_writable, write_text
from ...core.helpers.text import readable
from ...core.instance import Instance
from ...core.plan import Plan
from ..solving import solve
from .configuration import as_yaml, asks_for_help, composed, generator_of, overridden, show_help


def main(overrides: Sequence[str]) -> int:
    if asks_for_help(overrides):
        return show_help("train", "Trains a policy, and writes checkpoints, metrics and a learning curve.")
    config = composed("train", overrides)
    resume = (read_checkpoint(config["resume"]), Path(config["resume"])) if config["resume"] else None
    if resume:
        config = _resumed(config, overridden(overrides), *resume)
    elif "hparams" not in overridden(overrides):
        config = composed("train", [f"hparams={_usual_hparams(config['policy'])}", *overrides])
    label = f"{config['config']['name']}-{config['policy'].rpartition(':')[2]}"
    config["out"] = str(config["out"] or Path("runs", f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"))
    settings = _settings(config)
    records = prepare(settings, config, _teach, resume)
    folder = records.folder
    if _is_first_process():
        check_writable(folder.last)
        if not resume or resume[1].parent.resolve() != settings.out.resolve():
            _set_aside_earlier_run(folder)
        write_text(folder.config, as_yaml(config))
        print(
            f"Training {settings.policy} on {config['config']['name']}, writing to {settings.out}", flush=True
        )
        if resume and settings.last_step is not None and resume[0].step >= settings.last_step:
            print(f"The run is already at step {resume[0].step}: to go on, raise steps= or give minutes=")
    try:
        train(records)
    except KeyboardInterrupt:
        if _is_first_process() and folder.last.exists():
            print(f"Stopped. Continue with resume={folder.last}")
        raise
    if _is_first_process():
        print(f"Best validation makespan {readable(records.best)}: {folder.best}")
    return 0


def _usual_hparams(policy: str) -> str:
    chosen = policy_class(policy)
    if issubclass(chosen, StringsRule):
        return "ruin"
    return "default" if chosen.environment == "assign" else chosen.environment


def _teach(instance: Instance, iterations: int) -> Plan:
    return solve(instance, "search", iterations=iterations, workers=1)


def _is_first_process() -> bool:
    return all(
        os.environ.get(name, "0") == "0" for name in ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID")
    )


def _resumed(config: dict[str, Any], given: set[str], checkpoint: Checkpoint, path: Path) -> dict[str, Any]:
    """The checkpoint's settings, under whatever the command line sets."""
    saved = checkpoint.config
    if not {"config", "hparams", "seed", "steps"} <= saved.keys():
        raise InputError(f"{path} does not hold the settings of its run, so it cannot be resumed")
    if "policy" not in given:
        if checkpoint.policy not in BUILT_IN:
            raise InputError(f"to resume {path}, name its class again with policy=FILE.py:CLASS")
        config["policy"] = checkpoint.policy
    for group in {"config", "hparams"} - given:
        changed = {key: value for key, value in config[group].items() if f"{group}.{key}" in given}
        config[group] = saved[group] | changed
    if "seed" not in given:
        config["seed"] = saved["seed"]
    if not {"steps", "minutes", "hparams.steps"} & given:
        config["steps"], config["minutes"] = saved["steps"], saved.get("minutes")
    return config | {"out": config["out"] or path.parent, "policy_args": checkpoint.policy_args}


def _settings(config: dict[str, Any]) -> TrainingSettings:
    plain = {key: value for key, value in config.items() if key not in ("config", "hparams", "resume", "out")}
    generator = generator_of(config["config"])
    try:
        hparams = Hyperparameters(**config["hparams"])
        return TrainingSettings(generator=generator, hparams=hparams, out=Path(config["out"]), **plain)
    except TypeError as error:
        raise InputError(f"a setting cannot be used: {error}") from None


def _set_aside_earlier_run(folder: RunFolder) -> None:
    """Keep the weights that a new run in the same folder would overwrite."""
    if folder.best.exists():
        kept = folder.path / f"earlier-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        kept.mkdir()
        for path in filter(Path.exists, folder.files):
            path.rename(kept / path.name)
        print(f"Moved the run that was in {folder.path} to {kept}")
