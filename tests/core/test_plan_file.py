import json
from pathlib import Path

import numpy as np
import pytest
from checkers import checked_makespan
from support import ROOT, random_instance, shared

from dubins_mtsp.core import InputError, Instance, bundled_instance, bundled_names, read_plan, write_plan
from dubins_mtsp.core.helpers.files import atomic_path
from dubins_mtsp.core.plan_file import plan_json
from dubins_mtsp.planner import read_instance, solve


@pytest.fixture(scope="module")
def plan():
    instance = random_instance(0, targets=6, vehicles=8, headings=7, depot_heading_deg=20, speed=3)
    return solve(instance, "sweep")


def test_a_plan_survives_its_file_whole(plan):
    write_plan(plan, "new/plan.json")
    assert plan_json(read_plan("new/plan.json")) == plan_json(plan)


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_plan_with_paths_opens_whole(version):
    path = ROOT / "tests" / "data" / f"plan-v{version}.json"
    stored = json.loads(path.read_text())
    again = plan_json(read_plan(path))
    assert again["instance"] == stored["instance"]
    assert again["duration"] == pytest.approx(stored["duration"], rel=1e-12)
    for key in ("path", "vehicle", "launch"):
        assert [tour.get(key) for tour in again["tours"]] == [tour.get(key) for tour in stored["tours"]]


def test_a_stored_version_1_plan_opens_whole():
    path = ROOT / "tests" / "data" / "plan-v1.json"
    stored = json.loads(path.read_text())
    again = plan_json(read_plan(path))
    assert again["makespan"] == pytest.approx(stored.pop("makespan"), rel=1e-12)
    assert [tour["visits"] for tour in again["tours"]] == [tour["visits"] for tour in stored.pop("tours")]
    assert {key: again[key] for key in stored} == stored


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda document: document.update(version=5), "version 5"),
        (lambda document: document.update(format="other"), "not a dubins-mtsp plan"),
        (lambda document: document.update(makespan=0.1), "makespan is given as 0.1"),
        (lambda document: document.update(lower_bound=99), "exceeds"),
        (lambda document: document["tours"].pop(), "7 tours for 8 vehicles"),
        (lambda document: document["tours"][0]["visits"].clear(), "visited 0 times"),
        (lambda document: document["tours"][0]["visits"][0].update(id="nowhere"), "'nowhere'"),
        (lambda document: document["tours"][0]["visits"][0].update(heading_deg=1), "length of tour 1"),
        (lambda document: document["instance"]["targets"][0].update(x="3"), "x of '2'"),
        (lambda document: document["instance"].pop("depot"), "depot"),
    ],
)
def test_a_damaged_plan_is_refused_with_the_cause(plan, damage, message):
    document = plan_json(plan)
    damage(document)
    Path("plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        read_plan("plan.json")


def test_a_failed_write_leaves_the_old_file_and_nothing_else():
    Path("kept.txt").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path("kept.txt") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("kept.txt", "old")]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": [[0, 0]]}, "no targets"),
        ({"points": [[0, 0], [np.nan, 1]]}, "point 2"),
        ({"points": [1, 2, 3]}, "rows of two"),
        ({"points": np.zeros((20_002, 2))}, "limit is 20,000"),
        ({"vehicles": 0}, "vehicles"),
        ({"vehicles": 1.5}, "vehicles"),
        ({"radius": -1}, "radius"),
        ({"headings": "many"}, "headings"),
        ({"ids": ("a", "a")}, "more than once"),
    ],
)
def test_an_instance_is_checked_on_construction(changes, message):
    arguments = {"points": [[0, 0], [1, 1]], "vehicles": 1, "radius": 1} | changes
    with pytest.raises(InputError, match=message):
        Instance(**arguments)


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_points_are_tsplibs(name):
    original = read_instance(shared(f"tsplib/{name}.tsp"), radius=0)
    assert (bundled_instance(name).points == original.points).all()
    assert bundled_instance(name).ids == original.ids


@pytest.mark.parametrize("name", bundled_names())
def test_the_best_known_plans_are_true_plans_for_the_benchmark(name):
    path = ROOT / "benchmarks" / "stored" / "best_plans" / f"{name}.json"
    plan = read_plan(path)
    instance = bundled_instance(name)
    assert (plan.instance.points == instance.points).all()
    assert plan.instance.radius == instance.radius
    assert plan.instance.vehicles == 3
    assert plan.instance.depot_heading_deg == 0
    for tour in plan.tours:
        assert all(heading % 45 == 0 for heading in tour.headings_deg)
    assert checked_makespan(path) == pytest.approx(plan.makespan)
