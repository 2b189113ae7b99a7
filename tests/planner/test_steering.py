"""Acceptance radii and shifted waypoints."""

import math

import numpy as np
import pytest
import shapely
from mission_support import CIRCLE, WAYPOINT, items_of, mission_for, planned

from dubins_mtsp.core import Zone
from dubins_mtsp.core.geometry.track import Track
from dubins_mtsp.planner import export
from dubins_mtsp.planner.missions.autopilots import AUTOPILOTS
from dubins_mtsp.planner.missions.steering import Stretch, steering_of

SCATTERED = np.vstack([[0, 0], np.random.default_rng(3).uniform(100, 1500, (24, 2))])


def tour_of(plan, **settings):
    """The waypoints between the two circles."""
    rows = items_of(plan, "qgc", **settings)
    climb, descent = np.flatnonzero(rows[:, 0] == CIRCLE)
    return rows[climb:descent][rows[climb:descent, 0] == WAYPOINT, 5:7]


def flown_by_px4(waypoints, switch, heading=0, speed=18, period=10, damping=0.7, step=0.05):
    """Its own law, of Stastny and others (2019), and not the model's."""
    place, turning, index, bound, track = complex(*waypoints[0]), 0, 1, speed * period * damping, []
    while index < len(waypoints):
        start, end = complex(*waypoints[index - 1]), complex(*waypoints[index])
        beyond = (place - end) * abs(end - start) / (end - start)
        intercept = math.copysign(
            math.pi / 2 * (1 - (1 - min(1, abs(beyond.imag) / bound)) ** 2), beyond.imag
        )
        wanted = 4 * math.pi * damping / period * math.sin(np.angle(end - start) - intercept - heading)
        turning += (wanted - turning) * step / 0.5
        heading += turning * step
        place += speed * step * np.exp(1j * heading)
        index += abs(beyond) < switch or beyond.real > 0
        track.append((place.real, place.imag))
    return shapely.LineString(track)


def test_acceptance_radii_follow_the_guidance_and_px4_gets_none():
    plan = planned()
    usual, quick = (items_of(plan, complete=False, guidance_period=period)[:, 2] for period in (None, 8))
    assert usual.min() >= 1 and (usual == usual.round()).all()
    # In a steady turn, the aircraft has to steer for a line that is speed / frequency ahead.
    assert np.median(usual) == pytest.approx(18 * 17 / math.tau, rel=0.4)
    assert np.median(quick) < 0.7 * np.median(usual)
    assert not items_of(plan, "qgc", complete=False)[:, 2].any()


def test_a_knot_that_cannot_be_flown_does_not_spoil_the_radii_after_it():
    pieces = ("S", 300), ("L", 250), ("S", 20), ("L", 210), ("S", 40), ("L", 70), ("S", 1530)
    knot = Track((0, 0, 0), 10, pieces)
    bends = Track(tuple(knot.joints[-1]), 90, (("S", 300), ("L", 40), ("S", 300), ("R", 90), ("S", 300)))
    stations = [one.stations(math.radians(25))[1:] for one in (knot, bends)]
    stretches = [
        Stretch(one, own, np.empty(0), own < 0) for one, own in zip((knot, bends), stations, strict=True)
    ]
    after, alone = (
        steering_of(planned().instance, own, 18.0, AUTOPILOTS["ardupilot"].guidance).radii[-7:]
        for own in (stretches, stretches[1:])
    )
    assert after == alone and len(set(alone)) > 1


@pytest.mark.parametrize("speed", [13.5, 18])
def test_px4_passes_its_targets_with_the_checklists_acceptance_radius(speed):
    plan = planned(SCATTERED, speed=speed)
    parameters = export(plan, "qgc", "out", altitude=90, complete=True).parameters
    (radius,) = (parameter.value for parameter in parameters if parameter.name == "NAV_ACC_RAD")
    assert np.array_equal(tour_of(plan), tour_of(plan, tolerance=1))
    with_checklist, by_default = (
        shapely.distance(flown_by_px4(tour_of(plan), switch, speed=speed), shapely.points(SCATTERED[1:]))
        for switch in (radius, 10)
    )
    assert with_checklist.max() < 6 and with_checklist.mean() < by_default.mean()


@pytest.mark.parametrize("speed", [10, 13.5, 18])
def test_shifts_make_no_sharp_corner(speed):
    legs = np.diff(tour_of(planned(SCATTERED, speed=speed), autopilot="ardupilot") @ [1, 1j])
    assert np.abs(np.angle(legs[1:] / legs[:-1], deg=True)).max() < 40.1


def test_shifts_spare_the_targets_the_clearance_and_the_stated_tolerance():
    autopilot = "ardupilot"
    zones = [Zone(circle=(500, 300, 150)), Zone(circle=(750, -250, 100))]
    plan = planned(zones=zones, clearance=20)
    waypoints, fixed = (tour_of(plan, autopilot=autopilot, tolerance=tolerance) for tolerance in (None, 1))
    shifts = np.hypot(*(waypoints - fixed).T)
    mission = mission_for(plan, autopilot)
    assert 1 < shifts.max() < mission.flight.tolerance
    assert shapely.distance(shapely.MultiPoint(waypoints), shapely.points(plan.instance.points)).max() < 0.01
    legs = shapely.get_coordinates(shapely.segmentize(shapely.LineString(waypoints), 1))
    assert 20 < min(zone.room(legs).min() for zone in zones) < 28
