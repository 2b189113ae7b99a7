"""Sets of instances as the field writes them, and the streams that random ones come from."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree
from support import column

from dubins_mtsp.agents.learners.data import TrainingData
from dubins_mtsp.cli.configuration import composed
from dubins_mtsp.core import InputError
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.envs.distributions import DISTRIBUTIONS
from dubins_mtsp.evaluation.instances import instances_of
from dubins_mtsp.planner.readers.datasets import read_dataset

pytestmark = pytest.mark.usefixtures("cells_in_threads", "no_pictures")
POINTS = np.random.default_rng(0).random((3, 5, 2))
FOLDER = "evaluate test_set=set radius=0 vehicles=1 jobs=1 out=out"


def write_folder(count):
    """The instance with the number n has the makespan 2 n."""
    Path("set").mkdir()
    for number in range(1, count + 1):
        Path(f"set/case{number}.txt").write_text(f"0 0\n{number} 0\n")


def numbers(name):
    return list(map(float, column("out/results.csv", name)))


def test_a_folder_is_counted_as_people_count(cli):
    write_folder(11)
    rows = [
        {"method": "theirs", "instance": index, "tours": [[1]], "seconds": index + 1} for index in range(11)
    ]
    Path("plans.jsonl").write_text("\n".join(map(json.dumps, rows)))
    cli(FOLDER, "methods=[] plans=plans.jsonl")
    assert numbers("makespan") == [2 * seconds for seconds in numbers("seconds")]
    cli(FOLDER, "methods=[] plans=plans.jsonl first=2")
    assert column("out/results.csv", "instance") == ["case1", "case2"]


def test_a_benchmarks_solutions_and_notes_are_named_and_not_read(caplog):
    write_folder(2)
    for name in ("case1.sol", "case2.opt.tour", "README.txt", "case2_solution.txt", "LICENSE"):
        Path("set", name).write_text("Route #1: 1\nCost 2\n")
    Path("set/solutions").mkdir()
    Path("set/solar-farm.txt").write_text("0 0\n1 1\n")
    instances = read_dataset(Path("set"), "", radius=0)
    assert [instance.name for instance in instances] == ["case1", "case2", "solar-farm"]
    assert "case1.sol" in caplog.text and "1 more" in caplog.text


@pytest.mark.parametrize(
    "arrays",
    [
        {"locs": POINTS},
        {"locs": POINTS[:, 1:], "depot": POINTS[:, 0], "demand": np.ones((3, 4))},
        {"locs": POINTS[:, 1:], "depot": POINTS[:, :1]},
        {"locs": POINTS[:, 1:], "depots": POINTS[:, [0, 0, 0]]},
    ],
)
@pytest.mark.parametrize(
    ("agents", "expected"), [(2, [2, 2, 2]), ([1, 4, 2], [1, 4, 2]), ([[1], [4], [2]], [1, 4, 2])]
)
def test_the_fields_keys_are_read(arrays, agents, expected, caplog):
    np.savez("set.npz", num_agents=agents, **arrays)
    instances = list(read_dataset(Path("set.npz"), "", radius=0))
    assert np.array_equal([instance.points for instance in instances], POINTS)
    assert [instance.vehicles for instance in instances] == expected
    assert ("demand" in caplog.text) == ("demand" in arrays)
    assert read_dataset(Path("set.npz"), "", radius=0, vehicles=7)[0].vehicles == 7
    assert "replaces the num_agents" in caplog.text


@pytest.mark.parametrize(
    ("separator", "before", "after"),
    [
        (" ", "", ""),
        (" ", "", " output 1 2 3 4 5 1"),
        (",", "depot,", ",capacity,30"),
        (", ", "", ""),
        ("\t", "", ""),
    ],
)
def test_text_has_an_instance_on_each_line(separator, before, after):
    lines = [before + separator.join(map(str, points.ravel().tolist())) + after for points in POINTS]
    Path("set.txt").write_text("\r\n".join(lines) + "\r\n\r\n", encoding="utf-8-sig")
    instances = read_dataset(Path("set.txt"), "", radius=0)
    assert np.array_equal([instance.points for instance in instances], POINTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0\n1 1\n2 2\n", "line 1: a set in text needs a whole instance"),
        ("0 0 1 1 2 2\n0 0 1 1 2 2 3\n", "line 2: its 7 numbers are not pairs"),
        ("0 0 1 1 2 2 3..5 4\n", "'3..5' is not a number"),
        ("0 0 1 1 2 nan\n", "finite"),
        ("0,5 0,5 1,5 1,5 2,5 2,5\n", "decimal marks"),
        ("\n", "empty"),
    ],
)
def test_faulty_text_gets_one_line(text, cause):
    Path("set.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_dataset(Path("set.txt"), "", radius=0)


@pytest.mark.parametrize(
    "text", ["name,makespan\ncase2,2\ncase1.txt,1.6\ncase3,9\n", "1.6\n2\n9\n", "case1 : 1.6\ncase2\t2"]
)
def test_gaps_are_to_a_users_best_known_values(cli, text):
    write_folder(3)
    Path("set/values.csv").write_text(text)
    assert "best known" in cli(FOLDER, "methods=sweep best_known=set/values.csv first=2").out
    assert numbers("gap") == pytest.approx([25, 100])


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        ("case1,2\n", "", "no value for case2"),
        ("2\n", "", "1 values for 2 instances"),
        ("case1,2\ncase2,none\n", "", "line 2 does not end in a number"),
        ("case1,2\ncase2,0\n", "", "above 0"),
        ("case1,2\ncase1,3\ncase2,1\n", "", "two values for case1"),
        ("2\n4\n", "first=3", "more than the 2 instances"),
    ],
)
def test_faulty_best_known_values_get_one_line(refused, text, settings, cause):
    write_folder(2)
    Path("values.csv").write_text(text)
    assert cause in refused(FOLDER, "methods=sweep best_known=values.csv", settings)


def test_no_small_seed_draws_a_held_out_instance():
    generator = InstanceGenerator()
    evaluated = instances_of(composed("evaluate", ["config=random", "random_instances=16"]), generator)
    validated = TrainingData(generator, 16).validation_instances()
    held_out = set()
    for instance in (*evaluated, *validated):
        held_out.update(instance.points.ravel().tolist())
    assert len(held_out) == 32 * 21 * 2
    for seed in range(200):
        assert held_out.isdisjoint(np.random.default_rng(seed).random(2000).tolist())


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_distribution_fills_its_box_in_its_own_way(name):
    generator = InstanceGenerator(targets=199, box=(10, 20, 30, 60), distribution=name)
    instances = generator.draw(np.random.default_rng(0), 20)
    points = np.array([instance.points for instance in instances])
    clouds = (points - (10, 20)) / (20, 40)  # with the box as the unit square
    assert clouds.min() >= 0 and clouds.max() <= 1
    spacings = np.array([KDTree(cloud).query(cloud, [2])[0] for cloud in clouds])
    assert spacings.min() > 0
    # Clark and Evans: between n uniform points, the nearest is 1 / (2 sqrt n) away, and more at the edges.
    ratio = spacings.mean() * 2 * np.sqrt(200)
    assert (1 < ratio < 1.06) == (name == "uniform")


def test_a_distribution_is_a_setting_of_both_commands(cli, refused):
    cli("train config=smoke config.distribution=ring steps=1")
    cli("evaluate config=smoke config.distribution=grid methods=sweep jobs=1")
    assert "did you mean clusters" in refused("train config.distribution=cluster")
