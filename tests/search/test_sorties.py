"""Plans with a turnaround or a launch interval."""

import json
import math
from dataclasses import replace
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
from checkers import checked_duration
from support import SITES, airspace_instance, best_length, random_instance

from dubins_mtsp.core import InputError, Instance, Plan, Tour, read_plan, write_plan
from dubins_mtsp.core.instance_variants import with_fleet
from dubins_mtsp.envs import InsertEnv
from dubins_mtsp.planner import read_instance, solve

SETTINGS = ("wind", "zones", "ranges", "fleet")
MIXES = [mix for count in range(len(SETTINGS) + 1) for mix in combinations(SETTINGS, count)]
FLYING = "--speed 18 --bank 20 --iterations 300"


def checked(plan):
    """Return the duration that the reference checker finds in the plan's file."""
    write_plan(plan, "plan.json")
    assert read_plan("plan.json") == plan
    return checked_duration("plan.json")


def with_launches(instance, endurance, turnaround=0.3, interval=0.1):
    """Return the instance with launch rules. The endurance is a distance, whatever a vehicle's speed."""
    if instance.fleet:
        fleet = [replace(vehicle, endurance=endurance / vehicle.speed) for vehicle in instance.fleet]
        instance = with_fleet(instance, fleet)
    else:
        instance = replace(instance, endurance=endurance)
    return replace(instance, turnaround=turnaround, launch_interval=interval)


def least_duration(instance):
    """Try every order of the targets, every way to cut it, and every vehicle for each launch."""
    rows = range(1, instance.target_count + 1)
    seconds_of = {}
    for size in rows:
        for order in permutations(rows, size):
            seconds_of[order] = best_length(instance, order)

    best = math.inf
    for order in permutations(rows):
        for is_cut in product((False, True), repeat=len(rows) - 1):
            parts = np.split(order, np.flatnonzero(is_cut) + 1)
            durations = [seconds_of[tuple(part)] for part in parts]
            for vehicles in product(range(instance.vehicles), repeat=len(durations)):
                best = min(best, last_landing(instance, vehicles, durations))
    return best


def last_landing(instance, vehicles, durations):
    """Return when all are back, if these vehicles fly for so long, in this order and as soon as they can."""
    if max(durations) > instance.endurance:
        return math.inf
    ready = [0.0] * instance.vehicles
    launch = -math.inf
    last = 0.0
    for vehicle, seconds in zip(vehicles, durations, strict=True):
        launch = max(ready[vehicle], launch + instance.launch_interval)
        ready[vehicle] = launch + seconds + (instance.turnaround or math.inf)
        last = max(last, launch + seconds)
    return last


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_sorties_combine_with_everything(mix):
    seed = MIXES.index(mix)
    headings = "continuous" if seed % 3 else 4
    instance = airspace_instance(seed, mix, 24, headings)
    if not instance.fleet:
        instance = replace(instance, vehicles=1)
    plan = solve(with_launches(instance, 2.7), iterations=400, seed=seed)
    assert checked(plan) == pytest.approx(plan.duration)
    assert instance.fleet or len(plan.tours) > 1


@pytest.mark.parametrize("turnaround", [None, 0.4])
@pytest.mark.parametrize("seed", range(4))
def test_exact_equals_exhaustive_search(seed, turnaround):
    instance = random_instance(seed, 4, 2, 0.05, headings=2)
    farthest = max(best_length(instance, [row]) for row in range(1, 5))
    endurance = farthest * (1.05 if turnaround else 9)
    instance = with_launches(instance, endurance, turnaround, interval=0.1 + 0.4 * seed)
    plan = solve(instance, "exact")
    assert checked(plan) == pytest.approx(least_duration(instance))
    assert plan.gap == 0


@pytest.mark.parametrize("mix", [(), ("wind",), ("fleet",), ("zones", "ranges")], ids="+".join)
def test_search_comes_close_to_exact(mix):
    gaps = []
    for seed in range(4):
        instance = airspace_instance(seed, mix, 6, 4)
        if not instance.fleet:
            instance = replace(instance, vehicles=2)
        instance = with_launches(instance, 2.9, turnaround=0.2, interval=0.25)
        optimum = solve(instance, "exact")
        found = solve(instance, iterations=4000)
        gaps.append(found.duration / checked(optimum) - 1)
    assert min(gaps) > -1e-5
    assert np.mean(gaps) < 0.01


def test_those_who_leave_later_get_less_to_do():
    plan = solve(random_instance(0, 60, 3, 0.01, launch_interval=0.5), iterations=20_000)
    assert sorted(plan.launches) == pytest.approx([0, 0.5, 1])
    landings = np.add(plan.launches, plan.durations)
    assert np.ptp(landings) < 0.1


def test_it_beats_dealing_out_the_tours_of_more_vehicles(benchmark_script):
    sorties = benchmark_script("sorties")
    job = sorties.random_job(0, 0).with_rows(range(50))
    more = replace(job, turnaround=None, launch_interval=None, vehicles=20, fewest_vehicles=True)
    given = solve(more, iterations=5000)
    assert solve(job, iterations=5000).duration <= sorties.dealt_out(job, list(given.durations))
    assert solve(job, start=given, iterations=1).instance.vehicles == job.vehicles


def test_a_round_is_saved_if_the_sorties_only_just_fit():
    instance = random_instance(3, 50, 4, 0.02)
    longest_of_four = solve(instance, iterations=20_000).makespan
    tight = replace(instance, vehicles=2, endurance=1.02 * longest_of_four, turnaround=1)
    assert solve(tight, iterations=40_000).sorties == (2, 2)


def test_a_start_keeps_its_launches_and_is_never_made_worse():
    instance = with_launches(random_instance(1, 7, 2, 0.05), 2.3, turnaround=0.2, interval=0.9)
    optimum = solve(instance, "exact")
    assert solve(instance, start=optimum, iterations=10).duration <= optimum.duration
    shorter = solve(replace(instance, vehicles=1, turnaround=0.5), start=optimum, iterations=10)
    assert checked(shorter) > optimum.duration


def test_a_target_whose_range_holds_the_depot_takes_no_sortie():
    points = [(0, 0), (0.1, 0), (5, 0), (-5, 0)]
    ranges = [0, 0.2, 0.1, 0.1]
    instance = Instance(points, 1, 0, headings="continuous", ranges=ranges, endurance=10, turnaround=3)
    assert checked(solve(instance, iterations=2000)) == pytest.approx(4 * 4.9 + 3, rel=1e-4)


def test_a_target_that_only_its_range_brings_in_reach_is_visited():
    points = [(0, 0), (5.4, 0), (-3, 0)]
    ranges = [0, 0.5, 0]
    instance = Instance(points, 1, 0, headings="continuous", ranges=ranges, endurance=10, turnaround=1)
    assert checked(solve(instance, iterations=2000)) == pytest.approx(9.8 + 1 + 6, rel=1e-4)


def test_a_plan_refuses_launches_that_are_too_soon():
    plan = solve(with_launches(random_instance(2, 30, 2), 2.6), iterations=200)
    write_plan(plan, "plan.json")
    causes = {"turnaround": "before its turnaround is over", "launch_interval": "launch interval"}
    for key, cause in causes.items():
        document = json.loads(Path("plan.json").read_text())
        document["instance"][key] += 0.01
        Path("edited.json").write_text(json.dumps(document))
        with pytest.raises(InputError, match=cause):
            read_plan("edited.json")
    with pytest.raises(InputError, match="a launch time needs"):
        Plan(random_instance(0, 1, 1), [Tour([1], [0], launch=3)])


def test_a_file_may_list_its_tours_in_any_order_and_leave_out_idle_vehicles():
    plan = solve(with_launches(random_instance(2, 30, 2), 2.6), iterations=200)
    write_plan(plan, "plan.json")
    document = json.loads(Path("plan.json").read_text())
    document["tours"].reverse()
    fleet = document["instance"]["fleet"]
    fleet.append(fleet[0] | {"id": "3"})
    document["instance"]["vehicles"] = 3
    Path("plan.json").write_text(json.dumps(document))
    assert read_plan("plan.json").tours == (*plan.tours, Tour())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--turnaround 5", "needs the endurance"),
        ("--turnaround 5 --endurance 1", "is out of reach"),
        ("--turnaround 5 --endurance 9 --no-return", "ends where it starts"),
        ("--turnaround 5 --endurance 9 --vehicles auto", "give their number"),
        (
            "--turnaround 5 --endurance 9 --method gvns",
            "gvns cannot honour sorties: these can: search, exact",
        ),
        ("--launch-interval 30 --method rl-insert", "rl-insert cannot honour a launch interval"),
        ("--launch-interval 30 --method exact", "up to 8 targets with launch times"),
        ("--launch-interval=-3", "is not a time"),
    ],
)
def test_what_cannot_be_planned_gets_one_line(refused, flags, cause):
    assert cause in refused("solve", SITES, FLYING, flags)


def test_turns_can_put_a_target_out_of_reach():
    instance = Instance([(0, 0), (1, 0), (-4, 0)], 1, 1, ids=("home", "near", "behind"), endurance=9)
    cause = f"'behind' is out of reach: a sortie to it alone takes {best_length(instance, [2]):.1f} s"
    with pytest.raises(InputError, match=cause):
        solve(replace(instance, turnaround=1), iterations=10)


def test_environments_refuse_sorties_and_the_flags_need_a_speed():
    with pytest.raises(InputError, match="no environment can honour a launch interval"):
        InsertEnv(random_instance(0, launch_interval=1))
    with pytest.raises(InputError, match="--launch-interval needs the vehicles' airspeed"):
        read_instance("ulysses16", launch_interval=1)


def test_the_fewest_vehicles_keep_a_launch_interval(cli):
    cli("solve", SITES, FLYING, "--vehicles auto --endurance 4 --launch-interval 1min --out plan.json")
    plan = read_plan("plan.json")
    assert checked_duration("plan.json")
    assert sorted(plan.launches)[:2] == [0, 60]
