"""Files of areas, and surveys that are read from them. Corners are given in metres from the depot."""

import json
from pathlib import Path

import numpy as np
import shapely
from checkers import checked_duration
from mission_support import lat_lon_of

from dubins_mtsp.core import read_plan, write_plan
from dubins_mtsp.planner import read_instance

FIELD = [(300, 200), (1100, 200), (1100, 500), (300, 500)]
CANAL = [(200, -300), (800, -400), (1400, -300), (2000, -450)]


def lon_lat_of(corners):
    return [list(lat_lon_of(x, y))[::-1] for x, y in corners]


def polygon(outline, *holes, **properties):
    rings = [lon_lat_of([*ring, ring[0]]) for ring in (outline, *holes)]
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Polygon", "coordinates": rings},
    }


def line(corners, **properties):
    geometry = {"type": "LineString", "coordinates": lon_lat_of(corners)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_areas(*features):
    Path("areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "areas.geojson"


def write_sites(sites=(), bearings=()):
    """Write the depot and these sites, of which the first have the bearings."""
    rows = ["id,lat,lon" + ",bearing" * bool(bearings)]
    cells = ["", *bearings] + [""] * len(sites)
    for number, (x, y) in enumerate([(0, 0), *sites]):
        lat, lon = lat_lon_of(x, y)
        rows.append(f"s{number},{lat},{lon}" + f",{cells[number]}" * bool(bearings))
    Path("sites.csv").write_text("\n".join(rows))
    return "sites.csv"


def survey(*features, sites=(), bearings=(), **settings):
    settings = {"vehicles": 1, "speed": 18, "radius": 90} | settings
    if features:
        settings["areas"] = write_areas(*features)
    return read_instance(write_sites(sites, bearings), **settings)


def assert_flyable(plan):
    """Write the plan to plan.json, fly it with the independent checker, and read it back."""
    write_plan(plan, "plan.json")
    assert np.isclose(checked_duration("plan.json"), plan.objective)
    again = read_plan("plan.json")
    assert np.isclose(again.objective, plan.objective)
    assert again.instance.lanes == plan.instance.lanes
    assert again.instance.survey == plan.instance.survey


def points_in(shape, count=20_000):
    left, bottom, right, top = shape.bounds
    points = np.random.default_rng(0).uniform((left, bottom), (right, top), (count, 2))
    return points[shapely.contains_xy(shape, *points.T)]
