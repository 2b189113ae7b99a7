"""The settings of a training run. `configs/train.yaml` explains each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import one_of, positive_number, whole_number
from ..learners.data import Source
from ..learners.hyperparameters import Hyperparameters


@dataclass(frozen=True)
class TrainingSettings:
    """The checked settings of `train`."""

    policy: str
    policy_args: dict[str, Any]
    learner: str | None
    env: str | None
    env_args: dict[str, Any]
    data: Source
    hparams: Hyperparameters
    out: Path
    init: Path | None = None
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
    def processes(self) -> int:
        """The number of processes on all machines together."""
        return self.devices * self.nodes

    @property
    def last_step(self) -> int | None:
        """The step at which training ends, or None if only the clock ends it."""
        if self.steps is None and self.minutes is None:
            return self.hparams.steps
        return self.steps
