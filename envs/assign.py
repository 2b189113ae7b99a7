"""DubinsAssign-v0: the paper's problem, in which one action assigns every target."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ..core.compiled.threads import available_cores, map_threads
from ..core.engine.leg_models import cached_costs
from ..core.engine.router import new_router, route, route_each
from ..core.engine.tours import empty_tours
from ..core.errors import InputError, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from .source import (
    METADATA,
    Given,
    InstanceSource,
    Observation,
    check_like_vehicles,
    checked_actions,
    checked_render_mode,
    first_row,
    observe_instances,
)

DEFAULT_EFFORT = 100


class AssignEnv(gymnasium.Env):
    """`DubinsAssign-v0`: give every target a vehicle, in one step. The router then orders each one's targets.

    Lengths and rewards are in the instance's unit. `reset(options={"instance": ...})` plays a given instance.

    Args:
        instance: An `Instance`, a bundled name, or a function from a NumPy generator to an instance.
        effort: The router's steps per tour.
        render_mode: "rgb_array" draws the plan.
        **settings: Those of `InstanceGenerator`, for random instances in place of `instance`.

    Observation:
        - `points` (targets + 1, 2), with the depot first; `radius` (1); and `depot_heading` (1), in radians.
        - With any of wind, ranges and zones: `wind` (2), over the airspeed, and `ranges` (targets + 1).
        - With zones: `clearance` (1) and `zones`, which has a row (x0, y0, x1, y1, radius, side) for each
          circle, with its centre twice, and for each edge of a polygon. The side is 1 to keep out, or -1.

    Action:
        A vehicle's index for each target.

    Reward:
        Minus the makespan. The episode then ends, with the `Plan` in `info["plan"]`.

    Raises:
        InputError: An action, a setting or an option is invalid, or the vehicles differ.

    Example:
        env = AssignEnv(targets=5, vehicles=2)
        env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step([0, 0, 1, 1, 1])
    """

    metadata = METADATA

    def __init__(
        self,
        instance: Given = None,
        effort: int = DEFAULT_EFFORT,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        self._source = InstanceSource(instance, **settings)
        check_like_vehicles(self._source.example)
        self.effort = whole_number("effort", effort, 0)
        self.render_mode = checked_render_mode(render_mode)
        self.observation_space = spaces.Dict(self._source.spaces())
        self.action_space = spaces.MultiDiscrete([self._source.vehicles] * self._source.targets)
        self.instance: Instance | None = None
        self._plan: Plan | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.instance, self._plan = self._source.draw(self.np_random, options), None
        return first_row(observe_instances([self.instance])), {}

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self.instance is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        self._plan = route(self.instance, _checked(action, (), self.instance), self.effort)
        info = {"plan": self._plan, "makespan": self._plan.makespan}
        return first_row(observe_instances([self.instance])), -self._plan.makespan, True, False, info

    def render(self) -> Any:
        if self.render_mode is None or self.instance is None:
            return None
        from ..core.helpers.drawing import frame  # matplotlib is slow to import

        return frame(self.instance, self._plan.tracks() if self._plan else [])


def assignment_rewards(
    instances: Sequence[Instance],
    assignments: np.ndarray,
    effort: int = DEFAULT_EFFORT,
    workers: int | None = None,
) -> np.ndarray:
    """The rewards of `AssignEnv` for many assignments at once, as an array [instance, sample].

    Args:
        instances: They need equally many targets.
        assignments: Vehicles' indices, as an array [instance, sample, target].
        effort: The router's steps per tour.
        workers: The number of threads. The default is one for each core.

    Raises:
        InputError: The array has another shape, or names a vehicle that does not exist.

    Example:
        random = np.random.default_rng(0)
        instances = InstanceGenerator(targets=20, vehicles=3).draw(random, 8)
        assert assignment_rewards(instances, random.integers(3, size=(8, 16, 20)), effort=10).shape == (8, 16)
    """
    whole_number("effort", effort, 0)
    if np.ndim(assignments) != 3 or len(assignments) != len(instances):
        raise InputError(f"assignments must have the shape ({len(instances)}, samples, targets)")
    for instance in instances:
        check_like_vehicles(instance)
    workers = workers or available_cores()
    samples = len(assignments[0])
    makespans = np.empty((len(instances), samples))
    # With fewer instances than cores, the samples are shared out as well.
    share = math.ceil(samples / math.ceil(workers / len(instances)))

    def score(job: tuple[int, slice]) -> None:
        instance, rows = instances[job[0]], np.asarray(assignments)[job]
        costs = cached_costs(instance, instance.grid_deg)  # routing reads about a third of the legs
        checked = _checked(rows, rows.shape[:1], instance)
        route_each(costs, empty_tours(costs), new_router(costs), checked, effort, makespans[job])

    firsts = range(0, samples, share)
    map_threads(score, [(b, slice(s, s + share)) for b in range(len(instances)) for s in firsts], workers)
    return -makespans


def _checked(actions: object, leading: tuple[int, ...], instance: Instance) -> np.ndarray:
    meaning = f"{instance.target_count} whole numbers from 0 to {instance.vehicles - 1}, a vehicle per target"
    return checked_actions(actions, (*leading, instance.target_count), instance.vehicles, meaning)
