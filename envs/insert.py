"""DubinsInsert-v0: each step inserts a target at its best place in a vehicle's tour."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.compiled.jit import hot_kernel
from ..core.compiled.references import by_reference
from ..core.compiled.stacking import row_at
from ..core.engine.batches import InstanceBatch
from ..core.engine.cheapest_places import (
    CheapestPlaces,
    forget_places,
    new_cheapest_places,
    update_cheapest_places,
)
from ..core.engine.costs import Costs, distance
from ..core.engine.inserting import cheapest_place
from ..core.engine.leg_models import FEW_LEGS_PER_NODE
from ..core.engine.router import Router, improve_tour, new_router
from ..core.engine.tours import NOWHERE, Tours, insert_after
from ..core.errors import TooLarge, whole_number
from ..core.instance import Instance
from .adapters import Info
from .construction import BEGIN, ConstructionEpisodes, ConstructionVectorEnv
from .masking import MaskedEnv
from .observations import LIMIT, Observation
from .source import Given, InstanceSource

MAX_PAIRS = 100_000


@by_reference
class _Insertions(NamedTuple):
    """`costs` and `distances` are [target, vehicle], in the observation's units, and zero once placed."""

    router: Router
    cheapest: CheapestPlaces
    costs: np.ndarray
    distances: np.ndarray


class InsertEpisodes(ConstructionEpisodes):
    """After each insertion, the router spends `effort` steps on the tour that grew."""

    _action_meaning = "target * vehicles + vehicle"

    def __init__(self, instances: Sequence[Instance], samples: int, effort: int, workers: int) -> None:
        self.effort = effort
        self.logits_shape = (instances[0].target_count, instances[0].vehicles)
        if np.prod(self.logits_shape) > MAX_PAIRS:
            raise TooLarge(f"targets times vehicles is limited to {MAX_PAIRS:,} for insertion policies")
        super().__init__(instances, samples, workers, FEW_LEGS_PER_NODE)

    def _new_state(self, costs: Costs) -> _Insertions:
        insertion_costs = np.zeros(self.logits_shape, np.float32)
        distances = np.zeros(self.logits_shape, np.float32)
        return _Insertions(new_router(costs), new_cheapest_places(costs), insertion_costs, distances)

    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        _advance(self._costs, self._tours, self._state, self._units, actions, episodes, self.effort)

    def _why_masked(self, action: int) -> str:
        return f"target {action // self.vehicles} is already in a tour"

    def _new_action_mask(self) -> np.ndarray:
        return self._is_waiting.repeat(self.vehicles, axis=1)

    def hurried_assignment(self) -> np.ndarray:
        nearest_tours = self._state.distances.argmin(axis=2)
        return np.where(self.assignment == NOWHERE, nearest_tours, self.assignment)

    def observe_state(self) -> Observation:
        return super().observe_state() | {
            "insertion_costs": self._state.costs.copy(),
            "tour_distances": self._state.distances.copy(),
        }


@hot_kernel
def update_insertions(
    costs: Costs, tours: Tours, insertions: _Insertions, unit: float, vehicle: int, newest: int
) -> None:
    """Cost the insertions into the vehicle's tour, now that it holds the node `newest`.

    Its depot node stands for a tour that is new altogether.
    """
    cheapest = insertions.cheapest
    if newest >= costs.targets:
        forget_places(costs, cheapest, vehicle)
    update_cheapest_places(costs, tours, cheapest, vehicle)
    for target in range(costs.targets):
        if tours.tour_of[target] == NOWHERE:
            growth = cheapest.growths[vehicle, target]
            insertions.costs[target, vehicle] = max(growth, 0.0) * unit
            gap = distance(costs, newest, target) * costs.scale
            if newest >= costs.targets or gap < insertions.distances[target, vehicle]:
                insertions.distances[target, vehicle] = gap


@hot_kernel
def _advance(
    all_costs: Any,
    all_tours: Any,
    all_insertions: Any,
    units: np.ndarray,
    actions: np.ndarray,
    episodes: np.ndarray,
    effort: int,
) -> None:
    samples = len(actions) // len(all_costs.scale)
    vehicles = all_insertions.costs.shape[2]
    for episode in episodes:
        costs = row_at(all_costs, episode // samples)
        tours = row_at(all_tours, episode)
        insertions = row_at(all_insertions, episode)
        if actions[episode] == BEGIN:
            for vehicle in range(vehicles):
                update_insertions(costs, tours, insertions, units[episode], vehicle, costs.targets + vehicle)
            continue
        target, vehicle = divmod(actions[episode], vehicles)
        place, _ = cheapest_place(costs, tours, vehicle, target)
        insert_after(costs, tours, place, target)
        improve_tour(costs, tours, insertions.router, vehicle, effort)
        for other in range(vehicles):
            insertions.costs[target, other] = 0
            insertions.distances[target, other] = 0
        update_insertions(costs, tours, insertions, units[episode], vehicle, target)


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
        source = InstanceSource(instance, **settings)
        super().__init__(num_envs, source, render_mode, workers, autoreset_mode)
        self.effort = whole_number("effort", effort, 0)
        pairs = source.targets, source.vehicles
        state: dict[str, spaces.Space] = {
            "insertion_costs": spaces.Box(0, LIMIT, pairs, np.float32),
            "tour_distances": spaces.Box(0, LIMIT, pairs, np.float32),
        }
        self._set_masked_spaces(state, source.targets * source.vehicles, masked_actions)

    def _play(self, actions: Any, playing: np.ndarray) -> tuple[np.ndarray, Info]:
        cast(InsertEpisodes, self._started()).effort = self.effort  # a user may have changed it
        return super()._play(actions, playing)

    def _new_episodes(self, instances: InstanceBatch) -> InsertEpisodes:
        return InsertEpisodes(instances, 1, self.effort, self._workers)


class InsertEnv(MaskedEnv):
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
        vector = InsertVectorEnv(
            1,
            instance,
            effort,
            render_mode,
            workers=1,
            masked_actions=masked_actions,
            autoreset_mode="Disabled",
            **settings,
        )
        super().__init__(vector)
