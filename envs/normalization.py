"""Observations as policies see them: with the depot at the origin, and lengths in widths of the field."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .source import LIMIT, Observation, first_row

_LENGTHS = ("points", "radius", "radii", "ranges", "clearance", "tour_distances")
_COSTS = ("tour_lengths", "insertion_costs", "best_makespan", "leg_costs", "flown", "endurances")
_NO_POINTS = np.empty((0, 0, 2))


def units_of(observation: Observation) -> tuple[np.ndarray, np.ndarray]:
    """Each copy's `Instance.scale`, and the cost of flying that far at the fleet's median speed."""
    places = [observation[key][..., :2] for key in ("points", "starts", "ends") if key in observation]
    coordinates = np.concatenate([rows.mT for rows in places], axis=2)  # the last axis is the quick one
    scales = np.maximum(np.ptp(coordinates, axis=2).max(axis=1), observation["radius"][:, 0])
    scales[scales == 0] = 1
    return scales, scales / np.median(observation["speeds"], axis=1) if "speeds" in observation else scales


def normalized(observation: Observation, units: tuple[np.ndarray, np.ndarray] | None = None) -> Observation:
    """A batch of observations in float32. Speeds become shares of the fleet's median.

    With the `units_of` a whole observation, this may be the part of one that holds no places.
    """
    scales, cost_units = units or units_of(observation)
    depots, changed = observation.get("points", _NO_POINTS)[:, :1], {}
    divisors = dict.fromkeys(_LENGTHS, scales) | dict.fromkeys(_COSTS, cost_units)
    divisors["speeds"] = scales / cost_units
    for key, rows in observation.items():
        if key == "points":
            rows = rows - depots
        elif key in ("starts", "ends"):
            rows = np.dstack([(rows[..., :2] - depots) / scales[:, None, None], rows[..., 2]])
        elif key == "zones":
            rows = rows - np.tile(depots, 3) * [1, 1, 1, 1, 0, 0]
            rows[..., :5] /= scales[:, None, None]
        if key in divisors:
            rows = rows / divisors[key].astype(rows.dtype).reshape(-1, *[1] * (rows.ndim - 1))
        changed[key] = rows.astype(np.float32, copy=False) if rows.dtype.kind == "f" else rows
    return changed


def _as_a_batch(observation: Observation) -> Observation:
    return {key: rows[None] for key, rows in observation.items()}


def _in_float32(spaces: Any) -> gymnasium.spaces.Dict:
    changed = dict(spaces)
    for key, space in spaces.items():
        if space.dtype == np.float64:
            changed[key] = gymnasium.spaces.Box(-LIMIT, LIMIT, space.shape, np.float32)
    return gymnasium.spaces.Dict(changed)


class NormalizeUnits(gymnasium.Wrapper):
    """An environment as a policy sees it: the depot is at the origin, and lengths are in widths of the field.

    Rewards are in that unit too.

    Args:
        env: One of this package's environments.

    Example:
        observation, info = NormalizeUnits(InsertEnv("pr76")).reset()
        assert abs(observation["points"]).max() <= 1
    """

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self.observation_space = _in_float32(env.observation_space)

    def __getattr__(self, name: str) -> Any:
        """Gymnasium's wrappers would hide such as `instance` and `action_masks`."""
        if name == "env" or name.startswith("_"):
            raise AttributeError(name)
        return self.env.get_wrapper_attr(name)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return first_row(normalized(_as_a_batch(observation))), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        batch = _as_a_batch(observation)
        reward = float(reward / units_of(batch)[1][0])
        return first_row(normalized(batch)), reward, terminated, truncated, info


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
        self._cost_units = np.ones(env.num_envs)

    def action_masks(self) -> np.ndarray:
        return self.unwrapped.action_masks()  # type: ignore[attr-defined]

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._cost_units = units_of(observation)[1]
        return normalized(observation), info

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observation, rewards, terminated, truncated, info = self.env.step(actions)
        # A step's reward belongs to the instance before it, if the step has reset the copy.
        rewards, self._cost_units = rewards / self._cost_units, units_of(observation)[1]
        for copy in np.flatnonzero(info.get("_final_obs", [])):
            info["final_obs"][copy] = first_row(normalized(_as_a_batch(info["final_obs"][copy])))
        return normalized(observation), rewards, terminated, truncated, info
