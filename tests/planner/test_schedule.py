"""Schedules and separation, checked on the files alone."""

import csv
import json
import math
import re
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from mission_support import CIRCLE, planned, xy_of

from dubins_mtsp.core import InputError, write_plan
from dubins_mtsp.core.helpers.text import csv_text
from dubins_mtsp.planner import export, solve

TIMES = ("launch", "tour_start", "tour_end", "landed")
WHOLE = {"altitude": 100, "complete": True, "autopilot": "ardupilot"}


def sites(seed, count=45, side=2000):
    points = np.random.default_rng(seed).uniform(0, side, (count + 1, 2))
    return points - points[0]


@pytest.fixture(scope="module")
def day():
    return planned(sites(0, 30), vehicles=2, endurance=300, turnaround=540, launch_interval=45)


def schedule():
    """Return the rows of the exported schedule, with their times as numbers."""
    with Path("out/schedule.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        for key in TIMES:
            row[key] = float(row[key] or "nan")
    return rows


def half_circle(entry, centre, radius, last_height):
    """Return rows (x, y, height) along half a circle, which keeps its height until its end."""
    entry_x, entry_y, entry_height = entry
    x, y = centre
    first_angle = math.atan2(entry_y - y, entry_x - x)
    angles = first_angle - np.linspace(0, math.copysign(math.pi, radius), 12)
    heights = np.full(len(angles), float(entry_height))
    heights[-1] = last_height
    return np.column_stack([x + abs(radius) * np.cos(angles), y + abs(radius) * np.sin(angles), heights])


def corners_of(path):
    """Return rows (x, y, height) that follow the mission's items, with half of each circle."""
    corners = [(0, 0, 0)]
    for item in json.loads(path.read_text())["mission"]["items"]:
        _, radius, _, _, lat, lon, height = item["params"]
        x, y = xy_of(lat, lon)
        if item["command"] == CIRCLE:
            corners.extend(half_circle(corners[-1], (x, y), radius, height))
        elif lat:
            corners.append((x, y, height))
    return np.array(corners)


def flown(row):
    """Return a flight's times and positions. Each of its three phases is flown at a steady pace."""
    corners = corners_of(Path("out", row["file"]))
    legs = np.diff(corners[:, :2], axis=0)
    distances = np.append(0, np.hypot(*legs.T).cumsum())
    at_home = np.flatnonzero(np.hypot(*corners[:, :2].T) < 0.1)
    assert len(at_home) == 4

    corner_times = np.interp(distances, distances[at_home], [row[key] for key in TIMES])
    times = np.arange(corner_times[0], corner_times[-1], 0.25)
    columns = [np.interp(times, corner_times, values) for values in corners.T]
    return times, np.column_stack(columns)


def closest(rows, margin=5):
    """Return the least distance between two flights, if each may be so many seconds early or late."""
    least = math.inf
    for (times, positions), (other_times, other_positions) in combinations(map(flown, rows), 2):
        for delay in np.arange(-2 * margin, 2 * margin + 0.1, 0.25):
            columns = [
                np.interp(times + delay, other_times, values, left=np.inf, right=np.inf)
                for values in other_positions.T
            ]
            distances = np.linalg.norm(positions - np.column_stack(columns), axis=1)
            least = min(least, distances.min())
    return least


def tour_seconds(row):
    return row["tour_end"] - row["tour_start"]


@pytest.mark.parametrize("seed", range(3))
def test_five_aircraft_at_one_altitude_stay_apart(seed, caplog):
    caplog.set_level("INFO")
    plan = solve(planned(sites(seed), vehicles=5).instance, iterations=5000)
    export(plan, "qgc", "out", separation=50, **WHOLE)
    rows = schedule()
    note = re.search(r"closest approach: (\d+) m.* up to (\d+) s", caplog.text)
    stated, margin = map(float, note.groups())
    assert len(rows) == 5
    assert closest(rows) >= 50
    assert closest(rows, margin) - 20 < stated < closest(rows) + 20
    assert rows[0]["launch"] == 0
    assert rows[-1]["launch"] <= 4 * 60


def test_many_sorties_stay_apart():
    plan = planned(sites(5, 150, 1500), vehicles=2, endurance=240, turnaround=60)
    export(plan, "qgc", "out", separation=60, **WHOLE)
    assert len(schedule()) > 6
    assert closest(schedule()) >= 60


def test_the_closest_approach_is_stated_unasked(caplog):
    caplog.set_level("INFO")
    plan = planned(sites(0, 12), vehicles=3)
    for kind, step in (("qgc", 20), ("kml", 0), ("csv", 35)):
        export(plan, kind, "out", altitude=90, altitude_step=step)
        assert f"closest approach: {step} m, between vehicle 1 and vehicle 2, if all" in caplog.text
    assert not Path("out/schedule.csv").exists()


def test_levels_let_tours_cross():
    plan = planned(sites(4), vehicles=4)
    one_level = export(plan, "qgc", "out", separation=200, altitude_step=0, **WHOLE)
    stacked = export(plan, "qgc", "out", separation=200, altitude_step=201, **WHOLE)
    assert stacked.schedule[-1].launch < one_level.schedule[-1].launch


def test_each_sortie_has_a_file_and_a_row(day, caplog):
    files = export(day, "qgc", "out", endurance=540, turnaround=300, **WHOLE)
    rows = schedule()
    assert [row["file"] for row in rows] == [row.file for row in files.schedule]
    assert len(rows) > 2
    assert sorted(path.name for path in files) == sorted(["schedule.csv", *(row["file"] for row in rows)])
    assert all(row["file"] == f"vehicle-{row['vehicle']}-sortie-{row['sortie']}.plan" for row in rows)
    assert [row["launch"] for row in rows] == pytest.approx(sorted(day.launches), abs=0.3)
    assert sorted(map(tour_seconds, rows)) == pytest.approx(sorted(day.durations), abs=0.2)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("separation", [None, 60])
def test_flights_that_do_not_fit_are_delayed_and_the_allowance_is_named(day, caplog, separation):
    export(day, "qgc", "out", separation=separation, **WHOLE)
    rows = schedule()
    for earlier, later in pairwise(rows):
        assert later["launch"] - earlier["launch"] >= 45 - 1e-6
    for vehicle in "12":
        sorties = [row for row in rows if row["vehicle"] == vehicle]
        for earlier, later in pairwise(sorties):
            assert later["launch"] >= earlier["landed"] + 540 - 1e-6

    extra = max(row["landed"] - row["launch"] - tour_seconds(row) for row in rows)
    stated = re.findall(r"allow ([\d.]+) minutes", caplog.text)
    assert len(stated) == 2
    assert 0 <= 60 * float(stated[0]) - extra + 0.3 < 6.6
    assert "exceeds its endurance of 5 min 00 s" in caplog.text


def test_a_stored_plans_vehicles_keep_their_ids():
    plan = planned(vehicles=2, launch_interval=30)
    swapped = replace(plan, tours=plan.tours[::-1])
    assert [row.vehicle for row in export(swapped, "qgc", "out", altitude=80).schedule] == ["2", "1"]


def test_missions_that_are_tours_alone_keep_the_plans_times(day):
    export(day, "waypoints", "out", altitude=80)
    rows = schedule()
    assert all(row["launch"] == row["tour_start"] and math.isnan(row["landed"]) for row in rows)
    assert max(row["tour_end"] for row in rows) == pytest.approx(day.duration, abs=0.5)


def test_maps_and_tables_number_the_sorties(day):
    features = json.loads(export(day, "geojson", "day.geojson")[0].read_text())["features"]
    tracks = [feature["properties"] for feature in features if "launch_s" in feature["properties"]]
    with export(day, "csv", "day.csv")[0].open() as file:
        listed = {(int(row["vehicle"]), int(row["sortie"])) for row in csv.DictReader(file)}
    assert {(track["vehicle"], track["sortie"]) for track in tracks} == listed
    assert len(listed) == len(day.tours)


def test_a_schedule_is_never_left_or_replaced_in_silence(day, caplog):
    caplog.set_level("INFO", "dubins_mtsp")
    export(day, "qgc", "out", altitude=80)
    export(planned(), "qgc", "out", altitude=80)
    assert "schedule.csv was of an earlier export" in caplog.text
    assert not Path("out/schedule.csv").exists()
    Path("out/schedule.csv").write_text("crew,hours\n")
    with pytest.raises(InputError, match="would be overwritten"):
        export(day, "qgc", "out", altitude=80)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--complete --separation 9000", "9000 m cannot be met"),
        ("--separation 50", "--separation is for whole flights"),
        ("--complete --separation 0", "must be above 0"),
        ("--complete --separation nan", "must be a finite number"),
        ("--complete --turnaround 5", "for a plan with sorties"),
    ],
)
def test_what_cannot_be_scheduled_gets_one_line(refused, flags, cause):
    write_plan(planned(vehicles=2), "plan.json")
    assert cause in refused("export plan.json --format qgc --altitude 100", flags)
    assert not Path("missions").exists()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda rows: rows.pop(), "there is no row for vehicle-"),
        (lambda rows: rows.append(rows[0]), "listed twice"),
        (lambda rows: Path("out", rows[0]["file"]).unlink(), "file is missing"),
        (lambda rows: rows[0].update(tour_end=rows[0]["tour_end"] + 1), "do not fit"),
        (lambda rows: rows[0].update(launch="noon"), "noon"),
        (lambda rows: rows[1].update(launch=1), "closer than the launch interval"),
        (lambda rows: rows[0].update(landed=9000), "before its turnaround is over"),
        (lambda rows: [row.pop("landed") for row in rows], "no column landed"),
    ],
)
def test_check_verifies_a_schedule(day, cli, refused, damage, cause):
    write_plan(day, "day.json")
    export(day, "qgc", "out", **WHOLE)
    assert "The schedule fits" in cli("check day.json --schedule out/schedule.csv").out
    rows = schedule()
    damage(rows)
    Path("out/schedule.csv").write_text(csv_text(list(rows[0]), rows))
    assert cause in refused("check day.json --schedule out/schedule.csv")
