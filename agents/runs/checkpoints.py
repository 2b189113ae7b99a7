"""Checkpoint files. They hold tensors and plain values only, and never say what code to run."""

import io
import logging
import warnings
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_origin

import torch
from torch import Tensor, nn

from ...core.errors import InputError, nearest
from ...core.helpers.files import atomic_path, file_digest
from ...core.helpers.importing import file_of, name_the_same, own_name
from ...search import rules
from ...search.rules import MEMBER, Rule
from ..policies.interface import (
    BUILT_IN,
    Policy,
    build_policy,
    default_arguments,
)

FORMAT = "dubins-mtsp-checkpoint"
VERSION = 1
LIGHTNING_KEY = "dubins_mtsp"  # under which a file of Lightning's has our fields
SHIPPED = Path(__file__).parents[1] / "weights"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checkpoint:
    """A policy's weights, and all that is needed to go on training it.

    best, best_return: the validation makespan and return of the best weights so far. Some files lack the
        return.
    config: the run's resolved configuration.
    """

    policy: str
    policy_args: dict[str, Any]
    weights: dict[str, Tensor]
    step: int
    best: float
    optimizer: dict[str, Any]
    config: dict[str, Any]
    best_return: float | None = None

    @property
    def environment(self) -> str | None:
        """The name of the `env=` that it was trained in."""
        name = self.config.get("env")
        return None if name is None else str(name)

    @property
    def environment_arguments(self) -> dict[str, Any]:
        arguments = self.config.get("env_args")
        return arguments if isinstance(arguments, dict) else {}

    @property
    def unknown_arguments(self) -> list[str]:
        """A `Learner` is given a policy that is built already, so it may not know these of its arguments."""
        names = self.config.get("unknown_arguments")
        return list(map(str, names)) if isinstance(names, list) else []

    def was_trained_in(self, env: object) -> bool:
        if env is None or self.environment is None:
            return env is self.environment
        if isinstance(env, str):
            return name_the_same(env, self.environment)
        return getattr(env, "__name__", None) == own_name(self.environment)

    def save(self, path: Path, rule: Rule | None = None) -> None:
        """`rule` is the same weights in the form that `search` reads without torch."""
        content = io.BytesIO()  # torch would hide a full disk behind an error of its own
        torch.save({"format": FORMAT, "version": VERSION, **vars(self)}, content)
        with atomic_path(path) as scratch:
            scratch.write_bytes(content.getvalue())
            if rule:
                with zipfile.ZipFile(scratch, "a") as archive:
                    # torch wants every member in the one folder that it made.
                    folder = archive.namelist()[0].partition("/")[0]
                    archive.writestr(zipfile.ZipInfo(f"{folder}/{MEMBER}"), rule.as_json())

    def misfit(self, name: str, arguments: dict[str, Any]) -> str | None:
        """Say which of these arguments for the constructor the weights were not trained with, if any."""
        trained = default_arguments(name) | self.policy_args
        for key, value in arguments.items():
            if key not in self.unknown_arguments and trained.get(key) != value:
                return f"was trained with {key}={trained.get(key)}, not {value}"
        return None

    def restore(self, name: str, given: dict[str, Any] | None = None) -> Policy:
        """Build the trained policy. The caller names its class, so a file cannot choose what is imported.

        `given` supplies the arguments that the file does not know.
        """
        if own_name(name) != own_name(self.policy):
            remedy = "use that method" if self.policy in BUILT_IN else "name it with policy=FILE.py:CLASS"
            if self.policy == "strings":
                remedy = "give it to search"
            raise InputError(f"the checkpoint holds the policy {self.policy}, not {name}: {remedy}")
        if not name_the_same(name, self.policy):
            _log.warning("%s is given weights that were trained as %s", name, self.policy)
        elif self.config.get("policy_digest") not in (None, source_digest(name)):
            _log.warning("the file of %s has changed since its checkpoint was trained", name)
        arguments = self.arguments_with(given or {})
        missing = ", ".join(key for key in self.unknown_arguments if key not in arguments)
        try:
            if name in BUILT_IN:
                self._check_sizes()
            policy = build_policy(name, arguments)
            if isinstance(policy, nn.Module):
                policy.load_state_dict(self.weights)
        except (AttributeError, RuntimeError, TypeError, ValueError):
            remedy = f": give its {missing} as policy_args" if missing else ""
            raise InputError(f"the checkpoint's weights do not fit the policy {name}{remedy}") from None
        if missing:
            _log.warning("the checkpoint does not hold the policy's %s, so the defaults are used", missing)
        return policy

    def arguments_with(self, given: dict[str, Any]) -> dict[str, Any]:
        return self.policy_args | {key: given[key] for key in self.unknown_arguments if key in given}

    def _check_sizes(self) -> None:
        """A damaged file must not have a network built that is far larger than its weights."""
        axes = [size for weight in self.weights.values() for size in weight.shape]
        largest = max([len(self.weights), *axes])
        if not all(0 <= size <= largest for size in self.policy_args.values()):
            raise ValueError


def read_content(path: str | Path) -> dict[str, Any]:
    if Path(path).is_dir():
        raise InputError(f"the checkpoint {path} is a folder: give a .ckpt file, such as best.ckpt in it")
    if not Path(path).is_file():
        raise InputError(f"the checkpoint {path} does not exist")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # torch raises a different type for each kind of damage
        raise InputError(
            f"{path} is truncated, damaged or not a dubins-mtsp checkpoint, which holds no objects"
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path} is not a dubins-mtsp checkpoint")
    return content


def read_checkpoint(path: str | Path) -> Checkpoint:
    """Read a file of `train`, or one that Lightning has saved of a `Learner`."""
    content = read_content(path)
    if isinstance(content.get(LIGHTNING_KEY), dict):
        content = content[LIGHTNING_KEY] | {"weights": _policy_weights(content.get("state_dict"))}
    if content.get("format") != FORMAT:
        raise InputError(f"{path} is not a dubins-mtsp checkpoint")
    if content.get("version") != VERSION:
        raise InputError(
            f"{path} has checkpoint version {content.get('version')!r} and this release reads "
            f"version {VERSION}: upgrade dubins-mtsp"
        )
    for field in fields(Checkpoint):
        kind: Any = dict if get_origin(field.type) is dict else field.type
        if not isinstance(content.get(field.name), kind):
            raise InputError(f"{path} is damaged: its {field.name} is missing or of the wrong type")
    return Checkpoint(
        **{field.name: content[field.name] for field in fields(Checkpoint) if field.name in content}
    )


def _policy_weights(state: object) -> dict[str, Tensor] | None:
    if not isinstance(state, dict):
        return None
    weights = {
        str(key).replace("_orig_mod.", ""): value for key, value in state.items()
    }  # from torch.compile
    return {key.removeprefix("policy."): value for key, value in weights.items() if key.startswith("policy.")}


def shipped_checkpoint(name: str) -> Path:
    return (rules.SHIPPED if name in rules.POLICIES.values() else SHIPPED) / f"{name}.ckpt"


def load_policy(
    source: str | Path, policy: str | None = None, policy_args: dict[str, Any] | None = None
) -> Policy:
    """Return a trained policy, ready to act on the observations of `NormalizeUnits`.

    Args:
        source: A shipped policy's name, such as "rl-insert", or a checkpoint's path. That may also be a file
            that Lightning has saved of a `Learner`.
        policy: Your own class, as "FILE.py:CLASS". It has to be named, as a checkpoint never imports code.
        policy_args: Those of your class's arguments that a file of Lightning's does not hold.

    Raises:
        InputError: The file is no checkpoint, or does not fit the class.

    Example:
        plan = solve(bundled_instance("ulysses16"), "policy", policy=load_policy("rl-insert"))
    """
    if isinstance(source, str) and source in BUILT_IN:
        source = shipped_checkpoint(source)
    elif not Path(source).exists() and (meant := nearest(source, BUILT_IN)):
        raise InputError(f"{source} is neither a checkpoint nor a shipped policy{meant}")
    saved = read_checkpoint(source)
    if policy is None and saved.policy not in BUILT_IN:
        raise InputError(f"{source} holds the policy {saved.policy}: name its class with policy=")
    misfit = saved.misfit(policy or saved.policy, policy_args or {})
    if misfit:
        raise InputError(f"{source} {misfit}: leave out that argument")
    loaded = saved.restore(policy or saved.policy, policy_args)
    return loaded.eval() if isinstance(loaded, nn.Module) else loaded


def source_digest(name: str) -> str | None:
    """Return the digest of the file that a user's policy or environment is in."""
    file = file_of(name)
    return file_digest(file) if file else None
