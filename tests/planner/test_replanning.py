"""The rest of a day. What a crew has done is worked out here from the exported files alone."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from checkers import checked_duration
from mission_support import RING, WAYPOINT, planned, xy_of
from support import ROOT
from survey_support import CANAL, FIELD, line, polygon, survey, write_sites

from dubins_mtsp.core import read_plan, write_plan
from dubins_mtsp.methods.starts import fitted_start
from dubins_mtsp.planner import export, read_instance, rest_of_day, solve

DAY = "--speed 18 --bank 20 --endurance 10 --turnaround 3 --complete --altitude 80 --separation 40"
AGAIN = "solve --start plan.json --iterations 100 --out rest.json"


def random_sites(seed, count=30):
    return np.random.default_rng(seed).uniform(-1600, 1600, (count, 2)).tolist()


@pytest.fixture
def day(cli):
    """Plans and exports a day of two aircraft with two sorties each or more."""
    write_sites(random_sites(0, 40))
    cli(f"solve sites.csv --vehicles 2 {DAY} --iterations 300 --out plan.json")
    cli("export plan.json --format qgc --out missions")
    plan = read_plan("plan.json")
    assert min(plan.sorties) >= 2
    return plan


def waypoints_of(path, last_item=None):
    items = json.loads(Path(path).read_text())["mission"]["items"][:last_item]
    return np.array([xy_of(*item["params"][4:6]) for item in items if item["command"] == WAYPOINT]).reshape(
        -1, 2
    )


def ids_in(plan, tour=None):
    tours = plan.tours if tour is None else [plan.tours[tour]]
    return {plan.instance.ids[row] for tour in tours for row in tour.targets}


@pytest.mark.parametrize("seed", range(6))
def test_after_any_chain_of_changes_every_target_is_visited(seed):
    random = np.random.default_rng(seed)
    sites = dict(enumerate(random_sites(seed, 36), 1))
    settings = {"speed": 18, "bank": 20, "vehicles": 3, "endurance": "11 min", "turnaround": "3 min"}
    settings |= {"altitude": 80, "launch_interval": 30 * (seed % 2), "wind": f"{seed % 3}@200"}
    if seed % 3:
        settings |= {"complete": True, "separation": 40}
    plan = solve(read_instance(write_sites(sites.values()), **settings), iterations=100)
    passed = [np.empty((0, 2))]
    declared = set()
    kept_files = {}
    now = 0

    for _ in range(3):
        schedule = export(plan, "qgc", "out", complete=True).schedule
        assert all(Path(name).read_text() == text for name, text in kept_files.items())
        first_launch = min(
            launch for launch, length in zip(plan.launches, plan.lengths, strict=True) if length
        )
        now = max(now, first_launch) + random.uniform(40, 300)
        vehicles = [vehicle.id for vehicle in plan.instance.all_vehicles]
        lost = [random.choice(vehicles)] if len(vehicles) > 1 and random.random() < 0.5 else []
        earlier = plan.instance.progress.under_way if plan.instance.progress else []
        lost = [vehicle for vehicle in lost if vehicle not in {flight.vehicle_id for flight in earlier}]

        flown = []
        for sortie in schedule:
            if sortie.launch > now:
                continue
            path = f"out/{sortie.file}"
            item = int(random.integers(1, 60)) if sortie.vehicle in lost or random.random() < 0.5 else None
            flown.append(path if item is None else f"{path}:{item}")
            passed.append(waypoints_of(path, item))
            kept_files[path] = Path(path).read_text()
        done = [str(random.choice(plan.instance.ids[1:]))]
        declared.update(done)

        all_passed = np.concatenate(passed)
        unvisited = {
            f"s{number}"
            for number, site in sites.items()
            if not np.isclose(all_passed, site, atol=0.05).all(axis=1).any()
        }
        if not unvisited - declared:
            break
        instance = rest_of_day(plan, flown=flown, done=done, lost=lost, now=now)
        write_plan(solve(instance, start=plan, iterations=100), "plan.json")
        plan = read_plan("plan.json")
        assert checked_duration("plan.json") == pytest.approx(plan.duration)
        assert ids_in(plan) == unvisited - declared
        assert all(
            launch >= now for launch, length in zip(plan.launches, plan.lengths, strict=True) if length
        )
    assert plan.instance.progress is not None


def test_the_clock_the_numbers_and_the_flown_missions_stay(cli, day):
    flown = Path("missions/vehicle-2-sortie-1.plan")
    flown.write_text(flown.read_text() + " ")
    before = flown.read_text()
    cli(AGAIN, "--flown vehicle-2-sortie-1 --lost 1 --now 4")
    rest = read_plan("rest.json")
    first = day.sorties[0]
    assert ids_in(rest) == ids_in(day) - ids_in(day, first)
    assert rest.launches[0] == pytest.approx(day.launches[first] + day.flight_times[first] + 180, abs=0.1)

    cli("export rest.json --format qgc --out missions --start-time 9:00")
    names = sorted(path.stem for path in Path("missions").glob("*.plan"))
    assert names == [f"vehicle-2-sortie-{number}" for number in range(1, rest.sorties[0] + 2)]
    assert flown.read_text() == before
    briefing = Path("missions/briefing.html").read_text()
    assert "Before 09:04:00" in briefing
    assert "under way" in briefing
    cli("check rest.json --schedule missions/schedule.csv")


def test_the_separation_from_a_flight_under_way_is_kept(cli, day):
    first = int(np.argmin(day.launches))
    number = day.flown_by[first] + 1
    cli(AGAIN, f"--flown vehicle-{number}-sortie-1 --now 1s")
    assert min(launch for launch in read_plan("rest.json").launches if launch) > 15
    assert "do not keep the separation" not in cli("export rest.json --format qgc --out missions").err


def test_a_flight_under_way_that_fails_later_gives_its_targets_back(cli, day):
    cli(AGAIN, "--flown vehicle-1-sortie-1 vehicle-2-sortie-1 --now 2")
    result = cli("solve --start rest.json --lost 1 --now 3 --iterations 50 --out last.json")
    assert "all of its targets are planned again" in result.err
    assert ids_in(read_plan("last.json")) == ids_in(day) - ids_in(day, day.sorties[0])


def test_a_new_list_of_sites_keeps_the_plans_settings_and_leaves_out_what_is_done(cli, day):
    write_sites([*random_sites(0, 40), (200, 900)])
    Path("done.txt").write_text("id\ns7\ns9\n")
    cli(AGAIN, "sites.csv --flown missions/vehicle-1-sortie-1.plan --done done.txt s11,s12")
    rest = read_plan("rest.json")
    assert ids_in(rest) == (ids_in(day) | {"s41"}) - ids_in(day, 0) - {"s7", "s9", "s11", "s12"}
    assert rest.instance.whole_flights == day.instance.whole_flights

    cli("solve sites.csv --start rest.json --iterations 50 --out last.json")
    assert ids_in(read_plan("last.json")) == ids_in(rest)
    cli("solve sites.csv --start plan.json --iterations 50 --out last.json")
    assert ids_in(read_plan("last.json")) == ids_in(day) | {"s41"}


def test_sites_that_remain_keep_their_order_in_the_start():
    plan = planned([(0, 0), *random_sites(3, 12)], vehicles=2)
    moved = plan.instance.with_rows([0, *range(3, 13)])
    ids = (*moved.ids[:-1], "new")
    start = fitted_start(plan, replace(moved, ids=ids))
    for old, new in zip(plan.tours, start.tours, strict=True):
        remaining = [plan.instance.ids[row] for row in old.targets if plan.instance.ids[row] in ids]
        assert [ids[row] for row in new.targets if ids[row] != "new"] == remaining


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
@pytest.mark.parametrize("feature", [polygon(FIELD), line(CANAL)])
def test_a_broken_lane_is_taken_up_with_an_overlap(autopilot, feature):
    spacing = 100 if feature["geometry"]["type"] == "Polygon" else None
    plan = solve(
        survey(feature, spacing=spacing, complete=True, altitude=80, autopilot=autopilot), iterations=50
    )
    path = export(plan, "qgc", "out", photo_distance=30)[0]
    lanes = shapely.MultiLineString([lane.line for lane in plan.instance.lanes[1:]])
    items = json.loads(path.read_text())["mission"]["items"]
    cameras = [item["doJumpId"] for item in items if item["command"] == 206]

    shortened = 0
    for item in range(cameras[0], cameras[1]):
        flown = shapely.LineString(waypoints_of(path, item))
        if lanes.difference(flown.buffer(10)).length < 1:
            continue
        rest = rest_of_day(plan, flown=f"{path}:{item}")
        left = shapely.MultiLineString([lane.line for lane in rest.lanes[1:]])
        assert lanes.difference(left.buffer(0.1)).difference(flown.buffer(10)).length < 0.01
        if len(rest.lanes) == len(plan.instance.lanes) and left.length < lanes.length - 1:
            shortened += 1
            assert left.intersection(flown.buffer(10)).length >= 49
            write_plan(solve(rest, start=plan, iterations=20), "rest.json")
            checked_duration("rest.json")
    assert shortened > 0


def test_a_late_vehicle_gets_less():
    plan = planned([(0, 0), *random_sites(5)], vehicles=2)
    instance = rest_of_day(plan, now=0)
    first, second = instance.fleet
    late = solve(replace(instance, fleet=[first, replace(second, ready="3 min")]), iterations=2000)
    assert late.launches == (0, 180)
    assert late.durations[0] - late.durations[1] == pytest.approx(180, abs=30)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--flown vehicle-3-sortie-1", "has no mission 'vehicle-3-sortie-1'"),
        ("--flown vehicle-1-sortie-1:900", "has no item 900"),
        ("--flown vehicle-1-sortie-1 vehicle-1-sortie-1:9", "named twice"),
        ("--flown elsewhere/vehicle-1-sortie-1.plan:9", "there is no file"),
        ("--done s99", "no target has the id 's99'"),
        ("--lost 7", "there is no vehicle '7'"),
        ("--lost 1 2", "no vehicle is left"),
        ("--flown vehicle-1-sortie-1 --lost 1 --now 2", "say how far it got"),
        ("--done " + ",".join(f"s{number}" for number in range(1, 41)), "nothing is left to do"),
    ],
)
def test_bad_reports_get_one_line(refused, day, flags, cause):
    assert cause in refused(AGAIN, flags)


def test_what_the_remaining_aircraft_cannot_reach_is_named(cli, refused):
    write_sites(RING[1:])
    Path("fleet.csv").write_text("id,endurance\nlong,20\nshort,5\n")
    cli(
        "solve sites.csv --fleet fleet.csv --speed 18 --bank 20 --turnaround 2 --iterations 5 --out plan.json"
    )
    assert "is out of reach" in refused(AGAIN, "--lost long")
    assert "give --start PLAN" in refused("solve sites.csv --radius 90 --lost 1")


def test_the_stored_plan_of_a_days_rest_opens_whole():
    path = ROOT / "tests" / "data" / "plan-v4-day.json"
    plan = read_plan(path)
    assert plan.objective == pytest.approx(checked_duration(path))
    write_plan(plan, "again.json")
    stored, again = (json.loads(Path(file).read_bytes())["instance"] for file in (path, "again.json"))
    for instance in (stored, again):
        del instance["terrain"]["heights"]  # whose bytes depend on the version of zlib
    assert again == stored
    assert np.array_equal(read_plan("again.json").instance.terrain.heights, plan.instance.terrain.heights)
    last_landing = max(sortie.landed for sortie in export(plan, "qgc", "out").schedule)
    assert last_landing == pytest.approx(plan.duration, abs=0.1)
