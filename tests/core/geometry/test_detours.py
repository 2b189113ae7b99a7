"""Legs among many zones, against shapely and SciPy."""

from itertools import combinations, product

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

from dubins_mtsp.core import Instance, Zone, best_headings
from dubins_mtsp.core.compiled.heap import pop, push
from dubins_mtsp.core.compiled.stacking import row_of
from dubins_mtsp.core.compiled.threads import map_threads
from dubins_mtsp.core.engine.costs import for_one_thread
from dubins_mtsp.core.engine.exact_table import modelled_table
from dubins_mtsp.core.engine.flight_models import BLOCKED
from dubins_mtsp.core.engine.leg_models import build_costs, cached_costs
from dubins_mtsp.core.geometry.smoothing import flown_paths


def among_stars(seed, side, targets, radius, **settings):
    """A star of twelve corners in each cell of a grid, and sites on the cells' corners."""
    random, angles = np.random.default_rng(seed), np.arange(12) * np.pi / 6
    arms = np.column_stack([np.cos(angles), np.sin(angles)])
    zones = [
        Zone(polygon=np.add(cell, 0.5) + random.uniform(0.2, 0.42, (12, 1)) * arms)
        for cell in product(range(side), repeat=2)
    ]
    points = random.permutation(list(product(range(side + 1), repeat=2)))[: targets + 1]
    return Instance(points, 1, radius, zones=zones, headings=4, **settings)


def test_the_heap_sorts():
    keys, heap = np.random.default_rng(0).random(200), np.zeros(201, np.int64)
    for index, key in enumerate(keys):
        push(heap, key, index)
    assert [pop(heap) for _ in keys] == keys.argsort().tolist()


@pytest.mark.parametrize("seed", range(3))
def test_straight_legs_are_the_shortest_in_the_visibility_graph(seed):
    instance = among_stars(seed, 4, 6, 0)
    places = np.concatenate([instance.points, *(zone.polygon for zone in instance.zones)])
    walls = shapely.union_all([shapely.Polygon(zone.polygon) for zone in instance.zones]).buffer(-1e-9)
    shapely.prepare(walls)
    pairs = np.array(list(combinations(range(len(places)), 2)))
    lines, graph = shapely.linestrings(places[pairs]), np.zeros((len(places),) * 2)
    graph[tuple(pairs.T)] = shapely.length(lines) * ~shapely.intersects(walls, lines)
    shortest = csgraph.dijkstra(graph, directed=False, indices=range(7))[:, :7]
    found = modelled_table(build_costs(instance), 0)[:, :, 0, 0] * instance.scale
    assert found == pytest.approx(shortest, rel=1e-4)


@pytest.mark.parametrize("wind", [(0, 0), (0.2, -0.1)])
def test_a_block_holds_the_shortest_ways_over_the_links(wind):
    costs = build_costs(among_stars(0, 2, 4, 0.06, clearance=0.02, wind=wind))
    table, model = modelled_table(costs, 0), row_of(costs.models, 0)
    links, count = model.roadmap.links, model.roadmap.gate_count
    graph, (gate, link) = np.zeros((count, count)), np.nonzero(links.gates)
    graph[gate, links.gates[gate, link] - 1] = links.lengths[gate, link, 0]
    between = csgraph.dijkstra(graph)
    for start, goal, row, column in product(range(4), repeat=4):
        exits, entries = model.links.gates[2 * start], model.links.gates[2 * goal + 1]
        ways = between[exits[exits > 0, None] - 1, entries[entries > 0] - 1]
        ways += model.links.lengths[2 * start, exits > 0, row, None]
        ways += model.links.lengths[2 * goal + 1, entries > 0, column]
        direct = flown_paths(model.obstacles, model.poses[[start, goal], [row, column]])[0, 0]
        least = min(direct, ways.min(initial=BLOCKED))
        assert table[start + 1, goal + 1, row, column] == pytest.approx(least, rel=1e-5)


def test_threads_that_fill_one_cache_agree_with_one_thread():
    instance = among_stars(1, 3, 12, 0.05, clearance=0.01)
    shared = build_costs(instance)
    tables = map_threads(lambda _: modelled_table(for_one_thread(shared), 0), range(4), 4)
    assert np.array_equal(tables, [modelled_table(cached_costs(instance, instance.grid_deg), 0)] * 4)
    assert shared.owners[-1] == 13**2


def test_only_the_gates_near_a_flight_are_linked():
    crowd = among_stars(2, 8, 1, 0.05, clearance=0.01)
    instance = Instance([(0, 0), (1, 1)], 1, 0.05, zones=crowd.zones, clearance=0.01)
    assert best_headings(instance, [[1]]).makespan > 2 * 2**0.5
    assert 0 < build_costs(instance).models.roadmap.links.is_found.mean() < 0.1
