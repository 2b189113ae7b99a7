from itertools import product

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


def assert_ring_is(cycle, ring, costs):
    ranked = sorted(range(costs.nodes), key=lambda node: rings.rank(ring, node))
    assert legs(ranked) == legs(cycle)
    for direction in (1, -1):
        beside = [rings.beside(ring, node, direction) for node in ranked]
        assert beside == np.roll(ranked, -direction).tolist()

    from_the_depot = np.roll(cycle, -cycle.index(costs.targets))
    points = costs.points[from_the_depot]
    leg_lengths = np.linalg.norm(points - np.roll(points, -1, axis=0), axis=1)
    depots = np.flatnonzero(from_the_depot >= costs.targets)
    tour_lengths = np.add.reduceat(leg_lengths, depots)
    rings.measure(costs, ring)
    assert sorted(ring.lengths) == pytest.approx(sorted(tour_lengths))


@pytest.mark.parametrize("vehicles", [1, 4])
def test_the_ring_follows_a_plain_list_through_reversals_and_undoing(vehicles):
    costs = build_costs(random_instance(0, 30, vehicles, 0))
    random = np.random.default_rng(vehicles)
    tours = empty_tours(costs)
    set_tours(costs, tours, np.array_split(random.permutation(30), vehicles))
    ring = rings.new_ring(costs)
    rings.read_tours(costs, tours, ring)
    cycle = ring.order[: costs.nodes].tolist()
    saved = cycle
    rings.save(ring, rings.BEFORE_KICK)

    for step in range(1, 400):
        direction = random.choice([-1, 1])
        cycle = np.roll(cycle[::direction], random.integers(costs.nodes)).tolist()
        stop = int(random.integers(2, costs.nodes))
        rings.reverse(ring, cycle[0], cycle[1], cycle[stop - 1])
        cycle[1:stop] = cycle[1:stop][::-1]
        if step % 7 == 0:
            rings.restore(ring, rings.BEFORE_KICK)
            cycle = saved
        if step % 30 == 0:
            rings.settle(costs, ring)
        if step % 5 == 0:
            rings.save(ring, rings.BEFORE_KICK)
            saved = list(cycle)
        assert_ring_is(cycle, ring, costs)


def test_a_shuffled_lattice_is_solved():
    lattice = list(product(range(30), range(20)))
    points = np.random.default_rng(0).permutation(lattice)
    assert solve(Instance(points, 1, 0), iterations=100_000).makespan == pytest.approx(600)


@pytest.mark.parametrize("points", [[(3, 4)] * 600, [(x, 0) for x in range(600)], [(3, 4), (3, 9)] * 300])
@pytest.mark.parametrize("radius", [0, 1])
def test_points_in_one_place_or_one_line_are_planned(points, radius):
    instance = Instance(points, 2, radius)
    round_trip = 2 * np.ptp(instance.points, axis=0).max()
    makespan = solve(instance, iterations=20_000).makespan
    assert round_trip <= makespan <= round_trip + 14 * radius + 1e-6


def test_the_kept_plans_beat_the_published_records():
    table = np.genfromtxt(shared("benchmarks/records.csv"), None, delimiter=",", names=True, encoding="ascii")
    records = {f"{row['instance']}-{row['vehicles']}": row["record"] for row in table}
    with np.load(ROOT / "benchmarks" / "stored" / "record_plans.npz") as kept:
        assert kept.files
        for key, rows in kept.items():
            name, vehicles = key.split("-")
            points = read_instance(shared(f"tsplib/{name}.tsp"), radius=0).points
            assert sorted(rows) == [0] * int(vehicles) + list(range(1, len(points)))

            steps = np.diff(points[[0, *rows]], axis=0)
            flown = np.linalg.norm(steps, axis=1).cumsum()
            tour_lengths = np.diff([0, *flown[rows == 0]])
            assert tour_lengths.max() < records[key]
