"""DubinsInsert-v0: tours grow by one target a step."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.errors import whole_number
from ..core.instance import Instance
from .insert_episodes import InsertEpisodes
from .source import LIMIT, Given, InstanceSource
from .vector import ConstructionVectorEnv, OneOfAMaskedBatch


class InsertVectorEnv(ConstructionVectorEnv):
    """`num_envs` copies of `InsertEnv`, stepped by one compiled call on `workers` threads."""

    def __init__(
        self,
        num_envs: int = 1,
        instance: Given = None,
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
        pairs = self._source.targets, self._source.vehicles
        own = {key: spaces.Box(0, LIMIT, pairs, np.float32) for key in ("insertion_costs", "tour_distances")}
        self._set_masked_spaces(dict(own), math.prod(pairs), masked_actions)

    def _new_episodes(self, instances: list[Instance]) -> InsertEpisodes:
        return InsertEpisodes(instances, 1, self.effort, self._workers)


class InsertEnv(OneOfAMaskedBatch):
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
        A fleet or open routes add keys, as in `RouteEnv`.
    Action: target * vehicles + vehicle, with targets counted from 0. A masked action is an error,
        unless `masked_actions="repair"`. The same vehicle then gets the next target that waits, counting
        up and around. `info["repaired"]` says so, and `info["action"]` is what was played.
    Reward: minus the growth of the longest tour, so an episode's rewards sum to minus the makespan.
    End: when every target is placed, with the `Plan` in `info["plan"]`.
    """

    def __init__(
        self,
        instance: Given = None,
        effort: int = 0,
        render_mode: str | None = None,
        *,
        masked_actions: str = "raise",
        **settings: Any,
    ) -> None:
        modes = {"masked_actions": masked_actions, "autoreset_mode": "Disabled"}
        super().__init__(InsertVectorEnv(1, instance, effort, render_mode, 1, **modes, **settings))
