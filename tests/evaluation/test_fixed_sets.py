import hashlib
from itertools import product
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from support import ROOT, column

from dubins_mtsp.core import load_test_set, read_plan
from dubins_mtsp.evaluation.cells import Cell, Outcome, Variant
from dubins_mtsp.evaluation.scores import scores_table
from dubins_mtsp.planner import solve

DIGESTS = {
    "uniform20": "d84f812e5132b06c",
    "uniform50": "eac55c39ee16a4bf",
    "uniform100": "792add241f15d5c5",
    "uniform200": "5e5e43b4c0760552",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_the_instances_never_change(name):
    instances = [instance for instance, _ in load_test_set(name)]
    points = np.array([instance.points for instance in instances], "<f8")
    assert points.shape == (100, int(name.removeprefix("uniform")) + 1, 2)
    assert hashlib.sha256(points.tobytes()).hexdigest()[:16] == DIGESTS[name]
    for instance in instances:
        assert (instance.vehicles, instance.radius) == (3, 0.05)
        assert (instance.headings, instance.depot_heading_deg) == (8, 0)


@pytest.mark.parametrize("name", DIGESTS)
def test_a_kept_plan_reaches_every_best_known_makespan(benchmark_script, name):
    stored = benchmark_script("stored_orders")
    kept = stored.read_orders(ROOT / "benchmarks" / "stored" / "test_set_plans" / f"{name}.npz")
    for instance, best_known in load_test_set(name):
        assert stored.plan_from(instance, kept[instance.name]).makespan <= best_known + 1e-6


def test_a_plug_in_policy_is_scored_against_the_best_known(cli, cells_in_threads, monkeypatch):
    monkeypatch.setattr("dubins_mtsp.core.fixed_sets._SIZE", 4)
    policy = Path(f"policy={ROOT}/examples/rule.py:SectorRule")
    printed = cli("evaluate test_set=uniform20 methods=[policy] effort=0 jobs=1", policy).out
    out = Path("results", "uniform20")
    makespans = [read_plan(out / path).makespan for path in column(out / "results.csv", "plan")]
    references = [best_known for _, best_known in load_test_set("uniform20")]
    assert list(map(float, column(out / "results.csv", "best_known"))) == references
    gaps = 100 * (np.divide(makespans, references) - 1)
    assert gaps.min() > -1e-3
    score = f"+{fmean(gaps):.2f}% ± {stdev(gaps) / 2:.2f}"
    assert score in printed and score in (out / "results.md").read_text(encoding="utf-8")


def test_seeds_are_averaged_first_and_a_missing_plan_means_no_score():
    instances = [instance for instance, _ in load_test_set("uniform20")[:2]]
    plans = {instance: solve(instance, "sweep", effort=0) for instance in instances}
    outcomes = []
    first, second = instances
    best_known = {first: plans[first].makespan, second: plans[second].makespan / 1.1}
    for label, instance, seed in product(("whole", "broken"), instances, (0, 1)):
        cell = Cell(instance, Variant(label, "sweep"), seed, 1, best_known[instance])
        if label == "broken" and instance is second and seed == 1:
            outcomes.append(Outcome(cell, error="no luck"))
        else:
            outcomes.append(Outcome(cell, plans[instance]))
    whole, broken = scores_table("uniform20", outcomes).rows
    assert (whole["gap"], whole["reached"]) == ("+5.00% ± 5.00", "1")
    assert (broken["gap"], broken["notes"]) == ("", "no score, as 1 of 4 plans are missing: no luck")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("test_set=uniform30", "test_set must be one of"),
        ("test_set=[uniform20,uniform50]", "test_set must be one of"),
        ("test_set=uniform20 vehicles=2", "cannot go with vehicles="),
        ("test_set=uniform20 config=pr76", "cannot go with config="),
        ("test_set=uniform20 instances=[pr76]", "cannot go with instances="),
    ],
)
def test_a_test_set_cannot_be_altered(refused, settings, message):
    assert message in refused("evaluate", settings)
    assert not Path("results").exists()
