"""Episodes in which each step appends a target to the present tour, or closes that tour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.compiled.references import by_reference
from ..core.compiled.stacking import row_at
from ..core.engine.appending import appending_cost
from ..core.engine.costs import Costs
from ..core.engine.sectors import sectors
from ..core.engine.tours import NOWHERE, insert_after
from ..core.instance import Instance
from .construction import Construction
from .source import Observation

_LEGS_PER_NODE = 2  # only the legs that are flown are read again


@by_reference
class _Progress(NamedTuple):
    vehicle: int  # whose tour is open
    position: int  # the row of its last stop
    flown: float  # up to there, in the observation's units
    leg_costs: np.ndarray  # from there to each row; zero for a target that is placed


class RouteEpisodes(Construction):
    _meaning = "the row to append or 0 to close the tour"

    def __init__(self, instances: Sequence[Instance], samples: int = 1, workers: int = 1) -> None:
        self.choices = (instances[0].target_count + 1,)
        super().__init__(instances, samples, workers, _LEGS_PER_NODE)

    def _new_state(self, costs: Costs) -> _Progress:
        return _Progress(0, 0, 0.0, np.zeros(self.choices, np.float32))

    def _run_kernel(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        _advance(self._costs, self._tours, self._own, self._units, actions, episodes)

    def _why_masked(self, action: int) -> str:
        return (
            f"row {action} is already in a tour" if action else "the last vehicle must take all that are left"
        )

    def action_mask(self) -> np.ndarray:
        """A finished episode allows row 0, so that a masked softmax over a whole batch has no NaN."""
        waiting = self.assignment == NOWHERE
        return np.column_stack([(self._own.vehicle < self.vehicles - 1) | ~waiting.any(axis=1), waiting])

    def hurried_assignment(self) -> np.ndarray:
        """The vehicles that are left share the waiting targets by sectors."""
        assignment = self.assignment.copy()
        for episode in np.flatnonzero(~self.finished):
            waiting, first = np.flatnonzero(assignment[episode] == NOWHERE), self._own.vehicle[episode]
            points = self.instances[episode // self.samples].sites.points[[0, *waiting + 1]]
            assignment[episode, waiting] = first + sectors(points, self.vehicles - first)
        return assignment

    def states(self) -> list[bytes]:
        return [row.tobytes() for row in np.column_stack([self._tours.after, self._own.vehicle])]

    def observe_tours(self) -> Observation:
        return super().observe_tours() | {
            "leg_costs": self._own.leg_costs.copy(),
            "vehicle": self._own.vehicle[:, None].copy(),
            "position": self._own.position[:, None].copy(),
            "flown": self._own.flown[:, None].astype(np.float32),
        }


@hot_kernel
def _advance(
    all_costs: Any, all_tours: Any, progress: Any, units: np.ndarray, actions: np.ndarray, share: np.ndarray
) -> None:
    samples = len(actions) // len(all_costs.scale)
    for episode in share:
        costs, tours = row_at(all_costs, episode // samples), row_at(all_tours, episode)
        row, unit, leg_costs = actions[episode], units[episode], progress.leg_costs[episode]
        if row == 0:
            progress.vehicle[episode] += 1
        vehicle = progress.vehicle[episode]
        depot = costs.targets + vehicle
        if row > 0:
            insert_after(costs, tours, tours.before[depot], row - 1)
        progress.position[episode] = max(row, 0)
        progress.flown[episode] = max(tours.lengths[vehicle] - tours.gain[depot], 0.0) * unit
        leg_costs[0] = tours.gain[depot] * unit
        for target in range(costs.targets):
            is_waiting = tours.vehicle[target] == NOWHERE
            cost = appending_cost(costs, tours, tours.before[depot], target) if is_waiting else 0.0
            leg_costs[target + 1] = cost * unit
