"""Returns in mid-tour, and the checklist of parameters."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mission_support import (
    CIRCLE,
    LAND,
    RETURN_PATH,
    RING,
    SPEED,
    TAKE_OFF,
    export_complete,
    items_of,
    lat_lon_of,
    mission_for,
    other_commands,
    planned,
)

from dubins_mtsp.core import Zone, write_plan
from dubins_mtsp.planner.missions.returns import crossed_zones

AMID = Zone(circle=(1250, 1250, 200), name="Town")
FAR = Zone(circle=(5000, 1000, 200))


def checklist(plan, **settings):
    exported = export_complete(plan, "qgc", **settings)
    return {parameter.name: parameter.value for parameter in exported.parameters}


def test_a_zone_on_the_straight_way_home_is_named_with_each_autopilots_remedy(caplog):
    plan = planned(RING, zones=[FAR, AMID])
    assert checklist(plan).items() >= {"RTL_TYPE": 2, "NAV_ACC_RAD": 40}.items()
    assert "most often the keep-out zone 'Town': set RTL_TYPE to 2" in caplog.text
    assert checklist(plan, autopilot="ardupilot")["RTL_AUTOLAND"] == 0
    assert "'Town': export with --complete --return-path" in caplog.text
    caplog.clear()
    assert checklist(plan, autopilot="ardupilot", return_path=True)["RTL_AUTOLAND"] == 4
    assert "straight return" not in caplog.text


def test_a_zone_out_of_the_way_changes_nothing(caplog):
    assert checklist(planned(RING, zones=[FAR]))["RTL_TYPE"] == 1
    assert "straight return" not in caplog.text


def test_the_turn_back_counts(caplog):
    checklist(planned(RING, zones=[Zone(circle=(2700, 1000, 130))]))
    assert "straight return" in caplog.text


def test_arduplane_prefers_a_far_rally_point_to_home_and_px4_does_not(caplog):
    plan = planned(RING[:2], zones=[Zone(circle=(3000, 0, 300))])
    rally = [(*lat_lon_of(4500, 0), 80)]
    plan = replace(plan, instance=replace(plan.instance, rally_points=rally))
    checklist(plan)
    assert "straight return" not in caplog.text
    checklist(plan, autopilot="ardupilot")
    assert "straight return" in caplog.text


def test_a_return_path_begins_after_the_climb():
    rows = items_of(planned(), return_path=True)
    assert other_commands(rows) == [TAKE_OFF, SPEED, CIRCLE, RETURN_PATH, CIRCLE, LAND]


@pytest.mark.parametrize(("autopilot", "name"), [("px4", "RTL_RETURN_ALT"), ("ardupilot", "RTL_ALTITUDE")])
def test_a_return_must_not_climb_into_a_zone_that_the_plan_flies_under(autopilot, name):
    plan = planned()
    low = replace(plan, instance=replace(plan.instance, altitude=60, ceiling=95))
    high = replace(plan, instance=replace(plan.instance, altitude=60, ceiling=150))
    assert checklist(low, altitude=60, autopilot=autopilot)[name] == 60
    assert name not in checklist(high, altitude=60, autopilot=autopilot)


def test_an_export_ends_with_its_parameters(cli):
    def printed_parameters(flags):
        printed = cli(f"export plan.json --altitude 90 --complete {flags}").out
        return printed.split("Set on the autopilot")[1]

    write_plan(planned(speed=24), "plan.json")
    px4 = printed_parameters("--format qgc")
    assert "FW_LND_USETER = 0" in px4
    assert "FW_LND_USETER = 0: without a rangefinder" in Path("missions/briefing.html").read_text()
    assert "FW_AIRSPD_MAX at least 24" in px4
    ardupilot = printed_parameters("--format waypoints --guidance-period 12")
    assert "NAVL1_PERIOD = 12" in ardupilot
    assert "FW_" not in ardupilot


@pytest.mark.parametrize(("aside", "is_crossed"), [(90, True), (150, False)])
def test_the_straight_can_begin_anywhere_in_the_turn(aside, is_crossed):
    plan = planned(RING, zones=[Zone(circle=(2500, aside + 10, 10))])
    mission = mission_for(plan, "px4", complete=False)
    assert crossed_zones(plan.instance, mission, np.array([[3000.0, 0]])).item() == is_crossed
