"""Where an environment's instances come from."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.bundled import bundled_instance
from ..core.engine.batches import InstanceBatch
from ..core.engine.reach import reachable_costs
from ..core.errors import InputError, check_names
from ..core.instance import Instance
from .generator import GENERATOR_SETTINGS, InstanceGenerator
from .observations import check_unscheduled, condition_shapes

Given = Instance | str | Callable[[np.random.Generator], Instance] | None


class InstanceSource:
    """One fixed instance or a bundled name, a function that draws one, or `InstanceGenerator(**settings)`."""

    def __init__(self, instance: Given, **settings: Any) -> None:
        check_names("setting", settings, GENERATOR_SETTINGS)
        if instance is not None and settings:
            raise InputError(f"a fixed instance brings its own settings: leave out {', '.join(settings)}")
        self._function = None
        self._fixed = None
        if callable(instance):
            self._function = instance
        else:
            self._fixed = _resolved(instance)
        self._generator = InstanceGenerator(**settings)
        if np.ndim(self._generator.targets) or np.ndim(self._generator.vehicles):
            raise InputError("an environment needs one number of targets and of vehicles, not a range")
        self.example = self._drawn(np.random.default_rng(0))
        self.targets = self.example.target_count
        self.vehicles = self.example.vehicles
        self._conditions = condition_shapes(self.example)
        if self._fixed and self._fixed.zones:
            reachable_costs(self._fixed)

    def draw_batch(self, randoms: Sequence[np.random.Generator], options: dict[str, Any]) -> InstanceBatch:
        """Return what `draw` does for each of these streams. Plain random instances are not made yet."""
        is_generated = self._function is None and self._fixed is None and options.get("instance") is None
        if is_generated and self.example.is_plain:
            return InstanceBatch.of_lazy(self._generator.draw_lazily(randoms))
        return InstanceBatch.of([self.draw(random, options) for random in randoms])

    def draw(self, random: np.random.Generator, options: dict[str, Any]) -> Instance:
        """Return the instance that the options of `reset` name, or else the source's next."""
        instance = _resolved(options.get("instance")) or self._drawn(random)
        if (instance.target_count, instance.vehicles) != (self.targets, self.vehicles):
            raise InputError(f"this environment needs {self.targets} targets and {self.vehicles} vehicles")
        if instance is not self._fixed and condition_shapes(instance) != self._conditions:
            raise InputError(
                "this environment's observations do not fit the instance's wind, ranges, zones and fleet: "
                "make it with that instance"
            )
        return instance

    def _drawn(self, random: np.random.Generator) -> Instance:
        if self._function is None:
            return self._fixed or self._generator.draw(random)[0]
        instance = _resolved(self._function(random))
        if instance is None:
            raise InputError("the function given as instance= returned None instead of an Instance")
        return instance


def _resolved(instance: object) -> Instance | None:
    if instance is None:
        return None
    if isinstance(instance, str):
        return bundled_instance(instance)
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance or a bundled name, not a {type(instance).__name__}")
    check_unscheduled(instance)
    return instance
