"""The rule that knows an episode's events beforehand. It keeps the environment's rules like any other."""

from collections import deque

import numpy as np

from ...baselines.release_times import ReleaseProblem, annealed_tours
from ...core.engine.exact_table import exact_table
from ...core.errors import TooLarge
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ...envs.dispatch.dynamics import HIDDEN, LOST, VISITED, WAITING
from ...envs.dispatch.env import DispatchEnv
from ...envs.observations import Observation
from .options import DispatchOptions
from .playing import allowed_costs, idle_action, played

_MOST_POSES = 2400  # targets times headings
_FINISH_WEIGHT = 0.5  # since the makespan alone would hardly guide the annealing


def clairvoyant(instance: Instance, run: Run, options: DispatchOptions) -> Plan:
    """Return the plan that is flown by tours which were annealed for the events to come."""
    return played(instance, run, options, lambda env: _Foresight(env, run))


class _Foresight:
    """Each vehicle follows its tour, and waits for a target that has yet to appear."""

    def __init__(self, env: DispatchEnv, run: Run) -> None:
        instance = env.instance
        events = env.events
        assert instance is not None and events is not None
        grid_size = len(instance.grid_deg)
        if instance.target_count * grid_size > _MOST_POSES:
            raise TooLarge(f"clairvoyant takes up to {_MOST_POSES // grid_size} targets with these headings")

        legs, self._revealing_legs = _legs_of(instance, events.offsets)
        if env.objective == "wait":
            price = 1 / instance.target_count
            makespan_weight = 0.0
            finish_weight = 0.0
        else:
            price = 0.0
            makespan_weight = 1.0
            finish_weight = _FINISH_WEIGHT

        rows = np.append(np.arange(len(legs)), [0] * instance.vehicles)  # each starts at the depot
        problem = ReleaseProblem(
            legs=legs[np.ix_(rows, rows)],
            releases=events.appearances[rows],
            losses=events.losses,
            circle=2 * np.pi * instance.radius,
            prices=np.full(len(rows), price),
            discount=0.0,
            makespan_weight=makespan_weight,
            finish_weight=finish_weight,
        )
        self._tours = [deque(tour) for tour in annealed_tours(problem, run)]

    def __call__(self, observation: Observation) -> int:
        vehicle = observation["vehicle"].item()
        statuses = np.append(VISITED, observation["statuses"])
        tour = self._tours[vehicle]
        for other in np.flatnonzero(observation["modes"] == LOST):  # if it was given too much
            tour.extend(self._tours[other])
            self._tours[other].clear()
        while tour and statuses[tour[0][0]] == VISITED:
            tour.popleft()

        if not tour:
            return idle_action(observation, wants_to_circle=False)
        row, heading = tour[0]
        if statuses[row] != WAITING:
            is_in_the_air = observation["home_cost"].item() > 0
            wants_to_circle = statuses[row] == HIDDEN and (
                is_in_the_air or not observation["action_mask"][-1]
            )
            return idle_action(observation, wants_to_circle)

        headings = observation["leg_costs"].shape[1]
        first_action = (row - 1) * headings
        if not observation["is_revealed"][row - 1]:
            onward = self._revealing_legs[row, :, heading]
            heading = int(
                (allowed_costs(observation)[first_action : first_action + len(onward)] + onward).argmin()
            )
        return first_action + heading


def _legs_of(instance: Instance, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the `legs` of a `ReleaseProblem`, which lead by way of each reported place.

    The second array has [row, heading at its reported place, heading at its true one].
    """
    points = instance.sites.points
    count = len(points)
    if not offsets.any():
        return exact_table(instance), np.empty(0)

    both = Instance(
        np.concatenate([points, points + offsets]),
        1,
        instance.radius,
        headings=instance.headings,
        depot_heading_deg=instance.depot_heading_deg,
    )
    table = exact_table(both)
    rows = np.arange(count)
    revealing = table[count + rows, rows]
    legs = table[:count, :count].copy()
    for row in np.flatnonzero(offsets.any(axis=1)):
        by_way_of = table[:count, count + row, :, :, None] + revealing[row]
        legs[:, row] = by_way_of.min(axis=2)
    return legs, revealing
