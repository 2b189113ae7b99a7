"""Wind, zones, ranges, fleets and open routes, from the instance to the plan."""

import math
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, permutations, product

import numpy as np
import pytest
from checkers import checked_duration
from support import DEMANDS, airspace_instance, random_instance

from dubins_mtsp.core import (
    Base,
    InputError,
    Instance,
    Plan,
    Vehicle,
    Zone,
    best_headings,
    read_plan,
    write_plan,
)
from dubins_mtsp.core.engine.costs import bare_costs
from dubins_mtsp.core.engine.flight_models import BLOCKED
from dubins_mtsp.core.engine.inserting import insertion_cost, insertion_floor
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.engine.tours import empty_tours, set_tours
from dubins_mtsp.core.instance_variants import with_fleet
from dubins_mtsp.methods.table import METHODS
from dubins_mtsp.planner import lower_bound, solve
from dubins_mtsp.search.objective import ranking_key

MIXES = [mix for count in range(1, 6) for mix in combinations(DEMANDS, count)]
HOME = Base(0, 0, id="1")


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_every_mix_is_flown_as_stated_and_tiny_ones_optimally(mix):
    instance = airspace_instance(MIXES.index(mix), mix, targets=6, headings=4)
    optimum = solve(instance, "exact")
    found = solve(instance, iterations=6000)
    assert found.duration == pytest.approx(optimum.duration, rel=1e-5)
    refined = solve(replace(instance, headings="continuous"), iterations=1000, start=found)
    assert refined.rank <= found.rank
    for plan in (optimum, refined):
        write_plan(plan, "plan.json")
        assert read_plan("plan.json") == plan
        assert not any(plan.overruns)
        assert checked_duration("plan.json") == pytest.approx(plan.duration)


def test_exact_agrees_with_trying_every_plan():
    instance = airspace_instance(5, ("wind", "ranges", "fleet"), targets=3, headings=4)
    ranks = []
    for order in permutations([1, 2, 3]):
        for cuts in combinations_with_replacement(range(4), 2):
            plan = best_headings(instance, np.split(order, cuts))
            ranks.append(plan.rank)
    assert solve(instance, "exact").rank == pytest.approx(min(ranks))


def test_the_floor_never_passes_an_insertions_cost():
    costs = build_costs(airspace_instance(2, DEMANDS, targets=12, headings=4))
    tours = empty_tours(costs)
    set_tours(costs, tours, [np.arange(0, 3), np.arange(3, 6), np.arange(0)])
    depots = [12, 13, 14]
    for previous, target in product([*range(6), *depots], range(6, 12)):
        floor = insertion_floor(costs, tours, previous, target)
        assert floor <= insertion_cost(costs, tours, previous, target) + 1e-6


@pytest.mark.parametrize("radius", [0, 1e-4])
@pytest.mark.parametrize("headings", [8, "continuous"])
@pytest.mark.parametrize(
    ("zone", "clearance", "taut"),
    [
        (Zone(polygon=[(3, -4), (7, -4), (7, 4), (3, 4)]), 0, 14),
        # The bay that opens toward the depot is no way through.
        (Zone(polygon=[(3, -5), (7, -5), (7, 4), (3, 4), (3, 3), (6, 3), (6, -3), (3, -3)]), 0, 14),
        (
            Zone(
                polygon=[(-1, -1), (3, -1), (3, 4), (7, 4), (7, -1), (11, -1), (11, 6), (-1, 6)],
                kind="keep-in",
            ),
            0,
            14,
        ),
        (Zone(circle=(5, 0, 2)), 1, 8 + 6 * math.asin(0.6)),
    ],
)
def test_a_tiny_radius_gives_the_taut_string(zone, clearance, taut, headings, radius):
    instance = Instance([(0, 0), (10, 0)], 1, radius, headings=headings, zones=[zone], clearance=clearance)
    assert 2 * taut <= solve(instance, iterations=10).makespan < 2 * taut * 1.005


def test_closed_forms_for_wind_range_and_open_routes():
    line = Instance([(0, 0), (90, 0)], 1, 0, speed=5, headings="continuous")

    def duration_with(**changes):
        return solve(replace(line, **changes), iterations=10).duration

    assert duration_with(wind=(4, 0)) == pytest.approx(10 + 90, rel=1e-5)
    assert duration_with(wind=(0, 4)) == pytest.approx(2 * 30, rel=1e-5)
    assert duration_with(ranges=15) == pytest.approx(2 * 15, rel=1e-5)
    assert duration_with(returns=False, wind=(-2, 0)) == pytest.approx(30, rel=1e-5)


def test_a_target_in_a_zone_is_seen_from_outside():
    zones = [Zone(circle=(5, 0.3, 1))]
    instance = Instance([(0, 0), (5, 0)], 1, 0.5, headings="continuous", zones=zones, ranges=0.75)
    plan = solve(instance, iterations=10)
    from_the_zones_centre = plan.track(0, 0.01) - (5, 0.3)
    assert np.hypot(*from_the_zones_centre.T).min() > 1
    assert math.dist(plan.poses(0)[1, :2], (5, 0)) < 0.75 + 1e-9


def test_the_search_keeps_each_endurance():
    fleet = [Vehicle("fast", 3, 0.02, HOME, HOME, 0.5), Vehicle("slow", 1, 0.02, HOME, HOME)]
    points = np.vstack([(0, 0), random_instance(0, 29).points - 0.5])
    instance = with_fleet(replace(random_instance(0, 30), points=points), fleet)
    plan = solve(instance, iterations=8000)
    assert 0.45 < plan.durations[0] <= 0.5 < plan.durations[1]
    assert not any(solve(instance, iterations=0).overruns)


@pytest.mark.parametrize("method", ["search", "exact"])
def test_auto_takes_the_fewest_vehicles(method):
    instance = random_instance(1, 8, 8, speed=2)
    for count in (1, 2, 3):
        optimum = solve(replace(instance, vehicles=count), "exact").duration
        limited = replace(instance, endurance=optimum * 1.001, fewest_vehicles=True)
        plan = solve(limited, method, iterations=3000)
        assert plan.instance.vehicles == count
        assert not any(plan.overruns)


def test_the_same_iterations_give_the_same_plan_on_any_cores():
    instance = airspace_instance(3, DEMANDS, targets=15, headings="continuous")
    assert solve(instance, iterations=500, workers=1) == solve(instance, iterations=500, workers=2)


RING = [Zone(circle=(5 + math.cos(turn), math.sin(turn), 0.6)) for turn in range(7)]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (
            {"zones": [Zone(circle=(5, 0, 1), name="Village")]},
            "target '2' is inside the keep-out zone 'Village'",
        ),
        ({"zones": [Zone(circle=(0, 2, 1))], "clearance": 1.5}, "depot '1' is within the clearance of"),
        ({"zones": [Zone(circle=(0, 0, 4), kind="keep-in")]}, "target '2' is outside the keep-in zone 1"),
        ({"zones": RING}, "target '2' out of reach"),
        ({"zones": [Zone(polygon=[(0.1, -3), (0.2, -3), (0.2, 3), (0.1, 3)])]}, "hem in the depot"),
        ({"wind": (0, -1)}, "wind of 1 is at or above the airspeed of 1"),
        ({"zones": [Zone(circle=(9, 9, 1))] * 101}, "101 zones are too many: the limit is 100"),
        ({"zones": [Zone(polygon=Zone(circle=(9, 9, 1)).outline(501))] * 2}, "1,002 corners"),
        ({"clearance": 1}, "there are none"),
        ({"ranges": -1}, "a range must be from 0"),
        ({"speed": 1, "endurance": 9, "fewest_vehicles": True}, "target '2' is out of reach"),
        ({"fewest_vehicles": True}, "needs every vehicle's endurance"),
    ],
)
def test_what_cannot_be_flown_is_named_before_any_search(settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(Instance([(0, 0), (5, 0), (-2, 0)], 1, 0.3, **settings), on_progress=pytest.fail)


def test_a_polygon_that_crosses_itself_is_refused():
    with pytest.raises(InputError, match="crosses itself"):
        Zone(polygon=[(0, 0), (1, 1), (1, 0), (0, 1)])


@pytest.mark.parametrize("demand", DEMANDS)
def test_every_method_honours_a_demand_or_names_it(demand):
    instance = airspace_instance(0, (demand,), targets=5, headings=4)
    (named,) = instance.demands
    optimum = solve(instance, "exact").duration
    for name in METHODS.keys() - {"policy", "rl", "rl-insert", "rl-route", "regret"}:
        if named in METHODS[name].honours:
            assert solve(instance, name, iterations=50).duration >= optimum * (1 - 1e-6)
        else:
            with pytest.raises(InputError, match=f"{name} cannot honour {named}"):
                solve(instance, name)
    with pytest.raises(InputError, match=f"bound cannot honour {named}"):
        lower_bound(instance)


def test_a_plan_cannot_hold_a_flight_that_breaks_a_rule():
    plan = solve(airspace_instance(1, ("wind", "ranges"), targets=4, headings=4), "exact")
    flight = plan.flight(0)
    halfway_along_second_piece = flight.marks[1:3].mean()
    middle = flight.poses_at(np.array([halfway_along_second_piece]))[0]
    changes = {
        "beyond its range": {"ranges": plan.instance.ranges / 9},
        "does not keep clear": {"zones": [Zone(circle=(*middle[:2], 1e-3))]},
        "beyond its range|does not end": {"wind": (0, 0.01)},
    }
    for cause, change in changes.items():
        with pytest.raises(InputError, match=cause):
            Plan(replace(plan.instance, **change), plan.tours)


def test_an_overrun_ranks_after_any_fit_plan_and_before_a_blocked_one():
    instance = Instance([(0, 0), (1, 1)], 2, 0)
    costs = bare_costs(instance, headings=1)._replace(limits=np.array([2.0, np.inf]))
    fit = ranking_key(costs, np.array([2.0, 90.0]))
    over = ranking_key(costs, np.array([2.5, 1.0]))
    far_over = ranking_key(costs, np.array([9.0, 1.0]))
    blocked = ranking_key(costs, np.array([2.1, BLOCKED]))
    assert fit < over < far_over < blocked


def test_a_start_that_new_zones_block_is_mended(caplog):
    caplog.set_level("INFO")
    fleet = [Vehicle("wide", 1, 3, HOME, HOME), Vehicle("tight", 1, 0.2, HOME, HOME)]
    instance = with_fleet(Instance([(0, 0), (0, 12), (21, 0), (0, -12)], 2, 3), fleet)
    start = best_headings(instance, [[1, 2, 3], []])
    bay = Zone(polygon=[(15, 1), (23, 1), (23, -1), (15, -1), (15, -2), (24, -2), (24, 2), (15, 2)])
    plan = solve(replace(instance, zones=[bay]), start=start, iterations=0)
    assert 2 in plan.tours[1].targets
    assert "some of its targets have moved" in caplog.text
