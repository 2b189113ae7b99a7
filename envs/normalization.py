"""Observations as policies see them: with the depot at the origin, and lengths in widths of the field."""

from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .observations import LIMIT, Observation, row_of_observation

_LENGTHS = ("radius", "radii", "ranges", "clearance", "tour_distances")
_COSTS = ("tour_lengths", "insertion_costs", "best_makespan", "leg_costs", "flown", "endurances")
_DISPATCH_TIMES = ("time", "ages", "busy_for", "home_cost")
_PLACE_COLUMNS = {"points": 2, "starts": 3, "ends": 3, "zones": 6, "passes": 4}


class Units(NamedTuple):
    """What each row of a batch is measured in."""

    depots: np.ndarray  # [row, 1, xy]
    lengths: np.ndarray  # `Instance.scale`
    costs: np.ndarray  # of flying that far at the fleet's median speed

    def repeated(self, times: int) -> "Units":
        return Units(*(values.repeat(times, axis=0) for values in self))


def _has_places(observation: Observation, key: str) -> bool:
    """Tell whether the key holds positions. A user's environment may use it for something else."""
    rows = observation.get(key)
    return rows is not None and rows.ndim == 3 and rows.shape[2] == _PLACE_COLUMNS.get(key)


def units_of(observation: Observation) -> Units | None:
    """Measure a batch of observations. Without `points`, it has no field to be measured by."""
    if not _has_places(observation, "points"):
        return None
    places = [observation[key] for key in ("points", "starts", "ends") if _has_places(observation, key)]
    # The last axis is the quick one.
    coordinates = np.concatenate([rows[..., :2].mT for rows in places], axis=2)
    lengths = np.ptp(np.ascontiguousarray(coordinates), axis=2).max(axis=1).astype(float)
    if "radius" in observation:
        lengths = np.maximum(lengths, observation["radius"].reshape(len(lengths), -1)[:, 0])
    lengths[lengths == 0] = 1
    costs = lengths
    if "speeds" in observation:
        costs = lengths / np.median(observation["speeds"].reshape(len(lengths), -1), axis=1)
    return Units(observation["points"][:, :1], lengths, costs)


def normalized(observation: Observation, units: Units | None = None) -> Observation:
    """Return a batch of observations in float32. Speeds become shares of the fleet's median.

    With the `units_of` a whole observation, this may be any part of it. Unknown keys keep their values.
    """
    units = units or units_of(observation)
    changed = {}
    for key, rows in observation.items():
        if units is not None:
            rows = _in_units(observation, key, units)
        if rows.dtype.kind == "f":
            rows = rows.astype(np.float32, copy=False)
        changed[key] = rows
    return changed


def _in_units(observation: Observation, key: str, units: Units) -> np.ndarray:
    rows = observation[key]
    if key in _LENGTHS:
        return _divided(rows, units.lengths)
    if key in _COSTS:
        return _divided(rows, units.costs)
    if key == "speeds":
        return _divided(rows, units.lengths / units.costs)
    # A user's environment may have one of the dispatch environment's keys for something else.
    is_dispatch = all(time in observation for time in _DISPATCH_TIMES)
    if is_dispatch and key in _DISPATCH_TIMES:
        return _divided(rows, units.costs)
    has_poses = is_dispatch and key == "poses"
    if not has_poses and not _has_places(observation, key):
        return rows
    if key in ("zones", "passes"):  # two ends, and for a zone a radius and a side
        ends = _divided(rows[..., :4] - np.tile(units.depots, 2).astype(float), units.lengths)
        radii = _divided(rows[..., 4:5].astype(float), units.lengths)
        sides = rows[..., 5:]
        return np.dstack([ends, radii, sides])
    positions = _divided(rows[..., :2] - units.depots, units.lengths)
    return np.dstack([positions, rows[..., 2:]])  # a pose keeps its heading


def _divided(rows: np.ndarray, divisors: np.ndarray) -> np.ndarray:
    """Divide each row by its own divisor."""
    if rows.dtype.kind == "f":
        divisors = divisors.astype(rows.dtype)
    other_axes = tuple(range(1, rows.ndim))
    return rows / np.expand_dims(divisors, other_axes)


def _cost_units(observation: Observation) -> np.ndarray | float:
    units = units_of(observation)
    return 1.0 if units is None else units.costs


def _as_a_batch(observation: Observation) -> Observation:
    return {key: np.asarray(values)[None] for key, values in observation.items()}


def _normalized_alone(observation: Observation) -> Observation:
    return row_of_observation(normalized(_as_a_batch(observation)), 0)


def _in_float32(spaces: Any) -> gymnasium.spaces.Dict:
    changed = dict(spaces)
    for key, space in spaces.items():
        if space.dtype == np.float64:
            changed[key] = gymnasium.spaces.Box(-LIMIT, LIMIT, space.shape, np.float32)
    return gymnasium.spaces.Dict(changed)


class NormalizeUnits(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """An environment as a policy sees it: the depot is at the origin, and lengths are in widths of the field.

    Rewards are in that unit too.

    Args:
        env: One of this package's environments.

    Example:
        observation, info = NormalizeUnits(InsertEnv("pr76")).reset()
        assert abs(observation["points"]).max() <= 1
    """

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)  # so that `env.spec` can make it again
        gymnasium.Wrapper.__init__(self, env)
        self.observation_space = _in_float32(env.observation_space)

    def __getattr__(self, name: str) -> Any:
        """Gymnasium's wrappers would hide such as `instance` and `action_masks`."""
        if name == "env" or name.startswith("_"):
            raise AttributeError(name)
        return self.env.get_wrapper_attr(name)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return _normalized_alone(observation), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        scaled = np.divide(float(reward), _cost_units(_as_a_batch(observation))).item()
        return _normalized_alone(observation), scaled, terminated, truncated, info


class NormalizeVectorUnits(VectorWrapper):
    """`NormalizeUnits` for a vector environment.

    Args:
        env: One of this package's vector environments.

    Example:
        observation, info = NormalizeVectorUnits(InsertVectorEnv(4, "pr76")).reset()
    """

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self.autoreset_mode = env.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP)
        self.single_observation_space = _in_float32(env.single_observation_space)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self._cost_units: np.ndarray | float = 1.0

    def action_masks(self) -> np.ndarray:
        return self.unwrapped.action_masks()  # type: ignore[attr-defined]

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._cost_units = _cost_units(observation)
        return normalized(observation), info

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observation, rewards, terminated, truncated, info = self.env.step(actions)
        # A step's reward belongs to the instance before it, if the step has reset the copy.
        rewards = rewards / self._cost_units
        self._cost_units = _cost_units(observation)
        for copy in np.flatnonzero(info.get("_final_obs", [])):
            info["final_obs"][copy] = _normalized_alone(info["final_obs"][copy])
        return normalized(observation), rewards, terminated, truncated, info
