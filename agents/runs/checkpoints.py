"""Checkpoint files. They hold tensors and plain values only, and never say what code to run."""

import io
import logging
import warnings
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple, get_origin

import torch
from torch import Tensor, nn

from ...core.errors import InputError, nearest
from ...core.helpers.files import atomic_path, file_digest
from ...core.helpers.importing import bare_name, file_of, name_the_same
from ...search import rules
from ...search.rules import MEMBER, Rule
from ..policies.interface import BUILT_IN, Policy, build_policy, default_arguments

FORMAT = "dubins-mtsp-checkpoint"
VERSION = 1
LIGHTNING_KEY = "dubins_mtsp"  # under which a file of Lightning's has our fields
POLICY_PREFIX = "policy."  # of the policy's keys in a learner's state
SHIPPED = Path(__file__).parents[1] / "weights"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checkpoint:
    """A policy's weights, and all that is needed to go on training it.

    Attributes:
        best: The validation makespan of the best weights so far.
        best_return: Their validation return. Some files lack it.
        config: The run's resolved configuration.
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
        """The `env_args=` that it was trained with."""
        arguments = self.config.get("env_args")
        return arguments if isinstance(arguments, dict) else {}

    @property
    def unknown_arguments(self) -> list[str]:
        """The policy's arguments whose values were not saved. A `Learner` gets a policy built already."""
        names = self.config.get("unknown_arguments")
        return list(map(str, names)) if isinstance(names, list) else []

    def was_trained_in(self, env: object) -> bool:
        """Tell whether `env` is the environment of its training. None stands for the policy's own."""
        if env is None or self.environment is None:
            return env is None and self.environment is None
        if isinstance(env, str):
            return name_the_same(env, self.environment)
        return getattr(env, "__name__", None) == bare_name(self.environment)

    def save(self, path: Path, rule: Rule | None = None) -> None:
        """Write the file. `rule` is the same weights in the form that `search` reads without torch."""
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
        self._check_class(name)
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
        """Return the saved arguments, and those of the given ones that the file does not know."""
        supplied = {key: given[key] for key in self.unknown_arguments if key in given}
        return self.policy_args | supplied

    def _check_class(self, name: str) -> None:
        """Raise for a class of another name. Warn if its file is another one, or has changed."""
        if bare_name(name) != bare_name(self.policy):
            if self.policy == "strings":
                remedy = "give it to search"
            elif self.policy in BUILT_IN:
                remedy = "use that method"
            else:
                remedy = "name it with policy=FILE.py:CLASS"
            raise InputError(f"the checkpoint holds the policy {self.policy}, not {name}: {remedy}")

        if not name_the_same(name, self.policy):
            _log.warning("%s is given weights that were trained as %s", name, self.policy)
        elif self.config.get("policy_digest") not in (None, source_digest(name)):
            _log.warning("the file of %s has changed since its checkpoint was trained", name)

    def _check_sizes(self) -> None:
        """Raise if a damaged file would have a network built that is far larger than its weights."""
        sizes = [len(self.weights)]
        for weight in self.weights.values():
            sizes += weight.shape
        largest = max(sizes)
        if not all(0 <= size <= largest for size in self.policy_args.values()):
            raise ValueError


class Resume(NamedTuple):
    """The checkpoint that a run goes on from, and where it was read."""

    checkpoint: Checkpoint
    path: Path


def read_content(path: str | Path) -> dict[str, Any]:
    """Return all that a file of torch's holds, with nothing unpickled."""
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
    return checkpoint_of(read_content(path), path)


def checkpoint_of(content: dict[str, Any], path: str | Path) -> Checkpoint:
    """Check the content of the file at `path`, and return it as a checkpoint."""
    if isinstance(content.get(LIGHTNING_KEY), dict):
        weights = _policy_weights(content.get("state_dict"))
        content = content[LIGHTNING_KEY] | {"weights": weights}
    if content.get("format") != FORMAT:
        raise InputError(f"{path} is not a dubins-mtsp checkpoint")
    if content.get("version") != VERSION:
        raise InputError(
            f"{path} has checkpoint version {content.get('version')!r} and this release reads "
            f"version {VERSION}: upgrade dubins-mtsp"
        )

    values: dict[str, Any] = {}
    for field in fields(Checkpoint):
        expected_type: Any = dict if get_origin(field.type) is dict else field.type
        values[field.name] = content.get(field.name)
        if not isinstance(values[field.name], expected_type):
            raise InputError(f"{path} is damaged: its {field.name} is missing or of the wrong type")
    return Checkpoint(**values)


def _policy_weights(state: object) -> dict[str, Tensor] | None:
    """Return the policy's part of a learner's state, under the policy's own keys."""
    if not isinstance(state, dict):
        return None
    weights = {}
    for key, value in state.items():
        name = str(key).replace("_orig_mod.", "")  # which torch.compile adds
        if name.startswith(POLICY_PREFIX):
            weights[name.removeprefix(POLICY_PREFIX)] = value
    return weights


def without_policy(state: dict[str, Any]) -> dict[str, Any]:
    """Return the part of a learner's state that is not the policy's."""
    return {key: value for key, value in state.items() if not key.startswith(POLICY_PREFIX)}


def shipped_checkpoint(name: str) -> Path:
    """Return the path of a built-in policy's weights. Those of the search's rules are in its package."""
    folder = rules.SHIPPED if name in rules.POLICIES.values() else SHIPPED
    return folder / f"{name}.ckpt"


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
    elif not Path(source).exists():
        hint = nearest(source, BUILT_IN)
        if hint:
            raise InputError(f"{source} is neither a checkpoint nor a shipped policy{hint}")
    return trained_policy(read_checkpoint(source), source, policy, policy_args)


def trained_policy(
    saved: Checkpoint, path: str | Path, policy: str | None, policy_args: dict[str, Any] | None
) -> Policy:
    """Do as `load_policy` does, for a checkpoint that has been read from `path`."""
    if policy is None and saved.policy not in BUILT_IN:
        raise InputError(f"{path} holds the policy {saved.policy}: name its class with policy=")
    name = policy or saved.policy
    misfit = saved.misfit(name, policy_args or {})
    if misfit:
        raise InputError(f"{path} {misfit}: leave out that argument")
    loaded = saved.restore(name, policy_args)
    return loaded.eval() if isinstance(loaded, nn.Module) else loaded


def source_digest(name: str) -> str | None:
    """Return the digest of the file that a user's policy or environment is in."""
    file = file_of(name)
    return file_digest(file) if file else None
