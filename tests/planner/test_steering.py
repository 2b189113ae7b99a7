"""Acceptance radii and shifted waypoints."""

import math

import numpy as np
import pytest
import shapely
from mission_support import (
    RADIUS,
    WAYPOINT,
    XY,
    circle_indices,
    items_of,
    mission_for,
    planned,
    with_command,
)

from dubins_mtsp.core import Zone
from dubins_mtsp.core.geometry.track import Track
from dubins_mtsp.planner import export
from dubins_mtsp.planner.missions.autopilots import AUTOPILOTS
from dubins_mtsp.planner.missions.steering import Stretch, steering_of

SCATTERED = np.vstack([[0, 0], np.random.default_rng(3).uniform(100, 1500, (24, 2))])


def tour_of(plan, **settings):
    """Return the waypoints between the two circles."""
    rows = items_of(plan, "qgc", **settings)
    climb, descent = circle_indices(rows)
    return with_command(rows[climb:descent], WAYPOINT)[:, XY]


def flown_by_px4(waypoints, acceptance_radius, speed, period=10, damping=0.7, step=0.05):
    """Return the track by PX4's own law, of Stastny and others (2019), and not by the model's."""
    points = [complex(x, y) for x, y in waypoints]
    error_bound = speed * period * damping
    gain = 4 * math.pi * damping / period
    roll_seconds = 0.5

    position = points[0]
    heading = 0
    turn_rate = 0
    index = 1
    track = []
    while index < len(points):
        leg = points[index] - points[index - 1]
        # From the waypoint, with the real part along the leg and the imaginary part across it.
        offset = (position - points[index]) * abs(leg) / leg
        error = min(1, abs(offset.imag) / error_bound)
        intercept = math.copysign(math.pi / 2 * (1 - (1 - error) ** 2), offset.imag)
        demand = gain * math.sin(np.angle(leg) - intercept - heading)

        turn_rate += (demand - turn_rate) * step / roll_seconds
        heading += turn_rate * step
        position += speed * step * np.exp(1j * heading)
        track.append((position.real, position.imag))
        if abs(offset) < acceptance_radius or offset.real > 0:
            index += 1
    return shapely.LineString(track)


def last_radii(tracks):
    """Return ArduPlane's last seven acceptance radii, along tracks with no visits and no shifts."""
    stretches = []
    for track in tracks:
        stations = track.stations(math.radians(25))[1:]
        none = np.zeros(len(stations), bool)
        stretches.append(Stretch(track, stations, visits=np.empty(0), may_shift=none, fires_camera=none))
    steering = steering_of(planned().instance, stretches, 18.0, AUTOPILOTS["ardupilot"].guidance)
    return steering.radii[-7:]


def test_acceptance_radii_follow_the_guidance_and_px4_gets_none():
    plan = planned()
    usual = items_of(plan, complete=False)[:, RADIUS]
    quick = items_of(plan, complete=False, guidance_period=8)[:, RADIUS]
    assert usual.min() >= 1
    assert (usual == usual.round()).all()
    # In a steady turn, the aircraft has to steer for a line that is speed / frequency ahead.
    assert np.median(usual) == pytest.approx(18 * 17 / math.tau, rel=0.4)
    assert np.median(quick) < 0.7 * np.median(usual)
    assert not items_of(plan, "qgc", complete=False)[:, RADIUS].any()


def test_a_knot_that_cannot_be_flown_does_not_spoil_the_radii_after_it():
    pieces = ("S", 300), ("L", 250), ("S", 20), ("L", 210), ("S", 40), ("L", 70), ("S", 1530)
    knot = Track((0, 0, 0), 10, pieces)
    bends = Track(tuple(knot.joints[-1]), 90, (("S", 300), ("L", 40), ("S", 300), ("R", 90), ("S", 300)))
    alone = last_radii([bends])
    assert last_radii([knot, bends]) == alone
    assert len(set(alone)) > 1


@pytest.mark.parametrize("speed", [13.5, 18])
def test_px4_passes_its_targets_with_the_checklists_acceptance_radius(speed):
    plan = planned(SCATTERED, speed=speed)
    parameters = export(plan, "qgc", "out", altitude=90, complete=True).parameters
    (radius,) = (parameter.value for parameter in parameters if parameter.name == "NAV_ACC_RAD")
    waypoints = tour_of(plan)
    assert np.array_equal(waypoints, tour_of(plan, tolerance=1))

    targets = shapely.points(SCATTERED[1:])
    with_checklist = shapely.distance(flown_by_px4(waypoints, radius, speed), targets)
    by_default = shapely.distance(flown_by_px4(waypoints, 10, speed), targets)
    assert with_checklist.max() < 6
    assert with_checklist.mean() < by_default.mean()


@pytest.mark.parametrize("speed", [10, 13.5, 18])
def test_shifts_make_no_sharp_corner(speed):
    x, y = tour_of(planned(SCATTERED, speed=speed), autopilot="ardupilot").T
    legs = np.diff(x + 1j * y)
    corners = np.angle(legs[1:] / legs[:-1], deg=True)
    assert np.abs(corners).max() < 40.1


def test_shifts_spare_the_targets_the_clearance_and_the_stated_tolerance():
    autopilot = "ardupilot"
    zones = [Zone(circle=(500, 300, 150)), Zone(circle=(750, -250, 100))]
    plan = planned(zones=zones, clearance=20)
    waypoints = tour_of(plan, autopilot=autopilot)
    fixed = tour_of(plan, autopilot=autopilot, tolerance=1)
    shifts = np.hypot(*(waypoints - fixed).T)
    mission = mission_for(plan, autopilot)
    assert 1 < shifts.max() < mission.flight.tolerance
    assert shapely.distance(shapely.MultiPoint(waypoints), shapely.points(plan.instance.points)).max() < 0.01
    legs = shapely.get_coordinates(shapely.segmentize(shapely.LineString(waypoints), 1))
    assert 20 < min(zone.room(legs).min() for zone in zones) < 28
