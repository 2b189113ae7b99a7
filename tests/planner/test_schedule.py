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
from mission_support import CIRCLE, PLANE, planned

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
    with Path("out/schedule.csv").open() as file:
        return [row | {key: float(row[key] or "nan") for key in TIMES} for row in csv.DictReader(file)]


def flown(row):
    """Times and places. Each of the three phases follows its items at a steady pace, with half circles."""
    corners = [(0, 0, 0)]
    for item in json.loads(Path("out", row["file"]).read_text())["mission"]["items"]:
        _, radius, _, _, lat, lon, height = item["params"]
        x, y = PLANE(lon, lat)
        if item["command"] == CIRCLE:
            first = math.atan2(corners[-1][1] - y, corners[-1][0] - x)
            for share in np.linspace(0, 1, 12):
                angle, now = first - math.copysign(share * math.pi, radius), corners[-1][2]
                corners.append((x + abs(radius) * math.cos(angle), y + abs(radius) * math.sin(angle), now))
            corners[-1] = (*corners[-1][:2], height)
        elif lat:
            corners.append((x, y, height))
    corners = np.array(corners)
    along = np.append(0, np.hypot(*np.diff(corners[:, :2], axis=0).T).cumsum())
    at_home = np.flatnonzero(np.hypot(*corners[:, :2].T) < 0.1)
    assert len(at_home) == 4
    times = np.interp(along, along[at_home], [row[key] for key in TIMES])
    clock = np.arange(times[0], times[-1], 0.25)
    return clock, np.column_stack([np.interp(clock, times, values) for values in corners.T])


def closest(rows, margin=5):
    least = math.inf
    for (clock, places), (other_clock, others) in combinations(map(flown, rows), 2):
        for late in np.arange(-2 * margin, 2 * margin + 0.1, 0.25):
            theirs = np.column_stack(
                [np.interp(clock + late, other_clock, v, np.inf, np.inf) for v in others.T]
            )
            least = min(least, np.linalg.norm(places - theirs, axis=1).min())
    return least


@pytest.mark.parametrize("seed", range(3))
def test_five_aircraft_at_one_altitude_stay_apart(seed, caplog):
    caplog.set_level("INFO")
    export(
        solve(planned(sites(seed), vehicles=5).instance, iterations=5000),
        "qgc",
        "out",
        separation=50,
        **WHOLE,
    )
    rows = schedule()
    stated, margin = map(float, re.search(r"closest approach: (\d+) m.* up to (\d+) s", caplog.text).groups())
    assert len(rows) == 5 and closest(rows) >= 50
    assert closest(rows, margin) - 20 < stated < closest(rows) + 20
    assert rows[0]["launch"] == 0 and rows[-1]["launch"] <= 4 * 60


def test_many_sorties_stay_apart():
    plan = planned(sites(5, 150, 1500), vehicles=2, endurance=240, turnaround=60)
    export(plan, "qgc", "out", separation=60, **WHOLE)
    assert len(schedule()) > 6 and closest(schedule()) >= 60


def test_the_closest_approach_is_stated_unasked(caplog):
    caplog.set_level("INFO")
    plan = planned(sites(0, 12), vehicles=3)
    for kind, step in (("qgc", 20), ("kml", 0), ("csv", 35)):
        export(plan, kind, "out", altitude=90, altitude_step=step)
        assert f"closest approach: {step} m, between vehicle 1 and vehicle 2, if all" in caplog.text
    assert not Path("out/schedule.csv").exists()


def test_levels_let_tours_cross():
    plan = planned(sites(4), vehicles=4)
    lasts = [
        export(plan, "qgc", "out", separation=200, altitude_step=step, **WHOLE).schedule[-1].launch
        for step in (0, 201)
    ]
    assert lasts[1] < lasts[0]


def test_each_sortie_has_a_file_and_a_row(day, caplog):
    files = export(day, "qgc", "out", endurance=540, turnaround=300, **WHOLE)
    rows = schedule()
    assert [row["file"] for row in rows] == [row.file for row in files.schedule] and len(rows) > 2
    assert sorted(path.name for path in files) == sorted(["schedule.csv", *(row["file"] for row in rows)])
    assert all(row["file"] == f"vehicle-{row['vehicle']}-sortie-{row['sortie']}.plan" for row in rows)
    assert [row["launch"] for row in rows] == pytest.approx(sorted(day.launches), abs=0.3)
    assert sorted(row["tour_end"] - row["tour_start"] for row in rows) == pytest.approx(
        sorted(day.durations), abs=0.2
    )
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("separation", [None, 60])
def test_flights_that_do_not_fit_are_delayed_and_the_allowance_is_named(day, caplog, separation):
    export(day, "qgc", "out", separation=separation, **WHOLE)
    rows = schedule()
    assert all(b["launch"] - a["launch"] >= 45 - 1e-6 for a, b in pairwise(rows))
    for vehicle in "12":
        own = [row for row in rows if row["vehicle"] == vehicle]
        assert all(b["launch"] >= a["landed"] + 540 - 1e-6 for a, b in pairwise(own))
    extra = max(row["landed"] - row["launch"] - row["tour_end"] + row["tour_start"] for row in rows)
    stated = re.findall(r"allow ([\d.]+) minutes", caplog.text)
    assert len(stated) == 2 and 0 <= 60 * float(stated[0]) - extra + 0.3 < 6.6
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
    tracks = [one["properties"] for one in features if "launch_s" in one["properties"]]
    with export(day, "csv", "day.csv")[0].open() as file:
        listed = {(int(row["vehicle"]), int(row["sortie"])) for row in csv.DictReader(file)}
    assert {(one["vehicle"], one["sortie"]) for one in tracks} == listed and len(listed) == len(day.tours)


def test_a_schedule_is_never_left_or_replaced_in_silence(day, caplog):
    caplog.set_level("INFO", "dubins_mtsp")
    export(day, "qgc", "out", altitude=80)
    export(planned(), "qgc", "out", altitude=80)
    assert "schedule.csv was of an earlier export" in caplog.text and not Path("out/schedule.csv").exists()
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
    damage(rows := schedule())
    Path("out/schedule.csv").write_text(csv_text(list(rows[0]), rows))
    assert cause in refused("check day.json --schedule out/schedule.csv")
