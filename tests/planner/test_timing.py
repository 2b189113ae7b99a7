"""The predicted times of whole flights. `benchmarks/measure/fly.py` compares them with flown ones."""

import math

import numpy as np
import pytest
from mission_support import (
    ALTITUDE,
    CIRCLE,
    COMMAND,
    RADIUS,
    WAYPOINT,
    XY,
    circle_indices,
    flown_radius,
    items_of,
    mission_for,
    planned,
    with_command,
)
from scipy.special import ellipe

from dubins_mtsp.planner.missions.autopilots import AUTOPILOTS


def timing(plan, altitude, autopilot="ardupilot"):
    return mission_for(plan, autopilot, altitude=altitude).timing


def test_a_low_flight_takes_as_long_as_its_items_at_the_airspeed():
    plan = planned()
    rows = items_of(plan, altitude=40, tolerance=1)
    # Each circle is crossed here by its diameter, and flown by its half.
    points = [np.zeros(2)]
    for row in rows:
        if row[COMMAND] == WAYPOINT:
            points.append(row[XY])
        elif row[COMMAND] == CIRCLE:
            points.append(2 * row[XY] - points[-1])
    points.append(np.zeros(2))
    length = np.hypot(*np.diff(points, axis=0).T).sum()
    radii = np.abs(with_command(rows, CIRCLE)[:, RADIUS])
    length += (math.pi - 2) * radii.sum()

    start, end, landed = timing(plan, 40)
    assert end - start == pytest.approx(plan.duration)
    assert landed == pytest.approx(length / 18, rel=0.01)


@pytest.mark.parametrize("wind", [0, 6])
@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_higher_flight_takes_whole_circles_more_and_none_is_a_close_call(autopilot, wind):
    plan = planned(wind=f"{wind}@30")
    performance = AUTOPILOTS[autopilot].performance
    drift = wind / 18
    low_start = timing(plan, 40, autopilot).tour_start
    for altitude in range(300, 500, 40):
        rows = items_of(plan, altitude=altitude, autopilot=autopilot, tolerance=1)
        climb, _ = circle_indices(rows)
        radius = flown_radius(abs(rows[climb, RADIUS]), autopilot, altitude)
        # A circle over the ground takes an elliptic integral of the wind.
        exact_seconds = 4 * radius * ellipe(drift**2) / (18 * (1 - drift**2))
        circle_seconds = performance.circle_stretch * exact_seconds

        circles = (timing(plan, altitude, autopilot).tour_start - low_start) / circle_seconds
        assert circles == pytest.approx(round(circles), abs=0.03)
        metres_left = altitude - rows[climb - 1, ALTITUDE] - performance.altitude_tolerance
        needed = metres_left / performance.climb_rate / circle_seconds
        assert circles - 0.5 < needed < circles + 0.5


def test_a_climb_that_ends_in_time_is_not_slowed_into_a_close_call():
    plan = planned(wind="6@30")
    assert timing(plan, 160).tour_start == pytest.approx(timing(plan, 40).tour_start)
