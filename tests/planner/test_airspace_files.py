"""Zones, ranges and fleets, from users' files to the commands' outputs."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from support import ROOT, column, read, workbook

from dubins_mtsp.core import InputError, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve

PLANE = pyproj.Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")
SQUARE, MIDDLE = [(400, -100), (600, -100), (600, 100), (400, 100)], (0, 500)
EXAMPLE = "sites.csv --fleet fleet.csv --zones zones.geojson --clearance 30 --wind 6@270 --range 40"


def degrees(*points, order=1):
    return [list(PLANE(*point, inverse=True))[::order] for point in points]


SITES = "name,lon,lat\n" + "".join(
    f"{name},{lon},{lat}\n"
    for name, (lon, lat) in zip("abcd", degrees((0, 0), (1000, 0), (0, 1000), (900, 900)), strict=True)
)


def geojson(*features, **members):
    listed = [
        {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": coordinates}}
        for kind, coordinates, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def kml_ring(points):
    return "\n".join(f"{lon}, {lat},0" for lon, lat in degrees(*points))


def with_zones(zones, sites=SITES, **settings):
    Path("zones.txt").write_text(zones)
    return read(sites, zones="zones.txt", **settings)


FENCE = {
    "polygons": [{"inclusion": False, "polygon": degrees(*SQUARE, order=-1)}],
    "circles": [{"inclusion": True, "circle": {"center": degrees(MIDDLE, order=-1)[0], "radius": 2000}}],
}
FENCE_ROWS = [(5002, 4, corner) for corner in SQUARE] + [(5003, 2000, MIDDLE)]
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform


@pytest.mark.parametrize(
    "zones",
    [
        geojson(
            ("Polygon", [degrees(*SQUARE, SQUARE[0])], None),
            ("Point", degrees(MIDDLE)[0], {"Radius": "2000", "kind": "Keep in"}),
        ),
        geojson(
            ("MultiPolygon", [[[TO_UTM(*pair) for pair in degrees(*SQUARE)]]], {}),
            ("Point", TO_UTM(*degrees(MIDDLE)[0]), {"radius": 2000, "kind": "keep-in"}),
            crs={"properties": {"name": "EPSG:32632"}},
        ),
        f"""<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>{kml_ring(SQUARE)}</coordinates>
        </LinearRing></outerBoundaryIs></Polygon></Placemark><Placemark><ExtendedData>
        <Data name="radius"><value>2000</value></Data><SimpleData name="kind">keep-in</SimpleData>
        </ExtendedData><Point><coordinates>{kml_ring([MIDDLE])}</coordinates></Point></Placemark></kml>""",
        json.dumps({"fileType": "Plan", "geoFence": FENCE}),
        "QGC WPL 110\n"
        + "\n".join(
            "0 0 0 {} {} 0 0 0 {} {} 0 1".format(*row[:2], *degrees(row[2], order=-1)[0])
            for row in FENCE_ROWS
        ),
    ],
    ids=["geojson", "utm", "kml", "qgc", "waypoints"],
)
def test_every_format_gives_the_same_zones(zones):
    square, circle = with_zones(zones).zones
    assert (square.kind, circle.kind) == ("keep-out", "keep-in")
    assert np.array(square.polygon) == pytest.approx(np.array(SQUARE), abs=1e-3)
    assert circle.circle == pytest.approx((*MIDDLE, 2000), abs=1e-3)


def test_holes_and_plain_units():
    plain, world = "x,y\n0,0\n1000,0\n", [(-9e3, -9e3), (9e3, -9e3), (0, 9e3)]
    zones = with_zones(geojson(("Polygon", [world, SQUARE], {"kind": "keep-in"})), plain).zones
    assert [(zone.kind, list(zone.polygon)) for zone in zones] == [("keep-in", world), ("keep-out", SQUARE)]
    (zone,) = with_zones(geojson(("Polygon", [np.multiply(world, 2).tolist(), world], {})), plain).zones
    assert (zone.kind, list(zone.polygon)) == ("keep-in", world)


def test_a_long_edge_follows_its_parallel():
    (zone,) = with_zones(geojson(("Polygon", [[[7.5, 47.1], [8.5, 47.1], [8, 47.5]]], {}))).zones
    assert abs(zone.room(np.array([PLANE(8.03, 47.1)]))[0]) < 0.6


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        (
            geojson(("Polygon", [degrees(*SQUARE[:2], *SQUARE[:1:-1])], {})),
            "feature 1: the polygon crosses itself",
        ),
        (geojson(("Polygon", [degrees(*SQUARE)], {"kind": "avoid"})), "keep-out, keep-in, not 'avoid'"),
        (geojson(("Point", [8, 47.1], {"kind": "keep-out"})), "needs a radius"),
        (geojson(("Point", [8, 47.1], {"radius": -5})), "radius must be above 0"),
        (geojson(("LineString", degrees(*SQUARE), {})), "no zones, only lines: 1"),
        (geojson(("Polygon", [SQUARE], {})), "latitude -100 is outside"),
        (geojson(("Polygon", [[1, 2]], {})), "pairs of numbers"),
        (json.dumps({"fileType": "Plan", "geoFence": {"polygons": [{}]}}), "fence polygon 1 has no valid"),
        ("x,y\n1,2", "must be in GeoJSON, KML"),
    ],
)
def test_faulty_zones_are_named(zones, cause):
    with pytest.raises(InputError, match=f"zones.txt: .*{cause}"):
        with_zones(zones)


def test_damaged_zones_and_plans_never_crash_a_reader():
    random, values = np.random.default_rng(0), [None, "x", -1, 1e308, [], {}, [[]], True]

    def damaged(node):
        if isinstance(node, dict | list) and node and random.random() < 0.85:
            key = list(node if isinstance(node, dict) else range(len(node)))[random.integers(len(node))]
            node[key] = damaged(node[key])
            return node
        return values[random.integers(len(values))]

    zones = geojson(("Polygon", [degrees(*SQUARE)], {}), ("Point", degrees(MIDDLE)[0], {"radius": 50}))
    texts = [
        zones,
        json.dumps({"fileType": "Plan", "geoFence": FENCE}),
        (ROOT / "tests/data/plan-v2.json").read_text(),
    ]
    refusals = 0
    for index in range(450):
        text = json.dumps(damaged(json.loads(texts[index % 3])))
        try:
            with_zones(text) if index % 3 < 2 else read(text, "plan.json", radius=None)
        except InputError:
            refusals += 1
    assert refusals > 200


def test_a_missions_fence_is_obeyed_unasked_and_goes_out_again():
    home, target = degrees((0, 0), (1000, 0), order=-1)
    items = [{"type": "SimpleItem", "command": 16, "frame": 3, "params": [0, 0, 0, 0, *target, 50]}]
    mission = {"plannedHomePosition": [*home, 0], "items": items}
    rally = {"points": [[47.001, 8.001, 60]]}
    text = json.dumps({"fileType": "Plan", "mission": mission, "geoFence": FENCE, "rallyPoints": rally})
    assert read(text, "in.plan", zones="none").is_plain
    write_plan(solve(read(text, "in.plan", radius=40), iterations=50), "plan.json")
    plan = read_plan("plan.json")
    assert not shapely.LineString(plan.track(0)).intersects(shapely.Polygon(SQUARE))
    again = read_instance(export(plan, "qgc", "out", altitude=50)[0], radius=40)
    assert again.rally_points == ((47.001, 8.001, 60),)
    for zone, given in zip(again.zones, plan.instance.zones, strict=True):
        assert (zone.kind, zone.outline()) == (given.kind, pytest.approx(given.outline(), abs=0.01))


def test_a_range_column_overrides_the_flag():
    assert read("x;y;Range (m)\n0;0;9\n1;1;2,5\n2;2;\n3;3;0", range=7).ranges.tolist() == [0, 2.5, 7, 0]
    assert read("x,y,range\n0,0,9\n1,1,2\n2,2,3", depot="2").ranges.tolist() == [0, 9, 3]
    assert read(
        geojson(("Point", [8, 47], {}), ("Point", [8, 47.1], {"range": 30})), "a.json"
    ).ranges.tolist() == [
        0,
        30,
    ]
    assert read("x,y,range\n0,0,Alps\n1,1,Jura").is_plain


def fleet(text, **settings):
    Path("fleet.csv").write_text(text)
    return read(SITES, fleet="fleet.csv", **{"radius": None} | settings)


def test_one_workbook_can_hold_the_sites_and_the_fleet(cli):
    sites, vehicles = [line.split(",") for line in SITES.split()], [["id", "speed", "bank"], ["Kite", 21, 20]]
    Path("all.xlsx").write_bytes(workbook(Sites=sites, Aircraft=vehicles))
    said = cli("solve all.xlsx --fleet all.xlsx --iterations 10 --out plan.json")
    assert "only 'Aircraft' is read as the fleet" in said.err
    assert [(one.id, one.speed) for one in read_plan("plan.json").instance.fleet] == [("Kite", 21)]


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
    ("text", "settings", "cause"),
    [
        ("id,speed,radius,start\nx,1,1,\ny,1,1,z", {}, "line 3: the site 'z' is not among the ids"),
        ("id,speed,radius\nx,1,1\nx,1,1", {}, "'x' is used more than once"),
        ("id,speed_kmh,radius\nx,60,1", {}, "the speed is missing"),
        ("id,speed,radius,bank\nx,1,1,1", {}, "not both"),
        ("Our fleet\n\nid,speed,radius\nx,1,1\nTotal,1,1", {}, "line 5: 'Total' looks like a row of totals"),
        ("id,speed,radius\nx,0,1", {}, "speed must be above 0"),
        ("id,speed,radius\nx,5,1", {"wind": "5@0"}, "at or above the airspeed of 5"),
        ("id,speed,radius\nx,5,1", {"vehicles": 2}, "the fleet sets vehicles"),
        ("id,speed,radius,end\nx,5,1,b", {"no_return": True}, "has the end 'b'"),
        ("id,speed,radius,endurance\nx,5,1,1", {}, "is out of reach"),
    ],
)
def test_faulty_fleets_are_named(text, settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(fleet(text, **settings))


def test_the_flags(cli, refused):
    Path("sites.csv").write_text(SITES)
    assert "needs the vehicles' airspeed" in refused("solve sites.csv --radius 9 --wind 6@270")
    assert "as in 6@270" in refused("solve sites.csv --radius 9 --speed 9 --wind 6")
    assert "gvns cannot honour open routes" in refused("solve sites.csv --radius 9 --no-return --method gvns")
    assert read(SITES, speed=9, wind="6@270").wind == (6, 0)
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


@pytest.fixture
def example(cli):
    shutil.copytree(ROOT / "examples" / "airspace", ".", dirs_exist_ok=True)
    cli("solve", EXAMPLE, "--iterations 300 --out plan.json --plot plan.png --report plan.html")
    return read_plan("plan.json")


def test_every_output_shows_the_airspace(example, cli):
    instance = example.instance
    assert "keeps clear of the zones" in cli("check plan.json").out
    assert all(
        part in Path("plan.html").read_text() for part in ("Nesting site", "wind 6 m/s", 'class="range"')
    )
    stops = export(example, "csv", "stops.csv")[0]
    assert set(column(stops, "wind")) == {"6@270"}
    assert max(map(float, column(stops, "seconds"))) == pytest.approx(example.duration, abs=0.05)
    for kind in ("geojson", "kml"):
        path = export(example, kind, f"map.{kind}")[0]
        again = read_instance(path, fleet="fleet.csv", zones=path, clearance=30)
        assert (again.ids, again.ranges.tolist()) == (instance.ids, instance.ranges.tolist())
        for zone, given in zip(again.zones, instance.zones, strict=True):
            assert (zone.kind, zone.outline()) == (given.kind, pytest.approx(given.outline(), abs=0.01))
    for flags in (
        "csv",
        "kml",
        "waypoints",
        "waypoints --complete --autopilot px4 --home-elevation 400",
        "waypoints",
    ) * 2:
        cli("export plan.json --altitude 80 --format", flags)  # over its own files
    cli("solve --start plan.json --iterations 50 --out better.json")
    assert read_plan("better.json").duration <= example.duration


@pytest.mark.parametrize("radius", [None, 0])
def test_exported_legs_keep_the_clearance(example, radius):
    if radius == 0:
        instance = read_instance("sites.csv", radius=0, zones="zones.geojson", range=200)
        example = solve(replace(instance, vehicles=1), iterations=300)
    instance = example.instance
    plane = pyproj.Proj(
        proj="aeqd", lat_0=instance.lat_lon[0, 0], lon_0=instance.lat_lon[0, 1], ellps="WGS84"
    )
    for path in export(example, "waypoints", "out", altitude=80, tolerance=5):
        line = shapely.linestrings(*plane(*np.loadtxt(path, skiprows=2)[:, [9, 8]].round(7).T))
        points = shapely.get_coordinates(shapely.segmentize(line, 0.2))
        assert min(zone.room(points).min() for zone in instance.zones) > instance.clearance
