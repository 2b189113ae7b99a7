"""Others' data, methods and plans in the evaluation."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, best_length, column

from dubins_mtsp.core import InputError, Instance, best_headings, load_test_set, read_plan
from dubins_mtsp.methods.outside import plan_of_orders
from dubins_mtsp.planner import solve

pytestmark = pytest.mark.usefixtures("cells_in_threads", "no_pictures")
POINTS = np.random.default_rng(0).uniform(0, 100, (2, 4, 2))
EVALUATE = "evaluate test_set=mine.npz vehicles=2 radius=9 jobs=1 out=out"
ROW = {"method": "lkh", "instance": 0, "tours": [[1, 3], [2]]}
METHODS = """
from dataclasses import replace
from dubins_mtsp.core import best_headings

def in_turn(instance, run, first=1):
    return [[first], [row for row in (1, 2, 3) if row != first]]

def either(instance, run, together=True):
    return [[1, 2, 3]] if together else [[1], [2, 3]]

def forgetful(instance, run):
    return [[1], [2]]

def easier(instance, run):
    return best_headings(replace(instance, radius=1), [[1, 2], [3]])

def boastful(instance, run):
    return replace(best_headings(instance, [[1, 2], [3]]), lower_bound=1e9)
"""


@pytest.fixture(autouse=True)
def _own_files(_in_a_scratch_folder):
    np.savez("mine.npz", locs=POINTS)
    Path("own.py").write_text(METHODS)


def write_rows(*rows):
    Path("plans.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))


def makespan(index, *orders):
    return max(best_length(Instance(POINTS[index], 2, 9), order) for order in orders)


def scored(method):
    rows = zip(column("out/results.csv", "method"), column("out/results.csv", "makespan"), strict=True)
    return [float(value) if value else None for name, value in rows if name.startswith(method)]


def test_outside_plans_and_methods_are_scored_beside_ours(cli):
    write_rows(ROW, ROW | {"instance": "mine-1", "tours": [[0, 3, 2, 1, 0]], "seconds": 2})
    result = cli(EVALUATE, "plans=plans.jsonl methods=[{method:own.py:in_turn,first:2},exact]")
    assert scored("lkh") == pytest.approx([makespan(0, [1, 3], [2]), makespan(1, [3, 2, 1])])
    assert scored("in_turn") == pytest.approx([makespan(index, [2], [1, 3]) for index in range(2)])
    assert all(name in result.out for name in ("lkh", "in_turn", "exact"))
    write_rows(ROW | {"tours": [[1, 2, 3]]})
    cli(EVALUATE, "plans=plans.jsonl methods=[]", status=1)
    assert scored("lkh") == [pytest.approx(makespan(0, [1, 2, 3])), None]


def test_false_is_false_on_the_command_line(cli):
    Path("field.csv").write_text("x,y\n0,0\n1,0\n2,1\n0,3\n")
    cli("solve field.csv --radius 0 --method own.py:either --option together=false --out plan.json")
    assert [tour.targets for tour in read_plan("plan.json").tours][:2] == [(1,), (2, 3)]


def test_given_headings_are_flown_as_they_are():
    instance = Instance(POINTS[0], 2, 9)
    plan = plan_of_orders(instance, ROW["tours"], [[45, -90], [0]])
    assert [tour.headings_deg for tour in plan.tours] == [(45, 270), (0,)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tours": [[1], [2]]}, "row 3, with the id '4', is visited 0 times"),
        ({"tours": [[1, 3], [2, 3]]}, "is visited 2 times"),
        ({"tours": [[1], [2], [3]]}, "3 tours for 2 vehicles"),
        ({"tours": [1, 2, 3]}, "a list of rows"),
        ({"instance": 2}, "index"),
        ({"instance": "mine-7"}, "no instance mine-7"),
        ({"headings": [[0, 10], [0]]}, "heading 10 at row 3 is not among"),
        ({"headings": [[0], [0]]}, "a list for each tour"),
    ],
)
def test_a_faulty_row_gets_one_line(refused, change, cause):
    write_rows(ROW | {"instance": 1}, ROW | change)
    line = refused(EVALUATE, "plans=plans.jsonl methods=[sweep]")
    assert cause in line.partition("plans.jsonl: line 2: ")[2]


def test_a_users_method_is_measured_on_the_true_instance(cli):
    instance = Instance(POINTS[0], 2, 9)
    assert solve(instance, "own.py:easier").makespan >= best_headings(instance, [[1, 2], [3]]).makespan
    with pytest.raises(InputError, match="boastful: its lower bound"):
        solve(instance, "own.py:boastful")
    cli(EVALUATE, "methods=[own.py:forgetful,own.py:in_turn+search] iterations=50", status=1)
    assert scored("forgetful") == [None, None] and None not in scored("in_turn+search")


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"points": POINTS}, "needs the key locs, and has points"),
        ({"locs": POINTS[0]}, "of shape (4, 2)"),
        ({"locs": POINTS * [[[1]], [[np.nan]]]}, "instance 1 has a coordinate that is not finite"),
        ({"locs": POINTS.astype(object)}, "not an .npz file of numbers"),
        ({"locs": POINTS, "depot": POINTS[0]}, "depot must be numbers of shape (2, 2)"),
        ({"locs": POINTS, "depots": POINTS[:, :2]}, "several depots"),
        ({"locs": POINTS, "num_agents": [1, 2, 3]}, "num_agents must be one whole number"),
        ({"locs": POINTS, "num_agents": [1.5, 2]}, "num_agents must be one whole number"),
    ],
)
def test_a_faulty_data_file_gets_one_line(refused, arrays, cause):
    np.savez("mine.npz", **arrays)
    assert cause in refused("evaluate test_set=mine.npz radius=9 methods=[sweep]")


def test_a_pickle_is_refused_with_a_line_that_converts_it(refused):
    Path("theirs.pkl").write_bytes(pickle.dumps(POINTS.tolist()))
    exec(refused("evaluate test_set=theirs.pkl radius=9").partition("convert it by: ")[2])
    assert np.array_equal(np.load("theirs.npz")["locs"], POINTS)


def test_instances_come_from_a_folder_or_a_generator(cli):
    Path("folder").mkdir()
    Path("folder/field.csv").write_text("x,y\n0,0\n10,0\n")
    Path("draw.py").write_text("def line(random):\n    return [(0, 0), (0, 7)]\n")
    cli("evaluate test_set=folder radius=0 methods=[sweep] jobs=1 out=out")
    assert scored("sweep") == [20]
    cli("evaluate generator=draw.py:line random_instances=2 radius=0 methods=[sweep] jobs=1 out=out")
    assert scored("sweep") == [14, 14]


def test_the_pyvrp_example_gives_whole_plans():
    routes_for = runpy.run_path(str(ROOT / "examples" / "pyvrp_plans.py"))["routes_for"]
    instance, optimum = load_test_set("uniform20")[0]
    assert optimum <= plan_of_orders(instance, routes_for(instance)).makespan * (1 + 1e-6) < 1.5 * optimum
