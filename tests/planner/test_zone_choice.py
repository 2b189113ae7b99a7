"""Which of a file's zones count, and how they are repaired and simplified."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from support import PLANE, SQUARE_SITES, degrees, geojson
from zone_support import SQUARE, blocks, box, circle, floored, placemark, polygon, ring, walls, with_zones

from dubins_mtsp.core import InputError
from dubins_mtsp.planner import read_instance
from dubins_mtsp.planner.areas import Area, simplified


def test_keep_in_areas_count_as_the_sites_need_them():
    def kept_within(*areas):
        return with_zones(geojson(*(polygon(area, kind="keep-in") for area in areas)))

    whole = box(-100, -100, 1100, 1100)
    wide = box(-900, -50, 1900, 1050)
    both = kept_within(whole, wide)
    assert blocks(both, (-500, 500), (500, -75), (500, 500)) == [True, True, False]

    with_a_far_area = kept_within(box(3000, 0, 4000, 900), whole)
    assert blocks(with_a_far_area, (3500, 500), (500, -75)) == [True, False]

    halves = kept_within(box(-100, -100, 600, 1100), box(400, -300, 1100, 1100))
    assert blocks(halves, (0, -200), (1000, -200), (0, 500)) == [True, False, False]


def national_file(random):
    """Return features that are all far from the sites. The last four are faulty."""
    centres = [centre for centre in random.uniform(-3e5, 3e5, (400, 2)) if abs(centre).max() > 5e4]
    circles = [circle(centre, radius=900) for centre in centres[:200]]
    polygons = [polygon(ring(centre, [900] * 9)) for centre in centres[200:-4]]
    faulty = [
        circle(centres[-3], radius=-1),
        circle(centres[-2], radius="wide"),
        circle(centres[-1], kind="keep-out"),
        ("Polygon", degrees(*ring(centres[-4], [900] * 9)), {}),  # it lacks a level of brackets
    ]
    return circles + polygons + faulty


def test_of_a_national_file_the_near_zones_count_and_no_track_gets_to_the_others(caplog):
    far = national_file(np.random.default_rng(0))
    near = [polygon(SQUARE), circle((-9e4, 0), radius=89_700), polygon(box(-9e4, 2000, 9e4, 9e4))]
    line = ("LineString", degrees(*SQUARE), {})
    instance = with_zones(geojson(*far, *near, line))

    assert f"3 of {len(far) + 4} shapes used" in caplog.text
    assert f"far away: {len(far)}, lines: 1" in caplog.text
    assert all(blocks(instance, (500, 0), (-400, 0), (500, 1500)))
    assert not any(blocks(instance, (-200, 0), (500, -1500)))
    far_centres = [PLANE(*place) for kind, place, _ in far if kind == "Point"]
    assert all(blocks(instance, *far_centres))

    with pytest.raises(InputError, match="radius must be above 0"):
        with_zones(geojson(*far, circle((5000, 0), radius=-1)))

    distant_walls = walls(ring((0, 0), [3e4] * 150).tolist())
    with pytest.raises(InputError, match=r"depot 'a', .* are inside"):
        with_zones(placemark(*distant_walls))

    too_many = [circle((x, 500), radius=1) for x in range(200, 350)]
    with pytest.raises(InputError, match="zones are among the sites, and the limit is 100"):
        with_zones(geojson(*too_many))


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
    radius = 300 if kind == "keep-out" else 2000
    corners = wavy(np.random.default_rng(0), (500, 500), radius, 20_000)
    (zone,) = with_zones(geojson(polygon(corners, kind=kind))).zones
    assert zone.room(corners).min() > -20
    assert zone.room(corners).max() < 0


def winding_numbers(corners, points):
    """Return how often the ring winds around each point."""
    as_complex = [1, 1j]
    offsets = (corners @ as_complex)[None] - (points @ as_complex)[:, None]
    angles = np.angle(np.roll(offsets, -1, axis=1) / offsets)
    return (angles.sum(axis=1) / (2 * np.pi)).round()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", ["keep-out", "keep-in"])
def test_simplifying_and_repairing_only_ever_block_more(seed, kind):
    random = np.random.default_rng(seed)
    radius = random.uniform(20, 500)
    shape = shapely.Polygon(wavy(random, (0, 0), radius, corners=random.integers(5, 900)))
    tolerance = random.choice([1, 5, 20, 200])

    simpler = simplified(Area(kind, "", shape), tolerance).shape
    if kind == "keep-out":
        assert simpler.covers(shape)
    else:
        assert shape.covers(simpler)
    new_corners = shapely.points(simpler.exterior.coords)
    assert shapely.distance(shape.exterior, new_corners).max() <= tolerance

    tangle = random.uniform(1, 2, (random.integers(4, 12), 2))
    probes = random.uniform(1, 2, (500, 2))
    windings = winding_numbers(tangle, probes)
    if kind == "keep-out":
        depot = (0, 0)
        forbidden = probes[windings != 0]
    else:
        depot = probes[windings % 2 == 1][0]
        forbidden = probes[windings % 2 == 0]

    Path("zones.json").write_text(geojson(("Polygon", [tangle.tolist()], {"kind": kind})))
    instance = read_instance(np.array([depot, depot]), radius=0, zones="zones.json")
    assert all(blocks(instance, *forbidden))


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
        ((900, "", "M"), {"altitude": 100, "home_elevation": 700}, 200),
        ((900, "", "M"), {"altitude": 100, "home_elevation": -50}, 900),
        ((900, "", "M"), {"altitude": 100}, None),
    ],
    ids=str,
)
def test_a_zone_blocks_unless_its_floor_is_known_to_be_above_the_altitude(floor, settings, ceiling):
    for zones in floored(*floor).values():
        instance = with_zones(zones, **settings)
        assert instance.ceiling == pytest.approx(ceiling)
        assert len(instance.zones) == (1 if ceiling is None else 0)


def test_a_plan_keeps_its_altitude_and_is_never_exported_above_a_floor(cli, refused):
    Path("sites.csv").write_text(SQUARE_SITES)
    Path("zones.txt").write_text(floored(150, "AGL", "M")["OpenAir"])
    cli("solve sites.csv --radius 9 --zones zones.txt --altitude 100 --iterations 9 --out plan.json")
    cli("solve --start plan.json --iterations 9 --out plan.json")
    cli("export plan.json --format waypoints")
    altitudes = np.loadtxt("missions/vehicle-1.waypoints", skiprows=2)[:, 10]
    assert set(altitudes) == {100}

    assert "floor is at 150 m" in refused("export plan.json --format qgc --altitude 150")
    assert "would fly at" in refused("export plan.json --format kml --altitude-step 60")
    assert "altitude must be lower" in refused("solve --start plan.json --altitude 200")
    assert "from -500 to 9,000 m" in refused("solve sites.csv --radius 9 --home-elevation 50000")
