import numpy as np
import pytest
from support import ROOT, random_instance, shared

from dubins_mtsp.core import Instance
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.engine.tours import empty_tours, set_tours
from dubins_mtsp.planner import read_instance, solve
from dubins_mtsp.search.moves import ring as rings


def legs(cycle):
    return {frozenset(leg) for leg in zip(cycle, np.roll(cycle, -1), strict=True)}


@pytest.mark.parametrize("vehicles", [1, 4])
def test_the_ring_follows_a_plain_list_through_reversals_and_undoing(vehicles):
    costs, random = build_costs(random_instance(0, 30, vehicles, 0)), np.random.default_rng(vehicles)
    tours, ring, nodes = empty_tours(costs), rings.new_ring(costs), costs.nodes
    set_tours(costs, tours, np.array_split(random.permutation(30), vehicles))
    rings.read_tours(costs, tours, ring)
    cycle = saved = ring.order[:nodes].tolist()
    rings.save(ring, 0)
    for step in range(1, 400):
        cycle = np.roll(cycle[:: random.choice([-1, 1])], random.integers(nodes)).tolist()
        stop = int(random.integers(2, nodes))
        rings.reverse(ring, cycle[0], cycle[1], cycle[stop - 1])
        cycle[1:stop] = cycle[1:stop][::-1]
        if step % 7 == 0:
            rings.restore(ring, 0)
            cycle = saved
        if step % 30 == 0:
            rings.settle(costs, ring)
        if step % 5 == 0:
            rings.save(ring, 0)
            saved = list(cycle)

        ranked = sorted(range(nodes), key=lambda node: rings.rank(ring, node))
        assert legs(ranked) == legs(cycle)
        for way in (1, -1):
            assert [rings.beside(ring, node, way) for node in ranked] == np.roll(ranked, -way).tolist()
        line = np.roll(cycle, -cycle.index(30))
        steps = np.linalg.norm(costs.points[line] - costs.points[np.roll(line, -1)], axis=1)
        rings.measure(costs, ring)
        assert sorted(ring.lengths) == pytest.approx(
            sorted(np.add.reduceat(steps, np.flatnonzero(line >= 30)))
        )


def test_a_shuffled_lattice_is_solved():
    points = np.random.default_rng(0).permutation([(x, y) for x in range(30) for y in range(20)])
    assert solve(Instance(points, 1, 0), iterations=100_000).makespan == pytest.approx(600)


@pytest.mark.parametrize("points", [[(3, 4)] * 600, [(x, 0) for x in range(600)], [(3, 4), (3, 9)] * 300])
@pytest.mark.parametrize("radius", [0, 1])
def test_points_in_one_place_or_one_line_are_planned(points, radius):
    instance = Instance(points, 2, radius)
    round_trip = 2 * np.ptp(instance.points, axis=0).max()
    assert round_trip <= solve(instance, iterations=20_000).makespan <= round_trip + 14 * radius + 1e-6


def test_the_kept_plans_beat_the_published_records():
    table = np.genfromtxt(shared("benchmarks/records.csv"), None, delimiter=",", names=True, encoding="ascii")
    records = {f"{row['instance']}-{row['vehicles']}": row["record"] for row in table}
    with np.load(ROOT / "benchmarks" / "stored" / "record_plans.npz") as kept:
        assert kept.files
        for key, rows in kept.items():
            name, vehicles = key.split("-")
            points = read_instance(shared(f"tsplib/{name}.tsp"), radius=0).points
            assert sorted(rows) == [0] * int(vehicles) + list(range(1, len(points)))
            flown = np.linalg.norm(np.diff(points[[0, *rows]], axis=0), axis=1).cumsum()
            assert np.diff([0, *flown[rows == 0]]).max() < records[key]
