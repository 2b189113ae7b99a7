"""The paper's algorithm (section 6.1.2): REINFORCE with S samples on each instance."""

from collections.abc import Sequence

import numpy as np
from torch import Tensor

from ...core.instance import Instance
from ..rollout import sample_rollout
from .algorithm import Algorithm, Update, scores_of


class Reinforce(Algorithm):
    """The learner's loss is `reinforce_loss`, unless a user has replaced it."""

    learns_from_rollouts = True

    def update(self, instances: Sequence[Instance], random: np.random.Generator) -> Update:
        rollout = sample_rollout(self.policy, self.factory, instances, self.settings.samples, random)
        scores = scores_of(rollout)
        return Update(self.rollout_loss(rollout), scores)


def reinforce_loss(
    returns: Tensor, log_probabilities: Tensor, standardise: bool, entropy: float = 0
) -> Tensor:
    """Return the loss of S-sample REINFORCE, which judges each [instance, sample] by its instance's mean.

    Unless standardised, its gradient is (S - 1) / S of the true gradient of minus the expected return.
    `entropy` weighs a bonus for unlikely episodes, without which a policy soon stops exploring.
    """
    advantages = returns - returns.mean(dim=1, keepdim=True)
    if standardise:
        # The floor keeps rounding noise from being magnified when all samples score alike.
        spread = returns.std(dim=1, keepdim=True)
        floor = 1e-4 * returns.abs().mean()
        advantages = advantages / (spread + floor + 1e-30)
    surprises = (log_probabilities.mean(dim=1, keepdim=True) - log_probabilities).detach()
    return -((advantages + entropy * surprises) * log_probabilities).mean()
