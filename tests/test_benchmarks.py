"""The benchmarks use the package's internals, and run too seldom to show when a change breaks them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from mission_support import items_of, mission_for, planned

from dubins_mtsp.core import Instance, Zone, bundled_instance, load_test_set, read_plan, write_plan
from dubins_mtsp.planner import export, solve


def test_a_peer_gets_the_sweep_at_its_true_length(benchmark_script, monkeypatch):
    peers = benchmark_script("peers")
    instance = bundled_instance("ulysses22")
    lengths = []

    def idle(matrix, headings, start, seconds, seed):
        longest = benchmark_script("peer_models").longest(matrix, start)
        lengths.append(longest * instance.scale / 1e5)
        return [(0.0, start)]

    monkeypatch.setitem(peers.PEERS, "idle", idle)
    with ThreadPoolExecutor(1) as pool:
        plan = peers.run_peer("idle", instance, 1, pool)

    makespan = solve(instance, "sweep", effort=0).makespan
    assert lengths[0] == pytest.approx(makespan, rel=1e-4)
    assert plan.makespan == pytest.approx(makespan)


def test_a_plan_is_adopted_by_its_length_on_the_sets_own_instance(benchmark_script, monkeypatch, tmp_path):
    references = benchmark_script("references")
    stored = benchmark_script("stored_orders")
    monkeypatch.setattr(references, "KEPT", tmp_path)
    instance, _ = load_test_set("uniform20")[0]
    good = solve(instance, iterations=2000, workers=1)
    shrunk = solve(replace(instance, points=instance.points / 9), "sweep", effort=0)
    assert shrunk.makespan < good.makespan
    for label, plan in (("good", good), ("shrunk", shrunk)):
        write_plan(plan, tmp_path / f"{instance.name}-{label}.json")

    references.adopt("uniform20", tmp_path)
    kept = stored.read_orders(tmp_path / "uniform20.npz")
    assert list(kept) == [instance.name]
    assert stored.plan_from(instance, kept[instance.name]).makespan == pytest.approx(good.makespan)


def test_a_search_never_loses_a_proven_reference(benchmark_script, monkeypatch, tmp_path, cells_in_threads):
    references = benchmark_script("references")
    stored = benchmark_script("stored_orders")
    points = np.random.default_rng(0).random((11, 2))
    instance = Instance(points, vehicles=3, radius=0.05, headings=8, name="tiny-1")
    monkeypatch.setattr(references, "KEPT", tmp_path)
    monkeypatch.setattr(references, "drawn_instances", lambda _: [instance])

    references.prove("tiny")
    references.improve("tiny", iterations=1, seed=0)
    orders = stored.read_orders(tmp_path / "tiny.npz")
    kept = stored.plan_from(instance, orders[instance.name])
    assert kept.makespan == pytest.approx(solve(instance, iterations=20000).makespan)
    with pytest.raises(SystemExit, match="has no plan of tiny"):
        references.adopt("tiny", tmp_path)


def test_measuring_leaves_the_best_known_plans_alone(benchmark_script, monkeypatch, tmp_path, capsys):
    quality = benchmark_script("quality")
    instance = bundled_instance("ulysses16")
    poor = solve(instance, "sweep", effort=0)
    good = solve(instance, iterations=2000)
    write_plan(poor, tmp_path / "ulysses16.json")
    monkeypatch.setattr(benchmark_script("common"), "BEST_PLANS", tmp_path)
    monkeypatch.setattr(quality, "bundled_names", lambda: ["ulysses16"])
    monkeypatch.setattr(quality, "measured", lambda *_: good)

    quality.grid(None)
    assert f"{good.makespan / poor.makespan - 1:.2%}" in capsys.readouterr().out
    assert read_plan(tmp_path / "ulysses16.json") == poor

    quality.adopt()
    assert read_plan(tmp_path / "ulysses16.json") == good


@pytest.mark.parametrize(("autopilot", "home_rows"), [("px4", 0), ("ardupilot", 1)])
def test_a_plan_file_is_uploaded_with_its_fence(benchmark_script, autopilot, home_rows):
    pytest.importorskip("pymavlink.mavwp")
    square = [(-2000, -2000), (2000, -2000), (2000, 2000), (-2000, 2000)]
    plan = planned(zones=[Zone(polygon=square, kind="keep-in"), Zone(circle=(1500, 1500, 50))])
    exported = export(plan, "qgc", "out", altitude=80, complete=True, autopilot=autopilot)
    mission, fence = benchmark_script("fly").uploads(exported[0], autopilot)

    planned_items = mission_for(plan, autopilot, altitude=80).items
    assert [item.command for item in mission[home_rows:]] == [item.command for item in planned_items]

    # MAV_CMD_NAV_FENCE_..., with the number of corners or the radius.
    keep_in_corner = (5001, 4)
    keep_out_circle = (5004, 50)
    assert [(item.command, item.param1) for item in fence] == [keep_in_corner] * 4 + [keep_out_circle]
    assert len(items_of(plan)) > 10  # pymavlink still reads files, whichever was imported first
