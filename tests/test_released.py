"""The released interface, used as a user's program would. Add to this file, and never change a line of it."""

import dataclasses
import importlib
import inspect
import json
import math
import re
import runpy
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
import yaml
from support import ROOT, SITES

DATA = ROOT / "tests" / "data"
# Arguments in order. Those after * are by keyword, and those with = may be left out.
SIGNATURES = {
    "core:DubinsPath": "start goal radius word segments",
    "core:Instance": "points vehicles radius * headings= depot_heading_deg= name= ids= names= speed= "
    "lat_lon=",
    "core:Plan": "instance tours * method= seed= seconds= lower_bound= details= history=",
    "core:Tour": "targets= headings_deg=",
    "core:best_headings": "instance orders",
    "core:bundled_instance": "name",
    "core:bundled_names": "",
    "core:read_plan": "path",
    "core:shortest_path": "start goal radius",
    "core:write_plan": "plan path",
    "core.run:Run": "seed= time_limit= iterations= workers= start= on_progress= interrupted=",
    "envs:AssignEnv": "instance= effort= render_mode=",
    "envs:InsertEnv": "instance= effort= render_mode=",
    "envs:InsertVectorEnv": "num_envs= instance= effort= render_mode= workers=",
    "envs:InstanceGenerator": "targets= vehicles= radius= headings= box= clustered=",
    "envs:assignment_rewards": "instances assignments effort= workers=",
    "agents:AssignPolicy": "vehicles width= layers= keys= polar=",
    "agents:GraphEncoder": "width layers polar=",
    "agents:InsertPolicy": "width= layers= exchanges=",
    "planner:Interrupted": "plan",
    "planner:export": "plan format out * altitude= altitude_step= tolerance= max_items= autopilot=",
    "planner:lower_bound": "instance time_limit=",
    "planner:read_instance": "source * vehicles= radius= headings= depot= speed= bank= launch_bearing= "
    "geographic= encoding= decimal=",
    "planner:solve": "instance method= * time_limit= iterations= seed= workers= start= bound= on_progress=",
    "planner:write_report": "plan path * endurance=",
    "planner.cli:main": "arguments=",
}
SIGNATURES |= {
    "core:Base": "x y heading_deg= id= name=",
    "core:Vehicle": "id speed radius start end endurance=",
    "core:Zone": "* circle= polygon= kind= name=",
    "envs:ImproveEnv": "instance= steps= render_mode=",
    "envs:ImproveVectorEnv": "num_envs= instance= steps= render_mode= workers=",
    "agents:RuinPolicy": "",
}
SIGNATURES["core:Instance"] += " wind= zones= clearance= ranges= fleet= returns= endurance="
SIGNATURES["core:Instance"] += " fewest_vehicles= rally_points="
SIGNATURES["core:Tour"] += " legs="
SIGNATURES["envs:InsertEnv"] += " * masked_actions="
SIGNATURES["envs:InsertVectorEnv"] += " * masked_actions="
SIGNATURES["envs:InstanceGenerator"] += " wind= range= zones= zone_size= clearance="
SIGNATURES["planner:export"] += " complete= guidance_period= home_elevation= overwrite_any="
SIGNATURES["planner:read_instance"] += " crs= columns= wind= zones= clearance= range= fleet= no_return="
SIGNATURES["planner:read_instance"] += " endurance="
SIGNATURES |= {
    "envs:RouteEnv": "instance= * render_mode=",
    "envs:RouteVectorEnv": "num_envs= instance= * render_mode= workers= masked_actions= autoreset_mode=",
    "envs:NormalizeUnits": "env",
    "envs:NormalizeVectorUnits": "env",
    "agents:Learner": "policy data= * seed= workers=",
    "agents:Rollout": "rewards log_probabilities instances",
    "agents:load_policy": "source policy=",
}
SIGNATURES["core:Instance"] += " altitude= ceiling= turnaround= launch_interval= sorties="
SIGNATURES["core:Tour"] += " launch="
SIGNATURES["planner:read_instance"] += " altitude= home_elevation= turnaround= launch_interval="
VIEWS = "plot report endurance"
FLAGS = {
    "solve": "vehicles radius speed bank headings depot launch-bearing encoding decimal method time-limit "
    f"iterations seed workers start bound checkpoint samples effort policy option out {VIEWS}",
    "export": "format out altitude altitude-step tolerance max-items autopilot",
    "check": f"speed {VIEWS}",
}
FLAGS["solve"] += " crs columns wind zones clearance range fleet no-return ruin"
FLAGS["solve"] += " beam symmetries"
FLAGS["export"] += " complete guidance-period home-elevation"
FLAGS["solve"] += " turnaround launch-interval"
FLAGS["export"] += " separation endurance turnaround"
VNS = {"construction": "farthest", "k": 1, "insertion": "random", "local_search": "3-opt"}
VNS |= {"descent": "steepest"}
SHAKING, MOVING = {"shake": "swap", "neighbourhoods": 2}, {"moves": "one-point"}
SAMPLING = {"samples": 2, "temperature": 1.5, "effort": 5}
METHOD_OPTIONS = {
    "search": {},
    "insertion": {"rule": "cheapest", "k": 1},
    "bvns": VNS | SHAKING,
    "vnd": VNS | MOVING,
    "gvns": VNS | SHAKING | MOVING,
    "milp": {"solver": "HiGHS", "write": "model.lp"},
    "exact": {},
    "sweep": {"effort": 5},
    "rl": SAMPLING | {"checkpoint": DATA / "rl-v1.ckpt"},
    "rl-insert": SAMPLING | {"checkpoint": DATA / "rl-insert-v1.ckpt", "step_effort": 1},
    "policy": SAMPLING
    | {"policy": f"{ROOT}/examples/rule.py:SectorRule", "policy_args": {"sector_weight": 1}}
    | {"checkpoint": None, "step_effort": 1},
}
METHOD_OPTIONS["search"] |= {"ruin": "strings", "checkpoint": None}
METHOD_OPTIONS["rl-ruin"] = {"checkpoint": DATA / "rl-ruin-v1.ckpt"}


def released(name):
    module, attribute = name.split(":")
    return getattr(importlib.import_module(f"dubins_mtsp.{module}"), attribute)


def test_every_released_name_is_still_public():
    for name in [*SIGNATURES, "core:InputError", "agents:Policy"]:
        package, attribute = name.split(":")
        assert released(name)
        assert "." in package or attribute in released(f"{package}:__all__")
    assert issubclass(released("core:InputError"), ValueError)
    assert issubclass(released("planner:Interrupted"), KeyboardInterrupt)


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_calls_still_bind_to_the_same_arguments(name):
    signature = inspect.signature(released(name))
    ordered, _, by_keyword = (part.split() for part in SIGNATURES[name].partition("*"))
    every = [word.rstrip("=") for word in ordered + by_keyword]
    given = dict(zip(every, every, strict=True))
    keywords = {key: key for key in every[len(ordered) :]}
    assert signature.bind(*every[: len(ordered)], **keywords).arguments == given
    assert signature.bind(**given).arguments == given
    signature.bind(*(word for word in ordered if not word.endswith("=")))


def test_a_test_set_is_pairs_of_instance_and_makespan():
    instance, best_known = released("core:load_test_set")(name="uniform20")[0]
    assert instance.target_count == 20 and best_known > 0


def test_a_program_from_points_to_missions():
    from dubins_mtsp.core import Plan, Tour, best_headings, read_plan, shortest_path, write_plan
    from dubins_mtsp.core.run import Run
    from dubins_mtsp.planner import export, lower_bound, read_instance, solve, write_report

    path = shortest_path((0, 0, 0), (1, 1, math.pi / 2), radius=1)
    assert (path.length, sum(path.segments)) == pytest.approx((math.pi / 2, math.pi / 2))
    assert path.poses_at([path.length])[0] == pytest.approx(path.sample(max_turn=0.1)[-1])

    instance = dataclasses.replace(read_instance(SITES, speed=18, bank=30), vehicles=2, headings=4)
    assert (instance.target_count + 1, len(instance.grid_deg)) == (len(instance.lat_lon), 4)
    plan = solve(instance, iterations=200)
    assert lower_bound(instance, 0.01) <= plan.makespan == max(plan.lengths) == plan.history[-1][1]
    assert plan.gap is None and plan.rank[1] == sum(plan.lengths) and instance.scale > 0
    assert len(plan.legs(0)) + 1 == len(plan.poses(0)) <= len(plan.track(0)) == len(plan.tracks()[0])
    assert Plan(instance, [Tour(tour.targets, tour.headings_deg) for tour in plan.tours]) == plan
    assert best_headings(instance, [tour.targets for tour in plan.tours]).makespan == plan.makespan

    write_plan(plan, "plan.json")
    assert read_plan("plan.json") == plan
    write_report(plan, "plan.html", endurance=60)
    for kind in ("qgc", "waypoints", "geojson", "kml", "csv"):
        assert all(file.stat().st_size for file in export(plan, kind, kind, altitude=100))

    run = Run(iterations=2)
    run.record(3.0)
    assert run.is_over(2) and not run.is_over() and run.remaining > run.elapsed >= run.history[0][0]


@pytest.mark.parametrize("method", METHOD_OPTIONS)
def test_methods_take_their_released_options(method):
    instance = released("core:Instance")([(0, 0), (4, 0), (4, 4), (-3, 2)], 3, 1, headings=2)
    plan = released("planner:solve")(instance, method, iterations=2, **METHOD_OPTIONS[method])
    assert plan.method == method


@pytest.mark.parametrize("command", FLAGS)
def test_commands_take_their_released_flags(capsys, command):
    with pytest.raises(SystemExit):
        released("planner.cli:main")([command, "--help"])
    offered = re.findall(r"(?m)^  --([\w-]+)", capsys.readouterr().out)
    assert set(FLAGS[command].split()) <= set(offered)


def test_train_and_evaluate_take_their_released_keys(cli):
    problem = "config=random config.targets=4 config.vehicles=2 config.radius=0.1 config.headings=4 "
    problem += "config.box=[0,0,2,1] config.clustered=0.5 config.name=mine"
    hparams = (
        "steps=5 instances=2 samples=2 effort=1 learning_rate=0.01 halving_steps=null gradient_norm=1 "
        "standardise=false imitation_steps=1 teacher_iterations=5 validation_instances=2 validate_every=1"
    )
    cli(
        "train hparams=insert policy=rl-insert +policy_args.width=8 +hparams.policy_args.layers=1 minutes=5",
        "steps=2 seed=1 out=run resume=null logger=csv accelerator=cpu devices=1 nodes=1",
        problem,
        *(f"hparams.{setting}" for setting in hparams.split()),
    )
    assert yaml.safe_load(Path("run/config.yaml").read_text())["hparams"]["teacher_iterations"] == 5
    cli(
        "evaluate experiment=table2 instances=null random_instances=1 vehicles=2 radius=0.1 headings=4",
        "methods=[rl-insert,sweep+search] seeds=[1] time_limit=9 iterations=5 bound=true policy=null",
        "checkpoint=run/best.ckpt policy_args={} samples=2 effort=5 workers=1 jobs=1 cluster=null",
        "tables=[each,methods,best,improvement] name=mine out=scores",
        problem,
    )
    assert "sweep+search" in Path("scores/results.csv").read_text()


def test_the_released_configs_are_still_there():
    groups = {
        "config": [*released("core:bundled_names")(), "random", "mixed", "smoke"],
        "hparams": ["default", "insert", "paper"],
        "experiment": [*(f"table{number}" for number in range(1, 9)), "policies", "transfer", "warm_start"],
    }
    assert len(groups["config"]) >= 19
    for group, names in groups.items():
        assert set(names) <= {path.stem for path in (ROOT / "configs" / group).iterdir()}


def test_the_environment_ids_keep_their_observations_and_info():
    settings = {"targets": 2, "vehicles": 3, "radius": 0.1, "headings": 4, "box": (0, 0, 1, 1), "effort": 1}
    shared = {"points": (3, 2), "radius": (1,), "depot_heading": (1,)}
    own = {"assignment": (2,), "tour_lengths": (3,), "action_mask": (6,)}
    own |= {"insertion_costs": (2, 3), "tour_distances": (2, 3)}
    for name, shapes, actions in (("Assign", shared, [[0, 2]]), ("Insert", shared | own, [0, 5])):
        env = gymnasium.make(f"dubins_mtsp.envs:Dubins{name}-v0", clustered=0, **settings)
        assert {key: rows.shape for key, rows in env.reset(seed=0)[0].items()} == shapes
        steps = [env.step(action) for action in actions]
        info = steps[-1][4]
        assert isinstance(info["plan"], released("core:Plan"))
        assert info["plan"].instance is env.unwrapped.instance
        assert -sum(step[1] for step in steps) == pytest.approx(info["makespan"])
    envs = gymnasium.make_vec("DubinsInsert-v0", 2, **settings)
    envs.reset(seed=0)
    envs.step([0, 0])
    assert envs.action_masks().sum() == 6
    info = envs.step([3, 4])[4]
    assert [plan.makespan for plan in info["plan"]] == list(info["makespan"])


def test_the_released_networks_map_observations_to_logits():
    points = torch.from_numpy(np.random.default_rng(0).random((2, 6, 2), np.float32))
    assert released("agents:GraphEncoder")(8, 1)(points).shape == (2, 6, 8)
    assert released("agents:AssignPolicy")(4)({"points": points}).shape == (2, 5, 4)
    assert released("agents:InsertPolicy").environment == "insert"


def test_the_version_1_plan_opens_whole():
    released("core:write_plan")(released("core:read_plan")(DATA / "plan-v1.json"), "again.json")
    stored, again = (json.loads(Path(path).read_bytes()) for path in (DATA / "plan-v1.json", "again.json"))
    for document in (stored, again):
        document["makespan"] = round(document["makespan"], 6)
        for tour in document["tours"]:
            tour["length"] = round(tour["length"], 6)
    assert again == stored


@pytest.mark.parametrize("policy", ["rl", "rl-insert"])
def test_the_version_1_checkpoints_resume_with_every_weight(cli, policy):
    path = DATA / f"{policy}-v1.ckpt"
    stored = torch.load(path, weights_only=True)
    cli(f"train out=same steps={stored['step']}", Path(f"resume={path}"))
    again = torch.load("same/last.ckpt", weights_only=True)
    torch.testing.assert_close(again["weights"], stored["weights"], rtol=0, atol=0)
    torch.testing.assert_close(again["optimizer"]["state"], stored["optimizer"]["state"], rtol=0, atol=0)


def test_the_command_line_runs_under_its_first_module_name(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["dubins-mtsp", "--version"])
    monkeypatch.delitem(sys.modules, "dubins_mtsp.planner.cli", raising=False)
    with pytest.raises(SystemExit):
        runpy.run_module("dubins_mtsp.planner.cli", run_name="__main__")
    assert capsys.readouterr().out.startswith("dubins-mtsp ")
