"""A batch of episodes of the problem in flight."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.compiled.lanes import LANES
from ...core.engine.batches import InstanceBatch
from ...core.instance import heading_grid
from ...core.plan import Plan
from ..deferred_plans import DeferredPlan
from ..masking import MaskedEpisodes
from ..observations import Observation
from .dynamics import (
    CLAIMED,
    DECIDING,
    FLYING,
    HIDDEN,
    HOME,
    LOG_COLUMNS,
    NOBODY,
    WAITING,
    State,
    advance,
)
from .events import Events
from .history import History, flown_plan, flown_tracks

OBJECTIVES = ("makespan", "wait")


class DispatchEpisodes(MaskedEpisodes):
    """One episode on each instance, with its own events."""

    _action_meaning = "for a target with a heading, a circle, or home"

    def __init__(
        self, instances: InstanceBatch, events: Sequence[Events], headings: int, objective: str
    ) -> None:
        super().__init__(instances, samples=1)
        self.fixed = {}  # even the points change
        self.headings = headings
        self.targets = instances.target_count
        self.choices = self.logits_shape = (self.targets * headings + 2,)
        self.events = list(events)
        self._objective = objective
        self._state = _blank_state(self.count, self.targets, instances.vehicles, headings)
        self._action_mask = self._state.masks  # which the kernel writes
        self.restart(np.arange(self.count), instances, events)

    def restart(self, episodes: np.ndarray, instances: InstanceBatch, events: Sequence[Events]) -> None:
        """Begin these episodes again."""
        self.instances.put(episodes, instances)
        for episode, own_events in zip(episodes.tolist(), events, strict=True):
            self.events[episode] = own_events
        appearances, offsets, losses = (np.array(values) for values in zip(*events, strict=True))
        offsets[:, 0] = 0

        state = self._state
        state.radii[episodes] = instances.radii
        state.depot_headings[episodes] = instances.depot_headings
        state.points[episodes] = instances.points
        state.appearances[episodes] = appearances
        state.losses[episodes] = losses
        state.places[episodes] = instances.points + offsets
        state.statuses[episodes] = np.where(appearances > 0, HIDDEN, WAITING)
        state.is_revealed[episodes] = ~offsets.any(axis=2)

        state.modes[episodes] = DECIDING
        state.goals[episodes] = HOME
        state.poses[episodes] = np.column_stack([instances.points[:, 0], instances.depot_headings])[:, None]
        state.is_on_ground[episodes] = True
        for values in (state.free_at, state.finishes, state.times, state.waits, state.step_counts):
            values[episodes] = 0
        advance(state, self.headings, np.full(self.count, -1), episodes)

    @property
    def finished(self) -> np.ndarray:
        return self._state.deciding == NOBODY

    @property
    def makespans(self) -> np.ndarray:
        """The time so far. In the end, what a lost vehicle flew after its last visit does not count."""
        return np.where(self.finished, self._state.finishes.max(axis=1), self._state.times)

    @property
    def mean_waits(self) -> np.ndarray:
        """The time that the targets have waited so far, over the number of all."""
        return self._state.waits / self.targets

    def step(self, actions: object) -> np.ndarray:
        """Act in each unfinished episode, and return the rewards: minus the growth of the objective."""
        before = self._objectives()
        self.act(actions, ~self.finished)
        return before - self._objectives()

    def _objectives(self) -> np.ndarray:
        return self.makespans if self._objective == "makespan" else self.mean_waits

    def act(self, actions: object, playing: np.ndarray) -> None:
        checked = self._unmasked(actions, playing)
        logs = self._state.logs
        if self._state.step_counts.max() == logs.shape[1]:
            self._state = self._state._replace(logs=np.concatenate([logs, logs], axis=1))
        advance(self._state, self.headings, checked, np.flatnonzero(playing))

    def _why_masked(self, action: int) -> str:
        circle_action = self.targets * self.headings
        if action < circle_action:
            return f"row {1 + action // self.headings} is not waiting for a vehicle"
        if action == circle_action:
            return "a circle needs a turning radius, and a target that is still to appear"
        return "the last vehicle that is not resting must take a waiting target"

    def observe_state(self) -> Observation:
        state = self._state
        is_hidden = state.statuses == HIDDEN
        is_hidden[:, 0] = False
        statuses = state.statuses[:, 1:]
        is_open = (statuses == WAITING) | (statuses == CLAIMED)
        times = state.times[:, None]
        return {
            "points": np.where(is_hidden[..., None], state.places[:, :1], state.places),
            "radius": state.radii[:, None].copy(),
            "depot_heading": state.depot_headings[:, None].copy(),
            "time": times.astype(np.float32),
            "statuses": statuses.copy(),
            "is_revealed": (state.is_revealed & ~is_hidden)[:, 1:].view(np.int8),
            "ages": np.where(is_open, times - state.appearances[:, 1:], 0).astype(np.float32),
            "vehicle": np.maximum(state.deciding, 0)[:, None],
            "modes": state.modes.copy(),
            "goals": state.goals.copy(),
            "poses": state.poses.copy(),
            "busy_for": np.where(state.modes == FLYING, state.free_at - times, 0).astype(np.float32),
            "leg_costs": state.leg_costs[..., : self.headings].astype(np.float32),
            "home_cost": state.home_costs[:, None].astype(np.float32),
            "action_mask": self.action_mask().view(np.int8),
        }

    def history(self, episode: int) -> History:
        """Return what has been flown in the episode, as a copy."""
        state = self._state
        return History(
            member=self.instances.members[episode],
            events=self.events[episode],
            log=state.logs[episode, : state.step_counts[episode]].copy(),
            headings=self.headings,
            time=float(state.times[episode]),
            mean_wait=float(state.waits[episode] / self.targets),
        )

    def plan(self, episode: int) -> Plan:
        return flown_plan(self.history(episode))

    def results(self, episodes: np.ndarray) -> tuple[list[Plan], np.ndarray]:
        plans: list[Plan] = []
        for episode in episodes.tolist():
            plans.append(DeferredPlan.made_by(partial(flown_plan, self.history(episode))))
        return plans, self.makespans[episodes]

    def tracks(self, episode: int) -> list[np.ndarray]:
        return flown_tracks(self.history(episode))


def _blank_state(count: int, targets: int, vehicles: int, headings: int) -> State:
    width = LANES * math.ceil(headings / LANES)
    radians = np.radians(heading_grid(headings))[np.minimum(np.arange(width), headings - 1)]
    rows = targets + 1
    return State(
        angles=np.array([[radians, np.sin(radians), np.cos(radians)]]),
        radii=np.zeros(count),
        depot_headings=np.zeros(count),
        points=np.zeros((count, rows, 2)),
        appearances=np.zeros((count, rows)),
        losses=np.zeros((count, vehicles)),
        places=np.zeros((count, rows, 2)),
        statuses=np.zeros((count, rows), np.int64),
        is_revealed=np.zeros((count, rows), bool),
        modes=np.zeros((count, vehicles), np.int64),
        goals=np.zeros((count, vehicles), np.int64),
        poses=np.zeros((count, vehicles, 3)),
        free_at=np.zeros((count, vehicles)),
        is_on_ground=np.zeros((count, vehicles), bool),
        finishes=np.zeros((count, vehicles)),
        times=np.zeros(count),
        waits=np.zeros(count),
        deciding=np.zeros(count, np.int64),
        leg_costs=np.zeros((count, targets, width)),
        home_costs=np.zeros(count),
        masks=np.zeros((count, targets * headings + 2), bool),
        step_counts=np.zeros(count, np.int64),
        logs=np.zeros((count, 2 * rows, LOG_COLUMNS)),
    )
