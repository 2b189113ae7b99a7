"""Each format, read back and compared with its plan."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
from mission_support import mavlink_items
from support import random_instance

from dubins_mtsp.core import InputError, Plan, Tour, write_plan
from dubins_mtsp.planner import export, read_instance, solve, write_report
from dubins_mtsp.planner.geography import to_metres

EARTH = pyproj.Geod(ellps="WGS84")


def random_plan(centre=(47.4, 8.5), targets=20, vehicles=3, radius=60):
    """Return a plan for random sites within 900 m of this latitude and longitude."""
    random = np.random.default_rng(0)
    count = targets + 1
    bearings = random.uniform(0, 360, count)
    distances = random.uniform(0, 900, count)
    centre_lat, centre_lon = centre
    lon, lat, _ = EARTH.fwd([centre_lon] * count, [centre_lat] * count, bearings, distances)
    settings = {"vehicles": vehicles, "radius": radius, "speed": 18, "launch_bearing": 0}
    instance = read_instance(np.column_stack([lat, lon]), geographic=True, **settings)
    return solve(instance, iterations=300)


def waypoints_of(path):
    """Return rows of latitude, longitude and altitude, without the home position."""
    if path.suffix == ".plan":
        items = json.loads(path.read_text())["mission"]["items"]
        return np.array([item["params"][4:] for item in items])
    items = mavlink_items(path)
    assert {(item.command, item.frame) for item in items} == {(16, 3)}
    return np.array([[item.x, item.y, item.z] for item in items])


def qgc_waypoints(plan, **settings):
    (path,) = export(plan, "qgc", "out", altitude=80, **settings)
    return waypoints_of(path)


def assert_flies_the_tour(plan, tour, waypoints):
    lat, lon, _ = waypoints.T
    found = []
    for target in plan.tours[tour].targets:
        target_lat, target_lon = plan.instance.lat_lon[target]
        _, _, misses = EARTH.inv(lon, lat, np.full_like(lon, target_lon), np.full_like(lat, target_lat))
        assert misses.min() < 0.1
        found.append(misses.argmin())
    assert found == sorted(found)
    assert EARTH.line_length(lon, lat) == pytest.approx(plan.lengths[tour], rel=0.01)


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize(
    ("centre", "radius"), [((47.4, 8.5), 60), ((-17, 180), 400), ((85, 30), 3), ((0, 0), 0)]
)
def test_missions_fly_the_plan(kind, centre, radius):
    plan = random_plan(centre, radius=radius)
    paths = export(plan, kind, "out", altitude=100, altitude_step=15)
    assert len(paths) == sum(bool(tour.targets) for tour in plan.tours)
    for path in paths:
        tour = int(path.stem.removeprefix("vehicle-")) - 1
        waypoints = waypoints_of(path)
        assert_flies_the_tour(plan, tour, waypoints)
        assert set(waypoints[:, 2]) == {100 + 15 * tour}


def test_files_have_what_qgroundcontrols_loader_requires():
    plan = random_plan()
    document = json.loads(export(plan, "qgc", "out", altitude=80)[0].read_text())
    assert (document["fileType"], document["version"], document["mission"]["version"]) == ("Plan", 1, 2)
    assert document["geoFence"]["version"] == document["rallyPoints"]["version"] == 2
    for item in document["mission"]["items"]:
        assert len(item["params"]) == 7
        assert item["autoContinue"] is True

    header, *lines = export(plan, "waypoints", "out", altitude=80)[0].read_text().splitlines()
    assert header == "QGC WPL 110"
    assert {len(line.split("\t")) for line in lines} == {12}


@pytest.mark.parametrize("tolerance", [0.1, 1])
def test_legs_keep_to_the_stated_tolerance(tolerance):
    plan = random_plan(targets=8, vehicles=1, radius=150)
    waypoints = qgc_waypoints(plan, tolerance=tolerance)
    points = to_metres(waypoints[:, :2], ())
    legs = np.diff(points, axis=0)
    # From each leg's start to each point of the track, and then from the nearest point of that leg.
    offsets = plan.track(0, 0.01)[:, None] - points[:-1]
    shares = np.clip((offsets * legs).sum(axis=2) / (legs**2).sum(axis=1), 0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * legs, axis=2)
    strayed = distances.min(axis=1).max()
    assert 0.5 * tolerance < strayed <= tolerance


def test_the_item_limit_costs_tolerance_but_never_a_target():
    plan = random_plan(targets=30, vehicles=1, radius=200)
    needed = len(qgc_waypoints(plan, max_items=5000))
    waypoints = qgc_waypoints(plan, max_items=needed - 30)
    assert len(waypoints) <= needed - 30
    assert_flies_the_tour(plan, 0, waypoints)
    with pytest.raises(InputError, match="use --tolerance"):
        export(plan, "qgc", "none", altitude=80, max_items=needed - 30, tolerance=1)
    with pytest.raises(InputError, match="more vehicles"):
        export(plan, "qgc", "none", altitude=80, max_items=35)
    assert not Path("none").exists()


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_maps_read_back_with_ids_and_names(kind):
    plan = random_plan(targets=3)
    names = ("<script>", "a & b", "]]>", "Süd")
    plan = replace(plan, instance=replace(plan.instance, names=names))
    again = read_instance(export(plan, kind, f"map.{kind}")[0], radius=1)
    again = again.with_rows(np.argsort(again.ids))  # KML has its sites in their flights' folders
    assert (again.ids, again.names) == (plan.instance.ids, names)
    assert again.points == pytest.approx(plan.instance.points, abs=0.01)


def test_geojson_is_cut_at_the_180th_meridian():
    (path,) = export(random_plan((-17, 180), vehicles=1), "geojson", "out")
    track = json.loads(path.read_text())["features"][-1]["geometry"]
    assert track["type"] == "MultiLineString"
    for line in track["coordinates"]:
        longitudes = [lon for lon, _ in line]
        assert np.ptp(longitudes) < 1


def test_csv_lists_the_stops_and_defuses_formulas():
    plan = solve(random_instance(0, 2, 1, ids=("-d", "=1+1", "@a"), names=("Süd", "+b", "c")), "exact")
    with export(plan, "csv", "stops.csv")[0].open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {(row["id"], row["name"]) for row in rows} == {("'-d", "Süd"), ("'=1+1", "'+b"), ("'@a", "c")}
    assert float(rows[-1]["distance"]) == pytest.approx(plan.makespan)


def test_a_mission_left_from_another_plan_is_removed_with_a_note(caplog):
    caplog.set_level("INFO", "dubins_mtsp")
    export(random_plan(), "qgc", "out", altitude=80)
    export(random_plan(vehicles=2), "qgc", "out", altitude=80)
    assert "vehicle-3.plan was of an earlier export" in caplog.text
    assert not Path("out/vehicle-3.plan").exists()


def test_the_csv_and_the_waypoints_load_again():
    plan = random_plan(targets=6, radius=0)
    instance = replace(plan.instance, ids=("-d", "=1", *"abcde"), names=("+x",) * 7)
    plan = replace(plan, instance=instance)

    again = read_instance(export(plan, "csv", "stops.csv", altitude=50)[0], radius=0)
    assert (again.ids[0], again.names) == ("-d", instance.names)
    assert degrees_by_id(again) == degrees_by_id(instance)

    again = read_instance(export(plan, "waypoints", "out", altitude=50)[0], radius=0)
    rows = [0, 0, *plan.tours[0].targets, 0]  # home, and then the tour
    assert again.points == pytest.approx(instance.points[rows], abs=0.01)


def degrees_by_id(instance):
    return dict(zip(instance.ids, instance.lat_lon.tolist(), strict=True))


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize("radius", [0, 60])
def test_repeated_positions_give_no_empty_leg_and_idle_vehicles_no_altitude(kind, radius, cli):
    home, mast, hut = (47.4, 8.5), (47.41, 8.5), (47.4, 8.52)
    sites = np.array([home, home, mast, mast, hut, home, mast])
    instance = read_instance(sites, geographic=True, radius=radius, vehicles=5)
    tours = [Tour(order, [0] * len(order)) for order in ([1], [], [2, 3, 6], [], [4, 5])]
    write_plan(Plan(instance, tours), "plan.json")
    result = cli(f"export plan.json --format {kind} --altitude 60 --altitude-step 20")
    assert "get no mission: 3, 4, 5" in result.out
    paths = sorted(Path("missions").iterdir())
    assert [path.stem for path in paths] == ["vehicle-1", "vehicle-2"]
    for path, altitude, site in zip(paths, (60, 80), (mast, hut), strict=True):
        lat, lon, altitudes = waypoints_of(path).T
        assert set(altitudes) == {altitude}
        assert min(EARTH.line_lengths(lon, lat)) > 1
        assert site in zip(lat.tolist(), lon.tolist(), strict=True)
    assert "vehicle 1: 3 targets" in cli("check plan.json").out
    lengths = solve(instance, iterations=300).lengths
    assert [length > 1 for length in lengths] == [True, True, False, False, False]


def test_bearings_are_from_true_north():
    lon, lat, back = EARTH.fwd(20, 70, 90, 305_000)
    instance = read_instance(np.array([[70, 20], [lat, lon]]), geographic=True, radius=60, vehicles=1)
    # Flying straight on from the depot follows the geodesic.
    plan = Plan(instance, [Tour([1], [0])])
    with export(plan, "csv", "stops.csv")[0].open() as file:
        bearings = [float(row["bearing_deg"]) for row in csv.DictReader(file)]
    assert bearings == pytest.approx([90, (back + 180) % 360, 90], abs=0.002)
    assert bearings[1] == pytest.approx(97.5, abs=0.1)
    write_report(plan, "plan.html")
    assert f"{bearings[1]:03.0f}°" in Path("plan.html").read_text(encoding="utf-8")
