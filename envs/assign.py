"""DubinsAssign-v0: the paper's problem, in which one action assigns every target."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.compiled.jit import hot_kernel
from ..core.compiled.threads import available_cores, map_threads
from ..core.engine.batches import InstanceBatch
from ..core.engine.costs import Costs
from ..core.engine.headings import plan_on_grid
from ..core.engine.leg_models import cached_costs
from ..core.engine.router import Router, build_tour, improve_tour, new_router
from ..core.engine.tours import Tours, clear_tours, empty_tours, orders_of
from ..core.errors import InputError, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from .adapters import EnvAdapter, Info, VectorAdapter
from .episodes import Episodes, checked_actions
from .observations import Observation, batch_key, check_like_vehicles, observe_instances
from .source import Given, InstanceSource

DEFAULT_EFFORT = 100


class AssignEpisodes(Episodes):
    """An action gives each target a vehicle. The router then spends `effort` steps on each tour.

    The makespan goes from 0 to the routed plan's, so the reward is minus that.
    """

    def __init__(self, instances: Sequence[Instance], samples: int, effort: int, workers: int) -> None:
        super().__init__(instances, samples)
        for instance in instances:
            check_like_vehicles(instance)
        self.effort = effort
        self.targets = instances[0].target_count
        self.vehicles = instances[0].vehicles
        self.logits_shape = self.choices = (self.targets, self.vehicles)
        self.fixed = observe_instances(self.instances)
        self._workers = workers
        self._finished = np.zeros(self.count, bool)
        self._makespans = np.zeros(self.count)
        self._successors = np.zeros((self.count, self.targets + self.vehicles), np.int64)

    @property
    def alike_now(self) -> int:
        return self.samples

    @property
    def finished(self) -> np.ndarray:
        return self._finished.copy()

    @property
    def makespans(self) -> np.ndarray:
        return self._makespans.copy()

    def observe_state(self) -> Observation:
        return {}

    def act(self, actions: object, playing: np.ndarray) -> None:
        meaning = f"{self.targets} whole numbers from 0 to {self.vehicles - 1}, a vehicle per target"
        assignments = checked_actions(actions, (self.count, self.targets), self.vehicles, meaning, playing)

        def route(episodes: np.ndarray) -> None:
            instance = self.instances[episodes[0] // self.samples]
            costs = cached_costs(instance, instance.grid_deg)  # routing reads about a third of the legs
            tours = empty_tours(costs)
            router = new_router(costs)
            _route(
                costs, tours, router, assignments, episodes, self.effort, self._makespans, self._successors
            )

        map_threads(route, self._shares(playing), self._workers)
        self._finished |= playing

    def _shares(self, playing: np.ndarray) -> list[np.ndarray]:
        """Split the episodes by instance. With fewer instances than threads, split their samples too."""
        parts = math.ceil(self._workers / len(self.instances))
        shares = []
        for episodes in np.arange(self.count).reshape(-1, self.samples):
            shares += np.array_split(episodes[playing[episodes]], parts)
        return [share for share in shares if len(share)]

    def plan(self, episode: int) -> Plan:
        instance = self.instances[episode // self.samples]
        orders = orders_of(self._successors[episode], self.targets)
        return plan_on_grid(instance, orders, instance.grid_deg)

    def restart(self, episodes: np.ndarray, instances: InstanceBatch) -> None:
        """Begin these episodes again, where each has its own instance."""
        self.instances.put(episodes, instances)
        self.fixed = observe_instances(self.instances)
        self._finished[episodes] = False
        self._makespans[episodes] = 0


@hot_kernel
def _route(
    costs: Costs,
    tours: Tours,
    router: Router,
    assignments: np.ndarray,
    episodes: np.ndarray,
    effort: int,
    makespans: np.ndarray,
    successors: np.ndarray,
) -> None:
    """Route each episode's assignment. All start from one random state, so equal ones score alike."""
    random_state = router.stream[0]
    for episode in episodes:
        router.stream[0] = random_state
        clear_tours(costs, tours)
        for vehicle in range(len(tours.lengths)):
            build_tour(costs, tours, router, vehicle, assignments[episode])
            improve_tour(costs, tours, router, vehicle, effort)
            makespans[episode] = max(makespans[episode], tours.lengths[vehicle] * costs.scale)
        for node in range(len(tours.after)):
            successors[episode, node] = tours.after[node]


class AssignVectorEnv(VectorAdapter[AssignEpisodes]):
    """Copies of `AssignEnv`, with its arguments and errors, and those that `InsertVectorEnv` adds.

    Example:
        envs = AssignVectorEnv(8, targets=20)
        envs.reset(seed=0)
        observation, rewards, terminated, truncated, info = envs.step(envs.action_space.sample())
    """

    def __init__(
        self,
        num_envs: int = 1,
        instance: Given = None,
        effort: int = DEFAULT_EFFORT,
        render_mode: str | None = None,
        workers: int | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        source = InstanceSource(instance, **settings)
        check_like_vehicles(source.example)
        super().__init__(num_envs, source, render_mode, workers, autoreset_mode)
        self.effort = whole_number("effort", effort, 0)
        self._set_spaces({}, spaces.MultiDiscrete([source.vehicles] * source.targets))

    def _begin(self, copies: list[int], options: dict[str, Any]) -> Info:
        instances = self._draw(copies, options)
        if len(copies) == self.num_envs:
            self.episodes = AssignEpisodes(instances, 1, self.effort, self._workers)
        else:
            self._started().restart(np.array(copies), instances)
        return {}


class AssignEnv(EnvAdapter):
    """`DubinsAssign-v0`: give every target a vehicle, in one step. The router then orders each one's targets.

    Lengths and rewards are in the instance's unit. `reset(options={"instance": ...})` plays a given instance.

    Args:
        instance: An `Instance`, a bundled name, or a function from a NumPy generator to an instance.
        effort: The router's steps per tour.
        render_mode: "rgb_array" draws the plan.
        **settings: Those of `InstanceGenerator`, for random instances in place of `instance`.

    Observation:
        - `points` (targets + 1, 2), with the depot first; `radius` (1); and `depot_heading` (1), in radians.
        - With any of wind, ranges and zones: `wind` (2), over the airspeed, and `ranges` (targets + 1).
        - With zones: `clearance` (1) and `zones`, which has a row (x0, y0, x1, y1, radius, side) for each
          circle, with its centre twice, and for each edge of a polygon. The side is 1 to keep out, or -1.
        - With lanes or level passes: also `passes` (targets + 1, 4), whose rows (x0, y0, x1, y1) are a lane's
          two ends, the straight across a point that has a bearing, or any other point twice.

    Action:
        A vehicle's index for each target.

    Reward:
        Minus the makespan. The episode then ends, with the `Plan` in `info["plan"]`.

    Raises:
        InputError: An action, a setting or an option is invalid, or the vehicles differ.

    Example:
        env = AssignEnv(targets=5, vehicles=2)
        env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step([0, 0, 1, 1, 1])
    """

    _vector: AssignVectorEnv
    _steps_again = True

    def __init__(
        self,
        instance: Given = None,
        effort: int = DEFAULT_EFFORT,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        vector = AssignVectorEnv(1, instance, effort, render_mode, 1, autoreset_mode="Disabled", **settings)
        super().__init__(vector)

    @property
    def effort(self) -> int:
        return self._vector.effort

    @effort.setter
    def effort(self, effort: int) -> None:
        self._vector.effort = whole_number("effort", effort, 0)
        if self._vector.episodes:
            self._vector.episodes.effort = self._vector.effort


def assignment_rewards(
    instances: Sequence[Instance],
    assignments: np.ndarray,
    effort: int = DEFAULT_EFFORT,
    workers: int | None = None,
) -> np.ndarray:
    """Return the rewards of `AssignEnv` for many assignments at once, as an array [instance, sample].

    Args:
        instances: They need equally many targets.
        assignments: Vehicles' indices, as an array [instance, sample, target].
        effort: The router's steps per tour.
        workers: The number of threads. The default is one for each core.

    Raises:
        InputError: The array has another shape, or names a vehicle that does not exist.

    Example:
        random = np.random.default_rng(0)
        instances = InstanceGenerator(targets=20, vehicles=3).draw(random, 8)
        assert assignment_rewards(instances, random.integers(3, size=(8, 16, 20)), effort=10).shape == (8, 16)
    """
    whole_number("effort", effort, 0)
    if np.ndim(assignments) != 3 or len(assignments) != len(instances):
        raise InputError(f"assignments must have the shape ({len(instances)}, samples, targets)")
    assignments = np.asarray(assignments)
    _, samples, targets = assignments.shape
    batches: dict[tuple, list[int]] = {}
    for index, instance in enumerate(instances):
        batches.setdefault(batch_key(instance), []).append(index)
    rewards = np.empty((len(instances), samples))
    for rows in batches.values():
        alike = [instances[row] for row in rows]
        episodes = AssignEpisodes(alike, samples, effort, workers or available_cores())
        actions = assignments[rows].reshape(-1, targets)
        rewards[rows] = episodes.step(actions).reshape(-1, samples)
    return rewards
