"""The problem in flight as Gymnasium's environments."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ...core.engine.batches import InstanceBatch
from ...core.errors import InputError, Refusal, one_of
from ...core.instance import Instance
from ..adapters import Info
from ..masking import MaskedEnv, MaskedVectorEnv
from ..observations import LIMIT, row_of_observation
from ..source import Given, InstanceSource
from .dynamics import CIRCLE, LOST, VISITED
from .episodes import OBJECTIVES, DispatchEpisodes
from .events import EventGenerator, Events, checked_events


class DispatchVectorEnv(MaskedVectorEnv[DispatchEpisodes]):
    """Copies of `DispatchEnv`, with its arguments and errors, and those that `InsertVectorEnv` adds.

    Example:
        observation, info = DispatchVectorEnv(32, targets=20).reset(seed=0)
        assert observation["leg_costs"].shape == (32, 20, 8)
    """

    _options = ("instance", "events", "reset_mask")

    def __init__(
        self,
        num_envs: int = 1,
        instance: Given = None,
        *,
        arrivals: float = 0.75,
        failures: float = 0.1,
        uncertainty: float = 0.0,
        objective: str = "makespan",
        render_mode: str | None = None,
        workers: int | None = None,
        masked_actions: str = "raise",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        source = InstanceSource(instance, **settings)
        super().__init__(num_envs, source, render_mode, workers, autoreset_mode)
        self.event_generator = EventGenerator(arrivals, failures, uncertainty)
        self.objective = one_of("the objective", objective, OBJECTIVES)
        self._set_masked_actions(masked_actions)
        self._headings = _checked_headings(source.example)

        targets = source.targets
        vehicles = source.vehicles
        actions = targets * self._headings + 2
        state: dict[str, spaces.Space] = {
            "time": spaces.Box(0, LIMIT, (1,), np.float32),
            "statuses": spaces.Box(0, VISITED, (targets,), np.int64),
            "is_revealed": spaces.MultiBinary(targets),
            "ages": spaces.Box(0, LIMIT, (targets,), np.float32),
            "vehicle": spaces.Box(0, vehicles, (1,), np.int64),
            "modes": spaces.Box(0, LOST, (vehicles,), np.int64),
            "goals": spaces.Box(CIRCLE, targets, (vehicles,), np.int64),
            "poses": spaces.Box(-LIMIT, LIMIT, (vehicles, 3), np.float64),
            "busy_for": spaces.Box(0, LIMIT, (vehicles,), np.float32),
            "leg_costs": spaces.Box(0, LIMIT, (targets, self._headings), np.float32),
            "home_cost": spaces.Box(0, LIMIT, (1,), np.float32),
            "action_mask": spaces.MultiBinary(actions),
        }
        self._set_spaces(state, spaces.Discrete(actions))

    def _begin(self, copies: list[int], options: dict[str, Any]) -> Info:
        instances = self._draw(copies, options)
        for member in instances.members:
            if isinstance(member, Instance) and _checked_headings(member) != self._headings:
                raise InputError(f"this environment needs {self._headings} headings")
        events = [self._events(copy, instances, index, options) for index, copy in enumerate(copies)]
        if self.episodes is None:
            self.episodes = DispatchEpisodes(instances, events, self._headings, self.objective)
        else:
            self.episodes.restart(np.array(copies), instances, events)
        return {}

    def _events(self, copy: int, instances: InstanceBatch, index: int, options: dict[str, Any]) -> Events:
        points = instances.points[index]
        if options.get("events") is not None:
            return checked_events(options["events"], len(points), instances.vehicles)
        return self.event_generator.draw(
            self._random(copy), points, instances.radii[index], instances.vehicles
        )

    def render(self) -> Any:
        if self.render_mode is None or self.episodes is None:
            return None
        from .picture import dispatch_frame  # matplotlib is slow to import

        observation = self.episodes.observe()
        frames = []
        for index, points in enumerate(self.episodes.instances.points):
            frames.append(
                dispatch_frame(row_of_observation(observation, index), self.episodes.tracks(index), points)
            )
        return tuple(frames)


class DispatchEnv(MaskedEnv):
    """`DubinsDispatch-v0`: at each step, the vehicle that is free first decides what to do next.

    Targets appear in flight, vehicles are lost, and reported positions are wrong. Those events follow from
    the seed of `reset`, and no observation tells of them before they happen. A time is a distance flown.

    The arguments are those of `RouteEnv` for a plain problem on a grid of headings, and these:

    Args:
        arrivals: The share of the targets that appear only in flight. The default is 0.75.
        failures: The chance that a vehicle is lost, which is 0.1 by default. One always remains.
        uncertainty: How far a target may be from where it is reported. The default is 0.
        objective: "makespan", or "wait" for the mean time from a target's appearing to its visit.

    Attributes:
        events: The present episode's, with its future. `reset` takes others as `options={"events": ...}`.
        hides_future: True, so that a policy is scored on one episode, and not on the best of several.

    Observation:
        - `points` (targets + 1, 2) as they are known, with hidden targets at the depot; `radius` (1),
          `depot_heading` (1) and `time` (1).
        - For each target: `statuses`, which are 0 hidden, 1 waiting, 2 being flown to and 3 visited;
          `is_revealed`, if its point is the true one; and `ages`, for how long it has waited.
        - For each vehicle: `modes`, which are 0 free, 1 flying, 2 resting at home and 3 lost; `goals`, the
          row that it flies to, or -1 in a circle; `poses` (vehicles, 3), where it is next free; `busy_for`.
        - `vehicle` (1), which decides; its `leg_costs` (targets, headings) to each waiting target, and its
          `home_cost` (1); and `action_mask`, also from `action_masks()`.

    Action:
        `(row - 1) * headings + heading` flies to a waiting target. Reaching a reported place only reveals the
        true one, where the target waits again. The last action but one circles once, while targets are still
        to appear. The last flies home, or stays there until a target appears or is given up. It is masked if
        a target would then wait with every vehicle at rest.

    Reward:
        Minus the growth of the objective. An episode ends when every target is visited and every vehicle is
        home or lost. `info["plan"]` has a vehicle for each flight, and its `duration` is the makespan.

    Raises:
        InputError: An action is masked, or a setting or an option is invalid.

    Example:
        env = DispatchEnv(targets=10, arrivals=0.5)
        observation, info = env.reset(seed=0)
        while "plan" not in info:
            observation, reward, _, _, info = env.step(env.action_space.sample(observation["action_mask"]))
    """

    hides_future = True
    _vector: DispatchVectorEnv

    def __init__(self, instance: Given = None, *, render_mode: str | None = None, **settings: Any) -> None:
        vector = DispatchVectorEnv(
            1, instance, render_mode=render_mode, workers=1, autoreset_mode="Disabled", **settings
        )
        super().__init__(vector)
        self.objective = vector.objective
        self.max_steps = math.inf  # its rules end every episode, after however many circles

    @property
    def events(self) -> Events | None:
        """The present episode's events."""
        episodes = self._vector.episodes
        return episodes.events[0] if episodes else None

    def _compiled_episodes(
        self, instances: Sequence[Instance], samples: int, seeds: Sequence[int]
    ) -> DispatchEpisodes:
        """Return, as one batch, what `samples` copies would play for each instance and its seed."""
        events = []
        for instance, seed in zip(instances, seeds, strict=True):
            _checked_headings(instance)
            random = np.random.default_rng(seed)
            points = instance.sites.points
            drawn = self._vector.event_generator.draw(random, points, instance.radius, instance.vehicles)
            events += [drawn] * samples
        rows = np.arange(len(instances)).repeat(samples)
        played = InstanceBatch.of(instances).take(rows)
        return DispatchEpisodes(played, events, self._vector._headings, self.objective)


def _checked_headings(instance: Instance) -> int:
    if not instance.is_plain:
        raise Refusal(f"the dispatch environment cannot honour {instance.demands[-1]}")
    if instance.is_timed:
        raise Refusal("the dispatch environment measures time in distance: give a radius, and no speed")
    if isinstance(instance.headings, str):
        raise Refusal("the dispatch environment needs a grid of headings: give their number, such as 8")
    return instance.headings
