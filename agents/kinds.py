"""The one table of what differs between kinds of policy: their environment, training and decoding."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gymnasium

from ..core.errors import InputError
from ..core.instance import Instance
from ..envs import AssignEnv, ImproveEnv, InsertEnv, RouteEnv
from ..envs.custom import CustomEnvironment, EnvName
from ..envs.factories import (
    AssignFactory,
    CustomFactory,
    EpisodeFactory,
    ImproveFactory,
    InsertFactory,
    RouteFactory,
)
from ..search.rules import Rule
from .decoding.custom import CustomDecoder
from .decoding.decoder import Decoder
from .decoding.improving import ImprovementDecoder
from .decoding.routed import AssignmentDecoder, InsertionDecoder, RouteDecoder
from .learners.algorithm import Algorithm
from .learners.credit import CreditLearning
from .learners.imitation import AssignmentImitation, InsertionImitation, RouteImitation
from .learners.own_fit import OwnFit
from .learners.reinforce import Reinforce
from .learners.repair import ReinforceWithRepairs
from .learners.rule import RuleLearning
from .policies.interface import built_in_name, uncompiled
from .policies.ruin import StringsRule

_NOT_READ_BY_FIT = (
    "instances",
    "samples",
    "learning_rate",
    "halving_steps",
    "gradient_norm",
    "standardise",
    "imitation_steps",
    "teacher_iterations",
    "ruins",
    "entropy",
    "only",
)
# A built-in policy can play an environment whose observation lacks these.
_OPTIONAL_KEYS = {"radius", "depot_heading", "wind", "ranges", "zones", "clearance", "passes"}


class CannotPlay(InputError):
    """An environment lacks what a built-in policy was written for."""


@dataclass(frozen=True)
class Kind:
    """How the policies of one environment are played, trained and decoded."""

    title: str  # for messages
    factory: Callable[[int, int], EpisodeFactory]  # of an effort and a number of threads
    decoder: type[Decoder]
    algorithm: type[Algorithm]
    hparams: str  # the file of `configs/hparams/` that suits it
    imitation: type[Algorithm] | None = None  # the algorithm for the imitation steps, if it has a teacher
    repairs: bool = False  # whether it can learn to repair ruins
    unread: tuple[str, ...] = ()  # the hyperparameters that its training has no use for


_ENVIRONMENTS: dict[str, type[gymnasium.Env]] = {
    "assign": AssignEnv,
    "insert": InsertEnv,
    "route": RouteEnv,
    "improve": ImproveEnv,
}
_KINDS = {
    "assign": Kind(
        title="an assignment policy",
        factory=AssignFactory,
        decoder=AssignmentDecoder,
        algorithm=Reinforce,
        hparams="default",
        imitation=AssignmentImitation,
    ),
    "insert": Kind(
        title="an insertion policy",
        factory=InsertFactory,
        decoder=InsertionDecoder,
        algorithm=ReinforceWithRepairs,
        hparams="insert",
        imitation=InsertionImitation,
        repairs=True,
    ),
    "route": Kind(
        title="a route policy",
        factory=RouteFactory,
        decoder=RouteDecoder,
        algorithm=Reinforce,
        hparams="route",
        imitation=RouteImitation,
        unread=("effort",),
    ),
    "improve": Kind(
        title="a ruin policy",
        factory=ImproveFactory,
        decoder=ImprovementDecoder,
        algorithm=CreditLearning,
        hparams="improve",
        unread=("standardise", "entropy"),
    ),
}
_SEARCH_RULE = replace(_KINDS["improve"], algorithm=RuleLearning, hparams="ruin")


def environment_of(env: EnvName | None, arguments: Mapping[str, Any] | None) -> CustomEnvironment | None:
    """Return the environment that `env=` and `env_args=` name, or None for the policy's own."""
    if env is not None:
        return CustomEnvironment(env, arguments)
    if arguments:
        raise InputError("env_args would have no effect, as there is no env=")
    return None


def kind_of(policy: Any, environment: CustomEnvironment | None) -> Kind:
    """Look up a policy, or its class, in its own environment or in the one that is given."""
    if environment is None:
        env_class = _ENVIRONMENTS[_declared_environment(policy)]
        environment = CustomEnvironment(env_class)

    name = _built_in_environment(environment)
    if name is None:
        kind = _custom_kind(policy, environment)
    elif name == "improve" and issubclass(_class_of(policy), StringsRule):
        kind = _SEARCH_RULE
    else:
        kind = _KINDS[name]

    if hasattr(policy, "fit"):
        return replace(kind, algorithm=OwnFit, unread=kind.unread + _NOT_READ_BY_FIT)
    return kind


def _declared_environment(policy: Any) -> str:
    if not has_own_environment(policy):
        raise InputError(
            f'{_class_of(policy).__name__} needs a class attribute environment = "assign", "insert", "route" '
            'or "improve", or an environment of your own as env='
        )
    return policy.environment


def has_own_environment(policy: Any) -> bool:
    """Tell whether the policy names a built-in environment as the one that it plays."""
    name = getattr(policy, "environment", None)
    return isinstance(name, str) and name in _KINDS


def _built_in_environment(environment: CustomEnvironment) -> str | None:
    """Return the name of a built-in environment that is given no arguments, and has not been patched."""
    for name, env_class in _ENVIRONMENTS.items():
        if environment.is_exactly(env_class) and not environment.arguments:
            return name
    return None


def _custom_kind(policy: Any, environment: CustomEnvironment) -> Kind:
    hparams = "custom"
    if has_own_environment(policy):
        hparams = _KINDS[policy.environment].hparams
    return Kind(
        title=f"a policy in {environment.name}",
        factory=partial(CustomFactory, environment=environment),
        decoder=CustomDecoder,
        algorithm=Reinforce,
        hparams=hparams,
        unread=("effort",),
    )


def check_playable(policy: Any, environment: CustomEnvironment, instance: Instance) -> None:
    """Raise if the environment cannot be played, or lacks what a built-in policy was written for."""
    env = environment.first_copy(instance)
    name = built_in_name(_class_of(policy))
    if name is None:
        return

    usual: Any = _ENVIRONMENTS[policy.environment](instance)  # type: ignore[call-arg]
    needed = usual.observation_space.keys() - _OPTIONAL_KEYS
    offered: Any = env.observation_space
    missing = sorted(needed - offered.keys())
    if missing:
        raise CannotPlay(f"{name} cannot play {environment.name}, whose observation has no {missing[0]}")
    if env.action_space != usual.action_space:
        raise CannotPlay(f"{name} cannot play {environment.name}, which has another action space")


def search_rule(policy: Any) -> Rule | None:
    """Return the policy in the form that `search` runs, if it has one."""
    return policy.rule() if isinstance(uncompiled(policy), StringsRule) else None


def _class_of(policy: Any) -> type:
    return policy if isinstance(policy, type) else type(uncompiled(policy))
