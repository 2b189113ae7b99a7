"""Plans that count take-offs and landings, and the one set of times that they share with their exports."""

import csv
import json
import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from checkers import checked_duration
from mission_support import COMMAND, POSITION, RING, SITES, items_of, lat_lon_of, other_commands, planned

from dubins_mtsp.core import Base, InputError, Instance, Vehicle, Zone, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve, write_report

WHOLE = {"complete": True, "altitude": 90}
JOB = "solve sites.csv --speed 18 --bank 20 --vehicles 2 --iterations 100 --out plan.json"
VTOL_TAKE_OFF = 84
VTOL_LAND = 85


def write_sites(sites=RING, extra_header="", extra_cells=None):
    rows = [f"name,lat,lon{extra_header}"]
    for number, site in enumerate(sites):
        lat, lon = lat_lon_of(*site)
        rows.append(f"site {number},{lat},{lon}{extra_cells(number) if extra_cells else ''}")
    Path("sites.csv").write_text("\n".join(rows))


def rows_in(path):
    with Path(path).open(encoding="utf-8-sig") as table:
        return list(csv.DictReader(table))


def seconds_of(clock_time):
    hours, minutes, seconds = map(int, clock_time.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def times_on_page(path):
    """Return the launch and the landing of each flight in a page's first table, by its mission's name."""
    pattern = r">(vehicle-[-\w]+)[.\w]*</td>(?:<td[^>]*>[^<:]*</td>)?<td>([\d:]+)</td><td>([\d:]+)</td>"
    rows = re.findall(pattern, Path(path).read_text(encoding="utf-8"))
    return {name: (seconds_of(launch), seconds_of(landing)) for name, launch, landing in rows}


def random_mix(seed):
    random = np.random.default_rng(seed)
    sites = [(0, 0), *random.uniform((-1200, 500), (1200, 1800), (10, 2))]
    settings = {
        "vehicles": int(random.integers(1, 4)),
        "autopilot": ["px4", "ardupilot"][seed % 2],
        "vtol": bool(random.random() < 0.4),
        "wind": f"{random.choice([0, 4])}@{random.integers(360)}",
        "separation": random.choice([None, 50]),
        "altitude_step": random.choice([0, 15]),
        "launch_interval": random.choice([None, 40]),
        "level_pass": bool(random.random() < 0.3),
    }
    if seed % 3:
        settings |= {"endurance": "19 min", "turnaround": "4 min", "reserve": 20}
    if seed % 4 == 0:
        settings |= {"zones": [Zone(circle=(0, 330, 60))], "clearance": 20}
    return planned(sites, **WHOLE, **settings)


@pytest.mark.parametrize("seed", range(10))
def test_the_plan_the_schedule_the_report_and_the_briefing_agree(seed):
    write_plan(random_mix(seed), "plan.json")
    plan = read_plan("plan.json")
    assert checked_duration("plan.json") == pytest.approx(plan.duration)
    write_report(plan, "report.html")
    exported = export(plan, "qgc", "out")
    assert not exported.overruns

    tours = json.loads(Path("plan.json").read_text())["tours"]
    flights = [
        (tour["launch"], tour["before"], tour["duration"], tour["after"]) for tour in tours if tour["path"]
    ]
    stated = np.cumsum(sorted(flights), axis=1)
    rows = rows_in("out/schedule.csv")
    scheduled = [[float(row[key]) for key in ("launch", "tour_start", "tour_end", "landed")] for row in rows]
    assert np.allclose(sorted(scheduled), stated, atol=0.11)

    for page in ("report.html", exported.briefing):
        shown = times_on_page(page)
        assert len(shown) == len(rows)
        for row, times in zip(rows, scheduled, strict=True):
            assert shown[Path(row["file"]).stem] == pytest.approx((times[0], times[-1]), abs=0.61)


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_its_missions_are_those_of_the_two_steps(autopilot):
    plan = planned(**WHOLE, autopilot=autopilot)
    (one_step,) = [path for path in export(plan, "qgc", "one") if path.suffix == ".plan"]
    tours_alone = replace(plan.instance, whole_flights=None, reserve=0.5)
    assert tours_alone.flight_settings.whole_flights is None
    two_steps = export(replace(plan, instance=tours_alone), "qgc", "two", complete=True, autopilot=autopilot)
    assert two_steps[0].read_text() == one_step.read_text()


def test_the_reserve_and_the_overhead_make_more_sorties():
    settings = {"endurance": "12.5 min", "turnaround": "5 min"}
    sites = [(0, 0), *np.random.default_rng(0).uniform(-1500, 1500, (16, 2))]
    assert planned(sites, **settings).sorties == (1,)
    plan = planned(sites, **WHOLE, **settings, reserve=25)
    assert plan.sorties[0] > 1
    assert max(plan.flight_times) <= 0.75 * 750


def test_launches_keep_the_separation(caplog):
    caplog.set_level("INFO")
    plan = planned(RING, vehicles=3, **WHOLE, separation=60)
    assert np.diff(sorted(plan.launches)).min() > 5
    export(plan, "qgc", "out")
    assert int(re.search(r"closest approach: (\d+) m", caplog.text)[1]) >= 60

    together = replace(plan, tours=[replace(tour, launch=0) for tour in plan.tours])
    export(together, "qgc", "out")
    assert "do not keep the separation of 60 m" in caplog.text


def test_a_plan_whose_times_were_changed_gets_its_true_schedule(caplog):
    plan = planned(**WHOLE)
    (tour,) = plan.tours
    hurried = replace(plan, tours=[replace(tour, overhead=replace(tour.overhead, before=5))])
    (sortie,) = export(hurried, "qgc", "out").schedule
    assert sortie.landed == pytest.approx(plan.duration, abs=0.1)
    assert "not those of its missions" in caplog.text


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_a_vtol_mission_hovers_at_both_ends(kind, autopilot):
    plan = planned(**WHOLE, vtol=True, autopilot=autopilot)
    exported = export(plan, kind, "out")
    export(plan, kind, "out", overwrite_any=False)
    rows = items_of(planned(), kind, vtol=True, autopilot=autopilot)
    assert other_commands(rows)[0] == VTOL_TAKE_OFF
    assert rows[-1, COMMAND] == VTOL_LAND
    assert np.allclose(rows[-1, POSITION], 0, atol=0.01)
    assert np.hypot(*rows[-2, POSITION][:2]) > 117  # or ArduPlane does not arm
    names = [parameter.name for parameter in exported.parameters]
    assert ("Q_ASSIST_SPEED" in names) == (autopilot == "ardupilot")
    assert "FW_LND_ANG" not in names


def test_a_vtol_aircraft_needs_no_runway():
    sites = [(0, 0), (0, 1200), (900, 1200)]
    zones = [Zone(circle=(-210, 0, 30))]
    with pytest.raises(InputError, match="of straight flight"):
        planned(sites, **WHOLE, zones=zones, clearance=20)
    plan = planned(sites, **WHOLE, zones=zones, clearance=20, vtol=True)
    assert len(export(plan, "qgc", "out").schedule) == 1


def test_hovering_drains_the_battery_as_fast_as_the_user_says():
    overheads = [planned(**WHOLE, vtol=True, hover_drain=drain).overheads[0] for drain in (1, 2, 5)]
    assert overheads[0].hover_charge == 0
    assert 50 < overheads[1].hover_charge < overheads[1].seconds
    assert overheads[2].hover_charge == pytest.approx(4 * overheads[1].hover_charge)
    with pytest.raises(InputError, match="to take off and land"):
        planned(**WHOLE, vtol=True, hover_drain=10, endurance="12 min")


def test_a_fleet_has_its_own_turnarounds_ready_times_and_vtol(cli):
    write_sites([(0, 0), *np.random.default_rng(1).uniform(-1500, 1500, (24, 2))])
    Path("fleet.csv").write_text("id,endurance,turnaround,ready,vtol\nKite,8,2,,no\nWasp,11,,90s,yes\n")
    job = JOB.replace("--vehicles 2", "--fleet fleet.csv --turnaround 7 --complete --altitude 60")
    cli(job, "--autopilot ardupilot")
    plan = read_plan("plan.json")
    assert checked_duration("plan.json") == pytest.approx(plan.duration)
    kite, wasp = plan.instance.fleet
    assert (kite.turnaround, kite.ready, kite.vtol) == (120, 0, False)
    assert (wasp.turnaround, wasp.ready, wasp.vtol) == (420, 90, True)
    assert plan.launches[1] == pytest.approx(plan.flight_times[0] + 120, abs=0.2)
    assert plan.launches[plan.sorties[0]] == 90

    cli("export plan.json --format qgc --out out")
    cli("check plan.json --schedule out/schedule.csv")
    assert f'"command": {VTOL_LAND}' in Path("out/vehicle-2-sortie-1.plan").read_text()
    assert f'"command": {VTOL_LAND}' not in Path("out/vehicle-1-sortie-1.plan").read_text()


@pytest.mark.parametrize("seed", range(4))
def test_search_matches_the_optimum_with_ready_times_and_overheads(seed):
    random = np.random.default_rng(seed)
    home = Base(0, 0)
    fleet = []
    for name in "ab":
        vehicle = Vehicle(
            name, 1, 1, home, home, 40, turnaround=random.uniform(2, 9), ready=random.uniform(0, 20)
        )
        fleet.append(
            replace(vehicle, overhead=replace(vehicle.overhead, before=random.uniform(1, 4), after=2))
        )
    points = [(0, 0), *random.uniform(-8, 8, (6, 2))]
    instance = Instance(points, 2, 1, headings=4, fleet=fleet, turnaround=2, reserve=0.1)
    best = solve(instance, "exact")
    write_plan(best, "plan.json")
    assert checked_duration("plan.json") == pytest.approx(best.lower_bound)
    assert best.objective - 1e-4 <= solve(instance, iterations=4000).objective <= 1.02 * best.objective


def test_a_vehicle_in_the_air_needs_no_take_off():
    instance = planned(**WHOLE).instance
    (grounded,) = instance.all_vehicles
    flying = Vehicle("up", 18, grounded.radius, Base(800, 300, 45), grounded.start, "6 min", airborne=True)
    fleet = [flying, replace(grounded, ready=600)]
    instance = replace(instance, fleet=fleet, vehicles=2, speed=None, overhead=flying.overhead)
    plan = solve(instance, iterations=200)
    assert plan.overheads[0].before == 0 < plan.overheads[0].after
    assert plan.launches[0] == 0
    assert not any(plan.overruns)
    assert not plan.tours[1].targets
    mission = json.loads(export(plan, "qgc", "out")[0].read_text())["mission"]
    assert mission["plannedHomePosition"][:2] == pytest.approx(lat_lon_of(0, 0))
    assert [item["command"] for item in mission["items"][:2]] == [178, 16]


def test_an_export_prints_a_row_for_each_flight_and_then_the_warnings(cli):
    write_sites()
    solved = cli(JOB, "--complete --altitude 90 --endurance 11.5 --separation 50")
    assert "makespan" not in solved.out.lower()
    result = cli("export plan.json --format waypoints --out out --start-time 9:30")
    lines = result.out.splitlines()
    assert lines[0].split()[:3] == ["Flight", "Launch", "Landing"]
    assert lines[1].split()[1] == "09:30:00"
    assert len(lines) <= 7
    labels = [line.split(":")[0] for line in result.err.strip().splitlines()]
    assert labels == ["warning", "warning", "", "note"]
    assert "these missions are for PX4" in result.err
    assert "of its battery left" in result.err
    assert rows_in("out/schedule.csv")[0]["launch_time"] == "09:30:00"
    cli("export plan.json --format waypoints --out out")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--complete", "the altitude is missing"),
        ("--complete --altitude 10", "at least 15 m"),
        ("--reserve 20 --endurance 30", "--reserve is for whole flights"),
        ("--vtol", "--vtol is for whole flights"),
        ("--complete --altitude 90 --reserve 20", "give --endurance"),
        ("--complete --altitude 90 --reserve 0.2 --endurance 30", "give 20"),
        ("--complete --altitude 90 --hover-drain 4", "give --vtol"),
        ("--complete --altitude 90 --vtol --hover-drain 0.5", "at least 1"),
        ("--complete --altitude 90 --no-return", "ends with a landing"),
        ("--complete --altitude 90 --endurance 3", "to take off and land"),
        ("--complete --altitude 90 --endurance 9 --turnaround 3 --reserve 10", "10% is a reserve"),
        ("--complete --altitude 90 --method sweep", "whole flights"),
    ],
)
def test_bad_settings_get_one_line(refused, flags, cause):
    write_sites()
    assert cause in refused(JOB, flags)


def test_export_refuses_what_would_change_the_plans_times(cli, refused):
    write_sites()
    cli(JOB, "--complete --altitude 90 --separation 50")
    cli("export plan.json --format qgc --complete --altitude 90 --separation 50 --autopilot px4")
    for flag in ("--altitude 120", "--autopilot ardupilot", "--separation 80", "--vtol", "--endurance 20"):
        assert f"{flag.split()[0]} differs" in refused("export plan.json --format qgc", flag)
    assert "like 09:30" in refused("export plan.json --format qgc --start-time 25:00")
    cli("solve --start plan.json --altitude 120 --iterations 20 --out plan.json")
    assert "120 m" in cli("export plan.json --format qgc").out


def test_a_briefing_never_replaces_the_users_file():
    Path("out").mkdir()
    Path("out/briefing.html").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        export(planned(**WHOLE), "qgc", "out")


def test_the_users_columns_reach_every_map_and_table(cli):
    write_sites(SITES, ",waterpoint_id,Order,=note", lambda number: f",W{number},{9 - number},<b>={number}")
    assert "--columns id=waterpoint_id" in cli(JOB, "--complete --altitude 90").err
    for kind in ("csv", "geojson", "kml"):
        cli(f"export plan.json --format {kind} --out plan.{kind} --start-time 2027-05-14T09:30")
    wanted = {"waterpoint_id": "W3", "site_Order": "6", "=note": "<b>=3"}

    (row,) = [row for row in rows_in("plan.csv") if row["name"] == "site 3"]
    assert (row["waterpoint_id"], row["site_Order"], row["'=note"]) == tuple(wanted.values())
    features = json.loads(Path("plan.geojson").read_text())["features"]
    assert features[3]["properties"].items() >= (wanted | {"time": row["time"]}).items()

    folders = ElementTree.parse("plan.kml").findall(".//{*}Folder")
    assert [folder.findtext("{*}TimeSpan/{*}begin") for folder in folders] == ["2027-05-14T09:30:00"] * 2
    (placemark,) = [mark for folder in folders for mark in folder if mark.findtext("{*}name") == "site 3"]
    data = {entry.get("name"): entry.findtext("{*}value") for entry in placemark.findall(".//{*}Data")}
    assert data.items() >= wanted.items()
    for kind in ("geojson", "kml"):
        again = read_instance(f"plan.{kind}", radius=90)
        assert again.sites[again.ids.index("site 3")].columns["waterpoint_id"] == "W3"


def test_a_duration_may_have_a_unit_and_an_unlikely_number_gets_a_warning(caplog):
    write_sites()
    instance = read_instance(
        "sites.csv", speed=18, bank=20, endurance="0.5h", turnaround=timedelta(seconds=5)
    )
    assert (instance.endurance, instance.turnaround) == (1800, 5)
    assert replace(instance, endurance=timedelta(minutes=20), launch_interval="45 s").launch_interval == 45
    assert not caplog.text
    read_instance("sites.csv", speed=18, bank=20, endurance=1800, turnaround=5)
    assert "turnaround=5 means 5 seconds" in caplog.text
    with pytest.raises(InputError, match="with a unit"):
        read_instance("sites.csv", speed=18, bank=20, endurance="30")
