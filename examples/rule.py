"""A hand-written rule, with nothing to train.

python evaluate.py config=pr76 policy=examples/rule.py:RegretRule
"""

import torch


class RegretRule:
    """Place first the targets that would cost most elsewhere, and favour the shorter tours."""

    environment = "insert"

    def __call__(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        costs = observation["insertion_costs"]
        lengths = observation["tour_lengths"][:, None, :]
        regret = costs.mean(dim=2, keepdim=True) - costs
        return 100 * (regret - 0.3 * (lengths + costs))
