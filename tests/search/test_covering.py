"""Off the grid, a target counts as visited wherever the track crosses its disc."""

import math
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from checkers import checked_duration
from scipy.optimize import minimize
from support import DEMANDS, airspace_instance, random_instance

from dubins_mtsp.core import Instance, read_plan, write_plan
from dubins_mtsp.core.geometry.passing import passing
from dubins_mtsp.core.geometry.track import Track, piece_of_turn
from dubins_mtsp.core.geometry.wind import Path, VehicleKind
from dubins_mtsp.planner import solve

OTHERS = [name for name in DEMANDS if name != "ranges"]
MIXES = [mix for count in (0, 1, 4) for mix in combinations(OTHERS, count)]


def with_ranges(instance, ranges):
    return replace(instance, ranges=ranges, headings="continuous")


@pytest.mark.parametrize("wind", [0, 0.4])
def test_a_path_passes_nearest_where_its_samples_do(wind):
    random = np.random.default_rng(0)
    kind = VehicleKind.of(radius=1, drift_x=wind, upwind=1 / (1 - wind))
    excesses = []
    for case in range(300):
        # Every other path has a straight in place of its middle turn.
        heading, first, middle, last = random.uniform(-5, 5, 4) * [1, 1, case % 2, 1]
        straight = 0.0 if middle else random.uniform(0, 4)
        point = random.uniform(-4, 4, 2)
        between = piece_of_turn(middle) if middle else ("S", straight)
        pieces = (piece_of_turn(first), between, piece_of_turn(last))
        track = Track((0, 0, heading), 1, pieces, (wind, 0))
        path = Path(track.length, first, straight, middle, last)

        start = np.array([0, 0, heading, math.sin(heading), math.cos(heading)])
        found = passing(kind, start, start, path, *point)
        place = track.poses_at(np.interp([found.station], range(4), track.marks))[0, :2]
        assert (found.x, found.y) == pytest.approx(place)
        assert found.squared_distance == pytest.approx(math.dist(place, point) ** 2)

        samples = track.poses_at(np.linspace(0, track.length, 3000))[:, :2]
        least_sampled_gap = np.linalg.norm(samples - point, axis=1).min()
        excesses.append(math.dist(place, point) - least_sampled_gap)
    assert np.quantile(excesses, 0.9 if wind else 1) < 1e-5


def test_discs_along_the_way_cost_nothing():
    points = [(0, 0), (10, 0), *((x, 0.9 * (-1) ** x) for x in range(1, 9))]
    narrow = with_ranges(Instance(points, 1, 0), 1)
    assert solve(narrow, iterations=2000).makespan == pytest.approx(18, 1e-5)
    reaching_the_depot = with_ranges(Instance(points, 2, 1), 11)
    assert solve(reaching_the_depot, iterations=2000).makespan == 0


def test_one_turn_covers_the_discs_around_it():
    angles = np.arange(1, 12) * math.tau / 12
    points = [(0, 0), *np.column_stack([1.2 * np.sin(angles), 1 - 1.2 * np.cos(angles)])]
    plan = solve(with_ranges(Instance(points, 1, 1), 0.21), iterations=20_000)
    assert plan.makespan == pytest.approx(math.tau, 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_straight_tours_are_as_short_as_the_best_of_all_orders(seed):
    random = np.random.default_rng(seed)
    points = random.random((5, 2))
    ranges = np.append(0, random.uniform(0.05, 0.3, 4))

    def shortest(order):
        def length(places):
            steps = np.diff(np.vstack([points[0], places.reshape(-1, 2), points[0]]), axis=0)
            return np.sqrt((steps**2).sum(axis=1) + 1e-12).sum()

        def slack(places):
            offsets = places.reshape(-1, 2) - points[order]
            return ranges[order] ** 2 - (offsets**2).sum(axis=1)

        within_ranges = {"type": "ineq", "fun": slack}
        return minimize(length, points[order].ravel(), constraints=within_ranges, tol=1e-10).fun

    orders = [list(order) for order in permutations(range(1, 5)) if order[0] < order[-1]]
    best = min(shortest(order) for order in orders)
    plan = solve(with_ranges(Instance(points, 1, 0), ranges), iterations=20_000)
    assert plan.makespan == pytest.approx(best, 1e-4)


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_wide_ranges_are_flown_as_stated_in_every_mix(mix):
    seed = MIXES.index(mix)
    narrow = with_ranges(airspace_instance(seed, mix, targets=25, headings=8), None)
    if seed % 3 == 0 and not narrow.fleet:
        narrow = replace(narrow, radius=0)
    ranges = np.random.default_rng(seed).choice([0, 0.05, 0.15, 0.25], 26) * narrow.scale
    plan = solve(with_ranges(narrow, ranges), iterations=4000)
    assert plan.duration < solve(narrow, iterations=4000).duration
    write_plan(plan, "plan.json")
    assert read_plan("plan.json") == plan
    assert checked_duration("plan.json") == pytest.approx(plan.duration)
    assert plan.history[-1][1] == pytest.approx(plan.duration, 1e-4)
    assert solve(plan.instance, iterations=500, start=plan).rank <= plan.rank


def test_a_wider_range_gives_no_clearly_longer_plan():
    instance = random_instance(0, 30, 2)
    lengths = []
    for share in (0, 0.002, 0.02, 0.05, 0.1, 0.2, 0.4):
        plan = solve(with_ranges(instance, share * instance.scale), iterations=12_000)
        lengths.append(plan.makespan)
    assert lengths[1] < 1.02 * lengths[0]  # a range this small gains less than two seeds differ by
    assert lengths[1:] == sorted(lengths[1:], reverse=True)


def test_the_plan_does_not_depend_on_the_cores():
    plain = random_instance(1, 30, 2)
    instance = with_ranges(plain, 0.05 * plain.scale)
    assert solve(instance, iterations=3000, workers=1) == solve(instance, iterations=3000, workers=2)


@pytest.mark.parametrize("radius", [0, 0.1])
@pytest.mark.parametrize("limit", [{"iterations": 0}, {"time_limit": 1e-4}, {"iterations": 3000}], ids=str)
def test_targets_may_share_a_place_with_each_other_or_the_depot(radius, limit):
    points = [(0, 0), (0, 0), (1, 1), (1, 1), (1, 1), (0, 1)]
    ranges = [0, 0, 0, 0, 0.5, 0.1]
    plan = solve(with_ranges(Instance(points, 3, radius), ranges), **limit)
    assert plan.makespan >= 2 * math.sqrt(2) - 1e-9
    if "iterations" in limit:
        assert plan.makespan <= 2 * math.sqrt(2) + 1 + 7 * radius
