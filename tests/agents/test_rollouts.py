"""What a loss sees."""

import numpy as np
import pytest
import torch
from support import random_instance

from dubins_mtsp.agents import Rollout
from dubins_mtsp.agents.kinds import environment_of, kind_of
from dubins_mtsp.agents.rollout import sample_rollout
from dubins_mtsp.core import InputError
from dubins_mtsp.envs import RouteEnv


class Nearest(torch.nn.Module):
    environment = "route"

    def __init__(self):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.tensor(-3.0))

    def forward(self, observation):
        return self.weight * observation["leg_costs"], self.weight * observation["flown"][:, 0]


class Copied(RouteEnv):
    pass


@pytest.fixture(params=[None, Copied])
def played(request):
    torch.manual_seed(0)
    policy = Nearest()
    factory = kind_of(policy, environment_of(request.param, None)).factory(0, 1)
    instances = [random_instance(0, 5), random_instance(1, 7), random_instance(2, 5)]
    return policy, sample_rollout(policy, factory, instances, 4, np.random.default_rng(0))


def test_the_steps_sum_to_the_episodes(played):
    _, rollout = played
    rewards, log_probabilities, instances = rollout
    steps = rollout.steps
    torch.testing.assert_close(steps.rewards.sum(dim=2), rewards)
    torch.testing.assert_close(steps.log_probabilities.sum(dim=2), log_probabilities)
    assert [[-plan.makespan for plan in plans] for plans in rollout.plans] == pytest.approx(rewards, rel=1e-5)
    assert [plans[0].instance for plans in rollout.plans] == instances
    assert not steps.is_played.all()
    for values in (steps.rewards, steps.log_probabilities, steps.entropies, steps.values):
        assert not values[~steps.is_played].any()


def test_the_steps_agree_with_torchs_distribution(played):
    policy, rollout = played
    steps = rollout.steps
    seen = {key: values[steps.is_played] for key, values in steps.observations.items()}
    logits, values = policy(seen)
    masked_logits = logits.masked_fill(seen["action_mask"] == 0, -torch.inf)
    expected = torch.distributions.Categorical(logits=masked_logits)
    actions = steps.actions[steps.is_played]
    torch.testing.assert_close(steps.log_probabilities[steps.is_played], expected.log_prob(actions))
    torch.testing.assert_close(steps.entropies[steps.is_played], expected.entropy())
    torch.testing.assert_close(steps.values[steps.is_played], values)


def test_rescored_steps_follow_the_present_weights(played):
    policy, rollout = played
    old = rollout.steps
    assert torch.equal(old.rescored(policy).log_probabilities, old.log_probabilities)
    policy.weight.data *= 2
    new = old.rescored(policy)
    torch.testing.assert_close(new.values, 2 * old.values)
    assert new.entropies.sum() < old.entropies.sum()
    assert torch.autograd.grad(new.entropies.sum(), policy.weight)[0] > 0


def test_a_rollout_of_three_fields_says_what_it_lacks():
    rollout = Rollout(torch.zeros(1, 2), torch.zeros(1, 2), [random_instance(0)])
    assert len(rollout) == 3
    with pytest.raises(InputError, match="has no steps"):
        rollout.steps.rewards.sum()
