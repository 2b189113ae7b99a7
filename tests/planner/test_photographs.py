"""Camera commands in missions, as pymavlink and JSON read them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from mission_support import WAYPOINT, xy_of
from survey_support import CANAL, FIELD, line, polygon, survey

from dubins_mtsp.core import InputError, write_plan
from dubins_mtsp.planner import export, read_instance, solve

CAMERA = 206
SITE = (500, 1200)


def survey_plan(**settings):
    instance = survey(
        polygon(FIELD), line(CANAL), spacing=100, lane_bearing=90, sites=[SITE], level_pass=True, **settings
    )
    return solve(instance, iterations=50)


def mission_items(plan, autopilot, **settings):
    export(plan, "waypoints", "out", altitude=90, autopilot=autopilot, **settings)
    loader = pytest.importorskip("pymavlink.mavwp").MAVWPLoader()
    return [loader.wp(index) for index in range(loader.load("out/vehicle-1.waypoints"))]


def traced_targets():
    with Path("out/items.csv").open(newline="") as file:
        return {int(row["item"]): (int(row["command"]), row["target"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize(("autopilot", "lead"), [("ardupilot", 0), ("px4", 40)])
@pytest.mark.parametrize("complete", [False, True])
def test_the_camera_runs_from_one_end_of_each_lane_to_the_other(autopilot, lead, complete):
    plan = survey_plan(wind="4@200", no_return=not complete)
    items = mission_items(plan, autopilot, photo_distance=25, photo_at_sites=True, complete=complete)
    targets = traced_targets()
    assert [command for command, _ in targets.values()] == [item.command for item in items[1:]]

    orders = {}
    for number, item in enumerate(items):
        if item.command == CAMERA:
            before = items[number - 1]
            assert (before.command, item.param3) == (WAYPOINT, 1)
            assert before.param2 == (autopilot == "ardupilot")
            orders.setdefault(targets[number][1], []).append((item.param1, xy_of(before.x, before.y)))

    ((distance, place),) = orders.pop("s1")
    assert (distance, np.hypot(*np.subtract(place, SITE))) == pytest.approx((0, lead), abs=0.05)
    lanes = dict(zip(plan.instance.ids[2:], plan.instance.lanes[2:], strict=True))
    assert orders.keys() == lanes.keys()
    for name, ((on, start), (off, end)) in orders.items():
        corners = np.array(lanes[name].line)
        if np.dot(np.subtract(end, start), corners[-1] - corners[0]) < 0:
            corners = corners[::-1]
        steps = np.diff(corners, axis=0)[[0, -1]]
        expected = corners[[0, -1]] + lead * steps / np.hypot(*steps.T)[:, None]
        assert (on, off) == (25, 0)
        assert np.array([start, end]) == pytest.approx(expected, abs=0.05)


def test_an_export_without_photographs_says_so_and_check_knows_its_missions(cli):
    write_plan(survey_plan(), "plan.json")
    command = "export plan.json --format qgc --altitude 90 --complete --out out"
    assert "take no photographs along the lanes" in cli(command).err
    cli("check plan.json --missions out")
    result = cli(command, "--photo-distance 30 --photo-at-sites")
    assert "take no photographs" not in result.err + result.out
    assert "NAV_ACC_RAD = 40" in result.out
    cli("check plan.json --missions out")


def test_flying_lower_than_the_lanes_were_laid_for_gets_a_warning(caplog):
    plan = survey_plan(altitude=100)
    export(plan, "qgc", "out", photo_distance=30)
    assert "overlap less" not in caplog.text
    export(plan, "qgc", "out", photo_distance=30, altitude=70)
    assert "overlap less" in caplog.text


def test_the_table_of_items_goes_with_its_missions_and_never_replaces_the_users():
    export(survey_plan(), "qgc", "out", altitude=90)
    export(solve(survey(sites=[SITE]), iterations=5), "qgc", "out", altitude=90)
    assert not Path("out/items.csv").exists()
    Path("out/items.csv").write_text("batteries,4\n")
    with pytest.raises(InputError, match="would be overwritten"):
        export(survey_plan(), "qgc", "out", altitude=90)


def test_photographs_that_cannot_be_taken_are_refused():
    plan = survey_plan()
    with pytest.raises(InputError, match="no mapping camera"):
        export(plan, "qgc", "out", altitude=90, photo_distance=2)
    with pytest.raises(InputError, match="are for missions"):
        export(plan, "kml", "out", photo_distance=20)
    with pytest.raises(InputError, match="is for lanes"):
        export(solve(survey(sites=[SITE]), iterations=5), "qgc", "out", altitude=90, photo_distance=20)


def test_a_map_shows_the_lanes_and_is_no_file_of_zones():
    plan = survey_plan()
    (path,) = export(plan, "geojson", "plan.geojson")
    shapes = {
        feature["properties"]["name"]: feature["geometry"]
        for feature in json.loads(path.read_text())["features"]
    }
    assert (len(shapes["Areas"]["coordinates"]), len(shapes["Lanes"]["coordinates"])) == (2, 4)
    with pytest.raises(InputError, match="holds no zones"):
        read_instance("sites.csv", radius=90, zones=path)


def test_a_spreadsheet_has_each_lanes_ends():
    plan = solve(survey(polygon(FIELD), spacing=100), iterations=200)
    (path,) = export(plan, "csv", "stops.csv")
    with path.open() as table:
        lines = {row["id"]: row["line"] for row in csv.DictReader(table) if row["line"]}
    assert len(lines) == 3
    for site_id, lane in zip(plan.instance.ids[1:], plan.instance.lanes[1:], strict=True):
        ends = [xy_of(lat, lon) for lon, lat in shapely.from_wkt(lines[site_id]).coords]
        assert np.allclose(ends, lane.line, atol=0.01)
