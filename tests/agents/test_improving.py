import csv
from pathlib import Path

import numpy as np
import pytest
import torch
from support import ROOT, column, random_instance

from dubins_mtsp.agents.learners import credit
from dubins_mtsp.agents.learners import rule as rule_learning
from dubins_mtsp.agents.policies.ruin import StringsRule
from dubins_mtsp.agents.runs.checkpoints import read_checkpoint
from dubins_mtsp.envs import ImproveEnv, InstanceGenerator
from dubins_mtsp.planner import solve
from dubins_mtsp.search.rules import Rule, read_rule
from dubins_mtsp.search.tuning import makespan_by

EXAMPLE = f"{ROOT / 'examples' / 'ruin_policy.py'}:LinearRuin"


def test_training_teaches_the_network_to_shorten_unseen_plans(cli):
    common = "train config=random config.targets=50 policy=rl-ruin hparams.effort=30"
    common += " hparams.validation_instances=1"
    cli(common, "steps=0 out=before")
    cli(common, "steps=100 out=after")
    before = read_rule(Path("before/last.ckpt"))
    after = read_rule(Path("after/last.ckpt"))
    instances = [random_instance(seed, 50, radius=0.05) for seed in range(300)]

    def log_makespans(weights):
        # Both get the trained constants, so that the difference is the network's alone.
        rule = Rule(after.constants, weights)
        return np.log([makespan_by(rule, instance, 30, 0) for instance in instances])

    gains = log_makespans(before.weights) - log_makespans(after.weights)
    standard_error = gains.std() / len(instances) ** 0.5
    assert gains.mean() > 3 * standard_error


def test_the_constants_gradient_matches_a_closed_form(monkeypatch):
    def power_law(rule, *_):
        return rule.constants.hot**0.01 / rule.constants.cold**0.005

    monkeypatch.setattr(rule_learning, "makespan_by", power_law)
    policy = StringsRule()
    random = np.random.default_rng(0)
    loss, _ = rule_learning.rule_loss(policy, [None], pairs=4000, effort=1, random=random, workers=1)
    loss.backward()
    assert policy.constants.grad.tolist() == pytest.approx([1, -0.5, *[0] * 8], abs=0.06)


def test_a_choice_pays_for_its_work():
    """Both choices earn as much, and the second takes three times as long."""
    choices = np.arange(800) % 2
    logits = torch.zeros(2, requires_grad=True)
    steps = credit.Outcomes(np.arange(800), choices, credit=np.ones(800), work=1.0 + 2 * choices)
    credit.credit_loss(logits.expand(800, 2), steps).backward()
    assert logits.grad.tolist() == pytest.approx([-0.25 / 1.3, 0.25 / 1.3], abs=1e-5)


def test_a_users_ruin_policy_learns_and_is_scored_through_config_alone(cli, cells_in_threads, no_pictures):
    policy = Path(f"policy={EXAMPLE}")
    cli("train config=random steps=12 hparams.effort=10 hparams.validation_instances=2 out=run", policy)
    weights = read_checkpoint("run/last.ckpt").weights["weights"]
    assert weights[ImproveEnv.feature_names.index("added")] < 0  # costly reconnections are shunned
    random = np.random.default_rng(2)
    np.savez("set.npz", locs=[InstanceGenerator(targets=8).draw(random)[0].points for _ in range(3)])
    cli("train config=random steps=0 hparams.effort=10 hparams.validation_instances=1 out=fresh", policy)
    scoring = "evaluate test_set=set.npz radius=0.05 methods=[policy,exact] iterations=1500 jobs=1 out=scores"
    cli(scoring, "checkpoint=[fresh/last.ckpt,run/last.ckpt]", policy)
    by_instance = np.reshape(column("scores/results.csv", "makespan"), (3, 3)).astype(float)
    fresh, trained, optimal = by_instance.T
    assert fresh == pytest.approx(optimal, rel=0.02)
    assert (trained != fresh).any()


@pytest.mark.parametrize("iterations", [0, 40])
def test_a_users_ruin_policy_keeps_to_its_iterations(iterations):
    plan = solve(random_instance(0, 30), "policy", policy=EXAMPLE, samples=3, iterations=iterations)
    assert plan.details["steps"] == iterations


def test_a_users_ruin_policy_keeps_to_its_time(ticking):
    plan = solve(random_instance(0, 30), "policy", policy=EXAMPLE, samples=3, time_limit=0.2)
    assert 20 < plan.details["steps"] < 200 and 0.19 < plan.seconds < 0.22


def test_evaluate_shows_both_rules_beside_gvns_and_a_trained_one_beside_them(cli, cells_in_threads):
    def scored_rules():
        """Return each row's method, its rule, and whether it had a checkpoint."""
        with Path("scores/results.csv").open() as file:
            return [(row["method"], row["ruin"], bool(row["checkpoint"])) for row in csv.DictReader(file)]

    evaluate = "evaluate config=smoke random_instances=1 iterations=5 jobs=1 out=scores"
    shipped = [("gvns", "", False), ("search strings", "strings", False), ("search", "learned", False)]
    cli(evaluate)
    assert scored_rules()[-3:] == shipped

    cli("train config=smoke policy=rl-ruin steps=1 out=runs/mine")
    result = cli(evaluate)
    assert scored_rules()[-4:] == [*shipped, ("rl-ruin", "learned", True)]
    assert f"rl-ruin: checkpoint {Path('runs/mine/best.ckpt')}" in result.out

    cli(evaluate, "methods=[search] checkpoint=runs/mine/last.ckpt")
    assert scored_rules() == [("search", "learned", True)]
