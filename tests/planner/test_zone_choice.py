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
    with pytest.raises(InputError, match=r"depot 'a', .* are inside"):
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
    assert "from -500 to 9,000 m" in refused("solve sites.csv --radius 9 --home-elevation 50000")
