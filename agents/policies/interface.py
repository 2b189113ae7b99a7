"""What a policy must offer, and how one is found by name."""

import importlib
import importlib.util
import inspect
import sys
from pathlib import Path
from typing import Any, Protocol

from torch import Tensor, nn

from ...core.errors import InputError, check_names, located, nearest

BUILT_IN = {
    "rl": f"{__package__}.assign:AssignPolicy",
    "rl-insert": f"{__package__}.insert:InsertPolicy",
    "rl-ruin": f"{__package__}.ruin:RuinPolicy",
    "strings": f"{__package__}.ruin:StringsRule",
}


class Policy(Protocol):
    """A callable from a batch of observations to logits [batch, targets, vehicles].

    environment: "assign" (each target picks a vehicle, by a softmax over vehicles), "insert"
        (one pair is picked per step, by a softmax over the pairs whose target is still waiting), or
        "improve" (one ruin is picked per step, and the logits are [batch, candidates]).

    Observations are the environment's, as tensors with a leading batch axis. The depot is moved to the
    origin and all lengths are divided by the field's width, so a policy works in any units.
    A `torch.nn.Module` is trained by REINFORCE. These are optional:

    - `vehicles` or `targets` arguments of the constructor are filled in, and tie it to that size.
    - `encode(observation) -> dict` runs once per instance, and its tensors join each observation.
    - `fit(env, steps, seed)` replaces REINFORCE with the policy's own training on a Gymnasium environment,
      whose observations are in the same units.
    """

    environment: str

    def __call__(self, observation: dict[str, Tensor]) -> Tensor: ...


def policy_class(name: str) -> Any:
    """The class behind a built-in name, "file.py:Class" or "module:Class"."""
    source, _, title = BUILT_IN.get(name, str(name)).rpartition(":")
    if not source:
        choices = f"{', '.join(BUILT_IN)} or FILE.py:CLASS"
        raise InputError(f"the policy must be {choices}, not {name!r}{nearest(name, BUILT_IN)}")
    module = _imported(source)
    found = getattr(module, title, None)
    if not inspect.isclass(found):
        raise InputError(f"{source} has no class {title}{nearest(title, vars(module).keys() - {title})}")
    if getattr(found, "environment", None) not in ("assign", "insert", "improve"):
        raise InputError(f'{title} needs a class attribute environment = "assign", "insert" or "improve"')
    return found


def same_policy(one: str, other: str) -> bool:
    """Whether two names mean the same class of the same file or module."""
    return (policy_file(one) or one, class_name(one)) == (policy_file(other) or other, class_name(other))


def class_name(name: str) -> str:
    return name.rpartition(":")[2]


def policy_file(name: str) -> Path | None:
    source = name.rpartition(":")[0]
    return Path(source).resolve() if source.endswith(".py") else None


def default_arguments(name: str) -> dict[str, Any]:
    """Each of the constructor's arguments, with its default or else `Parameter.empty`."""
    return {key: one.default for key, one in inspect.signature(policy_class(name)).parameters.items()}


def sizes_wanted(name: str) -> list[str]:
    """Which of the problem's sizes the policy's constructor takes."""
    return [size for size in ("targets", "vehicles") if size in default_arguments(name)]


def check_arguments(name: str, arguments: object) -> None:
    if not isinstance(arguments, dict):
        raise InputError(f"policy_args must be a mapping, as in +policy_args.width=64, not {arguments!r}")
    parameters = inspect.signature(policy_class(name)).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        with located(f"the arguments do not fit {class_name(name)}"):
            check_names("argument", arguments, parameters)


def build_policy(name: str, arguments: dict[str, Any]) -> Policy:
    check_arguments(name, arguments)
    chosen = policy_class(name)
    try:
        inspect.signature(chosen).bind(**arguments)
    except TypeError as error:
        raise InputError(f"the arguments do not fit {chosen.__name__}: {error}") from None
    return chosen(**arguments)


def has_weights(policy: Policy) -> bool:
    return isinstance(policy, nn.Module) and next(policy.parameters(), None) is not None


def _imported(source: str) -> Any:
    if not source.endswith(".py"):
        try:
            return importlib.import_module(source)
        except (ImportError, TypeError) as error:
            raise InputError(f"cannot import the policy's module {source}: {error}") from None
    path = Path(source).resolve()
    if not path.is_file():
        raise InputError(f"the policy's file {source} does not exist")
    name = f"policy_{path.stem}_{hash(path) & 0xFFFFFF:x}"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        sys.path.append(str(path.parent))  # the file may import its neighbours
        try:
            spec.loader.exec_module(sys.modules[name])
        except (ImportError, SyntaxError) as error:
            del sys.modules[name]
            raise InputError(f"cannot import {source}: {error}") from None
    return sys.modules[name]
