"""Users' files of zones. All places are made up."""

import json
import re
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from support import PLANE, ROOT, SQUARE_SITES, degrees, geojson, read

from dubins_mtsp.core import InputError, Zone, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.areas import Area, simplified

SQUARE, MIDDLE = [(400, -100), (600, -100), (600, 100), (400, 100)], (0, 500)
FUZZ_ROUNDS = 150


def kml_ring(points):
    return "\n".join(f"{lon}, {lat},0" for lon, lat in degrees(*points))


def with_zones(zones, sites=SQUARE_SITES, **settings):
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
        (geojson(("Polygon", [degrees(*SQUARE[:2])], {})), "feature 1: it has no area"),
        (geojson(("Point", [8, 47.1], {"radius": 3, "radius_unit": "leagues"})), "'leagues', which is not"),
        (geojson(("Point", [8, 47.1], {"radius_leagues": 3})), "names no radius"),
        (geojson(("Polygon", [degrees(*SQUARE, order=-1)], {})), "latitude and longitude swapped"),
        ("AC R\nAN Hill\nDC 1", r"line 1 \(Hill\): line 3: DC needs a centre"),
        ("AC R\nDP 47:00:00 N 008:00:10 E\nDP 47:00:00 N", "line 3: .* is not 1 of the form"),
        (geojson(("Point", [8, 47.1], {"kind": "keep-out"})), "needs a radius"),
        (geojson(("Point", [8, 47.1], {"radius": -5})), "radius must be above 0"),
        (geojson(("LineString", degrees(*SQUARE), {})), "no zones, only lines: 1"),
        (geojson(("Polygon", [SQUARE], {})), "a latitude is outside"),
        (geojson(("Polygon", [[1, 2]], {})), "pairs of numbers"),
        (json.dumps({"fileType": "Plan", "geoFence": {"polygons": [{}]}}), "fence polygon 1 has no valid"),
        ("x,y\n1,2", "must be in GeoJSON, KML"),
    ],
)
def test_faulty_zones_are_named(zones, cause):
    with pytest.raises(InputError, match=f"zones.txt: .*{cause}"):
        with_zones(zones)


def polygon(corners, **properties):
    return "Polygon", [degrees(*corners)], properties


def circle(centre, **properties):
    return "Point", degrees(centre)[0], properties


def blocks(instance, *points):
    return (np.min([zone.room(np.array(points, float)) for zone in instance.zones], axis=0) < 0).tolist()


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def ring(centre, radii):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * np.array(radii)[:, None]


def placemark(*shapes):
    return f"<kml><Placemark><MultiGeometry>{''.join(shapes)}</MultiGeometry></Placemark></kml>"


def kml_shape(tag, corners):
    shape = f"<{tag}><coordinates>{kml_ring([*corners, corners[0]])}</coordinates></{tag}>"
    return f"<Polygon><outerBoundaryIs>{shape}</outerBoundaryIs></Polygon>" if tag == "Ring" else shape


def walls(corners):
    return [kml_shape("Ring", [corners[at - 1], one, one, corners[at - 1]]) for at, one in enumerate(corners)]


def ed269(shape, restriction="PROHIBITED", **heights):
    return {
        "type": "COMMON",
        "restriction": restriction,
        "geometry": [{"horizontalProjection": shape, **heights}],
    }


def openair(point):
    lon, lat = degrees(point)[0]
    return f"{int(lat)}:{lat % 1 * 60:.6f} N {int(lon):03}:{lon % 1 * 60:.6f}E"


AS_JSON = {"type": "Polygon", "coordinates": [degrees(*SQUARE)]}
AS_OPENAIR = "".join(f"DP {openair(corner)} * a remark\n" for corner in SQUARE)
SQUARES = {
    "bare ring": placemark(kml_shape("LinearRing", SQUARE)),
    "closed KML line": placemark(kml_shape("LineString", SQUARE)),
    "walls and a roof": placemark(*walls(SQUARE), kml_shape("Ring", SQUARE)),
    "walls alone": placemark(*walls(SQUARE)),
    "a ribbon": placemark(kml_shape("Ring", [*SQUARE, SQUARE[0], *SQUARE[::-1]])),
    "closed line": geojson(("LineString", degrees(*SQUARE, SQUARE[0]), {})),
    "twice around": geojson(polygon(SQUARE * 2)),
    "text": geojson(("Polygon", [[list(map(str, pair)) for pair in degrees(*SQUARE)]], {"kind": "school"})),
    "ED-269": json.dumps({"UASZoneList": [ed269(AS_JSON), ed269(AS_JSON | {"x": 1}, "NO_RESTRICTION")]}),
    "ED-269 as a list": json.dumps([ed269(AS_JSON)]),
    "OpenAir": f"* Made up\nAC R\nAN Hill\nAL GND\n{AS_OPENAIR}",
    "corners": "#saved\n" + "\n".join(f"{lat} {lon}" for lon, lat in degrees(*SQUARE)),
}


@pytest.mark.parametrize("zones", SQUARES.values(), ids=SQUARES)
def test_a_square_is_the_same_however_it_is_written(zones):
    (zone,) = with_zones(zones).zones
    assert zone.kind == "keep-out"
    assert shapely.Polygon(zone.polygon).symmetric_difference(shapely.Polygon(SQUARE)).area < 5


@pytest.mark.parametrize(
    "properties",
    [
        {"radius_ft": 500},
        {"Radius (NM)": "0.0822894"},
        {"radiusInKilometres": 0.1524},
        {"radius": 500, "radius_unit": "Feet"},
        {"radius": 0.1524, "UOM": "km"},
        {"radius": "500 ft"},
        {"radius": {"value": 500, "units": "FT"}},
        {"radius": 152.4, "uom": "ft", "upper": 400},
        {"radius": 152.4, "unit": "Coast guard"},
    ],
    ids=str,
)
def test_a_radius_has_its_unit(properties):
    (zone,) = with_zones(geojson(circle(MIDDLE, **properties))).zones
    assert zone.circle == pytest.approx((*MIDDLE, 152.4), abs=1e-3)


def test_the_european_formats_give_circles_in_metres_and_free_what_has_no_restriction():
    centre = degrees(MIDDLE)[0]
    point = {"type": "Point", "coordinates": centre, "extent": {"radius": 90}, "layer": {"uom": "ft"}}
    named = {"name": [{"text": "Hill", "lang": "en"}], "type": "PROHIBITED"}
    features = [
        {"type": "Feature", "geometry": point, "properties": named},
        {"type": "Feature", "geometry": AS_JSON, "properties": {"type": "NO_RESTRICTION"}},
        ed269({"type": "Circle", "center": centre, "radius": 80}, uomDimensions="FT"),
    ]
    zones = with_zones(json.dumps({"features": features})).zones
    assert [(zone.name, zone.circle[2]) for zone in zones] == [("Hill", 90), ("", 80)]
    assert with_zones(json.dumps({"features": features[1:2]}), clearance=30).is_plain


def test_openairs_arcs_turn_the_stated_way_and_cover_the_true_ones():
    sector = f"V X={openair(MIDDLE)}\nDP {openair(MIDDLE)}\n"
    text = f"AC R\nV D=-\n{sector}DA 0.1,90,0\nAC R\n{sector}DB {openair((0, 300))}, {openair((-200, 500))}\n"
    text += f"AC Q\nV W=0.02\nDY {openair((400, 0))}\nDY {openair((600, 0))}\n"
    text += f"AC P\nV X={openair((500, 500))}\nDC 0.05"
    north_east, south_west, airway, disc = with_zones(text).zones
    for zone, radius, quarter in (
        (north_east, 185.2, box(0, 500, 300, 800)),
        (south_west, 200, box(-300, 200, 0, 500)),
    ):
        true = shapely.Point(MIDDLE).buffer(radius, quad_segs=90).intersection(shapely.Polygon(quarter))
        assert shapely.Polygon(zone.polygon).covers(true.buffer(-0.05))
        assert true.buffer(4).covers(shapely.Polygon(zone.polygon))
    assert airway.room(np.array([(500, 0)])) == pytest.approx(-18.52, abs=0.01)
    assert disc.circle == pytest.approx((500, 500, 92.6), abs=0.01)


def test_mission_planners_fence_begins_with_its_return_point():
    corners = degrees((5, 5), *box(-500, -500, 1500, 1500), (-500, -500), order=-1)
    for name, listed in (("a.fen", corners), ("a.poly", corners[1:])):
        Path(name).write_text("\n".join(f"{lat}\t{lon}" for lat, lon in listed))
        (zone,) = read(SQUARE_SITES, zones=name).zones
        assert (zone.kind, shapely.Polygon(zone.polygon).area) == ("keep-in", pytest.approx(4e6))


def write_layer(path, shapes, layer=None, **columns):
    """In UTM, from metres around the depot."""
    in_utm = shapely.transform(shapes, lambda points: np.array([TO_UTM(*pair) for pair in degrees(*points)]))
    cells, kind = list(map(np.array, columns.values())), shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(in_utm), cells, list(columns), None, layer, None, kind, "EPSG:32632"
    )


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg"])
def test_gis_files_bring_their_system_for_sites_and_for_zones(suffix):
    written = "gpkg" if suffix == "gpkg" else "shp"
    write_layer(f"sites.{written}", shapely.points([(0, 0), (1000, 0)]), id=[7, 8], range=[np.nan, 30])
    write_layer(f"zones.{written}", [shapely.Polygon(SQUARE)])
    write_layer(f"more.{written}", [shapely.Point(MIDDLE)], radius_ft=[500.0])
    for name, pattern in (("sites", "sites.*"), ("zones", "[zm]o*.*")) if suffix == "zip" else ():
        paths = list(Path().glob(pattern))
        with zipfile.ZipFile(f"{name}.zip", "w") as archive:
            for path in paths:
                archive.write(path, f"folder/{path.name.upper()}")
    files = [f"{name}.{suffix}" for name in ("zones", "more") if Path(f"{name}.{suffix}").exists()]
    instance = read_instance(f"sites.{suffix}", radius=9, zones=files)
    assert (instance.ids, instance.ranges.tolist()) == (("7", "8"), [0, 30])
    assert instance.points[1] == pytest.approx((1000, 0), abs=1e-3)
    assert blocks(instance, (599, 99), (601, 99), (152, 500), (153, 500)) == [True, False, True, False]


def test_a_gis_file_that_is_damaged_or_lacks_its_library_is_named(monkeypatch):
    write_layer("zones.shp", [shapely.Polygon(SQUARE)])
    Path("zones.shx").unlink()
    Path("zones.gpkg").write_bytes(b"SQLite format 3\0" + bytes(200))
    for name, cause in (("zones.shp", "lacks zones.shx"), ("zones.gpkg", "is damaged")):
        with pytest.raises(InputError, match=cause):
            read(SQUARE_SITES, zones=name)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="pip install pyogrio"):
        read(SQUARE_SITES, zones="zones.gpkg")


def test_keep_in_areas_count_as_the_sites_need_them():
    def kept_within(*areas):
        return with_zones(geojson(*(polygon(area, kind="keep-in") for area in areas)))

    whole, wide = box(-100, -100, 1100, 1100), box(-900, -50, 1900, 1050)
    assert blocks(kept_within(whole, wide), (-500, 500), (500, -75), (500, 500)) == [True, True, False]
    assert blocks(kept_within(box(3000, 0, 4000, 900), whole), (3500, 500), (500, -75)) == [True, False]
    halves = kept_within(box(-100, -100, 600, 1100), box(400, -300, 1100, 1100))
    assert blocks(halves, (0, -200), (1000, -200), (0, 500)) == [True, False, False]


def national_file(random):
    centres = [centre for centre in random.uniform(-3e5, 3e5, (400, 2)) if abs(centre).max() > 5e4]
    features = [circle(centre, radius=900) for centre in centres[:200]]
    features += [polygon(ring(centre, [900] * 9)) for centre in centres[200:-4]]
    faults = {"radius": -1}, {"radius": "wide"}, {"kind": "keep-out"}
    features += [circle(centre, **fault) for centre, fault in zip(centres[-3:], faults, strict=True)]
    return [*features, ("Polygon", degrees(*ring(centres[-4], [900] * 9)), {})]


def test_of_a_national_file_the_near_zones_count_and_no_track_gets_to_the_others(caplog):
    far = national_file(np.random.default_rng(0))
    near = [polygon(SQUARE), circle((-9e4, 0), radius=89_700), polygon(box(-9e4, 2000, 9e4, 9e4))]
    instance = with_zones(geojson(*far, *near, ("LineString", degrees(*SQUARE), {})))
    assert (
        f"3 of {len(far) + 4} shapes used" in caplog.text and f"far away: {len(far)}, lines: 1" in caplog.text
    )
    assert (
        blocks(instance, (500, 0), (-400, 0), (500, 1500), (-200, 0), (500, -1500))
        == [True] * 3 + [False] * 2
    )
    assert all(blocks(instance, *(PLANE(*place) for kind, place, _ in far if kind == "Point")))
    with pytest.raises(InputError, match="radius must be above 0"):
        with_zones(geojson(*far, circle((5000, 0), radius=-1)))
    with pytest.raises(InputError, match="depot 'a' is inside"):
        with_zones(placemark(*walls(ring((0, 0), [3e4] * 150).tolist())))
    with pytest.raises(InputError, match="zones are among the sites, and the limit is 100"):
        with_zones(geojson(*(circle((at + 200, 500), radius=1) for at in range(150))))


def test_a_small_file_is_taken_whole_and_one_that_is_all_far_gets_a_warning(caplog):
    assert len(with_zones(geojson(polygon(SQUARE), circle((9e4, 0), radius=5))).zones) == 2
    assert "far" not in caplog.text
    assert len(with_zones(geojson(circle((9e4, 0), radius=5))).zones) == 1
    assert "every zone is far from the sites" in caplog.text


def wavy(random, centre, radius, corners):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    waves = sum(np.sin(times * angles + random.uniform(0, 7)) / times for times in (3, 7, 31))
    return ring(centre, radius * (1 + 0.3 * waves) + random.normal(0, 0.3, corners))


@pytest.mark.parametrize("kind", ["keep-out", "keep-in"])
def test_a_ring_of_20000_corners_is_simplified_to_the_safe_side(kind):
    corners = wavy(np.random.default_rng(0), (500, 500), 300 if kind == "keep-out" else 2000, 20_000)
    (zone,) = with_zones(geojson(polygon(corners, kind=kind))).zones
    assert zone.room(corners).min() > -20 and zone.room(corners).max() < 0


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", ["keep-out", "keep-in"])
def test_simplifying_and_repairing_only_ever_block_more(seed, kind):
    random = np.random.default_rng(seed)
    shape = shapely.Polygon(wavy(random, (0, 0), random.uniform(20, 500), random.integers(5, 900)))
    tolerance = random.choice([1, 5, 20, 200])
    simpler = simplified(Area(kind, "", shape), tolerance).shape
    assert simpler.covers(shape) if kind == "keep-out" else shape.covers(simpler)
    assert shapely.distance(shape.exterior, shapely.points(simpler.exterior.coords)).max() <= tolerance

    tangle, probes = random.uniform(1, 2, (random.integers(4, 12), 2)), random.uniform(1, 2, (500, 2))
    arms = (tangle @ [1, 1j])[None] - (probes @ [1, 1j])[:, None]
    windings = (np.angle(np.roll(arms, -1, axis=1) / arms).sum(axis=1) / (2 * np.pi)).round()
    depot = probes[windings % 2 == 1][0] if kind == "keep-in" else (0, 0)
    Path("zones.json").write_text(geojson(("Polygon", [tangle.tolist()], {"kind": kind})))
    instance = read_instance(np.array([depot, depot]), radius=0, zones="zones.json")
    assert all(blocks(instance, *probes[windings != 0 if kind == "keep-out" else windings % 2 == 0]))


def floored(lower, reference, unit):
    heights = {"lowerLimit": lower, "lowerVerticalReference": reference, "uomDimensions": unit}
    layer = {"lower": lower, "lowerReference": reference, "uom": unit}
    return [
        json.dumps([ed269(AS_JSON, **heights)]),
        json.dumps(AS_JSON | {"layer": layer}),
        geojson(polygon(SQUARE, **heights)),
        f"AC R\nAL {lower}{unit} {reference}\n{AS_OPENAIR}",
    ]


@pytest.mark.parametrize(
    ("floor", "settings", "ceiling"),
    [
        ((150, "AGL", "M"), {"altitude": 100}, 150),
        ((150, "AGL", "M"), {"altitude": 150}, None),
        ((150, "AGL", "M"), {}, None),
        ((150, "AGL", "FT"), {"altitude": 100}, None),
        ((500, "AGL", "ft"), {"altitude": 100}, 152.4),
        ((900, "AMSL", "M"), {"altitude": 100}, None),
        ((900, "AMSL", "M"), {"altitude": 100, "home_elevation": 700}, 200),
        ((900, "AMSL", "M"), {"altitude": 100, "home_elevation": 800}, None),
        ((900, "WGS84", "M"), {"altitude": 100, "home_elevation": 0}, None),
        ((900, "", "M"), {"altitude": 100, "home_elevation": 0}, None),
    ],
    ids=str,
)
def test_a_zone_blocks_unless_its_floor_is_known_to_be_above_the_altitude(floor, settings, ceiling):
    for zones in floored(*floor):
        instance = with_zones(zones, **settings)
        assert (instance.ceiling, len(instance.zones)) == (pytest.approx(ceiling), ceiling is None)


def test_a_plan_keeps_its_altitude_and_is_never_exported_above_a_floor(cli, refused):
    Path("sites.csv").write_text(SQUARE_SITES)
    Path("zones.txt").write_text(floored(150, "AGL", "M")[3])
    cli("solve sites.csv --radius 9 --zones zones.txt --altitude 100 --iterations 9 --out plan.json")
    cli("solve --start plan.json --iterations 9 --out plan.json")
    cli("export plan.json --format waypoints")
    assert set(np.loadtxt("missions/vehicle-1.waypoints", skiprows=2)[:, 10]) == {100}
    assert "floor is at 150 m" in refused("export plan.json --format qgc --altitude 150")
    assert "would fly at" in refused("export plan.json --format kml --altitude-step 60")
    assert "altitude must be lower" in refused("solve --start plan.json --altitude 200")
    assert "give --zones and --altitude" in refused("solve sites.csv --radius 9 --home-elevation 5")


@pytest.mark.parametrize(("autopilot", "most"), [("px4", 64), ("ardupilot", 83)])
def test_a_fence_fits_its_autopilot_and_blocks_no_less_and_spares_the_flight(autopilot, most):
    zones = [
        Zone(polygon=ring((500, 0), [150] * 60)),
        Zone(polygon=ring((500, 500), [1500] * 60), kind="keep-in"),
    ]
    plan = solve(read(SQUARE_SITES, radius=40, zones=zones, clearance=30, vehicles=1), iterations=50)
    (path,) = export(plan, "qgc", "out", altitude=50, autopilot=autopilot)
    fence = read_instance(path, radius=40)
    assert sum(len(zone.polygon) or 1 for zone in fence.zones) <= most
    assert all(blocks(fence, *ring((500, 0), [149.9] * 60), *ring((500, 500), [1500.1] * 60)))
    assert min(zone.room(plan.track(0)).min() for zone in fence.zones) > 14


def test_a_fence_that_cannot_fit_is_refused_and_a_rally_point_in_a_zone_is_named(caplog):
    zones = [Zone(circle=(5000 + 10 * at, 0, 4)) for at in range(65)]
    rally = [(*degrees((5000, 0), order=-1)[0], 50), (*degrees(MIDDLE, order=-1)[0], 50)]
    instance = replace(read(SQUARE_SITES, radius=0, zones=zones[:1]), rally_points=rally)
    export(solve(instance, iterations=1), "qgc", "out", altitude=50)
    assert "rally point 1 is inside the keep-out zone 1" in caplog.text and "rally point 2" not in caplog.text
    with pytest.raises(InputError, match="65 points and PX4 holds 64"):
        export(solve(replace(instance, zones=zones), "sweep", effort=0), "qgc", "out", altitude=50)


@pytest.mark.parametrize("name", ["OpenAir", "corners", "walls and a roof", "ED-269", "fleet"])
def test_damaged_text_ends_in_a_result_or_one_line(name):
    random, refusals = np.random.default_rng(0), 0
    arcs = f"AC R\nAL FL65\nV X={openair(MIDDLE)}\nV D=-\nDA 0.1,5,90\n"
    arcs += f"DB {openair((9, 400))},{openair((90, 500))}\nDC .1"
    texts = SQUARES | {
        "OpenAir": SQUARES["OpenAir"] + arcs,
        "fleet": "UAV,speed_kt,radius,flight time\nx,40,9 ft,1h",
    }
    pieces = [
        "",
        "\n",
        " ",
        ",",
        "-",
        "0",
        "9",
        "1e308",
        "nan",
        "S",
        ":",
        "DC",
        "AC ",
        "[]",
        "null",
        "ft",
        "\u0663",
    ]
    for _ in range(FUZZ_ROUNDS):
        parts = re.findall(r"[\d.]+|\w+|\W", texts[name])
        for at in random.integers(len(parts), size=random.integers(1, 4)):
            parts[at] = random.choice(pieces) if random.random() < 0.7 else random.choice(parts)
        Path("own.txt").write_text("".join(parts), encoding="utf-8")
        try:
            read(SQUARE_SITES, **{"fleet" if name == "fleet" else "zones": "own.txt"}, altitude=90)
        except InputError as error:
            refusals += 1
            assert "\n" not in str(error)
    assert 0 < refusals < FUZZ_ROUNDS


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
        floored(150, "AGL", "M")[0],
        json.dumps(
            {"type": "Point", "coordinates": [8, 47.1], "extent": {"radius": 9}, "layer": {"lower": 5}}
        ),
        json.dumps({"fileType": "Plan", "geoFence": FENCE}),
        (ROOT / "tests/data/plan-v2.json").read_text(),
    ]
    refusals = 0
    for index in range(5 * FUZZ_ROUNDS):
        text = json.dumps(damaged(json.loads(texts[index % 5])))
        try:
            with_zones(text) if index % 5 < 4 else read(text, "plan.json", radius=None)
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
