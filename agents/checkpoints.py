"""Checkpoint files. They hold tensors and plain values only, and never say what code to run."""

import warnings
import zipfile
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_origin

import torch
from torch import Tensor, nn

from ..core.errors import InputError
from ..core.helpers.files import atomic_path
from ..search.rules import MEMBER, Rule
from .policies.interface import BUILT_IN, Policy, build_policy
from .run_folder import RunFolder

FORMAT = "dubins-mtsp-checkpoint"
VERSION = 1
SHIPPED = Path(__file__).parent / "weights"


@dataclass(frozen=True)
class Checkpoint:
    """A policy's weights, and all that is needed to go on training it.

    best: the lowest validation makespan so far.
    config: the run's resolved configuration.
    """

    policy: str
    policy_args: dict[str, Any]
    weights: dict[str, Tensor]
    step: int
    best: float
    optimizer: dict[str, Any]
    config: dict[str, Any]

    def save(self, path: Path, rule: Rule | None = None) -> None:
        """`rule` is the same weights in the form that `search` reads without torch."""
        with atomic_path(path) as scratch:
            with scratch.open("wb") as file:
                torch.save({"format": FORMAT, "version": VERSION, **vars(self)}, file)
            if rule:
                with zipfile.ZipFile(scratch, "a") as archive:
                    # torch wants every member in the one folder that it made.
                    folder = archive.namelist()[0].partition("/")[0]
                    archive.writestr(zipfile.ZipInfo(f"{folder}/{MEMBER}"), rule.as_json())

    def restore(self, name: str) -> Policy:
        """The trained policy. The caller names its class, so that a file cannot choose what is imported."""
        if not same_policy(name, self.policy):
            remedy = (
                "give it to search"
                if self.policy == "strings"
                else "use that method"
                if self.policy in BUILT_IN
                else "name its class with policy=FILE.py:CLASS"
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
            f"{path} has checkpoint version {content.get('version')!r} and this release reads "
            f"version {VERSION}: upgrade dubins-mtsp"
        )
    for field in fields(Checkpoint):
        kind: Any = get_origin(field.type) or field.type
        if not isinstance(content.get(field.name), kind):
            raise InputError(f"{path} is damaged: its {field.name} is missing or of the wrong type")
    return Checkpoint(**{field.name: content[field.name] for field in fields(Checkpoint)})


def same_policy(one: str, other: str) -> bool:
    """Whether two names mean the same class, wherever its file now is."""
    return one.rpartition(":")[2] == other.rpartition(":")[2]


def newest_checkpoint(policy: str, fleets: set[int]) -> Path | None:
    """The newest best.ckpt of the policy that serves these fleet sizes, in runs/ or another folder here."""
    pattern = str(RunFolder(Path("*")).best)
    paths = {*Path().glob(pattern), *Path("runs").glob(pattern)}
    for path in sorted(paths, key=lambda path: path.stat().st_mtime, reverse=True):
        with suppress(InputError):
            saved = read_checkpoint(path)
            if same_policy(saved.policy, policy) and all(
                saved.policy_args.get("vehicles", n) == n for n in fleets
            ):
                return path
    return None
