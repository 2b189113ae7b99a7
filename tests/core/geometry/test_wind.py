import cmath
import math

import numpy as np
import pytest

from dubins_mtsp.core import shortest_path
from dubins_mtsp.core.geometry.obstacles import obstacles_of
from dubins_mtsp.core.geometry.smoothing import flown_paths
from dubins_mtsp.core.geometry.wind import Path, VehicleKind


def random_legs(count, strongest_wind):
    """Yield two poses, a radius, and the wind's speed and direction. Most are near, where words compete."""
    random = np.random.default_rng(0)
    for _ in range(count):
        positions = random.normal(size=(2, 2)) * random.choice([0.5, 2, 8])
        headings = random.uniform(-3.14, 3.14, 2)
        radius = random.uniform(0.3, 2)
        wind = random.uniform(0, strongest_wind)
        direction = random.uniform(-3.14, 3.14)
        yield np.column_stack([positions, headings]), radius, wind, direction


def quickest(poses, radius, wind, direction):
    drift = cmath.rect(wind, direction)
    kind = VehicleKind.of(radius=radius, drift_x=drift.real, drift_y=drift.imag)
    (row,) = flown_paths(obstacles_of([], kind), poses)
    return Path(*row)


def test_wind_legs_are_never_longer_than_ompls_trochoids():
    base = pytest.importorskip("ompl.base")
    ratios = []
    for poses, radius, wind, direction in random_legs(3000, strongest_wind=0.9):
        space = base.TrochoidStateSpace(radius, wind, direction)
        states = space.allocState(), space.allocState()
        for state, (x, y, heading) in zip(states, poses, strict=True):
            state.setX(x)
            state.setY(y)
            state.setYaw(heading)
        path = quickest(poses, radius, wind, direction)
        ratios.append(path.length / space.distance(*states))
    assert max(ratios) < 1 + 1e-6
    assert np.median(ratios) == pytest.approx(1)


@pytest.mark.parametrize("wind", [0, 1e-12])
def test_in_still_air_they_are_dubins_paths(wind):
    for poses, radius, _, direction in random_legs(1500, strongest_wind=0):
        path = quickest(poses, radius, wind, direction)
        assert path.length == pytest.approx(shortest_path(*poses, radius).length, rel=1e-9)


def end_in_still_air(start, path, radius):
    """Return where the path ends, as a complex number, and its last heading."""
    x, y, heading = start
    place = complex(x, y)
    for turn, straight in ((path.first, path.straight), (path.middle, 0), (path.last, 0)):
        to_centre = 1j * np.sign(turn) * radius
        centre = place + to_centre * cmath.rect(1, heading)
        heading += turn
        place = centre - to_centre * cmath.rect(1, heading)
        place += cmath.rect(straight, heading)
    return place, heading


@pytest.mark.parametrize("shrink", [1, 1e-6, 0])
def test_every_path_reaches_its_goal(shrink):
    for poses, full_radius, wind, direction in random_legs(1500, strongest_wind=0.98):
        radius = full_radius * shrink
        path = quickest(poses, radius, wind, direction)
        turned = abs(path.first) + abs(path.middle) + abs(path.last)
        assert path.length == pytest.approx(path.straight + radius * turned)

        start, (goal_x, goal_y, goal_heading) = poses
        place, heading = end_in_still_air(start, path, radius)
        place += path.length * cmath.rect(wind, direction)
        assert abs(place - complex(goal_x, goal_y)) < 1e-8 * path.length
        assert abs(math.remainder(heading - goal_heading, math.tau)) < 1e-8


def test_no_earlier_drifted_goal_is_in_reach():
    """A quicker path would be a Dubins path of just that length, to the goal as it has drifted by then."""
    for poses, radius, wind, direction in random_legs(60, strongest_wind=0.7):
        start, goal = poses
        path = quickest(poses, radius, wind, direction)
        lengths, step = np.linspace(0, 0.999 * path.length, 300, retstep=True)
        drift = cmath.rect(wind, direction)
        drifted_goals = goal - np.outer(lengths, [drift.real, drift.imag, 0])
        spare = lengths - [shortest_path(start, drifted, radius).length for drifted in drifted_goals]
        changes_sign = spare[:-1] * spare[1:] < 0
        is_continuous = np.abs(np.diff(spare)) < 3 * step
        assert not (changes_sign & is_continuous).any()


def test_a_vehicle_that_is_there_stays():
    poses = np.array([[1, 2, 0.5]] * 2)
    assert quickest(poses, radius=1, wind=0.4, direction=2).length == 0
