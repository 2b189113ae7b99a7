"""DubinsRoute-v0: each step appends a target to the present tour, or closes that tour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.compiled.jit import hot_kernel
from ..core.compiled.references import by_reference
from ..core.compiled.stacking import move_row, row_at
from ..core.engine.appending import fill_appending_costs
from ..core.engine.batches import InstanceBatch
from ..core.engine.costs import Costs
from ..core.engine.sectors import sectors
from ..core.engine.tours import NOWHERE, insert_after
from ..core.instance import Instance
from .construction import ConstructionEpisodes, ConstructionVectorEnv
from .masking import MaskedEnv
from .observations import LIMIT, Observation
from .source import Given, InstanceSource

_LEGS_PER_NODE = 4  # only the legs that are flown are read again


@by_reference
class _Progress(NamedTuple):
    vehicle: int  # whose tour is open
    position: int  # the row of its last stop
    flown: float  # up to there, in the observation's units
    leg_costs: np.ndarray  # from there to each row; zero for a target that is placed


class RouteEpisodes(ConstructionEpisodes):
    """An action is the row to append to the open tour, or 0 to close that tour."""

    _action_meaning = "the row to append or 0 to close the tour"

    def __init__(self, instances: Sequence[Instance], samples: int, workers: int) -> None:
        self.logits_shape = (instances[0].target_count + 1,)
        super().__init__(instances, samples, workers, _LEGS_PER_NODE)

    def _new_state(self, costs: Costs) -> _Progress:
        return _Progress(0, 0, 0.0, np.zeros(self.logits_shape, np.float32))

    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        _advance(self._costs, self._tours, self._state, self._units, actions, episodes)

    def _why_masked(self, action: int) -> str:
        if action == 0:
            return "the last vehicle must take all that are left"
        return f"row {action} is already in a tour"

    def _new_action_mask(self) -> np.ndarray:
        """Return the allowed rows. A finished episode allows row 0, so that a masked softmax has no NaN."""
        has_next_vehicle = self._state.vehicle < self.vehicles - 1
        may_close = has_next_vehicle | self._finished
        return np.concatenate([may_close[:, None], self._is_waiting], axis=1)

    def hurried_assignment(self) -> np.ndarray:
        """Share the waiting targets by sectors among the vehicles that are left."""
        assignment = self.assignment.copy()
        for episode in np.flatnonzero(~self.finished):
            waiting = np.flatnonzero(assignment[episode] == NOWHERE)
            first = self._state.vehicle[episode]
            instance = self.instances[episode // self.samples]
            points = instance.sites.points[[0, *waiting + 1]]
            assignment[episode, waiting] = first + sectors(points, self.vehicles - first)
        return assignment

    def state_keys(self) -> list[bytes]:
        states = np.column_stack([self._tours.after, self._state.vehicle])
        return [state.tobytes() for state in states]

    def observe_state(self) -> Observation:
        return super().observe_state() | {
            "leg_costs": self._state.leg_costs.copy(),
            "vehicle": self._state.vehicle[:, None].copy(),
            "position": self._state.position[:, None].copy(),
            "flown": self._state.flown[:, None].astype(np.float32),
        }


@hot_kernel
def _advance(
    all_costs: Any,
    all_tours: Any,
    progress: Any,
    units: np.ndarray,
    actions: np.ndarray,
    episodes: np.ndarray,
) -> None:
    samples = len(actions) // len(all_costs.scale)
    costs = row_at(all_costs, 0)
    tours = row_at(all_tours, 0)
    for episode in episodes:
        move_row(costs, all_costs, episode // samples)
        move_row(tours, all_tours, episode)
        row = actions[episode]
        unit = units[episode]
        leg_costs = progress.leg_costs[episode]
        if row == 0:
            progress.vehicle[episode] += 1
        vehicle = progress.vehicle[episode]
        depot = costs.targets + vehicle
        if row > 0:
            insert_after(costs, tours, tours.before[depot], row - 1)
        progress.position[episode] = max(row, 0)
        progress.flown[episode] = max(tours.lengths[vehicle] - tours.gain[depot], 0.0) * unit
        leg_costs[0] = tours.gain[depot] * unit
        fill_appending_costs(costs, tours, tours.before[depot], unit, leg_costs[1:])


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
        source = InstanceSource(instance, **settings)
        super().__init__(num_envs, source, render_mode, workers, autoreset_mode)
        rows = source.targets + 1
        state: dict[str, spaces.Space] = {
            "leg_costs": spaces.Box(0, LIMIT, (rows,), np.float32),
            "vehicle": spaces.Box(0, source.vehicles, (1,), np.int64),
            "position": spaces.Box(0, rows - 1, (1,), np.int64),
            "flown": spaces.Box(0, LIMIT, (1,), np.float32),
        }
        self._set_masked_spaces(state, rows, masked_actions)

    def _new_episodes(self, instances: InstanceBatch) -> RouteEpisodes:
        return RouteEpisodes(instances, 1, self._workers)


class RouteEnv(MaskedEnv):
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
        vector = RouteVectorEnv(
            1, instance, render_mode=render_mode, workers=1, autoreset_mode="Disabled", **settings
        )
        super().__init__(vector)
