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
    """`num_envs` copies of `RouteEnv`, stepped by one compiled call on `workers` threads."""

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
    """Append a stop to the present vehicle's tour at each step. Its headings are always the best for it.

    Arguments: `instance` (an Instance or a bundled name), or the settings of `InstanceGenerator`;
        and `masked_actions`. `reset(options={"instance": ...})` plays a given instance.
    Observation: as in `AssignEnv`, and
        `vehicle` (1): whose tour is open. `position` (1): the row of its last stop, or 0 at its start.
        `flown` (1): the length up to there.
        `leg_costs` (targets + 1): how much longer that gets by flying on to each row. Row 0 is the way to
            the vehicle's end, and placed targets are zero.
        `tour_lengths` (vehicles), with the ways to their ends; `assignment` (each target's vehicle, or -1);
            and `action_mask` (targets + 1).
        With a fleet or open routes, also `starts` and `ends` (vehicles, 3), as x, y and radians; and
            `returns` (1 or 0), `radii`, `speeds` and `endurances` (0 for none), each (vehicles).
            A fleet's costs, tour lengths and rewards are seconds. Endurances are shown, and not enforced.
    Action: the row to append. 0 closes the tour, which may be empty, and opens the next vehicle's.
        The last vehicle cannot close its tour. A masked action is an error, unless
        `masked_actions="repair"`, which plays the next row that is allowed.
    Reward: minus the growth of the longest tour, so an episode's rewards sum to minus the makespan.
    End: when every target is placed, with the `Plan` in `info["plan"]`. The mask then allows row 0 alone.
    """

    def __init__(self, instance: Given = None, *, render_mode: str | None = None, **settings: Any) -> None:
        batch = RouteVectorEnv(
            1, instance, render_mode=render_mode, workers=1, autoreset_mode="Disabled", **settings
        )
        super().__init__(batch)
