"""The settings of a training run. `configs/train.yaml` and `configs/hparams/` explain each."""

from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from ...core.errors import (
    InputError,
    boolean,
    check_names,
    finite_number,
    one_of,
    positive_number,
    whole_number,
)
from ..policies.ruin import StringsRule
from .data import Source


@dataclass(frozen=True)
class Hyperparameters:
    steps: int
    instances: int
    samples: int
    effort: int
    learning_rate: float
    halving_steps: int | None
    gradient_norm: float
    standardise: bool
    imitation_steps: int
    teacher_iterations: int
    validation_instances: int
    validate_every: int
    policy_args: dict[str, Any] = field(default_factory=dict)
    ruins: int = 0  # these have defaults, as older checkpoints lack them
    entropy: float = 0.0
    only: str | None = None

    def __post_init__(self) -> None:
        least = {"samples": 2, "effort": 0, "ruins": 0, "imitation_steps": 0, "teacher_iterations": 0}
        for name in (*least, "steps", "instances", "validation_instances", "validate_every"):
            whole_number(f"hparams.{name}", getattr(self, name), least.get(name, 1))
        if self.halving_steps is not None:
            whole_number("hparams.halving_steps", self.halving_steps, 1)
        boolean("hparams.standardise", self.standardise)
        positive_number("hparams.gradient_norm", self.gradient_norm)
        for name in ("learning_rate", "entropy"):
            if finite_number(f"hparams.{name}", getattr(self, name)) < 0:
                raise InputError(f"hparams.{name} cannot be negative")

    def learning_rate_at(self, step: int) -> float:
        """It depends on the step alone, so a run may be stopped and extended without changing its course."""
        halvings = step / self.halving_steps if self.halving_steps else 0
        return self.learning_rate * max(0.5**halvings, 0.05)


def usual_hparams(policy_class: Any) -> str:
    """The file of `configs/hparams/` that suits the policy."""
    if issubclass(policy_class, StringsRule):
        return "ruin"
    return "default" if policy_class.environment == "assign" else policy_class.environment


def hyperparameters_for(policy_class: Any, changes: dict[str, Any]) -> Hyperparameters:
    values: dict[str, Any] = {}
    for name in ("default", usual_hparams(policy_class)):
        values |= yaml.safe_load((files("dubins_mtsp.configs") / "hparams" / f"{name}.yaml").read_bytes())
    values.pop("defaults", None)
    check_names("hyperparameter", changes, values)
    return Hyperparameters(**values | changes)


@dataclass(frozen=True)
class TrainingSettings:
    policy: str
    policy_args: dict[str, Any]
    learner: str | None
    data: Source
    hparams: Hyperparameters
    out: Path
    seed: int = 0
    steps: int | None = None
    minutes: float | None = None
    logger: str = "csv"
    accelerator: str = "auto"
    devices: int = 1
    nodes: int = 1

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0, 2**32 - 1)
        whole_number("devices", self.devices, 1)
        whole_number("nodes", self.nodes, 1)
        one_of("logger", self.logger, ["csv", "wandb"])
        one_of("accelerator", self.accelerator, ["auto", "cpu", "gpu", "cuda", "mps"])
        if self.steps is not None:
            whole_number("steps", self.steps, 0)
        if self.minutes is not None:
            positive_number("minutes", self.minutes)

    @property
    def last_step(self) -> int | None:
        """Where training ends, or None if only the clock ends it."""
        return self.hparams.steps if self.steps is None and self.minutes is None else self.steps
