"""Complete missions. These check their structure, and `benchmarks/measure/fly.py` flies them."""

import json
import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
from mission_support import (
    AIRSPEED,
    ALTITUDE,
    CIRCLE,
    COMMAND,
    LAND,
    LAND_START,
    POSITION,
    RADIUS,
    SITES,
    SPEED,
    SPEED_TYPE,
    TAKE_OFF,
    WAYPOINT,
    XY,
    circle_indices,
    flown_radius,
    items_of,
    other_commands,
    planned,
    xy_of,
)

from dubins_mtsp.core import InputError, Zone, write_plan
from dubins_mtsp.planner import export, read_instance


def bearing(step):
    return math.degrees(math.atan2(*step)) % 360


def circle_exit(circle, goal):
    """Return where a circle is left, on the tangent that leads to the goal."""
    centre = circle[XY]
    radius = circle[RADIUS]
    to_goal = goal - centre
    aside = math.acos(abs(radius) / math.hypot(*to_goal))
    angle = math.radians(bearing(to_goal)) - math.copysign(aside, radius)
    return centre + abs(radius) * np.array([math.sin(angle), math.cos(angle)])


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize(("launch", "wind", "altitude"), [(20, "0@0", 90), (250, "6@200", 20)])
def test_a_complete_mission_runs_from_take_off_to_landing(kind, autopilot, launch, wind, altitude):
    plan = planned(launch_bearing=launch, wind=wind)
    rows = items_of(plan, kind, autopilot=autopilot, altitude=altitude, tolerance=1)
    climb, descent = circle_indices(rows)
    # Without the marker, PX4 returns in a spiral to the ground. With it, ArduPlane does not arm.
    if autopilot == "px4":
        assert other_commands(rows) == [TAKE_OFF, SPEED, CIRCLE, LAND_START, CIRCLE, LAND]
        assert rows[descent - 1, COMMAND] == LAND_START
    else:
        assert other_commands(rows) == [TAKE_OFF, SPEED, CIRCLE, CIRCLE, LAND]
        assert rows[descent - 1, COMMAND] == WAYPOINT

    take_off, speed, *_, approach, land = rows
    assert [speed[SPEED_TYPE], speed[AIRSPEED]] == pytest.approx([0, 18], abs=0.1)
    assert bearing(take_off[XY]) == pytest.approx(launch, abs=0.01)
    assert bearing(-approach[XY]) == pytest.approx(launch, abs=0.01)
    assert approach[COMMAND] == WAYPOINT
    assert approach[ALTITUDE] == rows[descent, ALTITUDE]
    assert land[POSITION] == pytest.approx([0, 0, 0], abs=0.01)
    assert rows[:, ALTITUDE].max() == altitude

    # What PX4 checks: a take-off above its acceptance radius, and a glide of 5 degrees at most.
    assert 11 < take_off[ALTITUDE] <= altitude
    glide = math.atan2(approach[ALTITUDE], math.hypot(*approach[XY]))
    assert 3 < math.degrees(glide) < 5

    tour = items_of(plan, kind, autopilot=autopilot, altitude=altitude, complete=False)
    assert set(tour[:, COMMAND]) == {WAYPOINT}
    after_climb = rows[climb + 1 :]
    assert after_climb[: len(tour), POSITION] == pytest.approx(tour[:, POSITION])

    # The first circle's tangent leads into the tour on the planned course.
    centre = rows[climb, XY]
    radius = flown_radius(rows[climb, RADIUS], autopilot, altitude)
    tangent = bearing(-centre) + math.degrees(math.asin(radius / math.hypot(*centre)))
    first_step = plan.flight(0).poses_at(np.array([0.01]))[0, :2]
    assert tangent % 360 == pytest.approx(bearing(first_step), abs=0.1)


@pytest.mark.parametrize("complete", [False, True])
def test_px4s_home_row_does_nothing_if_it_is_uploaded_and_still_gives_the_home(complete):
    (path,) = export(planned(), "waypoints", "out", altitude=90, autopilot="px4", complete=complete)
    home_row = path.read_text().splitlines()[1]
    _, _, frame, command, _, speed, throttle, *_ = map(float, home_row.split())
    assert (frame, command, speed, throttle) == (2, SPEED, -1, -1)  # -1 is "no change"
    assert read_instance(path, radius=0).lat_lon[0] == pytest.approx([47, 8])


@pytest.mark.parametrize("bank", [45, 46])
def test_turns_beyond_an_autopilots_bank_are_noted(cli, bank):
    write_plan(planned(bank=bank), "plan.json")
    said = cli("export plan.json --format qgc --altitude 80")
    assert ("it will miss its targets" in said.out + said.err) == (bank > 45)


def test_each_of_a_fleet_takes_off_from_its_start_and_lands_at_its_end():
    Path("fleet.csv").write_text("id,speed,bank,start,end\nslow,18,20,1,2\nfast,24,20,2,1")
    plan = planned(fleet="fleet.csv", vehicles=None, speed=None, bank=None)
    paths = export(plan, "qgc", "out", altitude=90, complete=True)
    expected = [(18, SITES[0], SITES[1]), (24, SITES[1], SITES[0])]
    for path, (speed, start, end) in zip(paths, expected, strict=True):
        mission = json.loads(path.read_text())["mission"]
        items = {item["command"]: item["params"] for item in mission["items"]}
        assert xy_of(*mission["plannedHomePosition"][:2]) == pytest.approx(start, abs=0.1)
        assert xy_of(*items[LAND][4:6]) == pytest.approx(end, abs=0.1)
        ahead = np.subtract(xy_of(*items[TAKE_OFF][4:6]), start)
        assert bearing(ahead) == pytest.approx(90, abs=0.1)
        assert items[SPEED][1] == pytest.approx(speed, rel=0.01)


@pytest.mark.parametrize(
    "zones",
    [
        [Zone(circle=(-300, 150, 90)), Zone(circle=(450, -150, 80))],
        [
            Zone(polygon=[(-700, side * 50), (-100, side * 50), (-100, side * 300), (-700, side * 300)])
            for side in (1, -1)
        ],
        [Zone(polygon=[(-330, -900), (1400, -900), (1400, 1200), (-330, 1200)], kind="keep-in")],
    ],
    ids=["beside", "corridor", "short field"],
)
def test_the_added_parts_keep_the_clearance(zones):
    rows = items_of(planned(zones=zones, clearance=20, wind="4@90"))
    rows = rows[rows[:, COMMAND] != SPEED]
    shapes = [shapely.LineString([(0, 0), rows[0, XY]])]
    for item, following in pairwise(rows):
        if item[COMMAND] == CIRCLE:
            shapes.append(shapely.Point(item[XY]).buffer(abs(item[RADIUS])))
            shapes.append(shapely.LineString([circle_exit(item, following[XY]), following[XY]]))
        elif following[COMMAND] != CIRCLE:
            shapes.append(shapely.LineString([item[XY], following[XY]]))
    points = shapely.get_coordinates(shapely.segmentize(shapes, 1))
    assert min(zone.room(points).min() for zone in zones) > 20


@pytest.mark.parametrize("settings", [{}, {"autopilot": "px4"}, {"return_path": True}])
def test_the_added_parts_count_toward_the_item_limit(settings):
    plan = planned()
    needed = len(items_of(plan, **settings)) + 1
    assert len(items_of(plan, max_items=needed, **settings)) + 1 == needed
    assert len(items_of(plan, max_items=needed - 1, **settings)) + 1 < needed


def test_an_open_route_comes_back_and_the_time_is_shown(cli):
    plan = planned(no_return=True, endurance=300, wind="5@270")
    assert items_of(plan)[-1, XY] == pytest.approx([0, 0], abs=0.01)
    write_plan(plan, "plan.json")
    result = cli("export plan.json --format qgc --altitude 90 --complete", status=1)
    assert "In the air" in result.out
    for said in ("lands where it started", "exceeds its endurance", "tailwind of 5.0 m/s"):
        assert said in result.err
    assert "Set the airspeed to 18 m/s" in cli("export plan.json --format qgc --altitude 90").out


def test_thin_air_lowers_the_commanded_airspeed():
    # The standard atmosphere's density is 1.0066 at 2,000 m, against 1.225.
    _, speed, *_ = items_of(planned(), home_elevation=1910)
    assert speed[AIRSPEED] == pytest.approx(18 * (1.0066 / 1.225) ** 0.5, abs=0.01)


def test_kml_tracks_lie_on_the_ground_unless_their_height_is_known():
    plan = planned()
    flat = export(plan, "kml", "flat.kml", altitude=90)[0].read_text()
    true = export(plan, "kml", "true.kml", altitude=90, home_elevation=410)[0].read_text()
    assert re.findall("<altitudeMode>(.*)<", flat + true) == ["clampToGround", "absolute"]
    assert true.count(",500 ") > 10


def test_a_tolerance_that_is_not_used_up_is_explained(cli):
    write_plan(planned(), "plan.json")
    result = cli("export plan.json --format kml --tolerance 5")
    assert "2.2 m of its arcs, as no leg spans more than 25" in result.err


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        ({"speed": None}, {}, "needs the airspeed"),
        ({}, {"altitude": 10}, "at least 15 m"),
        ({}, {"kind": "qgc", "guidance_period": 10}, "is for --autopilot ardupilot"),
        ({}, {"guidance_period": 0}, "from 1 to 60 s"),
        ({}, {"kind": "kml"}, "are for missions"),
        ({}, {"kind": "qgc", "return_path": True}, "on PX4, set RTL_TYPE to 2"),
        ({}, {"complete": False, "return_path": True}, "needs --complete"),
        ({}, {"max_items": 30}, "raise --max-items"),
    ],
)
def test_what_cannot_be_exported_is_named(change, settings, cause):
    plan = planned()
    with pytest.raises(InputError, match=cause):
        items_of(replace(plan, instance=replace(plan.instance, **change)), **settings)
    assert not Path("out").exists()


def test_a_blocked_approach_is_refused():
    with pytest.raises(InputError, match="landing on the bearing 90 needs 199 m"):
        items_of(planned(zones=[Zone(circle=(-210, 0, 20))]))
