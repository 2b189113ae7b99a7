from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import torch
from support import ROOT, airspace_instance, random_instance

from dubins_mtsp.agents import AssignPolicy, InsertPolicy
from dubins_mtsp.agents.actor import Actor, choose
from dubins_mtsp.agents.kinds import kind_of
from dubins_mtsp.agents.learners.reinforce import reinforce_loss
from dubins_mtsp.agents.policies.insert import RegretRule
from dubins_mtsp.agents.policies.route import RoutePolicy
from dubins_mtsp.agents.rollout import sample_rollout
from dubins_mtsp.agents.runs.checkpoints import SHIPPED, read_checkpoint
from dubins_mtsp.core import InputError, bundled_instance
from dubins_mtsp.envs import InsertEnv, NormalizeUnits, assignment_rewards
from dubins_mtsp.envs.assign import AssignEpisodes
from dubins_mtsp.planner import solve


def play(policy, instance, samples):
    factory = kind_of(policy, None).factory(0, 1)
    return sample_rollout(policy, factory, [instance], samples, np.random.default_rng(0))


def total_makespan(instances, method, **options):
    return sum(solve(instance, method, **options).makespan for instance in instances)


def assignment_logits(policy, instances):
    return Actor(policy, AssignEpisodes(instances, 1, 0, 1)).logits()


class TablePolicy(torch.nn.Module):
    environment = "assign"

    def __init__(self):
        super().__init__()
        self.logits = torch.nn.Parameter(torch.tensor([[0.5, 0], [-0.3, 0.4], [0, 0.8]]))

    def forward(self, observation):
        return self.logits.expand(len(observation["points"]), -1, -1)


def test_the_estimator_matches_the_exact_gradient():
    torch.manual_seed(0)
    instance = random_instance(0, 3, 2)
    policy = TablePolicy()
    samples = 4
    every = np.array(list(product(range(2), repeat=3)))
    makespans = -torch.tensor(assignment_rewards([instance], every[None], effort=0)[0])
    chances = policy.logits.softmax(dim=1)[np.arange(3), every].prod(dim=1)
    (exact,) = torch.autograd.grad((chances * makespans).sum(), policy.logits)

    rollout = play(policy, instance, 200_000)
    rewards = rollout.rewards.view(-1, samples)
    log_probabilities = rollout.log_probabilities.view(-1, samples)
    loss = reinforce_loss(rewards, log_probabilities, standardise=False)
    (estimate,) = torch.autograd.grad(loss, policy.logits)
    assert (estimate - exact * (samples - 1) / samples).norm() < 0.03 * exact.norm()


def test_the_entropy_bonus_matches_the_exact_gradient():
    torch.manual_seed(0)
    logits = torch.tensor([0.0, 1.0, 2.5], requires_grad=True)
    samples = 4
    actions = torch.distributions.Categorical(logits=logits)
    (exact,) = torch.autograd.grad(-actions.entropy(), logits, retain_graph=True)
    log_probabilities = actions.log_prob(actions.sample((50_000, samples)))
    loss = reinforce_loss(torch.zeros(50_000, samples), log_probabilities, False, entropy=1)
    (estimate,) = torch.autograd.grad(loss, logits)
    assert (estimate - exact * (samples - 1) / samples).norm() < 0.03 * exact.norm()


def test_samples_follow_the_softmax_and_never_take_a_masked_action():
    logits = torch.tensor([0, 1, -torch.inf, 2])
    draws = choose(logits.expand(50_000, -1), False, torch.Generator().manual_seed(0))
    assert draws.bincount() / 50_000 == pytest.approx(logits.softmax(dim=0), abs=0.01)
    assert 2 not in draws


def test_the_papers_logits_are_clipped_and_follow_the_targets():
    torch.manual_seed(0)
    policy = AssignPolicy(3)
    instance = random_instance(0, 20)
    order = np.arange(20)[::-1].copy()
    shuffled = replace(instance, points=instance.points[[0, *order + 1]])
    logits = assignment_logits(policy, [instance, shuffled])
    assert torch.allclose(logits[0, order], logits[1], atol=1e-4)
    for weight in policy.agents.parameters():
        weight.data *= 100
    assert assignment_logits(policy, [instance]).abs().max() == 10


@pytest.mark.parametrize("build", [partial(InsertPolicy, airspace=True), RegretRule, RoutePolicy])
def test_every_weight_gets_a_gradient(build):
    policy = build()
    play(policy, random_instance(0, 12), 2).log_probabilities.sum().backward()
    assert all(weight.grad is not None for weight in policy.parameters())  # as several processes need
    play(policy, airspace_instance(0, ("wind", "ranges"), 12, 4), 2).log_probabilities.sum().backward()
    assert all(weight.grad.abs().sum() > 0 for weight in policy.parameters())


def test_the_route_policy_plans_alike_for_every_rotation():
    instance = random_instance(0, 25, wind=(0.1, 0.2))
    quarter = np.array([[0, 1], [-1, 0]])
    turned = replace(instance, points=instance.points @ quarter, wind=(-0.2, 0.1), depot_heading_deg=90)
    plan = solve(instance, "rl-route", effort=0)
    turned_plan = solve(turned, "rl-route", effort=0)
    assert [tour.targets for tour in plan.tours] == [tour.targets for tour in turned_plan.tours]


def test_copies_at_different_steps_get_the_logits_that_they_get_alone():
    policy = InsertPolicy()
    env = NormalizeUnits(InsertEnv(targets=6))
    seen = [env.reset(seed=0)[0]]
    for target in range(6):
        vehicle = target % 3
        seen.append(env.step(3 * target + vehicle)[0])

    def logits(observations):
        tensors = {}
        for key in seen[0]:
            rows = [observation[key] for observation in observations]
            tensors[key] = torch.from_numpy(np.stack(rows))
        return policy(tensors | policy.encode(tensors))

    alone = torch.cat([logits([observation]) for observation in seen])
    torch.testing.assert_close(logits(seen), alone, atol=1e-4, rtol=0)
    assert alone[0].all() and not alone[-1].any()


@pytest.mark.parametrize("method", ["rl", "rl-insert", "regret", "rl-route"])
def test_a_policy_serves_any_units_and_gains_from_samples(method):
    """The weights are fresh, so the greedy plan is poor enough for samples to beat."""
    instance = random_instance(0, 40, radius=0.0625)
    greedy = solve(instance, "policy", policy=method)
    scaled = solve(replace(instance, points=instance.points * 4096, radius=256), "policy", policy=method)
    assert scaled.makespan == pytest.approx(4096 * greedy.makespan)
    assert greedy.details["effort"] == 1000
    instances = [random_instance(seed, 8) for seed in range(6)]
    once = total_makespan(instances, "policy", policy=method, effort=0, samples=1)
    often = total_makespan(instances, "policy", policy=method, effort=0, samples=32)
    assert often < 0.98 * once


def test_shipped_weights_beat_fresh_ones_and_stay_small():
    instances = [random_instance(seed, 50, radius=0.05) for seed in range(8)]
    for method in ("rl", "rl-insert", "rl-route"):
        fresh = total_makespan(instances, "policy", policy=method, effort=100)
        assert total_makespan(instances, method, effort=100) < 0.97 * fresh
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 5e6


@pytest.mark.parametrize("vehicles", [1, 2, 7])
def test_only_the_papers_policy_is_bound_to_one_fleet_size(vehicles):
    instance = random_instance(0, 15, vehicles)
    for method in ("rl-insert", "regret", "rl-route"):
        assert len(solve(instance, method).tours) == vehicles
    with pytest.raises(InputError, match=f"trained for 3 vehicles, not {vehicles}"):
        solve(instance, "rl")


def test_a_policy_improved_by_search_is_not_listed_as_the_policy():
    plan = solve(bundled_instance("eil51"), start="rl-insert", samples=2, iterations=100)
    assert plan.method == "rl-insert+search"


@pytest.mark.parametrize("name", ["rl", "rl-insert"])
def test_stored_version_1_checkpoints_solve_and_resume(cli, name):
    path = ROOT / "tests" / "data" / f"{name}-v1.ckpt"
    assert solve(random_instance(0), name, checkpoint=path).method == name
    cli("train out=resumed steps=3", Path(f"resume={path}"))
    assert read_checkpoint("resumed/last.ckpt").step == 3


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def changed(**changes):
    return lambda path: torch.save(torch.load(SHIPPED / "rl.ckpt", weights_only=True) | changes, path)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.write_bytes((SHIPPED / "rl.ckpt").read_bytes()[:5000]), "truncated"),
        (lambda path: torch.save({"state_dict": {}}, path), "not a dubins-mtsp checkpoint"),
        (lambda path: torch.save(Trap(), path), "not a dubins-mtsp checkpoint"),
        (changed(version=9), "version 9"),
        (changed(weights={}), "do not fit"),
        (changed(step="ten"), "damaged"),
        (changed(policy="trap.py:Trap"), "holds the policy trap.py:Trap"),
    ],
)
def test_a_bad_checkpoint_gets_one_line_and_runs_no_code(refused, write, message):
    Path("trap.py").write_text("open('sprung', 'w')")
    write(Path("bad.ckpt"))
    assert message in refused("solve pr76 --method rl --checkpoint bad.ckpt")
    assert not Path("sprung").exists()
