"""Zones as a mission's fence."""

import json
from dataclasses import replace

import pytest
import shapely
from support import SQUARE_SITES, degrees, read
from zone_support import FENCE, MIDDLE, SQUARE, blocks, ring

from dubins_mtsp.core import InputError, Zone, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve


@pytest.mark.parametrize(("autopilot", "most"), [("px4", 64), ("ardupilot", 83)])
def test_a_fence_fits_its_autopilot_and_blocks_no_less_and_spares_the_flight(autopilot, most):
    zones = [
        Zone(polygon=ring((500, 0), [150] * 60)),
        Zone(polygon=ring((500, 500), [1500] * 60), kind="keep-in"),
    ]
    instance = read(SQUARE_SITES, radius=40, zones=zones, clearance=30, vehicles=1)
    plan = solve(instance, iterations=50)
    (path,) = export(plan, "qgc", "out", altitude=50, autopilot=autopilot)

    fence = read_instance(path, radius=40)
    assert sum(len(zone.polygon) or 1 for zone in fence.zones) <= most
    assert all(blocks(fence, *ring((500, 0), [149.9] * 60)))
    assert all(blocks(fence, *ring((500, 500), [1500.1] * 60)))
    assert min(zone.room(plan.track(0)).min() for zone in fence.zones) > 14


def test_a_fence_that_cannot_fit_is_refused_and_a_rally_point_in_a_zone_is_named(caplog):
    zones = [Zone(circle=(5000 + 10 * index, 0, 4)) for index in range(65)]
    rally = [(lat, lon, 50) for lon, lat in degrees((5000, 0), MIDDLE)]
    instance = replace(read(SQUARE_SITES, radius=0, zones=zones[:1]), rally_points=rally)
    export(solve(instance, iterations=1), "qgc", "out", altitude=50)
    assert "rally point 1 is inside the keep-out zone 1" in caplog.text
    assert "rally point 2" not in caplog.text

    with pytest.raises(InputError, match="65 points and PX4 holds 64"):
        export(solve(replace(instance, zones=zones), "sweep", effort=0), "qgc", "out", altitude=50)


def test_a_missions_fence_is_obeyed_unasked_and_goes_out_again():
    home, target = degrees((0, 0), (1000, 0), order=-1)
    items = [{"type": "SimpleItem", "command": 16, "frame": 3, "params": [0, 0, 0, 0, *target, 50]}]
    mission = {"plannedHomePosition": [*home, 0], "items": items}
    rally = {"points": [[47.001, 8.001, 60]]}
    text = json.dumps({"fileType": "Plan", "mission": mission, "geoFence": FENCE, "rallyPoints": rally})
    assert read(text, "in.plan", zones="none").is_plain

    instance = read(text, "in.plan", radius=40)
    write_plan(solve(instance, iterations=50), "plan.json")
    plan = read_plan("plan.json")
    assert not shapely.LineString(plan.track(0)).intersects(shapely.Polygon(SQUARE))

    exported = export(plan, "qgc", "out", altitude=50)
    again = read_instance(exported[0], radius=40)
    assert again.rally_points == ((47.001, 8.001, 60),)
    for zone, given in zip(again.zones, plan.instance.zones, strict=True):
        assert zone.kind == given.kind
        assert zone.outline() == pytest.approx(given.outline(), abs=0.01)
