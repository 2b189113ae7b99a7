"""Where an environment's instances come from, and how it shows them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..core.bundled import bundled_instance
from ..core.engine.flight_models import typical_speed
from ..core.engine.reach import reachable_costs
from ..core.errors import InputError, Refusal, check_names, one_of
from ..core.instance import Instance
from ..core.zones import edge_rows
from .generator import GENERATOR_SETTINGS, InstanceGenerator

Observation = dict[str, np.ndarray]
Given = Instance | str | Callable[[np.random.Generator], Instance] | None
# Finite, as Gymnasium's checker asks, and beyond any length that an Instance allows.
LIMIT = 1e18
_UNLIKE_VEHICLES = {"a fleet", "open routes"}
METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}


class InstanceSource:
    """One fixed instance or a bundled name, a function that draws one, or `InstanceGenerator(**settings)`."""

    def __init__(self, instance: Given, **settings: Any) -> None:
        check_names("setting", settings, GENERATOR_SETTINGS)
        if instance is not None and settings:
            raise InputError(f"a fixed instance brings its own settings: leave out {', '.join(settings)}")
        self._function = instance if callable(instance) else None
        self._fixed = None if callable(instance) else _named(instance)
        self._generator = InstanceGenerator(**settings)
        if np.ndim(self._generator.targets) or np.ndim(self._generator.vehicles):
            raise InputError("an environment needs one number of targets and of vehicles, not a range")
        self.example = self._drawn(np.random.default_rng(0))
        self.targets, self.vehicles = self.example.target_count, self.example.vehicles
        self._conditions = _shapes(self.example)
        if self._fixed and self._fixed.zones:
            reachable_costs(self._fixed)

    def _drawn(self, random: np.random.Generator) -> Instance:
        if self._function is None:
            return self._fixed or self._generator.draw(random)[0]
        if (instance := _named(self._function(random))) is None:
            raise InputError("the function given as instance= returned None instead of an Instance")
        return instance

    def draw(self, random: np.random.Generator, options: dict[str, Any] | None = None) -> Instance:
        check_names("option", options or {}, ["instance"])
        instance = _named((options or {}).get("instance")) or self._drawn(random)
        if (instance.target_count, instance.vehicles) != (self.targets, self.vehicles):
            raise InputError(f"this environment needs {self.targets} targets and {self.vehicles} vehicles")
        if instance is not self._fixed and _shapes(instance) != self._conditions:
            raise InputError(
                "this environment's observations do not fit the instance's wind, ranges, zones and fleet: "
                "make it with that instance"
            )
        return instance

    def spaces(self) -> dict[str, spaces.Space]:
        return {
            "points": spaces.Box(-LIMIT, LIMIT, (self.targets + 1, 2), np.float64),
            "radius": spaces.Box(0, LIMIT, (1,), np.float64),
            "depot_heading": spaces.Box(0, 2 * np.pi, (1,), np.float64),
        } | {key: spaces.Box(-LIMIT, LIMIT, shape, np.float64) for key, shape in self._conditions.items()}


def _check_unscheduled(instance: Instance) -> None:
    if instance.is_scheduled:
        raise Refusal(f"no environment can honour {instance.demands[-1]}: the methods search and exact can")


def _named(instance: object) -> Instance | None:
    if isinstance(instance, Instance):
        _check_unscheduled(instance)
    if instance is None or isinstance(instance, Instance):
        return instance
    if not isinstance(instance, str):
        raise InputError(f"instance must be an Instance or a bundled name, not a {type(instance).__name__}")
    return bundled_instance(instance)


def observe_instances(instances: Sequence[Instance]) -> Observation:
    """The instances as arrays, with one leading row each."""
    if len({(instance.target_count, instance.vehicles) for instance in instances}) != 1:
        raise InputError("the instances of one batch need the same numbers of targets and of vehicles")
    conditions = list(map(_conditions, instances))
    if len({tuple(rows.shape for rows in own.values()) for own in conditions}) != 1:
        raise InputError(
            "the instances of one batch need equally many edges of zones, and are all plain or none"
        )
    return {
        **{key: np.stack([own[key] for own in conditions]) for key in conditions[0]},
        "points": np.stack([instance.sites.points for instance in instances]),
        "radius": np.array([[instance.radius] for instance in instances]),
        "depot_heading": np.array([instance.aircraft[0].start.pose[2:] for instance in instances]),
    }


def _conditions(instance: Instance) -> Observation:
    """What an observation has beyond the plain problem's."""
    if instance.is_plain:
        return {}
    _check_unscheduled(instance)
    airspace, fleet = instance.airspace, instance.aircraft
    wind = np.divide(airspace.wind, typical_speed(instance))
    seen = {"wind": wind, "ranges": instance.sites.ranges}
    if airspace.zones:
        seen |= {"zones": edge_rows(airspace.zones), "clearance": np.array([airspace.clearance])}
    if _UNLIKE_VEHICLES & set(instance.demands):
        seen["starts"] = np.array([one.start.pose for one in fleet])
        seen["ends"] = np.array([(one.end or one.start).pose for one in fleet])
        seen["returns"] = np.array([float(one.end is not None) for one in fleet])
        seen["radii"], seen["speeds"] = np.array([one.radius for one in fleet]), observed_speeds(instance)
        seen["endurances"] = np.array([(one.endurance or 0) * one.speed for one in fleet]) / seen["speeds"]
    return seen


def observed_speeds(instance: Instance) -> np.ndarray:
    """What each tour's length is divided by. A fleet's tours count in seconds, and all others as lengths."""
    return (
        np.array(instance.objective.speeds) if "a fleet" in instance.demands else np.ones(instance.vehicles)
    )


def check_like_vehicles(instance: Instance) -> None:
    if unmet := sorted(_UNLIKE_VEHICLES & set(instance.demands)):
        raise Refusal(f"this environment cannot honour {unmet[-1]}: the route and insert environments can")


def batch_key(instance: Instance) -> tuple:
    """Instances that agree in this can be played in one batch."""
    sizes = instance.target_count, instance.vehicles, len(instance.grid_deg)
    return *sizes, instance.radius == 0, instance.sites.ranges.any(), *_shapes(instance).items()


def _shapes(instance: Instance) -> dict[str, tuple[int, ...]]:
    return {key: rows.shape for key, rows in _conditions(instance).items()}


def first_row(observation: Observation) -> Observation:
    return {key: rows[0] for key, rows in observation.items()}


def checked_render_mode(render_mode: str | None) -> str | None:
    return render_mode and one_of("render_mode", render_mode, ["rgb_array"])


def checked_actions(
    actions: object, shape: tuple[int, ...], limit: int, meaning: str, playing: np.ndarray | None = None
) -> np.ndarray:
    """`actions` as integers below `limit`. `meaning` says what was expected, for the error.

    The actions of episodes that are not `playing` are ignored.
    """
    try:
        array = np.asarray(actions)
    except ValueError:
        raise InputError(f"an action must be {meaning}, not a ragged list") from None
    if array.shape != shape or array.dtype.kind not in "iu":
        raise InputError(f"an action must be {meaning}: got {array.dtype} values of shape {array.shape}")
    array = array if playing is None else array * playing
    if array.min() < 0 or array.max() >= limit:
        raise InputError(
            f"an action must be {meaning}: got {array.min() if array.min() < 0 else array.max()}"
        )
    return np.array(array, np.int64, order="C")
