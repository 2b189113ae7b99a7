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
from dubins_mtsp.core.geometry.wind import PATH_LENGTH


def among_stars(seed, side, targets, radius, **settings):
    """Return a star of twelve corners in each cell of a grid, and sites on the cells' corners."""
    random = np.random.default_rng(seed)
    angles = np.arange(12) * np.pi / 6
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    zones = []
    for cell in product(range(side), repeat=2):
        centre = np.add(cell, 0.5)
        arm_lengths = random.uniform(0.2, 0.42, (12, 1))
        zones.append(Zone(polygon=centre + arm_lengths * directions))
    corners = list(product(range(side + 1), repeat=2))
    points = random.permutation(corners)[: targets + 1]
    return Instance(points, 1, radius, zones=zones, headings=4, **settings)


def test_the_heap_sorts():
    keys = np.random.default_rng(0).random(200)
    heap = np.zeros(201, np.int64)
    for index, key in enumerate(keys):
        push(heap, key, index)
    assert [pop(heap) for _ in keys] == keys.argsort().tolist()


def visibility_graph(instance):
    """Return the distances between the sites and the zones' corners, or 0 where a zone is between them."""
    places = np.concatenate([instance.points, *(zone.polygon for zone in instance.zones)])
    polygons = [shapely.Polygon(zone.polygon) for zone in instance.zones]
    walls = shapely.union_all(polygons).buffer(-1e-9)
    shapely.prepare(walls)

    pairs = np.array(list(combinations(range(len(places)), 2)))
    lines = shapely.linestrings(places[pairs])
    is_hidden = shapely.intersects(walls, lines)
    graph = np.zeros((len(places), len(places)))
    starts, ends = pairs.T
    graph[starts, ends] = np.where(is_hidden, 0, shapely.length(lines))
    return graph


@pytest.mark.parametrize("seed", range(3))
def test_straight_legs_are_the_shortest_in_the_visibility_graph(seed):
    instance = among_stars(seed, side=4, targets=6, radius=0)
    shortest = csgraph.dijkstra(visibility_graph(instance), directed=False, indices=range(7))[:, :7]
    table = modelled_table(build_costs(instance), 0)
    assert table[:, :, 0, 0] * instance.scale == pytest.approx(shortest, rel=1e-4)


def lengths_between_gates(roadmap):
    """Return the shortest length from each gate to each, over the links that have been found."""
    links = roadmap.links
    gates, link_indices = np.nonzero(links.gates)
    next_gates = links.gates[gates, link_indices] - 1
    graph = np.zeros((roadmap.gate_count, roadmap.gate_count))
    graph[gates, next_gates] = links.lengths[gates, link_indices, 0]
    return csgraph.dijkstra(graph)


def linked_gates(links, index, state):
    """Return the gates that a set of poses is linked with, and the links' lengths for one of its poses."""
    is_link = links.gates[index] > 0
    return links.gates[index, is_link] - 1, links.lengths[index, is_link, state]


@pytest.mark.parametrize("wind", [(0, 0), (0.2, -0.1)])
def test_a_block_holds_the_shortest_paths_over_the_links(wind):
    costs = build_costs(among_stars(0, side=2, targets=4, radius=0.06, clearance=0.02, wind=wind))
    table = modelled_table(costs, 0)
    model = row_of(costs.models, 0)
    between = lengths_between_gates(model.roadmap)
    for start, goal, start_state, goal_state in product(range(4), repeat=4):
        first_gates, first_lengths = linked_gates(model.links, 2 * start, start_state)
        last_gates, last_lengths = linked_gates(model.links, 2 * goal + 1, goal_state)
        detours = between[np.ix_(first_gates, last_gates)] + first_lengths[:, None] + last_lengths

        poses = model.poses[[start, goal], [start_state, goal_state]]
        direct = flown_paths(model.obstacles, poses)[0, PATH_LENGTH]
        least = min(direct, detours.min(initial=BLOCKED))
        assert table[start + 1, goal + 1, start_state, goal_state] == pytest.approx(least, rel=1e-5)


def test_threads_that_fill_one_cache_agree_with_one_thread():
    instance = among_stars(1, side=3, targets=12, radius=0.05, clearance=0.01)
    shared = build_costs(instance)
    tables = map_threads(lambda _: modelled_table(for_one_thread(shared), 0), range(4), workers=4)
    expected = modelled_table(cached_costs(instance, instance.grid_deg), 0)
    assert np.array_equal(tables, [expected] * 4)
    filled_blocks = shared.owners[-1]
    assert filled_blocks == 13**2


def test_only_the_gates_near_a_flight_are_linked():
    crowd = among_stars(2, side=8, targets=1, radius=0.05, clearance=0.01)
    instance = Instance([(0, 0), (1, 1)], 1, 0.05, zones=crowd.zones, clearance=0.01)
    assert best_headings(instance, [[1]]).makespan > 2 * 2**0.5
    links = build_costs(instance).models.roadmap.links
    assert 0 < links.is_found.mean() < 0.1
