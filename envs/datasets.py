"""Instances from a user's points or function.

`prefix` is what the user writes before a setting's name, for the messages.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np

from ..core.errors import InputError, located
from ..core.helpers.importing import named_object
from ..core.instance import DEFAULT_VEHICLES, Instance

SETTINGS = ("vehicles", "radius", "headings")
DrawInstance = Callable[[np.random.Generator], Instance]


class LazyInstances(Sequence[Instance]):
    """Each instance is made when it is asked for, as a training set can hold millions."""

    def __init__(self, count: int, make: Callable[[int], Instance]) -> None:
        self._count = count
        self._make = make

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._make(range(self._count)[index])


def check_not_an_environment(source: object) -> None:
    """Refuse an environment, or its class, where instances are wanted."""
    source_class = source if isinstance(source, type) else type(source)
    if issubclass(source_class, gymnasium.Env | gymnasium.vector.VectorEnv):
        raise InputError(
            f"{source_class.__name__} is an environment, and not a source of instances: "
            "give its class as env="
        )


def drawn_by(name: str, prefix: str, **settings: Any) -> DrawInstance:
    """Load a user's generator, or their function from a NumPy generator to an instance or its points."""
    source = named_object("generator", name, "name")
    check_not_an_environment(source)
    if isinstance(source, type):
        source = source()
    is_generator = hasattr(source, "draw")
    if not (callable(source) or is_generator):
        raise InputError(f"{name} must be a function that takes a NumPy generator, or an InstanceGenerator")

    def draw(random: np.random.Generator) -> Instance:
        with located(name):
            drawn = source.draw(random, 1)[0] if is_generator else source(random)
            check_not_an_environment(drawn)
            if not isinstance(drawn, Instance):
                return instance_of_points(drawn, "random", prefix, settings)
            return replace(drawn, **settings) if settings else drawn

    return draw


def instance_of_points(points: Any, name: str, prefix: str, settings: dict[str, Any]) -> Instance:
    """Return the instance on these points, for which the settings must give a radius."""
    if "radius" not in settings:
        raise needs_a_radius("the data", prefix)
    settings = {"vehicles": DEFAULT_VEHICLES} | settings
    return Instance(points, name=name, **settings)


def needs_a_radius(what: object, prefix: str) -> InputError:
    """Return the error for points that come with no turning radius."""
    return InputError(
        f"{what} holds points, and no turning radius: give {prefix}radius=R, or 0 for straight lines"
    )
