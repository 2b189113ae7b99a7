"""Checkpoint files. They hold tensors and plain values only, and never say what code to run."""

import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from ..core.errors import InputError
from ..core.files import atomic_path
from .policies import BUILT_IN, Policy, build_policy

FORMAT = "dubins-mtsp-checkpoint"
VERSION = 1
SHIPPED = Path(__file__).parent / "weights"


@dataclass(frozen=True)
class Checkpoint:
    """A policy's weights, and all that is needed to go on training it.

    effort: the router's steps that the environment took during training.
    best: the lowest validation makespan so far.
    config: the run's resolved configuration.
    """

    policy: str
    policy_args: dict[str, Any]
    weights: dict[str, Tensor]
    effort: int
    step: int
    best: float
    optimizer: dict[str, Any]
    config: dict[str, Any]

    def save(self, path: Path) -> None:
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            torch.save({"format": FORMAT, "version": VERSION, **vars(self)}, file)

    def restore(self, name: str) -> Policy:
        """The trained policy. The caller names its class, so that a file cannot choose what is imported."""
        if name.rpartition(":")[2] != self.policy.rpartition(":")[2]:
            remedy = (
                "use that method" if self.policy in BUILT_IN else "name its class with policy=FILE.py:CLASS"
            )
            raise InputError(f"the checkpoint holds the policy {self.policy}, not {name}: {remedy}")
        try:
            if name in BUILT_IN and not all(0 <= size <= 2048 for size in self.policy_args.values()):
                raise ValueError
            policy = build_policy(name, self.policy_args)
            if isinstance(policy, nn.Module):
                policy.load_state_dict(self.weights)
        except (RuntimeError, TypeError, ValueError):
            raise InputError(f"the checkpoint's weights do not fit the policy {name}") from None
        return policy


def read_checkpoint(path: str | Path) -> Checkpoint:
    if not Path(path).is_file():
        hint = ": give a .ckpt file, such as best.ckpt in it" if Path(path).is_dir() else ""
        raise InputError(f"the checkpoint {path} {'is a folder' if hint else 'does not exist'}{hint}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # torch raises a different type for each kind of damage
        raise InputError(f"{path} is truncated, damaged or not a dubins-mtsp checkpoint") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a dubins-mtsp checkpoint")
    if content.get("version") != VERSION:
        raise InputError(
            f"{path} has checkpoint version {content.get('version')!r} and this release reads version {VERSION}: "
            "upgrade dubins-mtsp"
        )
    for field in fields(Checkpoint):
        if not isinstance(content.get(field.name), getattr(field.type, "__origin__", field.type)):  # type: ignore[arg-type]
            raise InputError(f"{path} is damaged: its {field.name} is missing or of the wrong type")
    return Checkpoint(**{field.name: content[field.name] for field in fields(Checkpoint)})
