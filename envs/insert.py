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
    """Copies of `InsertEnv`, which one compiled call steps together. It has that one's arguments and errors.

    `reset` takes one seed for all copies or a list, and the option `reset_mask`.

    Args:
        num_envs: The number of copies.
        workers: The number of threads. The default is one for each core.
        autoreset_mode: When an episode that has ended is reset. With "NextStep", the next step does so and
            ignores its action. With "SameStep" it is at once, and `info["final_obs"]` and
            `info["final_info"]` have its end. With "Disabled", you reset it with `reset_mask`.

    Example:
        envs = InsertVectorEnv(32, targets=20)
        observation, info = envs.reset(seed=0)
        observation, rewards, terminated, truncated, info = envs.step(observation["action_mask"].argmax(1))
    """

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
    """`DubinsInsert-v0`: give one target to one vehicle at each step.

    The target goes in at its best place, and all of that tour's headings are chosen anew. It never changes
    its vehicle later. Arguments that are not listed here are those of `AssignEnv`.

    Args:
        effort: The router's steps on the tour that has just grown. 0 keeps its order.
        masked_actions: "raise", or "repair" for agents that know no masks. The same vehicle then gets the
            next target that waits, counting up and around. `info["repaired"]` and `info["action"]` say so.

    Observation:
        - That of `AssignEnv`. A fleet or open routes add the keys that they add in `RouteEnv`.
        - `insertion_costs` (targets, vehicles): exactly how much longer the tour would get.
        - `tour_distances` (targets, vehicles): the straight line to the tour's nearest point.
        - `tour_lengths` (vehicles), and `assignment` (targets): each target's vehicle, or -1 while it waits.
        - `action_mask` (targets * vehicles), also from `action_masks()`. Rows of placed targets are zero,
          so the final observation's mask allows nothing.

    Action:
        `target * vehicles + vehicle`, with targets counted from 0.

    Reward:
        Minus the growth of the longest tour, so that an episode's rewards sum to minus the makespan.
        It ends when every target is placed, with the `Plan` in `info["plan"]`.

    Raises:
        InputError: An action is masked, or a setting or an option is invalid.

    Example:
        env = InsertEnv(targets=5, vehicles=2)
        observation, info = env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step(observation["insertion_costs"].argmin())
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
