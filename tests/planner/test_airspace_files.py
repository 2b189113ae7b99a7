"""Ranges and fleets in users' files, and the whole airspace in the commands' outputs."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from support import ROOT, SQUARE_SITES, column, geojson, read, workbook

from dubins_mtsp.core import InputError, Instance, read_plan
from dubins_mtsp.planner import export, read_instance, solve

EXAMPLE = "sites.csv --fleet fleet.csv --zones zones.geojson --clearance 30 --wind 6@270 --range 40"


def test_a_range_column_overrides_the_flag():
    assert read("x;y;Range (m)\n0;0;9\n1;1;2,5\n2;2;\n3;3;0", range=7).ranges.tolist() == [0, 2.5, 7, 0]
    assert read("x,y,range\n0,0,9\n1,1,2\n2,2,3", depot="2").ranges.tolist() == [0, 9, 3]
    features = geojson(("Point", [8, 47], {}), ("Point", [8, 47.1], {"range": 30}))
    assert read(features, "a.json").ranges.tolist() == [0, 30]
    assert read("x,y,range\n0,0,Alps\n1,1,Jura").is_plain


def fleet(text, **settings):
    Path("fleet.csv").write_text(text)
    return read(SQUARE_SITES, fleet="fleet.csv", **{"radius": None} | settings)


def test_one_workbook_can_hold_the_sites_and_the_fleet(cli):
    sites = [line.split(",") for line in SQUARE_SITES.split()]
    vehicles = [["id", "speed", "bank"], ["Kite", 21, 20]]
    Path("all.xlsx").write_bytes(workbook(Sites=sites, Aircraft=vehicles))
    said = cli("solve all.xlsx --fleet all.xlsx --iterations 10 --out plan.json")
    assert "only 'Aircraft' is read as the fleet" in said.err
    (vehicle,) = read_plan("plan.json").instance.fleet
    assert (vehicle.id, vehicle.speed) == ("Kite", 21)


def test_a_fleet_names_its_bases_which_are_then_no_targets():
    instance = fleet(
        "ID;Speed (m/s);bank;radius;start;end;endurance\nx;18;45;;b;none;90s\ny;20,5;;70;c;b;", endurance=600
    )
    assert instance.ids == ("b", "a", "d")
    first, second = instance.fleet
    assert (first.radius, first.end, first.endurance) == (pytest.approx(18**2 / 9.80665), None, 90)
    assert (second.speed, second.start.id, second.end.id, second.endurance) == (20.5, "c", "b", 600)
    assert fleet("id,start\nx,\ny,c", speed=9, bank=20, no_return=True).ids == ("a", "b", "d")


@pytest.mark.parametrize(
    "text",
    [
        "UAV,Cruise speed (km/h),Min. turn radius [ft],Max flight time (h)\nx,72,250,0.5",
        "Drone ID;airspeed_kts;turningRadiusMeters;endurance_s\nx;38,877;76,2;1800",
        "aircraft,Speed in mph,radius_nm,Flight time (min)\nx,44.739,0.041145,30",
        "id,speed,radius,endurance\nx,72 km/h,250ft,0.5 hours",
        "name,aircraft,max speed,speed (m/s),min speed,radius,max bank,endurance\nx,Wing,30,20,12,76.2,45,30",
    ],
)
def test_a_fleet_is_read_in_any_units_and_under_everyday_headers(text):
    (vehicle,) = fleet(text, speed=5).fleet
    assert vehicle.id == "x"
    assert (vehicle.speed, vehicle.radius, vehicle.endurance) == pytest.approx((20, 76.2, 1800), rel=1e-4)


def test_letter_case_counts_only_where_it_tells_sites_apart():
    assert fleet("id,speed,radius,start,end\nx,9,9,B,C").ids == ("b", "a", "d")
    assert read("id,x,y\nq,0,0\nab,1,0\nAB,2,0", depot="AB").ids[0] == "AB"
    with pytest.raises(InputError, match="several points"):
        read("id,x,y\nq,0,0\nab,1,0\nAB,2,0", depot="Ab")


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        ("id,speed,radius,start\nx,1,1,\ny,1,1,z", {}, "line 3: the site 'z' is not among the ids"),
        ("id,speed,radius\nx,1,1\nx,1,1", {}, "'x' is used more than once"),
        ("id,speed_mach,radius\nx,60,1", {}, "the speed is missing"),
        ("id,speed_kt,speed_mph,radius\nx,60,70,1", {}, "two columns for speed"),
        ("id,speed,radius\nx,60 furlongs,1", {}, "line 2: '60 furlongs' is not a number"),
        ("id,speed,radius,bank\nx,1,1,1", {}, "not both"),
        ("Our fleet\n\nid,speed,radius\nx,1,1\nTotal,1,1", {}, "line 5: 'Total' looks like a row of totals"),
        ("id,speed,radius\nx,0,1", {}, "speed must be above 0"),
        ("id,speed,radius\nx,5,1", {"wind": "5@0"}, "at or above the airspeed of 5"),
        ("id,speed,radius\nx,5,1", {"vehicles": 2}, "the fleet sets vehicles"),
        ("id,speed,radius,end\nx,5,1,b", {"no_return": True}, "has the end 'b'"),
        ("id,speed,radius,endurance\nx,5,1,1", {}, "'b', 'c' and 'd' are out of reach"),
    ],
)
def test_faulty_fleets_are_named(text, settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(fleet(text, **settings))


def test_the_flags(cli, refused):
    Path("sites.csv").write_text(SQUARE_SITES)
    assert "needs the vehicles' airspeed" in refused("solve sites.csv --radius 9 --wind 6@270")
    assert "as in 6@270" in refused("solve sites.csv --radius 9 --speed 9 --wind 6")
    assert "gvns cannot honour open routes" in refused("solve sites.csv --radius 9 --no-return --method gvns")
    assert read(SQUARE_SITES, speed=9, wind="6@270").wind == (6, 0)
    solving = "solve sites.csv --speed 10 --radius 9 --iterations 300 --out plan.json"
    assert "2 vehicles" in cli(solving, "--vehicles auto --endurance 330s --wind 0@0 --range 0").out
    assert json.loads(Path("plan.json").read_text())["version"] == 1
    cli(solving, "--wind 3@45 --no-return")
    assert "wind 3 m/s from 45°, no return" in cli("solve --start plan.json --vehicles 4 --iterations 9").out
    assert read_instance("plan.json", speed=2, wind="1@90").wind == (-1, 0)
    assert "own speeds" in refused("check plan.json --speed 20")
    Path("fleet.csv").write_text("id,speed,radius,endurance\nx,10,9,280s")
    result = cli("solve sites.csv --fleet fleet.csv --iterations 300 --out plan.json", status=1)
    assert "(x) exceeds the endurance" in result.out
    cli("check plan.json", status=1)
    assert "(x) exceeds the endurance" in cli("export plan.json --format qgc --altitude 80", status=1).err


def test_sites_with_a_fleet_and_zones_are_built_into_one_instance(monkeypatch):
    built = []
    post_init = Instance.__post_init__

    def counting_post_init(instance):
        built.append(instance)
        post_init(instance)

    monkeypatch.setattr(Instance, "__post_init__", counting_post_init)
    folder = ROOT / "examples" / "airspace"
    instance = read_instance(
        folder / "sites.csv",
        fleet=folder / "fleet.csv",
        zones=folder / "zones.geojson",
        clearance=30,
        wind="6@270",
        range=40,
        altitude=80,
    )
    assert instance.fleet and instance.zones
    assert built == [instance]


@pytest.fixture
def example(cli):
    shutil.copytree(ROOT / "examples" / "airspace", ".", dirs_exist_ok=True)
    cli("solve", EXAMPLE, "--iterations 300 --out plan.json --plot plan.png --report plan.html")
    return read_plan("plan.json")


def test_every_output_shows_the_airspace(example, cli):
    instance = example.instance
    assert "keeps clear of the zones" in cli("check plan.json").out
    page = Path("plan.html").read_text()
    for part in ("Nesting site", "wind 6 m/s", 'class="range"'):
        assert part in page

    stops = export(example, "csv", "stops.csv")[0]
    assert set(column(stops, "wind")) == {"6@270"}
    assert max(map(float, column(stops, "seconds"))) == pytest.approx(example.duration, abs=0.05)

    for kind in ("geojson", "kml"):
        path = export(example, kind, f"map.{kind}")[0]
        again = read_instance(path, fleet="fleet.csv", zones=path, clearance=30)
        rows = [again.ids.index(name) for name in instance.ids]  # KML has its sites in their flights' folders
        assert (rows[0], len(again.ids)) == (0, len(rows))
        assert kind == "kml" or rows == sorted(rows)
        assert again.ranges[rows].tolist() == instance.ranges.tolist()
        for zone, given in zip(again.zones, instance.zones, strict=True):
            assert zone.kind == given.kind
            assert zone.outline() == pytest.approx(given.outline(), abs=0.01)

    exporting = "export plan.json --altitude 80 --format"
    for _ in range(2):  # it writes over its own files
        cli(exporting, "csv")
        cli(exporting, "kml")
        cli(exporting, "waypoints")
        # With take-off and landing, one flight is beyond its endurance.
        cli(exporting, "waypoints --complete --autopilot px4 --home-elevation 400", status=1)
        cli(exporting, "waypoints")

    cli("solve --start plan.json --iterations 50 --out better.json")
    assert read_plan("better.json").duration <= example.duration


@pytest.mark.parametrize("radius", [None, 0])
def test_exported_legs_keep_the_clearance(example, radius):
    if radius == 0:
        instance = read_instance("sites.csv", radius=0, zones="zones.geojson", range=200)
        example = solve(replace(instance, vehicles=1), iterations=300)
    instance = example.instance
    depot_lat, depot_lon = instance.lat_lon[0]
    plane = pyproj.Proj(proj="aeqd", lat_0=depot_lat, lon_0=depot_lon, ellps="WGS84")
    for path in export(example, "waypoints", "out", altitude=80, tolerance=5):
        lat, lon = np.loadtxt(path, skiprows=2, usecols=(8, 9), unpack=True).round(7)
        line = shapely.linestrings(*plane(lon, lat))
        points = shapely.get_coordinates(shapely.segmentize(line, 0.2))
        for zone in instance.zones:
            assert zone.room(points).min() > instance.clearance
