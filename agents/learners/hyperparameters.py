"""The hyperparameters of training. `configs/hparams/default.yaml` explains each."""

from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import yaml

from ...core.errors import InputError, boolean, check_names, finite_number, positive_number, whole_number

_LEAST_COUNTS = {
    "samples": 2,
    "effort": 0,
    "ruins": 0,
    "imitation_steps": 0,
    "teacher_iterations": 0,
    "steps": 1,
    "instances": 1,
    "validation_instances": 1,
    "validate_every": 1,
}
_LEAST_RATE_SHARE = 0.05  # of the first learning rate, where its decay ends


@dataclass(frozen=True)
class Hyperparameters:
    """The checked values of a file of `configs/hparams/`."""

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
        for name, least in _LEAST_COUNTS.items():
            whole_number(f"hparams.{name}", getattr(self, name), least)
        if self.halving_steps is not None:
            whole_number("hparams.halving_steps", self.halving_steps, 1)
        boolean("hparams.standardise", self.standardise)
        positive_number("hparams.gradient_norm", self.gradient_norm)
        for name in ("learning_rate", "entropy"):
            if finite_number(f"hparams.{name}", getattr(self, name)) < 0:
                raise InputError(f"hparams.{name} cannot be negative")

    def learning_rate_at(self, step: int) -> float:
        """Return the rate. It depends on the step alone, so stopping and extending a run changes nothing."""
        halvings = step / self.halving_steps if self.halving_steps else 0
        return self.learning_rate * max(0.5**halvings, _LEAST_RATE_SHARE)


def hyperparameters_from(file_name: str, changes: dict[str, Any]) -> Hyperparameters:
    """Read a file of `configs/hparams/`, and apply the changes."""
    values: dict[str, Any] = {}
    for name in ("default", file_name):
        file = files("dubins_mtsp.configs") / "hparams" / f"{name}.yaml"
        values |= yaml.safe_load(file.read_bytes())
    values.pop("defaults", None)
    check_names("hyperparameter", changes, values)
    return Hyperparameters(**values | changes)
