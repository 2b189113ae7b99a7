"""Observations as policies see them: with the depot at the origin, and lengths in widths of the field."""

from typing import Any

import gymnasium
import numpy as np

from .source import LIMIT, Observation, first_row

_LENGTHS = (
    *("points", "radius", "ranges", "clearance"),
    *("tour_lengths", "insertion_costs", "tour_distances", "best_makespan"),
)


def normalized(observation: Observation, scales: np.ndarray) -> Observation:
    """A batch of observations in float32, given each one's `Instance.scale`."""
    depots, changed = observation["points"][:, :1], {}
    for key, rows in observation.items():
        if key == "points":
            rows = rows - depots
        if key == "zones":
            rows = rows - np.tile(depots, 3) * [1, 1, 1, 1, 0, 0]
            rows[..., :5] /= scales[:, None, None]
        if key in _LENGTHS:
            rows = rows / scales.astype(rows.dtype).reshape(-1, *[1] * (rows.ndim - 1))
        changed[key] = rows.astype(np.float32, copy=False) if rows.dtype.kind == "f" else rows
    return changed


class NormalizeUnits(gymnasium.ObservationWrapper):
    """One of this package's environments as a policy sees it. Rewards are in widths of the field too."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        spaces = dict(env.observation_space)  # type: ignore[call-overload]
        for key, space in spaces.items():
            if space.dtype == np.float64:
                spaces[key] = gymnasium.spaces.Box(-LIMIT, LIMIT, space.shape, np.float32)
        self.observation_space = gymnasium.spaces.Dict(spaces)

    def __getattr__(self, name: str) -> Any:
        """Gymnasium's wrappers would hide such as `instance` and `action_masks`."""
        if name == "env" or name.startswith("_"):
            raise AttributeError(name)
        return self.env.get_wrapper_attr(name)

    def observation(self, observation: Observation) -> Observation:
        batch = {key: rows[None] for key, rows in observation.items()}
        return first_row(normalized(batch, np.array([self.instance.scale])))

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = super().step(action)
        return observation, float(reward) / self.instance.scale, terminated, truncated, info
