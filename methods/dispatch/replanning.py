"""The rule that runs `search` again, from the vehicles' present poses, whenever something has happened."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.fleet import Base, Vehicle
from ...core.instance import Instance, with_fleet
from ...core.plan import Plan
from ...core.run import Run, Share, part_of
from ...envs.dispatch.dynamics import HIDDEN, LOST, WAITING
from ...envs.dispatch.env import DispatchEnv
from ...envs.observations import Observation
from ...search.solver import search
from .options import ReplanOptions
from .playing import allowed_costs, idle_action, played


class _Constants(NamedTuple):
    """`ReplanOptions` explains them. The defaults are the plain ones."""

    open_until: float = 0.0
    circle_until: float = 1.0
    shortcut: float = 0.0


# From benchmarks/measure/dispatch.py, on other episodes than the test set's.
_TUNED = {
    "makespan": _Constants(open_until=0.8, shortcut=0.4),
    "wait": _Constants(open_until=1.0, circle_until=0.0, shortcut=0.7),
}


def replan(instance: Instance, run: Run, options: ReplanOptions) -> Plan:
    """Return the plan that replanning flies. Its searches share the run's limits."""

    def rule_for(env: DispatchEnv) -> _Replanner:
        constants = _TUNED[env.objective] if options.tuned else _Constants()
        return _Replanner(run, constants._replace(**options.constants))

    return played(instance, run, options, rule_for)


class _Replanner:
    """It sees only the observations. Each vehicle follows its tour until the next event."""

    def __init__(self, run: Run, constants: _Constants) -> None:
        self._run = run
        self._constants = constants
        self._tours: dict[int, deque[int]] = {}  # each vehicle's next actions
        self._planned_for: bytes | None = None
        self._late_count: int | None = None
        self._unspent = 1.0

    def __call__(self, observation: Observation) -> int:
        hidden_count = int((observation["statuses"] == HIDDEN).sum())
        if self._late_count is None:
            self._late_count = hidden_count
        appeared_share = 1 - hidden_count / self._late_count if self._late_count else 1.0

        news = _news_in(observation)
        if news != self._planned_for:
            self._plan(observation, returns=appeared_share >= self._constants.open_until)
            self._planned_for = news

        tour = self._tours.get(observation["vehicle"].item())
        if tour:
            costs = allowed_costs(observation)
            if hidden_count == 0 or costs.min() >= self._constants.shortcut * costs[tour[0]]:
                return tour.popleft()
            action = int(costs.argmin())
        else:
            action = idle_action(observation, wants_to_circle=appeared_share < self._constants.circle_until)
        if action >= 0:  # it takes a target that was planned otherwise
            self._planned_for = None
        return action

    def _plan(self, observation: Observation, returns: bool) -> None:
        targets = np.flatnonzero(observation["statuses"] == WAITING)
        vehicles = np.flatnonzero(observation["modes"] != LOST).tolist()
        self._tours = {}
        if len(targets) == 0:
            return

        instance = _present_problem(observation, targets, vehicles, returns)
        plan = search(instance, self._next_part(observation))
        headings = observation["leg_costs"].shape[1]
        for vehicle, tour in zip(vehicles, plan.tours, strict=True):
            choices = np.rint(np.array(tour.headings_deg) * headings / 360).astype(int) % headings
            rows = np.array(tour.targets, int)
            self._tours[vehicle] = deque((targets[rows - 1] * headings + choices).tolist())

    def _next_part(self, observation: Observation) -> Run:
        """Return a share of the limits that leaves as much for each search that is likely to follow."""
        share = 1 / (1 + int((observation["is_revealed"] == 0).sum()))
        limits = Share(time=share, iterations=share, unspent=self._unspent)
        self._unspent *= 1 - share
        return part_of(self._run, limits)


def _news_in(observation: Observation) -> bytes:
    """Return a key that changes with each event, and with nothing else."""
    facts = [observation["statuses"] == HIDDEN, observation["is_revealed"] == 1, observation["modes"] == LOST]
    return np.concatenate(facts).tobytes()


def _present_problem(
    observation: Observation, targets: np.ndarray, vehicles: list[int], returns: bool
) -> Instance:
    """Return the instance of these targets, whose vehicles start where and when they are next free."""
    points = observation["points"]
    radius = observation["radius"].item()
    problem = Instance(
        points[np.append(0, targets + 1)],
        len(vehicles),
        radius,
        headings=observation["leg_costs"].shape[1],
        depot_heading_deg=math.degrees(observation["depot_heading"].item()),
    )
    home = problem.all_vehicles[0].start
    fleet = []
    for vehicle in vehicles:
        x, y, heading = observation["poses"][vehicle].tolist()
        is_at_home = np.allclose((x, y, heading), home.pose, rtol=0, atol=1e-12)
        start = home if is_at_home else Base(x, y, math.degrees(heading))
        ready = observation["busy_for"][vehicle].item()
        fleet.append(Vehicle(str(vehicle), 1.0, radius, start, home if returns else None, ready=ready))

    # The plain problem is searched faster.
    if returns and all(vehicle.start == home and vehicle.ready == 0 for vehicle in fleet):
        return problem
    return with_fleet(replace(problem, launch_interval=0.0), fleet)
