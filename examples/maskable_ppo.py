"""sb3-contrib's MaskablePPO, trained by its own loop (pip install sb3-contrib).

python train.py config=random policy=examples/maskable_ppo.py:PpoPolicy minutes=1
python evaluate.py config=random policy=examples/maskable_ppo.py:PpoPolicy
"""

from typing import Any

import gymnasium
import torch
from sb3_contrib import MaskablePPO
from torch import nn

ROLLOUT_STEPS = 256


def flat(observation: dict[str, Any]) -> torch.Tensor:
    """Return costs and tour lengths as one vector without units, for one observation or a batch."""
    costs = torch.as_tensor(observation["insertion_costs"]).flatten(-2)
    lengths = torch.as_tensor(observation["tour_lengths"])
    vector = torch.cat([costs, lengths], dim=-1)
    largest = vector.amax(dim=-1, keepdim=True)
    return vector / largest.clamp(min=1e-9)


def flattened(env: gymnasium.Env) -> gymnasium.Env:
    """Return the environment with flat observations."""
    shape = flat(env.observation_space.sample()).shape
    space = gymnasium.spaces.Box(0, 1, shape)
    return gymnasium.wrappers.TransformObservation(env, lambda observation: flat(observation).numpy(), space)


class PpoPolicy(nn.Module):
    """MaskablePPO's network, for instances of one size."""

    environment = "insert"

    def __init__(self, targets: int, vehicles: int) -> None:
        super().__init__()
        env = gymnasium.make("dubins_mtsp.envs:DubinsInsert-v0", targets=targets, vehicles=vehicles)
        self.model = MaskablePPO("MlpPolicy", flattened(env), n_steps=ROLLOUT_STEPS, device="cpu")
        self.network = self.model.policy  # as a submodule, its weights go into the checkpoint

    def fit(self, env: gymnasium.Env, steps: int, seed: int) -> None:
        """Train on this many more rollouts."""
        self.model.set_env(flattened(env))
        self.model.set_random_seed(seed)
        self.model.learn(steps * ROLLOUT_STEPS, reset_num_timesteps=False)

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        """Return a logit for each pair of a target and a vehicle."""
        choices: Any = self.network.get_distribution(flat(observation))
        return choices.distribution.logits.view_as(observation["insertion_costs"])
