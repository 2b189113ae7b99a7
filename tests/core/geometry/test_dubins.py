import csv
import math
from itertools import product

import numpy as np
import pytest
from support import random_instance, shared

from dubins_mtsp.core import InputError, Instance, shortest_path
from dubins_mtsp.core.engine.costs import block_offset
from dubins_mtsp.core.engine.exact_table import exact_table
from dubins_mtsp.core.engine.leg_models import build_costs, cached_costs


def random_legs(count):
    random = np.random.default_rng(0)
    for _ in range(count):
        start, goal = random.uniform([-3, -3, 0], [3, 3, math.tau], (2, 3))
        radius = 10 ** random.uniform(-1.5, 0.7)
        yield start, goal, radius


def test_lengths_and_words_match_pydubins():
    with shared("benchmarks/dubins_lengths.csv").open() as file:
        _, *rows = csv.reader(file)
    for *numbers, word, length in rows:
        x0, y0, heading0, x1, y1, heading1, radius = map(float, numbers)
        path = shortest_path((x0, y0, heading0), (x1, y1, heading1), radius)
        assert path.word == word
        assert path.length == pytest.approx(float(length), rel=1e-9)


def test_lengths_match_ompl():
    base = pytest.importorskip("ompl.base")
    words = set()
    for start, goal, radius in random_legs(1500):
        space = base.DubinsStateSpace(radius)
        states = space.allocState(), space.allocState()
        for state, (x, y, heading) in zip(states, (start, goal), strict=True):
            state.setX(x)
            state.setY(y)
            state.setYaw(heading)
        path = shortest_path(start, goal, radius)
        words.add(path.word)
        assert path.length == pytest.approx(space.distance(*states), rel=1e-9)
    assert len(words) == 6


@pytest.mark.parametrize("offset", [0, 5_000_000])
@pytest.mark.parametrize(
    ("start", "goal", "length"),
    [
        ((0, 0, 1), (0, 0, 1), 0),
        ((0, 0, 0), (0, 0, math.tau), 0),
        ((0, 0, 0), (7, 0, 0), 7),
        ((0, 0, math.pi / 4), (3, 3, math.pi / 4), math.sqrt(18)),
        ((0, 0, 0), (1, 1, math.pi / 2), math.pi / 2),
        ((0, 0, 0), (0, -2, math.pi), math.pi),
        ((0, 0, 0), (2, 2, 0), math.pi),
        ((0, 0, 0), (0, 0, math.pi), 7 * math.pi / 3),
        ((0, 0, 0), (-1, 0, 0), 1 + math.tau),
    ],
)
def test_degenerate_legs_have_their_closed_forms(start, goal, length, offset):
    moved = [(x + offset, y - offset, heading) for x, y, heading in (start, goal)]
    assert shortest_path(*moved, 1).length == pytest.approx(length, abs=1e-9)


def test_segments_lead_to_the_goal_and_samples_end_exactly_on_it():
    for start, goal, radius in random_legs(300):
        path = shortest_path(start, goal, radius)
        x, y, heading = path.poses_at([path.length])[0]
        assert (x, y, math.cos(heading - goal[2])) == pytest.approx((*goal[:2], 1), abs=1e-9)
        poses = path.sample(0.02)
        assert (poses[[0, -1]] == [start, goal]).all()
        chords = np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1)
        assert chords.sum() == pytest.approx(path.length, rel=1e-4)


def test_radius_zero_is_a_straight_line():
    path = shortest_path((0, 0, 2), (3, 4, 5), 0)
    assert path.length == 5
    assert path.poses_at([2.5])[0, :2] == pytest.approx([1.5, 2])


@pytest.mark.parametrize("radius", [-1, math.nan])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(InputError, match="radius"):
        shortest_path((0, 0, 0), (1, 1, 1), radius)


def instances_for_the_vector_kernel():
    for headings in (1, 5, 8, 12, 17):
        yield random_instance(headings, 12, 1, 0.2, headings=headings, depot_heading_deg=33)
    for radius in (1e-5, 30):
        yield random_instance(1, 12, 1, radius)
    # On a lattice, many legs lie exactly on a jump of the length.
    lattice = np.array([*product(range(4), repeat=2), (1, 1)], float)
    for offset, radius in product((0, 3e6), (0.5, 1, 2)):
        yield Instance(lattice + offset, 1, radius)


def costs_with_a_tiny_cache(instance):
    return cached_costs(instance, instance.grid_deg, legs_per_node=1)


@pytest.mark.parametrize("build", [build_costs, costs_with_a_tiny_cache])
@pytest.mark.parametrize("instance", list(instances_for_the_vector_kernel()))
def test_the_vector_kernel_agrees_with_the_scalar_geometry(instance, build):
    costs = build(instance)
    exact = np.roll(exact_table(instance), -1, axis=(0, 1))  # the depot's node comes last
    for start, goal in np.ndindex(costs.nodes, costs.nodes):
        offset = block_offset(costs, 0, start, goal)
        block = costs.blocks[offset : offset + costs.headings * costs.width]
        lengths = block.reshape(costs.headings, -1)[:, : costs.headings] * costs.scale
        assert np.allclose(lengths, exact[start, goal], rtol=3e-7, atol=1e-8)
