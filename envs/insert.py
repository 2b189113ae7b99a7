"""DubinsInsert-v0: tours grow by one target a step."""

from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..core.compiled.threads import available_cores
from ..core.engine.headings import plan_on_grid
from ..core.errors import whole_number
from ..core.instance import Instance
from .episodes import Episodes
from .source import LIMIT, METADATA, InstanceSource, Observation, checked_render_mode, first_row


class InsertVectorEnv(VectorEnv):
    """`num_envs` copies of `InsertEnv`, stepped by one compiled call on `workers` threads.

    All episodes end together, and the step after that resets them and ignores its actions.
    """

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        instance: Instance | str | None = None,
        effort: int = 0,
        render_mode: str | None = None,
        workers: int | None = None,
        **settings: Any,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1)
        self.effort = whole_number("effort", effort, 0)
        self.render_mode = checked_render_mode(render_mode)
        self._workers = workers or available_cores()
        self._source = InstanceSource(instance, **settings)
        targets, vehicles = self._source.targets, self._source.vehicles
        self.single_observation_space = spaces.Dict(
            {
                **self._source.spaces(),
                "assignment": spaces.Box(-1, vehicles - 1, (targets,), np.int64),
                "tour_lengths": spaces.Box(0, LIMIT, (vehicles,), np.float32),
                "insertion_costs": spaces.Box(0, LIMIT, (targets, vehicles), np.float32),
                "tour_distances": spaces.Box(0, LIMIT, (targets, vehicles), np.float32),
                "action_mask": spaces.MultiBinary(targets * vehicles),
            }
        )
        self.single_action_space = spaces.Discrete(targets * vehicles)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.episodes: Episodes | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        instances = [self._source.draw(self.np_random, options) for _ in range(self.num_envs)]
        self.episodes = Episodes(instances, 1, self.effort, self._workers)
        return self.episodes.observe(), {}

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        episodes, count = self._started(), self.num_envs
        if episodes.done:
            return self.reset()[0], np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), {}
        before = episodes.lengths.max(axis=1)
        episodes.step(actions)
        after = episodes.lengths.max(axis=1)
        info: dict[str, Any] = {}
        if episodes.done:
            plans = np.array([episodes.plan(episode) for episode in range(count)])
            after = np.array([plan.makespan for plan in plans])
            info = {
                "plan": plans,
                "makespan": after,
                "_plan": np.ones(count, bool),
                "_makespan": np.ones(count, bool),
            }
        return episodes.observe(), before - after, np.full(count, episodes.done), np.zeros(count, bool), info

    def action_masks(self) -> np.ndarray:
        return self._started().observe()["action_mask"].astype(bool)

    def render(self) -> Any:
        if self.render_mode is None or self.episodes is None:
            return None
        from ..core.helpers.drawing import frame  # matplotlib is slow to import

        instances = self.episodes.instances
        return tuple(
            frame(one, _tracks(one, self.episodes.orders(index))) for index, one in enumerate(instances)
        )

    def _started(self) -> Episodes:
        if self.episodes is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self.episodes


class InsertEnv(gymnasium.Env):
    """Give one target to one vehicle at each step. It goes in at its best place, with the best headings.

    Arguments: `instance` (an Instance or a bundled name), or the settings of `InstanceGenerator`;
        and `effort`, the router's steps on the tour that has just grown (0 keeps its order).
        `reset(options={"instance": ...})` plays a given one.
    Observation: as in `AssignEnv`, and
        `insertion_costs` (targets, vehicles): exactly how much longer the tour would get,
        `tour_distances` (targets, vehicles): the straight line to the tour's nearest point,
        `tour_lengths` (vehicles), `assignment` (each target's vehicle, or -1), and
        `action_mask` (targets * vehicles). Rows of placed targets are zero.
    Action: target * vehicles + vehicle, with targets counted from 0. A masked action is an error.
    Reward: minus the growth of the longest tour, so an episode's rewards sum to minus the makespan.
    End: when every target is placed, with the `Plan` in `info["plan"]`.
    """

    metadata = METADATA

    def __init__(
        self,
        instance: Instance | str | None = None,
        effort: int = 0,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        self._batch = InsertVectorEnv(1, instance, effort, render_mode, 1, **settings)
        self.render_mode = render_mode
        self.observation_space = self._batch.single_observation_space
        self.action_space = self._batch.single_action_space

    @property
    def instance(self) -> Instance | None:
        return self._batch.episodes.instances[0] if self._batch.episodes else None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._batch.np_random = self.np_random
        return first_row(self._batch.reset(options=options)[0]), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._batch.episodes and self._batch.episodes.done:
            raise gymnasium.error.ResetNeeded("the episode has ended: call reset")
        observation, rewards, ended, _, info = self._batch.step([action])
        info = {"plan": info["plan"][0], "makespan": float(info["makespan"][0])} if info else {}
        return first_row(observation), float(rewards[0]), bool(ended[0]), False, info

    def action_masks(self) -> np.ndarray:
        """The mask as booleans, under the name that sb3-contrib looks for."""
        return self._batch.action_masks()[0]

    def render(self) -> Any:
        frames = self._batch.render()
        return frames and frames[0]


def _tracks(instance: Instance, orders: list[np.ndarray]) -> list[np.ndarray]:
    """The tracks of unfinished tours, drawn as a plan for the targets placed so far."""
    placed = np.sort(np.concatenate(orders))
    if len(placed) == 0:
        return []
    part = replace(instance, points=instance.points[[0, *placed + 1]], ids=(), names=(), lat_lon=None)
    return plan_on_grid(part, [np.searchsorted(placed, order) for order in orders], part.grid_deg).tracks()
