"""What the autopilots do by themselves, and what the export says of it."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mission_support import (
    AIRSPEED,
    CIRCLE,
    RADIUS,
    RING,
    SPEED,
    export_complete,
    items_of,
    lat_lon_of,
    planned,
    with_command,
)

from dubins_mtsp.core import InputError, Zone, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance


def checklist(plan, **settings):
    exported = export_complete(plan, "qgc", **settings)
    return {parameter.name: parameter for parameter in exported.parameters}


def test_among_zones_px4_flies_on_without_its_radio_and_never_holds_first(caplog):
    parameters = checklist(planned(RING, zones=[Zone(circle=(1250, 1250, 200))]))
    assert (parameters["COM_RCL_EXCEPT"].value, parameters["COM_FAIL_ACT_T"].value) == (1, 0)
    assert "joins the nearest waypoint" not in caplog.text
    assert "COM_RCL_EXCEPT" not in checklist(planned(RING))


def test_a_join_across_a_zone_gets_a_warning(caplog):
    """Halfway along the outward leg, the nearest waypoint is on the way back, beyond the zone."""
    wall = Zone(polygon=[(1000, 280), (3000, 280), (3000, 320), (1000, 320)], name="Wall")
    checklist(planned([(0, 0), (4000, 0), (4000, 600), (2000, 600)], zones=[wall], launch_bearing=90))
    assert re.search("joins the nearest waypoint.*'Wall'", caplog.text)


def test_arduplanes_circles_are_written_smaller_in_thin_air():
    def radius(autopilot):
        rows = items_of(planned(), autopilot=autopilot, altitude=120, home_elevation=2000)
        return abs(with_command(rows, CIRCLE)[:, RADIUS])

    # The standard atmosphere has 0.9944 kg in a cubic metre at 2,120 m, and 1.225 at the sea.
    assert radius("ardupilot") * 1.225 / 0.9944 == pytest.approx(radius("px4"), abs=0.7)


def test_the_checklist_has_the_airspeeds_that_are_commanded():
    plan = planned(speed=13.5)
    settings = {"autopilot": "ardupilot", "return_path": True, "home_elevation": 2000}
    rows = items_of(plan, **settings)
    (commanded,) = with_command(rows, SPEED)[:, AIRSPEED]
    parameters = checklist(plan, **settings)
    assert str(parameters["AIRSPEED_MIN"]).startswith(f"AIRSPEED_MIN at most {math.floor(commanded)}")
    assert parameters["AIRSPEED_MAX"].value == math.ceil(commanded)
    assert parameters["AIRSPEED_CRUISE"].value == pytest.approx(commanded, abs=0.05)
    assert "4.6.2" in parameters["RTL_AUTOLAND"].reason


def test_px4s_return_to_a_rally_point_stays_below_a_floor(caplog):
    plan = planned()
    instance = replace(plan.instance, ceiling=150, rally_points=[(47.001, 8.001, 80)])
    parameters = checklist(replace(plan, instance=instance))
    assert 80 + parameters["RTL_RETURN_ALT"].value < 150
    assert "returns to rally point 1 at 180 m" in caplog.text


@pytest.mark.parametrize(
    ("frame", "home", "expected"), [(3, 500, [560]), (0, 500, [60]), (5, 500, [60]), (0, 0, [])]
)
def test_a_rally_point_is_read_in_its_own_frame(frame, home, expected, caplog):
    lines = [
        "QGC WPL 110",
        f"0 0 0 16 0 0 0 0 47 8 {home} 1",
        "1 0 3 16 0 0 0 0 47.01 8 90 1",
        f"2 0 {frame} 5100 0 0 0 0 47.001 8 560 1",
    ]
    Path("in.waypoints").write_text("\n".join(lines))
    rally_points = read_instance("in.waypoints", radius=50).rally_points
    assert [altitude for _, _, altitude in rally_points] == expected
    assert ("left out" in caplog.text) == (not expected)


@pytest.mark.parametrize("complete", [False, True])
def test_px4s_change_of_speed_has_no_position_and_the_file_still_reads(complete):
    (path,) = export(planned(), "waypoints", "out", altitude=90, autopilot="px4", complete=complete)
    rows = np.genfromtxt(path, skip_header=1)
    commands = rows[:, 3]
    positions = rows[:, 8:11]
    assert not positions[commands == SPEED].any()
    assert read_instance(path, radius=50).lat_lon[0] == pytest.approx(lat_lon_of(0, 0))


def test_the_homes_elevation_reaches_the_export():
    write_plan(planned(home_elevation=2000), "plan.json")
    plan = read_plan("plan.json")
    (path,) = export(plan, "qgc", "out", altitude=90, complete=True)
    assert json.loads(path.read_text())["mission"]["plannedHomePosition"][2] == 2000
    export(plan, "geojson", "out")
    under_a_floor = replace(plan, instance=replace(plan.instance, ceiling=150))
    with pytest.raises(InputError, match="floor is at 50 m"):
        export(under_a_floor, "qgc", "out", altitude=90, home_elevation=2100)


@pytest.mark.parametrize("flags", ["", "--complete"])
def test_a_mission_beyond_its_battery_cannot_be_missed(cli, flags):
    write_plan(planned(endurance=60), "plan.json")
    result = cli("export plan.json --format qgc --altitude 90", flags, status=1)
    assert result.out.splitlines()[-1].startswith("WARNING: DO NOT FLY")
    assert re.search("^warning: .* exceeds .* endurance", result.err, re.MULTILINE)


def test_every_format_gives_one_closest_approach(cli):
    sites = [(0, 0), (15000, 0), (-14500, 0)]
    plan = planned(sites, vehicles=2, launch_interval=1)
    first, second = plan.tours
    tours = [replace(first, launch=0), replace(second, launch=plan.durations[0] + 12)]
    write_plan(replace(plan, tours=tours), "plan.json")
    notes = set()
    for kind in ("kml", "csv", "qgc", "waypoints"):
        said = cli(f"export plan.json --format {kind} --altitude 90 --out {kind}").err
        notes.add(re.search("closest approach.*", said)[0])
    assert len(notes) == 1
    assert "closest approach: 0 m" in notes.pop()
