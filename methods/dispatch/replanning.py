"""The rule that plans again, from the vehicles' present poses, whenever something has happened."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ...baselines.release_times import ReleaseProblem, Tours, annealed_tours
from ...core.fleet import Base, Vehicle
from ...core.instance import Instance
from ...core.instance_variants import with_fleet
from ...core.plan import Plan
from ...core.run import Run, Share, part_of
from ...envs.dispatch.dynamics import HIDDEN, LOST, WAITING
from ...envs.dispatch.env import DispatchEnv
from ...envs.observations import Observation
from ...search.solver import search
from .aims import TUNED, Aim, Schedule, aimed_problem, weights_at
from .options import ReplanOptions
from .playing import idle_action, played

_LAST_SHARE = 0.9  # of what is left, as a vehicle may yet be lost after the last target has appeared


def replan(instance: Instance, run: Run, options: ReplanOptions) -> Plan:
    """Return the plan that replanning flies. Its searches share the run's limits."""

    def rule_for(env: DispatchEnv) -> Replanner:
        schedule = TUNED[env.objective] if options.tuned else None
        return Replanner(run, env.objective, schedule)

    return played(instance, run, options, rule_for)


class Replanner:
    """It sees only the observations. Each vehicle follows its tour until the next event."""

    def __init__(self, run: Run, objective: str, schedule: Schedule | None) -> None:
        self._run = run
        self._objective = objective
        self._schedule = schedule
        self._tours: dict[int, deque[int]] = {}  # each vehicle's next actions
        self._planned_for: bytes | None = None
        self._late_count = 0
        self._unspent = 1.0

    def __call__(self, observation: Observation) -> int:
        news = _news_in(observation)
        if news != self._planned_for:
            self._plan(observation)
            self._planned_for = news

        tour = self._tours.get(observation["vehicle"].item())
        if tour:
            return tour.popleft()
        action = idle_action(observation, wants_to_circle=True)
        if action >= 0:  # it takes a target that was planned otherwise
            self._planned_for = None
        return action

    def aimed_problem(
        self, observation: Observation, targets: np.ndarray, vehicles: list[int], weights: dict[str, float]
    ) -> ReleaseProblem:
        """Return the problem to anneal, for the schedule's present weights."""
        return aimed_problem(observation, targets, vehicles, Aim(**weights))

    def _plan(self, observation: Observation) -> None:
        hidden_count = int((observation["statuses"] == HIDDEN).sum())
        self._late_count = max(self._late_count, hidden_count)
        targets = np.flatnonzero(observation["statuses"] == WAITING)
        vehicles = np.flatnonzero(observation["modes"] != LOST).tolist()
        self._tours = {}
        if len(targets) == 0:
            return

        run = self._next_part(observation)
        headings = observation["leg_costs"].shape[1]
        if self._schedule is not None and hidden_count > 0:
            weights = weights_at(self._schedule, 1 - hidden_count / self._late_count)
            tours = annealed_tours(self.aimed_problem(observation, targets, vehicles, weights), run)
        elif self._objective == "wait":
            tours = annealed_tours(aimed_problem(observation, targets, vehicles, Aim()), run)
        else:
            plan = search(_present_problem(observation, targets, vehicles), run)
            tours = _tours_of(plan, headings)

        first_actions = (targets * headings).tolist()
        for vehicle, tour in zip(vehicles, tours, strict=True):
            self._tours[vehicle] = deque(first_actions[row - 1] + heading for row, heading in tour)

    def _next_part(self, observation: Observation) -> Run:
        """Return a share of the limits that leaves as much for each search that is likely to follow."""
        share = _LAST_SHARE / (1 + int((observation["is_revealed"] == 0).sum()))
        limits = Share(time=share, iterations=share, unspent=self._unspent)
        self._unspent *= 1 - share
        return part_of(self._run, limits)


def _news_in(observation: Observation) -> bytes:
    """Return a key that changes with each event, and with nothing else."""
    facts = [observation["statuses"] == HIDDEN, observation["is_revealed"] == 1, observation["modes"] == LOST]
    return np.concatenate(facts).tobytes()


def _present_problem(observation: Observation, targets: np.ndarray, vehicles: list[int]) -> Instance:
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
        fleet.append(Vehicle(str(vehicle), 1.0, radius, start, home, ready=ready))

    # The plain problem is searched faster.
    if all(vehicle.start == home and vehicle.ready == 0 for vehicle in fleet):
        return problem
    return with_fleet(replace(problem, launch_interval=0.0), fleet)


def _tours_of(plan: Plan, headings: int) -> Tours:
    tours = []
    for tour in plan.tours:
        steps = np.rint(np.array(tour.headings_deg) * headings / 360)
        indices = steps.astype(int) % headings
        tours.append(list(zip(tour.targets, indices.tolist(), strict=True)))
    return tours
