"""From files of areas to lanes."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from checkers import checked_duration, covered_share
from mission_support import lat_lon_of
from support import ROOT
from survey_support import (
    CANAL,
    FIELD,
    assert_flyable,
    line,
    lon_lat_of,
    points_in,
    polygon,
    survey,
    write_areas,
    write_sites,
)

from dubins_mtsp.core import InputError, Zone, read_plan, write_plan
from dubins_mtsp.planner import read_instance, solve

SOLVE = "solve sites.csv --speed 18 --radius 90 --iterations 30"


def bearings_of(instance):
    steps = [np.subtract(lane.line[-1], lane.line[0]) for lane in instance.lanes if lane]
    return {round(math.degrees(math.atan2(east, north))) % 180 for east, north in steps}


@pytest.mark.parametrize("seed", range(4))
def test_concave_fields_with_holes_are_covered(seed):
    random = np.random.default_rng(seed)
    angles = np.linspace(0, math.tau, 11)[:-1]
    distances = random.uniform(250, 600, len(angles))
    outline = (900, 300) + distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    hole = [(780, 200), (1020, 200), (1020, 400), (780, 400)]
    instance = survey(polygon(outline, hole), spacing=70, vehicles=1 + seed, wind=f"{seed}@40")
    assert_flyable(solve(instance, iterations=50))
    assert covered_share("plan.json", points_in(shapely.Polygon(outline, [hole])), spacing=70) > 0.998


def test_lanes_run_along_a_narrow_field_unless_the_user_says_otherwise():
    chosen = survey(polygon(FIELD), spacing=60)
    across = survey(polygon(FIELD), spacing=60, lane_bearing=0)
    assert (bearings_of(chosen), chosen.target_count) == ({90}, 5)
    assert (bearings_of(across), across.target_count) == ({0}, 14)
    assert (chosen.run_in, chosen.run_out) == pytest.approx((120, 50))


def test_a_zone_cuts_the_lanes_and_others_fill_the_gaps():
    outline = [(300, 200), (1500, 200), (1500, 1100), (300, 1100)]
    instance = survey(polygon(outline), spacing=60, zones=[Zone(circle=(900, 650, 80))], clearance=20)
    assert_flyable(solve(instance, iterations=50))
    free_ground = shapely.Polygon(outline) - shapely.Point(900, 650).buffer(100)
    assert covered_share("plan.json", points_in(free_ground), spacing=60) > 0.995


def test_the_summary_and_the_pictures_show_what_stays_unmapped(cli):
    write_sites()
    write_areas(polygon(FIELD, name="<b>$x$"))
    zone = {
        "type": "Feature",
        "properties": {"radius": 60},
        "geometry": {"type": "Point", "coordinates": lon_lat_of([(700, 350)])[0]},
    }
    Path("zones.geojson").write_text(json.dumps(zone))
    flags = "--areas areas.geojson --zones zones.geojson --spacing 60 --lane-bearing 90"
    out = cli(SOLVE, flags, "--out plan.json --report plan.html --plot plan.png").out
    unmapped = 1 - covered_share("plan.json", points_in(shapely.Polygon(FIELD)), spacing=60)
    assert "Area <b>$x$: 24.00 ha" in out
    assert float(out.partition("ha (")[2].partition("%")[0]) == pytest.approx(100 * unmapped, abs=1)
    page = Path("plan.html").read_text()
    assert 'class="ground unmapped"' in page and "<b>$x$" not in page


def test_a_gentle_line_is_one_lane_with_no_loop_and_a_sharp_bend_ends_it():
    ahead = [(300, 0), (900, 0), (1500, 100), (2100, -50)]
    plan = solve(survey(line(ahead), no_return=True), iterations=20)
    assert_flyable(plan)
    assert plan.instance.target_count == 1
    assert plan.makespan == pytest.approx(300 + shapely.LineString(ahead).length + 50, abs=2)
    assert survey(line([*CANAL, (1900, 600)])).target_count == 2


@pytest.mark.parametrize("seed", range(4))
def test_a_corridor_is_covered_over_its_width(seed):
    random = np.random.default_rng(seed)
    courses = random.uniform(-0.9, 0.9, 6).cumsum() / 2
    corners = np.array([200, 0]) + (
        random.uniform(150, 600, (6, 1)) * np.column_stack([np.cos(courses), np.sin(courses)])
    ).cumsum(axis=0)
    instance = survey(line(corners), spacing=50, corridor_width=140, vehicles=1 + seed, wind=f"{2 * seed}@10")
    assert_flyable(solve(instance, iterations=50))
    ground = shapely.LineString(corners).buffer(70, cap_style="flat")
    assert covered_share("plan.json", points_in(ground), spacing=50) > 0.995


def test_a_zone_cuts_a_corridor():
    instance = survey(line(CANAL), spacing=50, zones=[Zone(circle=(1100, -350, 40))])
    assert_flyable(solve(instance, iterations=50))
    assert instance.target_count > 1


def test_a_long_lane_is_cut_to_share_it_out():
    strip = polygon([(-3000, 300), (3000, 300), (3000, 350), (-3000, 350)])
    alone = solve(survey(strip, spacing=50), iterations=200)
    shared = solve(survey(strip, spacing=50, vehicles=2), iterations=200)
    assert alone.instance.target_count == 1
    assert shared.objective < 0.6 * alone.objective


def test_a_long_lane_is_cut_to_fit_a_battery():
    strip = polygon([(-3000, 300), (3000, 300), (3000, 350), (-3000, 350)])
    plan = solve(survey(strip, spacing=50, endurance=480, turnaround=60), iterations=200)
    assert_flyable(plan)
    assert plan.sorties == (2,)


def test_a_bearing_counts_only_with_level_passes(caplog):
    sites = [(600, 0), (600, 600)]
    assert not survey(sites=sites, bearings=[200]).bearings_deg
    assert "does not honour the columns bearing" in caplog.text
    plan = solve(survey(sites=sites, bearings=[200], level_pass=True, wind="5@90"), iterations=30)
    assert plan.instance.bearings_deg == (None, 200, None)
    assert_flyable(plan)


def test_a_camera_sets_the_spacing_and_the_photo_distance():
    instance = survey(polygon(FIELD), sensor="24x16", focal_length=16, altitude=100, side_overlap=60)
    assert instance.areas[0].spacing == pytest.approx(150 * 0.4)
    assert instance.photo_distance == pytest.approx(100 * 0.25)


def test_a_plan_brings_its_lanes_and_its_run_in():
    instance = survey(polygon(FIELD), spacing=100, run_in=0, sites=[(0, 900)])
    write_plan(solve(instance, iterations=10), "plan.json")
    again = read_instance("plan.json", vehicles=2, range=30)
    assert (again.lanes, again.survey) == (instance.lanes, instance.survey)
    with pytest.raises(InputError, match="keeps its depot"):
        read_instance("plan.json", depot="s1")


def test_the_version_4_plan_opens_whole():
    path = ROOT / "tests" / "data" / "plan-v4.json"
    plan = read_plan(path)
    assert plan.objective == pytest.approx(checked_duration(path))
    write_plan(plan, "again.json")
    stored = json.loads(path.read_bytes())
    assert json.loads(Path("again.json").read_bytes())["instance"] == stored["instance"]

    stored["tours"][0]["before"] = 40
    Path("later.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="the duration is given as"):
        read_plan("later.json")


def write_kml():
    corners = " ".join(f"{lon},{lat},0" for lon, lat in lon_lat_of([*FIELD, FIELD[0]]))
    ring = f"<outerBoundaryIs><LinearRing><coordinates>{corners}</coordinates></LinearRing></outerBoundaryIs>"
    Path("field.kml").write_text(
        f"<kml><Placemark><name>North</name><Polygon>{ring}</Polygon></Placemark></kml>"
    )
    return "field.kml"


def write_layer(name):
    raw = pytest.importorskip("pyogrio.raw")
    shapes = np.array([shapely.Polygon(lon_lat_of(FIELD)).wkb], object)
    names = [np.array(["North"], object)]
    raw.write(name, shapes, names, ["NAME"], geometry_type="Polygon", crs="EPSG:4326")
    return name


@pytest.mark.parametrize("name", ["field.kml", "field.shp", "field.gpkg"])
def test_other_formats_give_the_same_field(name):
    path = write_kml() if name == "field.kml" else write_layer(name)
    (area,) = survey(areas=path, spacing=100).areas
    assert area.name == "North"
    assert shapely.Polygon(area.rings[0]).hausdorff_distance(shapely.Polygon(FIELD)) < 0.01


def test_a_ground_stations_survey_brings_its_spacing_and_photo_distance():
    camera = {"CameraCalc": {"AdjustedFootprintSide": 100, "AdjustedFootprintFrontal": 30}}
    pattern = {"type": "ComplexItem", "TransectStyleComplexItem": camera}
    items = [
        pattern | {"complexItemType": "survey", "polygon": [lat_lon_of(*corner) for corner in FIELD]},
        pattern
        | {
            "complexItemType": "CorridorScan",
            "CorridorWidth": 200,
            "polyline": [lat_lon_of(*corner) for corner in CANAL],
        },
    ]
    mission = {"plannedHomePosition": [47, 8, 0], "items": items}
    Path("survey.plan").write_text(json.dumps({"fileType": "Plan", "mission": mission}))
    for areas in (None, "survey.plan"):
        instance = read_instance("survey.plan", areas=areas, vehicles=1, speed=18, radius=90)
        assert [lane.area for lane in instance.lanes[1:]] == ["area"] * 3 + ["line"] * 2
        assert instance.photo_distance == 30


@pytest.mark.parametrize(
    ("feature", "flags", "cause"),
    [
        (polygon(FIELD), "", "the spacing is missing"),
        (polygon(FIELD), "--spacing 0", "the spacing must be"),
        (polygon(FIELD), "--spacing 0.01", "lanes, and the limit is 20,000"),
        (polygon(FIELD), "--spacing 2000", "no room for a lane"),
        (polygon(FIELD), "--spacing 50 --corridor-width 100", "is for lines"),
        (polygon(FIELD), "--spacing 50 --run-in -1", "the run-in"),
        (polygon(FIELD), "--sensor 24x16 --focal-length 16", "give --altitude"),
        (polygon(FIELD), "--sensor big --focal-length 16 --altitude 100", "as in 23.5x15.6"),
        (polygon(FIELD), "--sensor 24x16 --focal-length 16 --altitude 100 --side-overlap 0.7", "in per cent"),
        (polygon(FIELD), "--sensor 24x16 --focal-length 50 --altitude 40", "no mapping camera"),
        (polygon(FIELD), "--spacing 50 --level-pass --run-in 0 --run-out 0", "needs a straight"),
        (polygon(FIELD), "--spacing 50 --method gvns", "lanes"),
        (polygon(FIELD[:2]), "--spacing 50", "3 or more different corners"),
        (line(CANAL), "--lane-bearing 10", "is for polygons"),
        ({"type": "Point", "coordinates": [8, 47]}, "--spacing 50", "no polygons to map"),
        ({"type": "LineString", "coordinates": [[47, 8], [47.01, 8]]}, "", "longitude first"),
        ({"type": "Polygon", "coordinates": [["a", 3]]}, "--spacing 50", "pairs of numbers"),
    ],
)
def test_bad_areas_get_one_line(refused, feature, flags, cause):
    write_sites()
    write_areas(feature)
    assert cause in refused(SOLVE, "--areas areas.geojson", flags)


def test_a_field_within_a_zone_and_a_spacing_without_areas_are_refused():
    with pytest.raises(InputError, match="zones leave no room"):
        survey(polygon(FIELD), spacing=50, zones=[Zone(circle=(700, 350, 500))])
    with pytest.raises(InputError, match="give --areas"):
        survey(sites=[(500, 0)], spacing=50)


def test_the_ground_between_two_zones_is_mapped_by_lanes_that_go_on_to_turn():
    field = [(300, 600), (1700, 600), (1700, 1800), (300, 1800)]
    circles = [(660, 1210, 85), (1030, 1150, 155)]
    zones = [Zone(circle=circle) for circle in circles]
    plan = solve(survey(polygon(field), spacing=25, zones=zones, clearance=30), iterations=200)
    assert_flyable(plan)
    blocked = shapely.union_all([shapely.Point(x, y).buffer(radius + 30) for x, y, radius in circles])
    lanes = shapely.MultiLineString([lane.line for lane in plan.instance.lanes[1:]])
    free = shapely.Polygon(field) - blocked
    assert free.intersection(lanes.buffer(12.51, cap_style="flat")).area > 0.995 * free.area


def test_a_link_among_areas_is_named_in_a_note(caplog):
    corners = " ".join(f"{lon},{lat}" for lon, lat in polygon(FIELD)["geometry"]["coordinates"][0])
    ring = f"<outerBoundaryIs><LinearRing><coordinates>{corners}</coordinates></LinearRing></outerBoundaryIs>"
    Path("areas.kml").write_text(f"<kml><NetworkLink/><Placemark><Polygon>{ring}</Polygon></Placemark></kml>")
    assert survey(areas="areas.kml", spacing=100).target_count == 3
    assert "links to other files: 1" in caplog.text


def test_any_column_can_be_named_as_the_bearing():
    Path("sites.csv").write_text("x,y,course\n0,0,\n900,0,45\n")
    settings = {"radius": 90, "columns": "bearing=course"}
    assert read_instance("sites.csv", level_pass=True, **settings).bearings_deg == (None, 45)
    with pytest.raises(InputError, match="give --level-pass"):
        read_instance("sites.csv", **settings)
