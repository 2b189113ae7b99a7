import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch
from support import ROOT, random_instance

from dubins_mtsp.agents import RuinPolicy
from dubins_mtsp.agents.runs.checkpoints import read_checkpoint
from dubins_mtsp.core import InputError, read_plan
from dubins_mtsp.core.compiled.random_stream import new_stream
from dubins_mtsp.envs import ImproveVectorEnv
from dubins_mtsp.planner import solve
from dubins_mtsp.search.learned.network import pick
from dubins_mtsp.search.rules import SHIPPED, Rule, read_rule, shipped_rule
from dubins_mtsp.search.tuning import makespan_by

LEARNED = SHIPPED / "rl-ruin.ckpt"


def test_the_compiled_network_draws_from_the_torch_policys_softmax():
    policy = read_checkpoint(LEARNED).restore("rl-ruin")
    weights = read_rule(LEARNED).weights
    stream = new_stream(0)
    assert isinstance(policy, RuinPolicy)
    observation, _ = ImproveVectorEnv(4, targets=30).reset(seed=0)
    features = observation["features"]
    logits = policy({"features": torch.from_numpy(features)})
    chances = logits.softmax(dim=1).detach().numpy()
    for rows, expected in zip(features, chances, strict=True):
        picks = [pick(weights, rows, stream) for _ in range(20_000)]
        assert np.bincount(picks, minlength=6) / 20_000 == pytest.approx(expected, abs=0.015)


def test_the_shipped_network_beats_blind_choices_and_the_control_at_equal_work():
    learned = shipped_rule("learned")
    blind = Rule(learned.constants, 0 * learned.weights)
    instances = [random_instance(seed, 100, radius=0.05) for seed in range(120)]

    def log_makespans(rule):
        return np.log([makespan_by(rule, instance, 40, 0) for instance in instances])

    of_learned = log_makespans(learned)
    for rival in (blind, shipped_rule("strings")):
        excesses = log_makespans(rival) - of_learned
        standard_error = excesses.std() / len(instances) ** 0.5
        assert excesses.mean() > 2 * standard_error


def test_the_plan_says_which_rule_ran():
    instance = random_instance(0, 40)
    plans = {ruin: solve(instance, iterations=300, ruin=ruin) for ruin in ("learned", "strings", None)}
    assert [plan.details["ruin"] for plan in plans.values()] == ["learned", "strings", "learned"]
    assert plans[None] == plans["learned"]
    assert solve(instance, "rl-ruin", iterations=300) == plans["learned"]
    assert plans["learned"] != plans["strings"]
    assert solve(instance, iterations=300, checkpoint=SHIPPED / "strings.ckpt") == plans["strings"]


def test_a_stored_checkpoint_runs_without_torch_and_resumes(cli):
    path = ROOT / "tests" / "data" / "rl-ruin-v1.ckpt"
    words = ["solve", "eil51", "--iterations", "300", "--checkpoint", str(path), "--out", "plan.json"]
    code = f"import sys, dubins_mtsp.cli as cli; cli.main({words}); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    plan = read_plan("plan.json")
    assert plan == solve(plan.instance, iterations=300, checkpoint=path)
    assert plan != solve(plan.instance, iterations=300)

    cli("train out=resumed steps=3", Path(f"resume={path}"))
    changes = read_rule(Path("resumed/last.ckpt")).weights - read_rule(path).weights
    assert 0 < np.abs(changes).max() < 0.05


def test_a_checkpoint_still_goes_to_the_starting_policy():
    instance = random_instance(0)
    path = ROOT / "tests" / "data" / "rl-insert-v1.ckpt"
    start = solve(instance, "rl-insert", checkpoint=path)
    plan = solve(instance, start="rl-insert", checkpoint=path, iterations=10)
    assert start.makespan in [pytest.approx(makespan) for _, makespan in plan.history]


def damaged(change):
    """Return the options that name a checkpoint of the shipped rule after this change."""
    document = json.loads(shipped_rule("learned").as_json())
    change(document)
    with zipfile.ZipFile("bad.ckpt", "w") as archive:
        archive.writestr("archive/rule.json", json.dumps(document))
    return {"checkpoint": "bad.ckpt"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"ruin": "magic"}, "learned, strings"),
        (lambda: {"ruin": "strings", "checkpoint": LEARNED}, "needs ruin=learned"),
        (lambda: {"checkpoint": "missing.ckpt"}, "does not exist"),
        (lambda: {"checkpoint": __file__}, "not a dubins-mtsp checkpoint"),
        (lambda: {"checkpoint": ROOT / "tests/data/rl-v1.ckpt"}, "add --start rl"),
        (lambda: damaged(lambda rule: rule.update(version=2)), "upgrade"),
        (lambda: damaged(lambda rule: rule["weights"].pop()), "50 rows of 32"),
        (lambda: damaged(lambda rule: rule["weights"][0].pop()), "damaged"),
        (lambda: damaged(lambda rule: rule["constants"].update(most_removed=99)), "from 1 to 30"),
        (lambda: damaged(lambda rule: rule["constants"].pop("hot")), "hot must be"),
    ],
)
def test_a_bad_rule_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(random_instance(0), iterations=1, **options())
