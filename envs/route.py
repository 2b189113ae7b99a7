"""DubinsRoute-v0: one tour after another, a stop at a time."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.instance import Instance
from .route_episodes import RouteEpisodes
from .source import LIMIT, Given, InstanceSource
from .vector import ConstructionVectorEnv, OneOfAMaskedBatch


class RouteVectorEnv(ConstructionVectorEnv):
    """Copies of `RouteEnv`, with its arguments and errors, and those that `InsertVectorEnv` adds.

    Example:
        observation, info = RouteVectorEnv(32, targets=20).reset(seed=0)
        assert observation["leg_costs"].shape == (32, 21)
    """

    def __init__(
        self,
        num_envs: int = 1,
        instance: Given = None,
        *,
        render_mode: str | None = None,
        workers: int | None = None,
        masked_actions: str = "raise",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        super().__init__(num_envs, InstanceSource(instance, **settings), render_mode, workers, autoreset_mode)
        rows = self._source.targets + 1
        own: dict[str, spaces.Space] = {
            "leg_costs": spaces.Box(0, LIMIT, (rows,), np.float32),
            "vehicle": spaces.Box(0, self._source.vehicles, (1,), np.int64),
            "position": spaces.Box(0, rows - 1, (1,), np.int64),
            "flown": spaces.Box(0, LIMIT, (1,), np.float32),
        }
        self._set_masked_spaces(own, rows, masked_actions)

    def _new_episodes(self, instances: list[Instance]) -> RouteEpisodes:
        return RouteEpisodes(instances, 1, self._workers)


class RouteEnv(OneOfAMaskedBatch):
    """`DubinsRoute-v0`: append a stop to the present vehicle's tour at each step.

    A tour's headings are always the best for its order. The arguments are those of `AssignEnv`, but for
    `effort`. For agents that know no masks, `masked_actions="repair"` plays the next row that is allowed.

    Observation:
        - That of `AssignEnv`.
        - `vehicle` (1), whose tour is open; `position` (1), the row of its last stop, or 0 at its start; and
          `flown` (1), the length up to there.
        - `leg_costs` (targets + 1): exactly how much `flown` grows by going on to each row. Row 0 is the way
          to the vehicle's end, and placed targets have 0.
        - `tour_lengths` (vehicles), with the ways to their ends; `assignment` (targets), each target's
          vehicle or -1; and `action_mask` (targets + 1), also from `action_masks()`.
        - With a fleet or open routes: `starts` and `ends` (vehicles, 3), as x, y and radians; and `returns`
          (1 or 0), `radii`, `speeds` and `endurances` (0 for none), each (vehicles). A fleet's costs, tour
          lengths and rewards are seconds. No action is masked for an endurance.

    Action:
        The row of `points` to append. 0 closes the tour, even an empty one, and opens the next vehicle's.
        The last vehicle cannot close its tour.

    Reward:
        Minus the growth of the longest tour. The sum is minus the makespan of `best_headings` on the orders.
        An episode ends when every target is placed, with the `Plan` in `info["plan"]`. Its final mask allows
        row 0 alone.

    Raises:
        InputError: An action is masked, or a setting or an option is invalid.

    Example:
        env = RouteEnv(targets=3, vehicles=2)
        env.reset(seed=0)
        assert -sum(env.step(row)[1] for row in (2, 1, 0, 3)) > 0
    """

    def __init__(self, instance: Given = None, *, render_mode: str | None = None, **settings: Any) -> None:
        batch = RouteVectorEnv(
            1, instance, render_mode=render_mode, workers=1, autoreset_mode="Disabled", **settings
        )
        super().__init__(batch)
