"""The formats of users' files of zones. All places are made up."""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from support import PLANE, SQUARE_SITES, degrees, geojson, read
from zone_support import (
    AS_JSON,
    FENCE,
    MIDDLE,
    SQUARE,
    SQUARES,
    blocks,
    box,
    circle,
    ed269,
    kml_ring,
    openair,
    with_zones,
)

from dubins_mtsp.core import InputError
from dubins_mtsp.planner import read_instance

TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform


def in_utm(*points):
    return [TO_UTM(lon, lat) for lon, lat in degrees(*points)]


def fence_row(command, parameter, point):
    lon, lat = degrees(point)[0]
    return f"0 0 0 {command} {parameter} 0 0 0 {lat} {lon} 0 1"


FENCE_ROWS = [fence_row(5002, 4, corner) for corner in SQUARE] + [fence_row(5003, 2000, MIDDLE)]
KML = f"""<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>{kml_ring(SQUARE)}</coordinates>
    </LinearRing></outerBoundaryIs></Polygon></Placemark><Placemark><ExtendedData>
    <Data name="radius"><value>2000</value></Data><SimpleData name="kind">keep-in</SimpleData>
    </ExtendedData><Point><coordinates>{kml_ring([MIDDLE])}</coordinates></Point></Placemark></kml>"""
SQUARE_IN_A_CIRCLE = {
    "geojson": geojson(
        ("Polygon", [degrees(*SQUARE, SQUARE[0])], None),
        ("Point", degrees(MIDDLE)[0], {"Radius": "2000", "kind": "Keep in"}),
    ),
    "utm": geojson(
        ("MultiPolygon", [[in_utm(*SQUARE)]], {}),
        ("Point", in_utm(MIDDLE)[0], {"radius": 2000, "kind": "keep-in"}),
        crs={"properties": {"name": "EPSG:32632"}},
    ),
    "kml": KML,
    "qgc": json.dumps({"fileType": "Plan", "geoFence": FENCE}),
    "waypoints": "\n".join(["QGC WPL 110", *FENCE_ROWS]),
}


@pytest.mark.parametrize("zones", SQUARE_IN_A_CIRCLE.values(), ids=SQUARE_IN_A_CIRCLE)
def test_every_format_gives_the_same_zones(zones):
    square, circle = with_zones(zones).zones
    assert (square.kind, circle.kind) == ("keep-out", "keep-in")
    assert np.array(square.polygon) == pytest.approx(np.array(SQUARE), abs=1e-3)
    assert circle.circle == pytest.approx((*MIDDLE, 2000), abs=1e-3)


def test_holes_and_plain_units():
    plain = "x,y\n0,0\n1000,0\n"
    world = [(-9e3, -9e3), (9e3, -9e3), (0, 9e3)]
    zones = with_zones(geojson(("Polygon", [world, SQUARE], {"kind": "keep-in"})), plain).zones
    assert [(zone.kind, list(zone.polygon)) for zone in zones] == [("keep-in", world), ("keep-out", SQUARE)]

    around_world = np.multiply(world, 2).tolist()
    (zone,) = with_zones(geojson(("Polygon", [around_world, world], {})), plain).zones
    assert (zone.kind, list(zone.polygon)) == ("keep-in", world)


def test_a_long_edge_follows_its_parallel():
    (zone,) = with_zones(geojson(("Polygon", [[[7.5, 47.1], [8.5, 47.1], [8, 47.5]]], {}))).zones
    (distance,) = zone.room(np.array([PLANE(8.03, 47.1)]))
    assert abs(distance) < 0.6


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
    airspaces = [
        f"AC R\nV D=-\n{sector}DA 0.1,90,0",
        f"AC R\n{sector}DB {openair((0, 300))}, {openair((-200, 500))}",
        f"AC Q\nV W=0.02\nDY {openair((400, 0))}\nDY {openair((600, 0))}",
        f"AC P\nV X={openair((500, 500))}\nDC 0.05",
    ]
    north_east, south_west, airway, disc = with_zones("\n".join(airspaces)).zones

    for zone, radius, quarter in (
        (north_east, 185.2, box(0, 500, 300, 800)),
        (south_west, 200, box(-300, 200, 0, 500)),
    ):
        whole_circle = shapely.Point(MIDDLE).buffer(radius, quad_segs=90)
        true_sector = whole_circle.intersection(shapely.Polygon(quarter))
        read_sector = shapely.Polygon(zone.polygon)
        assert read_sector.covers(true_sector.buffer(-0.05))
        assert true_sector.buffer(4).covers(read_sector)
    assert airway.room(np.array([(500, 0)])) == pytest.approx(-18.52, abs=0.01)
    assert disc.circle == pytest.approx((500, 500, 92.6), abs=0.01)


def test_mission_planners_fence_begins_with_its_return_point():
    corners = degrees((5, 5), *box(-500, -500, 1500, 1500), (-500, -500), order=-1)
    for name, listed in (("a.fen", corners), ("a.poly", corners[1:])):
        Path(name).write_text("\n".join(f"{lat}\t{lon}" for lat, lon in listed))
        (zone,) = read(SQUARE_SITES, zones=name).zones
        assert zone.kind == "keep-in"
        assert shapely.Polygon(zone.polygon).area == pytest.approx(4e6)


def write_layer(path, shapes, **columns):
    """Write shapes that are in metres around the depot as a file in UTM."""
    converted = shapely.transform(shapes, lambda points: np.array(in_utm(*points)))
    pyogrio.raw.write(
        path,
        geometry=shapely.to_wkb(converted),
        field_data=[np.array(cells) for cells in columns.values()],
        fields=list(columns),
        geometry_type=shapes[0].geom_type,
        crs="EPSG:32632",
    )


def pack(name, pattern):
    paths = list(Path().glob(pattern))
    with zipfile.ZipFile(name, "w") as archive:
        for path in paths:
            archive.write(path, f"folder/{path.name.upper()}")


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg"])
def test_gis_files_bring_their_system_for_sites_and_for_zones(suffix):
    written = "gpkg" if suffix == "gpkg" else "shp"
    write_layer(f"sites.{written}", shapely.points([(0, 0), (1000, 0)]), id=[7, 8], range=[np.nan, 30])
    write_layer(f"zones.{written}", [shapely.Polygon(SQUARE)])
    write_layer(f"more.{written}", [shapely.Point(MIDDLE)], radius_ft=[500.0])
    files = [f"zones.{written}", f"more.{written}"]
    if suffix == "zip":
        pack("sites.zip", "sites.*")
        pack("zones.zip", "[zm]o*.*")
        files = ["zones.zip"]

    instance = read_instance(f"sites.{suffix}", radius=9, zones=files)
    assert instance.ids == ("7", "8")
    assert instance.ranges.tolist() == [0, 30]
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
