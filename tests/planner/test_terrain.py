"""Missions that follow the ground, against the benchmark's independent check of their files."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from checkers import checked_duration
from mission_support import lat_lon_of
from survey_support import polygon, write_areas, write_sites

from dubins_mtsp.core import InputError, Zone, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.missions.day import scheduled_flights, traffic_of

rasterio = pytest.importorskip("rasterio")
JOB = "solve sites.csv --speed 18 --bank 20 --vehicles 1 --iterations 50 --out plan.json"
WHOLE = "--complete --altitude 80 --terrain model.tif"
NORTH = [(0, 2000), (500, 1500)]


@pytest.fixture
def terrain(benchmark_script):
    return benchmark_script("terrain")


@pytest.fixture
def write_ground(terrain):
    """Writes a model of 12 km around the depot, from a function of the metres east and north."""

    def write(height_at, name="model.tif", **profile):
        x, y = np.meshgrid(np.arange(-5990, 6000, 20.0), np.arange(5990, -6000, -20.0))
        heights = np.broadcast_to(height_at(x, y), x.shape).astype(np.float32)
        return terrain.write_model(Path(name), heights, 20, 47, 8, **profile)

    return write


def ridge(x, y):
    return 400 + np.clip(0.4 * (y - 700), 0, 300)


def assert_follows(check):
    assert check.shortfall <= 2
    assert check.climb_rate <= 2.5
    assert check.descent_rate <= 2
    assert check.excess <= 10


def items_in(path):
    return json.loads(Path(path).read_text())["mission"]["items"]


@pytest.mark.parametrize("seed", range(20, 24))
def test_missions_keep_their_altitude_over_hills_and_little_more(terrain, seed):
    model = terrain.write_model(Path("model.tif"), 400 + terrain.hills(seed, 300, 30), 30, 47, 8)
    sites = terrain.sites_around(47, 8, np.random.default_rng(seed), reach=1700, count=8)
    settings = {"wind": f"{3 * (seed % 3)}@{15 * seed}", "autopilot": ["px4", "ardupilot"][seed % 2]}
    write_plan(terrain.planned_over(model, sites, **settings), "plan.json")
    model = model.rename("elsewhere.tif")
    plan = read_plan("plan.json")
    assert checked_duration("plan.json") == pytest.approx(plan.duration)
    exported = export(plan, "qgc", "out")
    assert exported.schedule[0].landed == pytest.approx(plan.duration, abs=0.1)
    check = terrain.checked_mission(exported[0], model, plan.instance.wind)
    assert check.ground_relief > 80
    assert_follows(check)


def test_a_real_model_is_followed(terrain):
    model = terrain.write_real_model(Path("model.tif"))
    sites = terrain.sites_around(36.6, -84.2, np.random.default_rng(30), reach=2000, count=8)
    plan = terrain.planned_over(model, sites, vtol=True)
    assert_follows(terrain.checked_mission(export(plan, "qgc", "out")[0], model))


def test_a_base_on_a_steep_cell_lifts_no_hill(terrain):
    model = terrain.write_real_model(Path("model.tif"))
    random = np.random.default_rng(2)
    lat, lon = np.array([36.59, -84.25]) + random.uniform(-0.08, 0.08, 2)  # its readings differ by 16 m
    plan = terrain.planned_over(model, terrain.sites_around(lat, lon, random, reach=2000), vtol=True)
    check = terrain.checked_mission(export(plan, "qgc", "out", max_items=1000)[0], model)
    assert check.shortfall < 1
    assert check.excess_over_both < 10


@pytest.mark.parametrize("complete", [False, True])
def test_export_follows_it_along_lanes_and_within_the_clearance(terrain, write_ground, complete):
    model = write_ground(lambda x, y: 400 + 120 * np.exp(-((x - 500) ** 2 + (y - 1500) ** 2) / 400**2))
    areas = write_areas(polygon([(0, 1000), (1000, 1000), (1000, 1900), (0, 1900)]))
    settings = {
        "vehicles": 1,
        "speed": 18,
        "bank": 20,
        "zones": [Zone(circle=(-900, 900, 50))],
        "clearance": 40,
    }
    plan = solve(read_instance(write_sites(), areas=areas, spacing=200, **settings), iterations=50)
    exported = export(plan, "qgc", "out", altitude=80, terrain=model, complete=complete, photo_distance=50)
    assert_follows(terrain.checked_mission(exported[0], model, clearance=40))


def test_level_ground_adds_no_waypoint(write_ground):
    plan = solve(read_instance(write_sites(NORTH), vehicles=1, speed=18, bank=20), iterations=50)
    (level,) = export(plan, "qgc", "level", altitude=80, complete=True, home_elevation=400)
    (followed,) = export(
        plan, "qgc", "out", altitude=80, complete=True, terrain=write_ground(lambda x, y: 400)
    )
    assert followed.read_text() == level.read_text()


def test_steep_ground_is_met_by_a_higher_circle_which_takes_longer(cli, write_ground):
    write_sites(NORTH)
    write_ground(ridge)
    cli(JOB, "--complete --altitude 80")
    level = read_plan("plan.json").overheads[0]
    result = cli(JOB, WHOLE)
    assert read_plan("plan.json").overheads[0].before > level.before + 20
    assert re.search(r"\b8\d to [23]\d\d m", result.out)
    assert "of the flight is more than 120 m above the ground" in result.err

    result = cli("export plan.json --format qgc --out out --max-height 400")
    first_circle = next(item for item in items_in("out/vehicle-1.plan") if item["command"] == 31)
    assert first_circle["params"][6] > 150
    assert "more than" not in result.err
    assert "a straight return can fly into the ground: set RTL_RETURN_ALT to 330 m" in result.err
    assert Path("out/briefing.html").read_text().count('class="profile"') == 1


def test_the_higher_climb_counts_against_the_battery(cli, write_ground):
    write_sites([(x, y) for x in (-900, -300, 300, 900) for y in (1500, 2000)])
    write_ground(ridge)
    cli(JOB, WHOLE)
    minutes = read_plan("plan.json").duration / 60
    cli(JOB, WHOLE, f"--endurance {minutes - 0.3} --turnaround 2")
    assert read_plan("plan.json").sorties[0] > 1
    checked_duration("plan.json")


def test_slower_rates_are_kept(terrain, write_ground, cli):
    write_sites(NORTH)
    model = write_ground(ridge)
    cli(JOB, WHOLE, "--climb-rate 1.5 --descent-rate 1.2")
    assert "FW_T_CLMB_R_SP = 1.5" in cli("export plan.json --format qgc --out out").out
    check = terrain.checked_mission(Path("out/vehicle-1.plan"), model)
    assert (check.climb_rate, check.descent_rate) == pytest.approx((1.47, 1.18), abs=0.02)


def test_a_base_at_another_elevation_is_landed_on(cli, write_ground):
    write_sites([(0, 3000), (400, 1500)])
    write_ground(ridge)
    Path("fleet.csv").write_text("id,start,end\nup,s0,s1\n")
    cli(JOB.replace("--vehicles 1", "--fleet fleet.csv"), WHOLE)
    cli("export plan.json --format qgc --out out")
    *_, approach, landing = items_in("out/vehicle-1.plan")
    assert (approach["params"][6], landing["params"][6]) == (330, 300)


def test_the_separation_goes_by_true_heights(write_ground):
    write_sites([(0, 600), (0, 3000), (2000, 0), (2000, 600)])
    Path("fleet.csv").write_text("id,start\nlow,s0\nhigh,s1\n")
    settings = {"fleet": "fleet.csv", "speed": 18, "bank": 20, "complete": True, "altitude": 80}
    cliff = write_ground(lambda x, y: np.where(y > 300, 900, 400))
    plan = solve(read_instance("sites.csv", terrain=cliff, **settings), iterations=50)
    traffic = traffic_of(plan.instance, scheduled_flights(plan), "px4")
    assert {flight.heights[0] for flight in traffic.flights} <= {400, 900}
    assert 900 in {flight.heights[0] for flight in traffic.flights}


def test_a_floor_above_the_sea_counts_against_the_highest_ground(cli, refused, write_ground):
    write_sites(NORTH)
    write_ground(ridge)
    zone = polygon([(150, 1100), (250, 1100), (250, 1200), (150, 1200)], lower="600 m AMSL")
    Path("zones.geojson").write_text(json.dumps(zone))
    cli(JOB, WHOLE, "--zones zones.geojson")
    assert len(read_plan("plan.json").instance.zones) == 1
    cli(JOB, "--zones zones.geojson --altitude 80 --home-elevation 400")
    assert not read_plan("plan.json").instance.zones
    assert "may reach" in refused("export plan.json --format qgc --terrain model.tif")


def test_srtm_tiles_join_up(cli):
    write_sites([(-900, 900), (900, -900)])
    Path("tiles").mkdir()
    for name, height in {"N46E007": 400, "N47E007": 450, "N46E008": 400, "N47E008": 400}.items():
        heights = np.full((1201, 1201), 400, ">i2")
        heights[:-8, :-8] = height
        heights.tofile(f"tiles/{name}.hgt")
    cli(JOB, "--complete --altitude 80 --terrain tiles")
    cli("export plan.json --format qgc --out out")
    highest = max(item["params"][6] for item in items_in("out/vehicle-1.plan"))
    assert 130 <= highest <= 135


def test_heights_that_are_stated_in_feet_are_converted(cli, write_ground):
    write_sites(NORTH)
    with rasterio.open(write_ground(lambda x, y: 1000), "r+") as file:
        file.units = ["ft"]
    cli(JOB, WHOLE)
    assert read_plan("plan.json").instance.home_elevation == pytest.approx(304.8)


@pytest.mark.parametrize(
    ("height_at", "profile", "flags", "cause"),
    [
        (lambda x, y: np.where(abs(y - 1200) < 60, -32768, 400), {"nodata": -32768}, "", "has a void under"),
        (lambda x, y: np.where(abs(y - 1200) < 60, -9999, 400), {}, "", "has a void under"),
        (lambda x, y: 400, {"crs": None}, "", "no coordinate system"),
        (lambda x, y: 400, {"crs": "EPSG:32633"}, "", "no heights around the sites"),
        (lambda x, y: 11_000, {}, "", "look like feet"),
        (lambda x, y: 1312, {}, "--home-elevation 400", "look like feet"),
        (lambda x, y: 400, {}, "--home-elevation 520", "correct whichever is wrong"),
        (lambda x, y: 400 + 0.2 * np.maximum(x, 0), {}, "", "the take-off on the bearing 90 meets ground"),
        (lambda x, y: 400 - 0.2 * np.minimum(x, 0), {}, "", "the landing on the bearing 90 meets ground"),
        (lambda x, y: 400 + np.clip(3 * (abs(y) - 60), 0, 500), {}, "", "the ground leaves no circle"),
        (lambda x, y: 400, {}, "--climb-rate 0", "the climb rate must be"),
    ],
)
def test_bad_ground_gets_one_line(refused, write_ground, height_at, profile, flags, cause):
    write_sites(NORTH)
    write_ground(height_at, **profile)
    assert cause in refused(JOB, WHOLE, flags)


def test_other_faults_get_one_line(cli, refused, write_ground, monkeypatch):
    write_sites([(0, 7000)])
    write_ground(lambda x, y: 400)
    assert "the track leaves the terrain at 47.05" in refused(JOB, WHOLE)
    assert "give --complete" in refused(JOB, "--altitude 80 --terrain model.tif")
    assert "give --terrain" in refused(JOB, "--max-height 100")
    assert "no such file" in refused(JOB, WHOLE, "--terrain other.tif")
    assert "cannot be read as a GeoTIFF" in refused(JOB, WHOLE, "--terrain sites.csv")
    write_sites([(0, 130_000)])
    assert "the limit is 120 km" in refused(JOB, WHOLE)

    write_sites(NORTH)
    monkeypatch.setattr("dubins_mtsp.planner.readers.elevation_models.MOST_SOURCE_CELLS", 1000)
    assert "resample it" in refused(JOB, WHOLE)
    monkeypatch.delitem(sys.modules, "dubins_mtsp.planner.readers.elevation_models")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "pip install 'rasterio" in refused(JOB, WHOLE)


def test_a_damaged_terrain_in_a_plan_is_refused(cli, write_ground):
    write_sites(NORTH)
    write_ground(ridge)
    cli(JOB, WHOLE)
    document = json.loads(Path("plan.json").read_text())
    document["instance"]["terrain"]["rows"] -= 1
    Path("plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="heights are damaged"):
        read_plan("plan.json")


def test_an_elevation_column_with_much_relief_gets_a_warning(cli):
    rows = [f"{lat},{lon},{400 + y / 10}" for x, y in [(0, 0), *NORTH] for lat, lon in [lat_lon_of(x, y)]]
    Path("sites.csv").write_text("\n".join(["lat,lon,elevation_m", *rows]))
    assert "runs from 400 to 600" in cli(JOB).err
    assert "give --terrain" in cli("export plan.json --format qgc --altitude 80").err
