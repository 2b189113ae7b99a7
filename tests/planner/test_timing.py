"""The predicted times of whole flights. `benchmarks/measure/fly.py` compares them with flown ones."""

import math

import numpy as np
import pytest
from mission_support import CIRCLE, WAYPOINT, flown_radius, items_of, mission_for, planned
from scipy.special import ellipe

from dubins_mtsp.planner.missions.autopilots import AUTOPILOTS


def timing(plan, altitude, autopilot="ardupilot"):
    return mission_for(plan, autopilot, altitude=altitude).timing


def test_a_low_flight_takes_as_long_as_its_items_at_the_airspeed():
    plan = planned()
    rows = items_of(plan, altitude=40, tolerance=1)
    points = [np.zeros(2)]
    for row in rows[np.isin(rows[:, 0], (WAYPOINT, CIRCLE))]:
        points.append(row[5:7] if row[0] == WAYPOINT else 2 * row[5:7] - points[-1])
    # Each circle is crossed here by its diameter, and flown by its half.
    length = np.hypot(*np.diff([*points, np.zeros(2)], axis=0).T).sum()
    length += (math.pi - 2) * np.abs(rows[rows[:, 0] == CIRCLE, 2]).sum()
    start, end, landed = timing(plan, 40)
    assert end - start == pytest.approx(plan.duration)
    assert landed == pytest.approx(length / 18, rel=0.01)


@pytest.mark.parametrize("wind", [0, 6])
@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_higher_flight_takes_whole_circles_more_and_none_is_a_close_call(autopilot, wind):
    plan, pace, drift = planned(wind=f"{wind}@30"), AUTOPILOTS[autopilot].performance, wind / 18
    low = timing(plan, 40, autopilot).tour_start
    for altitude in range(300, 500, 40):
        rows = items_of(plan, altitude=altitude, autopilot=autopilot, tolerance=1)
        at = np.flatnonzero(rows[:, 0] == CIRCLE)[0]
        # A circle over the ground takes an elliptic integral of the wind.
        radius = flown_radius(abs(rows[at, 2]), autopilot, altitude)
        circle = pace.circle_stretch * 4 * radius * ellipe(drift**2) / (18 * (1 - drift**2))
        circles = (timing(plan, altitude, autopilot).tour_start - low) / circle
        assert circles == pytest.approx(round(circles), abs=0.03)
        needed = (altitude - rows[at - 1, 7] - pace.altitude_tolerance) / pace.climb_rate / circle
        assert circles - 0.5 < needed < circles + 0.5


def test_a_climb_that_ends_in_time_is_not_slowed_into_a_close_call():
    plan = planned(wind="6@30")
    assert timing(plan, 160).tour_start == pytest.approx(timing(plan, 40).tour_start)
