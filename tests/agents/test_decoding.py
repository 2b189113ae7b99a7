"""Policies from Python, and the decoding that each of them gets."""

from itertools import product
from pathlib import Path

import pytest
import torch
from support import DEMANDS, ROOT, airspace_instance, brute_force, random_instance

from dubins_mtsp.agents import load_policy
from dubins_mtsp.agents.decoding.strategies import likeliest_assignments
from dubins_mtsp.core import InputError, bundled_instance
from dubins_mtsp.core.run import Run
from dubins_mtsp.envs import InsertEnv, NormalizeUnits
from dubins_mtsp.methods.solving import check_request
from dubins_mtsp.planner import solve


class Rule:
    def __init__(self, environment, logits):
        self.environment = environment
        self.logits = logits

    def __call__(self, observation):
        return self.logits(observation)


NEAREST = Rule("route", lambda seen: -10 * seen["leg_costs"])
HALVES = Rule("assign", lambda seen: seen["points"][:, 1:] @ torch.tensor([[3.0, -3, 0], [0, 0, 3]]))
CHEAPEST = Rule("insert", lambda seen: -10 * (seen["insertion_costs"] + seen["tour_lengths"][:, None]))


def test_the_shipped_policy_plans_as_well_through_the_wrapper_as_in_solve():
    policy = load_policy("rl-insert")
    instance = bundled_instance("pr76")
    env = NormalizeUnits(InsertEnv(instance))
    observation, info = env.reset()
    while "plan" not in info:
        seen = {key: torch.as_tensor(rows)[None] for key, rows in observation.items()}
        logits = policy(seen | policy.encode(seen)).flatten()
        logits = logits.masked_fill(seen["action_mask"][0] == 0, -torch.inf)
        observation, *_, info = env.step(int(logits.argmax()))
    by_name = solve(instance, "rl-insert", effort=0, step_effort=0)
    assert info["plan"].makespan == pytest.approx(by_name.makespan)
    assert solve(instance, "policy", policy=policy.train(), effort=0, step_effort=0).tours == by_name.tours
    assert policy.training


def test_load_policy_takes_a_path_and_imports_nothing_unasked(cli):
    users_class = f"{ROOT}/examples/torch_policy.py:PairScorer"
    cli("train config=smoke steps=0 out=run", f"policy={users_class}")
    assert type(load_policy("run/best.ckpt", users_class)).__name__ == "PairScorer"
    with pytest.raises(InputError, match="name its class"):
        load_policy("run/best.ckpt")
    with pytest.raises(InputError, match="did you mean rl-insert"):
        load_policy("rl-insrt")
    assert load_policy("rl-ruin").environment == "improve"


@pytest.mark.parametrize("seed", range(3))
def test_a_beam_that_holds_every_route_finds_the_optimum(seed):
    instance = random_instance(seed, 4, 2, 0.2, headings=3)
    plan = solve(instance, "policy", policy=NEAREST, beam=128, effort=0)
    assert plan.makespan == pytest.approx(brute_force(instance), rel=1e-5)
    assert plan.details["samples"] == 1 + 120  # the greedy plan, and 4! orders with 5 places to cut each


def test_the_beam_over_assignments_is_exact():
    logits = torch.randn(5, 3, generator=torch.Generator().manual_seed(0))
    assignments = product(range(3), repeat=5)
    ranked = sorted(assignments, key=lambda assignment: -logits[range(5), assignment].sum())
    found = likeliest_assignments(logits, 20, Run())
    assert [tuple(assignment) for assignment in found] == ranked[:20]


@pytest.mark.parametrize("policy", [HALVES, CHEAPEST, NEAREST], ids=["assign", "insert", "route"])
@pytest.mark.parametrize("more", [{"samples": 16}, {"beam": 16}, {"symmetries": 4, "samples": 4}], ids=str)
def test_more_decoding_finds_better_plans_and_the_same_on_any_workers(policy, more):
    gains = []
    for seed in range(3):
        instance = random_instance(seed, 10)
        greedy = solve(instance, "policy", policy=policy, effort=0)
        serial = solve(instance, "policy", policy=policy, effort=0, workers=1, **more)
        parallel = solve(instance, "policy", policy=policy, effort=0, workers=2, **more)
        assert serial.tours == parallel.tours
        assert serial.details["samples"] > 4
        gains.append(greedy.makespan - serial.makespan)
    assert min(gains) >= 0 and max(gains) > 0.01


@pytest.mark.parametrize(
    ("policy", "counted"), [(HALVES, "samples"), (NEAREST, "samples"), (CHEAPEST, "repairs")]
)
def test_iterations_bound_a_policy_and_make_it_repeatable(policy, counted):
    limits = {"time_limit": 1000, "iterations": 40, "effort": 0}
    first = solve(random_instance(0), "policy", policy=policy, **limits)
    second = solve(random_instance(0), "policy", policy=policy, **limits)
    assert first.tours == second.tours and 1 < first.details[counted] <= 40


def test_iterations_that_a_greedy_policy_cannot_use_get_a_note(caplog):
    solve(random_instance(0), "policy", policy=NEAREST, iterations=40)
    assert "iterations is not used" in caplog.text


def test_a_ruin_policy_gets_symmetries_and_no_beam():
    instance = random_instance(0)
    policy = load_policy("rl-ruin")
    assert solve(instance, "policy", policy=policy, symmetries=4, iterations=5).details["samples"] == 4
    with pytest.raises(InputError, match="no beam"):
        solve(instance, "policy", policy=policy, beam=2)


@pytest.mark.parametrize("policy", [NEAREST, CHEAPEST])
@pytest.mark.parametrize("more", [{"samples": 10**6}, {"beam": 4096, "symmetries": 16}], ids=str)
def test_with_no_time_left_there_is_one_whole_plan(policy, more):
    plan = solve(random_instance(0, 30), "policy", policy=policy, time_limit=1e-6, **more)
    assert plan.details["samples"] == 1 and "time ran out" in plan.details["status"]


@pytest.mark.parametrize(
    ("policy", "counted"), [(HALVES, "samples"), (NEAREST, "samples"), (CHEAPEST, "repairs")]
)
def test_a_policy_uses_its_time_limit_to_beat_its_greedy_plan(ticking, policy, counted):
    instance = random_instance(3, 20)
    greedy = solve(instance, "policy", policy=policy, effort=0)
    plan = solve(instance, "policy", policy=policy, effort=0, time_limit=0.6, workers=1)
    assert plan.makespan < greedy.makespan and plan.details[counted] > 1 and 0.54 < plan.seconds < 0.66
    assert solve(instance, "policy", policy=policy, effort=0, time_limit=0.6, samples=1).tours == greedy.tours


@pytest.mark.parametrize("more", [{"samples": 64}, {"beam": 64}], ids=str)
def test_a_batch_that_would_overrun_the_limit_is_narrowed_and_not_lost(ticking, monkeypatch, more):
    runs = [Run()]
    is_over = Run.is_over

    def noting_the_run(run, *arguments):
        runs.append(run)
        return is_over(run, *arguments)

    def slow(seen):
        for _ in range(len(seen["points"])):
            runs[-1].elapsed  # noqa: B018 (reading the clock takes time)
        return CHEAPEST(seen)

    monkeypatch.setattr(Run, "is_over", noting_the_run)
    policy = Rule("insert", slow)
    plan = solve(random_instance(0, 30), "policy", policy=policy, time_limit=1, workers=1, effort=0, **more)
    assert 4 < plan.details["samples"] < 40 and "status" not in plan.details


def test_a_starting_policy_is_greedy_and_leaves_its_time_to_the_search(ticking):
    batch_sizes = []

    def counted(seen):
        batch_sizes.append(len(seen["points"]))
        return CHEAPEST(seen)

    policy = Rule("insert", counted)
    solve(random_instance(0, 10), start="policy", policy=policy, time_limit=1, workers=1)
    assert batch_sizes == [1] * 10


@pytest.mark.parametrize("demands", [("wind", "zones", "ranges"), DEMANDS])
def test_repairs_honour_every_demand(ticking, demands):
    instance = airspace_instance(0, demands, 9, 4)
    plan = solve(instance, "rl-insert", time_limit=0.4, effort=0, workers=1)
    assert plan.details["repairs"] and plan.rank <= solve(instance, "rl-insert", effort=0).rank
    assert plan.violation or plan.duration >= solve(instance, "exact").duration * (1 - 1e-6)


@pytest.mark.parametrize("policy", [NEAREST, CHEAPEST], ids=["route", "insert"])
def test_policies_plan_for_fleets_and_open_routes(policy):
    instance = airspace_instance(0, DEMANDS, 6, 4)
    plan = solve(instance, "policy", policy=policy, samples=3, symmetries=2)
    assert plan.instance is instance and plan.details["samples"] == 6


@pytest.mark.parametrize(
    ("policy", "settings", "cause"),
    [
        (Rule("route", lambda seen: seen["leg_costs"] * torch.nan), {}, "returned NaN"),
        (Rule("route", lambda seen: seen["leg_costs"][:, 1:]), {}, r"shape \(1, 10\) instead of \(1, 11\)"),
        (Rule("route", lambda seen: None), {}, "instead of logits"),
        (Rule("routes", None), {}, "class attribute environment"),
        (Rule, {}, "built already"),
        (NEAREST, {"beam": 2, "samples": 2}, "give one of them"),
        (NEAREST, {"symmetries": 17}, "symmetries"),
    ],
)
def test_a_faulty_policy_or_decoding_is_named(policy, settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(random_instance(0), "policy", policy=policy, **settings)


def test_a_policys_imports_do_not_count_as_solving_time():
    example = (ROOT / "examples" / "rule.py").read_text()
    Path("noted.py").write_text("open('imported', 'w').close()\n" + example)
    # solve calls this before its clock starts.
    check_request("policy", None, {"policy": "noted.py:SectorRule"})
    assert Path("imported").exists()
