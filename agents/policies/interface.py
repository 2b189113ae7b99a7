"""What a policy must offer, and how one is found by name."""

import inspect
from typing import Any, Protocol

from torch import Tensor, nn

from ...core.errors import InputError, check_names, located, nearest
from ...core.helpers.importing import bare_name, named_object

BUILT_IN = {
    "rl": f"{__package__}.assign:AssignPolicy",
    "rl-insert": f"{__package__}.insert:InsertPolicy",
    "regret": f"{__package__}.insert:RegretRule",
    "rl-route": f"{__package__}.route:RoutePolicy",
    "rl-ruin": f"{__package__}.ruin:RuinPolicy",
    "strings": f"{__package__}.ruin:StringsRule",
}


class Policy(Protocol):
    """What your own policy must be: a call from a batch of observations to logits. It needs no base class.

    Observations are tensors with a leading batch axis, in the units of `NormalizeUnits`. Masks are applied
    for you. A `torch.nn.Module` is trained by REINFORCE. With a critic, it returns `(logits, values)`, where
    the values are [batch].

    Attributes:
        environment: The one that it plays, which sets the shape of its logits. With `env=`, it needs none.

    Logits:
        - "assign": [batch, targets, vehicles]. Each target draws a vehicle.
        - "insert": [batch, targets, vehicles]. Each step draws one pair, among the targets that wait.
        - "route": [batch, targets + 1]. Each step draws one row.
        - "improve": [batch, 6]. Each step draws one ruin.
        - With `env=`: [batch, n] for `Discrete(n)`, and [batch, parts, largest n] for `MultiDiscrete`.

    Optional:
        - Constructor arguments `vehicles` or `targets` are filled in, and tie its checkpoints to that size.
          Others are set as in `+policy_args.width=64`, and are stored in the checkpoint.
        - `encode(observation)` runs once per instance, and the dictionary that it returns joins every
          observation.
        - `fit(env, steps, seed)` replaces REINFORCE with its own training on a Gymnasium environment in the
          same units. It is called again after each validation, and is broken off when `minutes` are up.
          Resuming restores only the weights.

    Example:
        class Cheapest:
            environment = "insert"

            def __call__(self, observation):
                return -observation["insertion_costs"] - observation["tour_lengths"][:, None]


        plan = solve(bundled_instance("ulysses16"), "policy", policy=Cheapest())
    """

    environment: str

    def __call__(self, observation: dict[str, Tensor]) -> Tensor | tuple[Tensor, Tensor]: ...


def policy_class(name: str) -> Any:
    """Return the class behind a built-in name, "file.py:Class" or "module:Class"."""
    if name not in BUILT_IN and ":" not in str(name):
        choices = f"{', '.join(BUILT_IN)} or FILE.py:CLASS"
        raise InputError(f"the policy must be {choices}, not {name!r}{nearest(name, BUILT_IN)}")
    return named_object("policy", BUILT_IN.get(name, name), "class")


def built_in_name(policy_type: type) -> str | None:
    """Return the name of a built-in policy's class, or None for any other class."""
    location = f"{policy_type.__module__}:{policy_type.__name__}"
    for name, built_in_location in BUILT_IN.items():
        if built_in_location == location:
            return name
    return None


def uncompiled(policy: Any) -> Any:
    """Return the module that `torch.compile` has wrapped, or else the policy itself."""
    return getattr(policy, "_orig_mod", policy)


def default_arguments(name: str) -> dict[str, Any]:
    """Return each of the constructor's arguments, with its default or else `Parameter.empty`."""
    parameters = inspect.signature(policy_class(name)).parameters
    return {key: parameter.default for key, parameter in parameters.items()}


def sizes_wanted(name: str) -> list[str]:
    """Return those of the problem's sizes that the policy's constructor takes."""
    return [size for size in ("targets", "vehicles") if size in default_arguments(name)]


def check_arguments(name: str, arguments: object) -> None:
    """Raise unless the arguments are a mapping whose names the policy's constructor takes."""
    if not isinstance(arguments, dict):
        raise InputError(f"policy_args must be a mapping, as in +policy_args.width=64, not {arguments!r}")
    parameters = inspect.signature(policy_class(name)).parameters
    takes_any_name = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if not takes_any_name:
        with located(f"the arguments do not fit {bare_name(name)}"):
            check_names("argument", arguments, parameters)


def build_policy(name: str, arguments: dict[str, Any]) -> Policy:
    """Return a new policy of the named class, after a check of its arguments."""
    check_arguments(name, arguments)
    constructor = policy_class(name)
    try:
        inspect.signature(constructor).bind(**arguments)
    except TypeError as error:
        raise InputError(f"the arguments do not fit {constructor.__name__}: {error}") from None
    return constructor(**arguments)


def has_weights(policy: Policy) -> bool:
    """Tell whether the policy has anything to train."""
    return isinstance(policy, nn.Module) and next(policy.parameters(), None) is not None
