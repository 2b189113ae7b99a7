"""A new environment, and a policy for it. Some targets are urgent, and the reward is minus the mean wait.

OWN="config=random env=examples/urgent_targets.py:UrgentEnv policy=examples/urgent_targets.py:UrgentPolicy"
python train.py $OWN steps=100
python evaluate.py $OWN random_instances=50 "methods=[policy]"
"""

from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium import spaces
from torch import nn

from dubins_mtsp.core import Instance, Plan, Tour, shortest_path


class UrgentEnv(gymnasium.Env):
    """The vehicle that is free first picks its next target, and crosses it on the bearing that it sees it."""

    def __init__(self, instance: Instance, urgent_weight: float = 10.0) -> None:
        self.instance = instance
        self.urgent_weight = urgent_weight
        count = instance.target_count
        self.action_space = spaces.Discrete(count)
        self.observation_space = spaces.Dict(
            points=spaces.Box(-np.inf, np.inf, (count + 1, 2)),
            offsets=spaces.Box(-np.inf, np.inf, (count, 2)),  # from the vehicle, which faces along x
            weights=spaces.Box(0, np.inf, (count,)),
            action_mask=spaces.MultiBinary(count),
        )

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        super().reset(seed=seed)
        if options and "instance" in options:
            self.instance = options["instance"]
        instance = self.instance

        is_urgent = self.np_random.random(instance.target_count) < 0.2
        self.weights = np.where(is_urgent, self.urgent_weight, 1.0)
        self.waiting = np.ones(instance.target_count, np.int8)
        self.flown = np.zeros(instance.vehicles)
        depot_pose = (*instance.points[0], np.radians(instance.depot_heading_deg))
        self.poses = [depot_pose] * instance.vehicles
        self.rows: list[list[int]] = [[] for _ in range(instance.vehicles)]
        self.headings_deg: list[list[float]] = [[] for _ in range(instance.vehicles)]
        return self._observation(), {}

    def step(self, target: int) -> tuple[dict, float, bool, bool, dict]:
        vehicle = int(self.flown.argmin())
        row = target + 1
        point = self.instance.points[row]
        east, north = point - self.poses[vehicle][:2]
        spacing = 2 * np.pi / len(self.instance.grid_deg)  # a plan's headings lie on the instance's grid
        heading = round(np.arctan2(north, east) / spacing) * spacing
        pose = (*point, heading)

        self.flown[vehicle] += shortest_path(self.poses[vehicle], pose, self.instance.radius).length
        self.poses[vehicle] = pose
        self.rows[vehicle].append(row)
        self.headings_deg[vehicle].append(np.degrees(heading) % 360)
        self.waiting[target] = 0

        reward = -self.flown[vehicle] * self.weights[target] / self.weights.sum()
        has_ended = not self.waiting.any()
        info = {}
        if has_ended:
            tours = list(map(Tour, self.rows, self.headings_deg))
            info["plan"] = Plan(self.instance, tours)
        return self._observation(), reward, has_ended, False, info

    def _observation(self) -> dict[str, np.ndarray]:
        x, y, heading = self.poses[self.flown.argmin()]
        cosine = np.cos(heading)
        sine = np.sin(heading)
        rotation = np.array([[cosine, -sine], [sine, cosine]])
        offsets = (self.instance.points[1:] - (x, y)) @ rotation
        return {
            "points": self.instance.points.astype(np.float32),
            "offsets": offsets.astype(np.float32),
            "weights": self.weights.astype(np.float32),
            "action_mask": self.waiting.copy(),
        }


class UrgentPolicy(nn.Module):
    """It scores each target from where it lies and how urgent it is."""

    def __init__(self) -> None:
        super().__init__()
        self.network = nn.Sequential(nn.Linear(4, 32), nn.ReLU(), nn.Linear(32, 1))

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        ahead, aside = observation["offsets"].unbind(dim=-1)
        distances = torch.hypot(ahead, aside)
        unit = distances.mean(dim=1, keepdim=True)  # our own keys arrive in the instance's units
        features = [distances / unit, ahead / unit, aside.abs() / unit, observation["weights"].log()]
        return 5 * self.network(torch.stack(features, dim=-1))[..., 0]
