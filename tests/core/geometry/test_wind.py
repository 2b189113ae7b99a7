import math

import numpy as np
import pytest

from dubins_mtsp.core import shortest_path
from dubins_mtsp.core.geometry.obstacles import obstacles_of
from dubins_mtsp.core.geometry.smoothing import flown_paths
from dubins_mtsp.core.geometry.wind import VehicleKind


def legs(count, strongest):
    """Mostly near ones, where the words compete."""
    random = np.random.default_rng(0)
    for _ in range(count):
        poses = np.column_stack(
            [random.normal(size=(2, 2)) * random.choice([0.5, 2, 8]), random.uniform(-3.14, 3.14, 2)]
        )
        yield poses, random.uniform(0.3, 2), random.uniform(0, strongest), random.uniform(-3.14, 3.14)


def quickest(poses, radius, wind, way):
    kind = VehicleKind.of(radius=radius, drift_x=wind * math.cos(way), drift_y=wind * math.sin(way))
    return flown_paths(obstacles_of([], kind), poses)[0]


def test_wind_legs_are_never_longer_than_ompls_trochoids():
    base, ratios = pytest.importorskip("ompl.base"), []
    for poses, radius, wind, way in legs(3000, 0.9):
        space = base.TrochoidStateSpace(radius, wind, way)
        states = space.allocState(), space.allocState()
        for state, (x, y, heading) in zip(states, poses, strict=True):
            state.setX(x), state.setY(y), state.setYaw(heading)
        ratios.append(quickest(poses, radius, wind, way)[0] / space.distance(*states))
    assert max(ratios) < 1 + 1e-6
    assert np.median(ratios) == pytest.approx(1)


@pytest.mark.parametrize("wind", [0, 1e-12])
def test_in_still_air_they_are_dubins_paths(wind):
    for poses, radius, _, way in legs(1500, 0):
        assert quickest(poses, radius, wind, way)[0] == pytest.approx(
            shortest_path(*poses, radius).length, rel=1e-9
        )


@pytest.mark.parametrize("shrink", [1, 1e-6, 0])
def test_every_path_reaches_its_goal(shrink):
    for poses, radius, wind, way in legs(1500, 0.98):
        length, first, straight, middle, last = quickest(poses, radius * shrink, wind, way)
        place, heading = complex(*poses[0, :2]) + length * wind * np.exp(1j * way), poses[0, 2]
        for turn, after in ((first, straight), (middle, 0), (last, 0)):
            place -= (
                1j * np.sign(turn) * radius * shrink * (np.exp(1j * (heading + turn)) - np.exp(1j * heading))
            )
            heading += turn
            place += after * np.exp(1j * heading)
        assert length == pytest.approx(straight + radius * shrink * (abs(first) + abs(middle) + abs(last)))
        assert abs(place - complex(*poses[1, :2])) < 1e-8 * length
        assert abs(math.remainder(heading - poses[1, 2], math.tau)) < 1e-8


def test_no_earlier_drifted_goal_is_in_reach():
    """A quicker path would be a Dubins path of just that length, to the goal as it has drifted by then."""
    for poses, radius, wind, way in legs(60, 0.7):
        lengths = np.linspace(0, 0.999 * quickest(poses, radius, wind, way)[0], 300)
        goals = poses[1] - np.outer(lengths, [wind * math.cos(way), wind * math.sin(way), 0])
        spare = lengths - [shortest_path(poses[0], goal, radius).length for goal in goals]
        is_root = (spare[:-1] * spare[1:] < 0) & (np.abs(np.diff(spare)) < 3 * lengths[1])
        assert not is_root.any()


def test_a_vehicle_that_is_there_stays():
    assert quickest(np.array([[1, 2, 0.5]] * 2), 1, 0.4, 2)[0] == 0
