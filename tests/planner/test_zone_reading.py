"""Zone files as authorities and drawing tools write them, and zones that a pilot has a permit for."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from support import SQUARE_SITES, degrees, geojson, read
from zone_support import AS_OPENAIR, SQUARE, blocks, box, circle, openair, polygon, ring, with_zones

from dubins_mtsp.core import InputError, read_plan
from dubins_mtsp.planner.geography import projected

INSIDE = (500, 0)
WORLDS = [box(-180, -90, 180, 90), box(-179, -85, 179, 85), box(0, -90, 360, 90), box(-180, 0, 180, 90)]


def in_degrees(corners, *holes, **properties):
    return geojson(("Polygon", [corners, *holes], properties))


@pytest.mark.parametrize("world", WORLDS, ids=str)
def test_a_mask_over_the_world_leaves_only_its_hole(world):
    instance = with_zones(in_degrees(world, box(7.9, 46.9, 8.1, 47.1)))
    assert blocks(instance, INSIDE, (9000, 0)) == [False, True]
    with pytest.raises(InputError, match="are inside the keep-out zone 'Abroad'"):
        with_zones(in_degrees(world, box(9, 46, 10, 48), name="Abroad"))


@pytest.mark.parametrize("lon", [90, -90, 100])
def test_a_far_zone_at_any_longitude_is_not_taken_for_swapped(lon, caplog):
    instance = with_zones(in_degrees(box(lon - 0.1, 30, lon + 0.1, 31)))
    assert not any(blocks(instance, INSIDE))
    assert "swapped" not in caplog.text


@pytest.mark.parametrize(("radius", "is_circle"), [(200, True), (0.2, False), (190, False), (900, False)])
def test_a_polygon_is_a_circle_only_if_it_draws_that_circle(radius, is_circle):
    drawn = polygon(ring(INSIDE, [200] * 36), centre=degrees(INSIDE)[0], radius=radius)
    instance = with_zones(geojson(drawn))
    assert bool(instance.zones[0].circle) == is_circle
    assert blocks(instance, (500, 195), (500, 205)) == [True, False]


@pytest.mark.parametrize("system", ["kml", "EPSG:4258", "EPSG:3857", "EPSG:3035"])
def test_a_long_edge_is_straight_in_its_files_coordinates(system):
    crs = 4326 if system == "kml" else system
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    corners = np.array([forward.transform(lon, lat) for lon, lat in box(6.5, 47.1, 9.5, 47.6)])
    if system == "kml":
        listed = " ".join(f"{lon},{lat}" for lon, lat in [*corners, corners[0]])
        text = (
            f"<kml><Placemark><LinearRing><coordinates>{listed}</coordinates></LinearRing></Placemark></kml>"
        )
    else:
        named_crs = {"type": "name", "properties": {"name": system}}
        text = geojson(("Polygon", [corners.tolist()], {}), crs=named_crs)
    instance = with_zones(text)

    along_edge = np.linspace(corners[0], corners[1], 41)
    lon, lat = forward.transform(*along_edge.T, direction="INVERSE")
    points = projected(instance.lat_lon[0], np.column_stack([lat, lon]))
    distances = instance.zones[0].room(points)
    assert np.abs(distances).max() < 0.6


def column_of(value):
    dtype = object if isinstance(value, str) else float
    return np.array([value], dtype)


@pytest.mark.parametrize(
    "fields",
    [
        {"radius": 0.1, "distance_unit": "NM"},
        {"radius": 0.1, "unit_of_measure": "NM"},
        {"radius": 0.1, "units_of_radius": "NM"},
        {"radius_nautical_miles": 0.1},
        {"radius_kilometres": 0.1852},
        {"radius_in_m": 185.2, "radius__m_": 185.2},
    ],
    ids=str,
)
def test_a_shapefiles_cut_names_keep_their_meaning(fields):
    pyogrio = pytest.importorskip("pyogrio")
    columns = [column_of(value) for value in fields.values()]
    point = shapely.to_wkb(shapely.points(degrees(INSIDE)))
    names = [name[:10] for name in fields]
    pyogrio.raw.write("mast.shp", point, columns, names, geometry_type="Point", crs="EPSG:4326")
    with zipfile.ZipFile("zones.zip", "w") as archive:
        for path in Path().glob("mast.*"):
            archive.write(path)

    _, _, radius = read(SQUARE_SITES, zones="zones.zip").zones[0].circle
    assert radius == pytest.approx(185.2)


@pytest.mark.parametrize(
    ("floor", "ceiling"),
    [
        ("6500FT", 1481.2),
        ("6500", 1481.2),
        ("2000 m", 1500),
        ("FL85", 972.64),
        ("FL 085", 972.64),
        ("125 M AGL", 125),
        ("1900ft", None),
        ("SFC", None),
    ],
)
def test_a_floor_is_read_at_its_lowest_meaning(floor, ceiling):
    for text in (f"AC C\nAL {floor}\n{AS_OPENAIR}", geojson(polygon(SQUARE, lower=floor))):
        instance = with_zones(text, altitude=90, home_elevation=500)
        assert instance.ceiling == pytest.approx(ceiling)
        assert bool(instance.zones) == (ceiling is None)


VOLUME = {"lowerLimit": 125, "uomDimensions": "M", "lowerVerticalReference": "AGL"}


@pytest.mark.parametrize(
    ("properties", "ceiling"),
    [
        ({"geometry": VOLUME}, 125),
        ({"geometry": json.dumps([VOLUME])}, 125),
        ({"LOWER_VAL": 85, "LOWER_UOM": "FL", "LOWER_CODE": "STD"}, 972.64),
        ({"geometry": [VOLUME, VOLUME | {"lowerLimit": 0}]}, None),
        ({"geometry": VOLUME, "lower": "SFC"}, None),
        ({"geometry": [VOLUME, {"upperLimit": 60}]}, None),
    ],
)
def test_the_lowest_floor_of_a_features_properties_counts(properties, ceiling):
    instance = with_zones(geojson(polygon(SQUARE, **properties)), altitude=90, home_elevation=500)
    assert instance.ceiling == pytest.approx(ceiling)


@pytest.mark.parametrize("floors", [("GND", "1000ft AGL"), ("1000ft AGL", "GND"), ("by NOTAM", "FL100")])
def test_of_two_floors_the_lower_counts(floors, caplog):
    text = "AC R\nAL {}\nAL {}\n".format(*floors) + AS_OPENAIR
    assert blocks(with_zones(text, altitude=90, home_elevation=0), INSIDE) == [True]
    assert ("not understood" in caplog.text) == ("by NOTAM" in floors)


def test_openairs_extra_records_are_passed_over_but_no_misspelt_corner():
    extras = "AP! 20.08.2031.00:00L\nTW SUN.08:00L-12:00L\nAW SAT\n"
    assert blocks(with_zones(f"AC R\n{extras}{AS_OPENAIR}"), INSIDE) == [True]
    with pytest.raises(InputError, match="no record of OpenAir"):
        with_zones(f"AC R\n{AS_OPENAIR}FP {openair((500, 300))}")


@pytest.mark.parametrize(
    "centre",
    ["47:00:60.0N 007:59:60.0E", "47:01:00 N 007:60:00 E", "N47:01:00 E008:00:00", "47°01'00\"N 8°0'0\"E"],
)
def test_openairs_positions_may_be_rounded_or_written_otherwise(centre):
    (zone,) = with_zones(f"AC R\nV X={centre}\nDC 0.1").zones
    assert zone.circle == pytest.approx((0, 1852.9, 185.2), abs=0.1)


def test_an_openair_centre_holds_for_the_next_airspace(caplog):
    first, second = with_zones(f"AC R\nV X={openair(INSIDE)}\nDC 0.05\nAC P\nDC 0.1").zones
    assert first.circle[:2] == second.circle[:2]
    assert "the centre of the airspace before" in caplog.text


AROUND_THE_SITES = "".join(f"DP {openair(corner)}\n" for corner in box(-9, -9, 2e3, 2e3))
SECTOR = f"AC G\nAN Plains [north] 120.35\n{AROUND_THE_SITES}"


@pytest.mark.parametrize("waiver", ["G", "class g", "plains [NORTH] 120.35", "Plains*", "line 1"])
def test_a_waived_zone_is_passed_over_and_recorded(cli, waiver):
    Path("zones.air").write_text(f"{SECTOR}AC R\nAN Mill\n{AS_OPENAIR}")
    Path("sites.csv").write_text(SQUARE_SITES)
    result = cli(
        "solve sites.csv --radius 0 --zones zones.air --iterations 5 --out plan.json --waive", Path(waiver)
    )
    instance = read_plan("plan.json").instance
    assert [zone.name for zone in instance.zones] == ["Mill"]
    assert instance.waived == ("zones.air, line 1 (Plains [north] 120.35)",)
    assert "a permit is needed" in result.out
    assert "warning: Waived" in cli("export plan.json --format qgc --altitude 50").err


def test_a_waiver_that_names_nothing_is_refused():
    with pytest.raises(InputError, match="did you mean mill"):
        with_zones(f"AC R\nAN Mill\n{AS_OPENAIR}", waive="Mil")


def test_every_blocked_site_is_named_with_its_zones_place_in_the_file():
    free = polygon(SQUARE, restriction="NO_RESTRICTION")
    text = geojson(free, polygon(box(800, -50, 1100, 1000)), circle((0, 1000), radius=50, name="Mast"))
    with pytest.raises(InputError) as refusal:
        with_zones(text)
    assert str(refusal.value) == (
        "the target 'b' and the target 'd' are inside the keep-out zone of zones.txt, feature 2; "
        "the target 'c' is inside the keep-out zone 'Mast' (zones.txt, feature 3). "
        "With a permit, --waive NAME_OR_CLASS passes over a zone"
    )
