"""DubinsInsert-v0: tours grow by one target a step."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.errors import one_of, whole_number
from ..core.instance import Instance
from .insert_episodes import InsertEpisodes
from .source import LIMIT, InstanceSource
from .vector import CompiledVectorEnv, Info, OneOfABatch, reported


class InsertVectorEnv(CompiledVectorEnv):
    """`num_envs` copies of `InsertEnv`, stepped by one compiled call on `workers` threads."""

    def __init__(
        self,
        num_envs: int = 1,
        instance: Instance | str | None = None,
        effort: int = 0,
        render_mode: str | None = None,
        workers: int | None = None,
        *,
        masked_actions: str = "raise",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        super().__init__(num_envs, InstanceSource(instance, **settings), render_mode, workers, autoreset_mode)
        self.effort = whole_number("effort", effort, 0)
        self._repairs = one_of("masked_actions", masked_actions, ["raise", "repair"]) == "repair"
        targets, vehicles = self._source.targets, self._source.vehicles
        observations: dict[str, spaces.Space] = {
            "assignment": spaces.Box(-1, vehicles - 1, (targets,), np.int64),
            "tour_lengths": spaces.Box(0, LIMIT, (vehicles,), np.float32),
            "insertion_costs": spaces.Box(0, LIMIT, (targets, vehicles), np.float32),
            "tour_distances": spaces.Box(0, LIMIT, (targets, vehicles), np.float32),
            "action_mask": spaces.MultiBinary(targets * vehicles),
        }
        self._set_spaces(observations, targets * vehicles)

    def _begin(self, which: list[int], options: dict[str, Any]) -> Info:
        instances = [self._source.draw(self._random(episode), options) for episode in which]
        if len(which) == self.num_envs:
            self.episodes = InsertEpisodes(instances, 1, self.effort, self._workers)
        else:
            for episode, instance in zip(which, instances, strict=True):
                self.episodes.restart(episode, instance)
        return {}

    def _play(self, actions: Any, playing: np.ndarray) -> Info:
        played = self.episodes.step(actions, playing, self._repairs)
        repaired = playing & (played != actions)
        return reported(playing, repaired=repaired, action=played) if self._repairs else {}

    def action_masks(self) -> np.ndarray:
        return self._started().observe()["action_mask"].astype(bool)


class InsertEnv(OneOfABatch):
    """Give one target to one vehicle at each step. It goes in at its best place, with the best headings.

    Arguments: `instance` (an Instance or a bundled name), or the settings of `InstanceGenerator`;
        and `effort`, the router's steps on the tour that has just grown (0 keeps its order).
        `reset(options={"instance": ...})` plays a given one.
    Observation: as in `AssignEnv`, and
        `insertion_costs` (targets, vehicles): exactly how much longer the tour would get,
        `tour_distances` (targets, vehicles): the straight line to the tour's nearest point,
        `tour_lengths` (vehicles), `assignment` (each target's vehicle, or -1), and
        `action_mask` (targets * vehicles). Rows of placed targets are zero,
        so the final observation's mask allows nothing.
    Action: target * vehicles + vehicle, with targets counted from 0. A masked action is an error,
        unless `masked_actions="repair"`. The same vehicle then gets the next target that waits, counting
        up and around. `info["repaired"]` says so, and `info["action"]` is what was played.
    Reward: minus the growth of the longest tour, so an episode's rewards sum to minus the makespan.
    End: when every target is placed, with the `Plan` in `info["plan"]`.
    """

    _batch: InsertVectorEnv

    def __init__(
        self,
        instance: Instance | str | None = None,
        effort: int = 0,
        render_mode: str | None = None,
        *,
        masked_actions: str = "raise",
        **settings: Any,
    ) -> None:
        modes = {"masked_actions": masked_actions, "autoreset_mode": "Disabled"}
        super().__init__(InsertVectorEnv(1, instance, effort, render_mode, 1, **modes, **settings))

    def action_masks(self) -> np.ndarray:
        """The mask as booleans, under the name that sb3-contrib looks for."""
        return self._batch.action_masks()[0]
