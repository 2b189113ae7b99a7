"""A custom environment: a user's subclass, wrapper or new one, which `env=` names."""

import inspect
import re
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import gymnasium
from gymnasium import spaces

from ..core.errors import InputError, located, nearest
from ..core.helpers.importing import bare_name, file_of, named_object, source_of
from ..core.instance import Instance
from .observations import batch_key

EnvName = str | Callable[..., gymnasium.Env]
_ARRAY_SPACES = (spaces.Box, spaces.Discrete, spaces.MultiBinary, spaces.MultiDiscrete)
_SIZES_KEPT = 4  # copies are kept for this many kinds of instance


class CustomEnvironment:
    """It makes a user's environment, checks that it can be played, and keeps copies for further episodes."""

    def __init__(self, env: EnvName, arguments: Mapping[str, Any] | None = None) -> None:
        self.maker = _maker_of(env)
        if isinstance(env, str):
            self.name = bare_name(env)
        else:
            self.name = getattr(env, "__name__", "the environment")
        if arguments is None:
            arguments = {}
        self.arguments = _checked_arguments(self.name, self.maker, arguments)
        self._copies: OrderedDict[tuple, list[gymnasium.Env]] = OrderedDict()

    def is_exactly(self, env_class: type[gymnasium.Env]) -> bool:
        """Tell whether it is this built-in class and has not been patched, so that its twin can stand in."""
        is_patched = "step" in vars(env_class) or "reset" in vars(env_class)
        return self.maker is env_class and not is_patched

    def make(self, instance: Instance) -> gymnasium.Env:
        """Return a new environment for the instance."""
        try:
            env = self.maker(instance=instance, **self.arguments)
        except TypeError as error:
            if "keyword argument" not in str(error):  # Python has no narrower type for this
                raise
            raise InputError(f"{self.name} is called with instance= and the env_args: {error}") from None
        if not isinstance(env, gymnasium.Env):
            raise InputError(f"{self.name} must give one gymnasium.Env, not a {type(env).__name__}")
        with located(self.name):
            _check_spaces(env)
        return env

    def copies(self, instance: Instance, count: int) -> list[gymnasium.Env]:
        """Return environments that fit the instance. The next call may hand out the same ones."""
        key = batch_key(instance)
        copies = self._copies.setdefault(key, [])
        self._copies.move_to_end(key)
        while len(copies) < count:
            copies.append(self.make(instance))
        if len({id(env.unwrapped) for env in copies}) < len(copies):
            raise InputError(f"{self.name} must make a new environment at each call")
        if len(self._copies) > _SIZES_KEPT:
            _, oldest = self._copies.popitem(last=False)
            for env in oldest:
                env.close()
        return copies[:count]

    def first_copy(self, instance: Instance) -> gymnasium.Env:
        """Return one of those, to look at its spaces and its settings."""
        return self.copies(instance, 1)[0]


def _maker_of(env: object) -> Callable[..., gymnasium.Env]:
    if isinstance(env, str):
        has_version = re.search(r"-v\d+$", env) is not None
        if not source_of(env) or (has_version and not file_of(env)):
            env = _maker_of_id(env)
        else:
            env = named_object("environment", env, "name")
    if isinstance(env, gymnasium.Env | gymnasium.vector.VectorEnv):
        raise InputError(
            "env= needs a class or a function, as many copies are made: "
            f"give {type(env).__name__} without calling it"
        )
    if not callable(env):
        raise InputError(f"env= must be a class, a function or a registered id, not a {type(env).__name__}")
    return env


def _maker_of_id(name: str) -> Callable[..., gymnasium.Env]:
    if source_of(name):  # as in Gymnasium, importing the module registers the id
        named_object("environment", f"{source_of(name)}:__name__", "name")
    spec = gymnasium.registry.get(bare_name(name))
    if spec is None:
        meant = nearest(bare_name(name), gymnasium.registry)
        raise InputError(f"env= must be FILE.py:NAME or a registered id, not {name!r}{meant}")
    is_built_in = str(spec.entry_point).startswith(f"{__package__}:")
    if is_built_in and not (spec.kwargs or spec.additional_wrappers or spec.max_episode_steps):
        return named_object("environment", spec.entry_point, "class")
    return partial(gymnasium.make, spec.id, disable_env_checker=True)


def _checked_arguments(name: str, maker: Callable[..., gymnasium.Env], arguments: object) -> dict[str, Any]:
    if not isinstance(arguments, Mapping):
        raise InputError(f"env_args must be a mapping, as in +env_args.effort=4, not {arguments!r}")
    if "instance" in arguments:
        raise InputError("env_args.instance cannot be set, as each episode is given its instance")
    try:
        inspect.signature(maker).bind(instance=None, **arguments)
    except TypeError as error:
        raise InputError(f"{name} is called with instance= and the env_args: {error}") from None
    return dict(arguments)


def _check_spaces(env: gymnasium.Env) -> None:
    observations = getattr(env, "observation_space", None)
    if not isinstance(observations, spaces.Dict) or not observations.spaces:
        raise InputError(f"the observation space must be a Dict of arrays, not {_title(observations)}")
    for key, space in observations.items():
        if not isinstance(space, _ARRAY_SPACES):
            raise InputError(f"the observation space's {key} must be an array, not {_title(space)}")
    actions = getattr(env, "action_space", None)
    if not isinstance(actions, spaces.Discrete | spaces.MultiDiscrete):
        raise InputError(f"the action space must be Discrete or MultiDiscrete, not {_title(actions)}")


def _title(space: object) -> str:
    return "missing" if space is None else f"a {type(space).__name__}"
