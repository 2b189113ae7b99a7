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
from dubins_mtsp.core.instance import with_fleet
from dubins_mtsp.envs import InsertEnv
from dubins_mtsp.planner import read_instance, solve

MIXES = [mix for count in range(5) for mix in combinations(("wind", "zones", "ranges", "fleet"), count)]
FLYING = "--speed 18 --bank 20 --iterations 300"


def checked(plan):
    write_plan(plan, "plan.json")
    assert read_plan("plan.json") == plan
    return checked_duration("plan.json")


def with_sorties(instance, endurance, turnaround=0.3, interval=0.1):
    if instance.fleet:
        fleet = [replace(one, endurance=endurance / one.speed) for one in instance.fleet]
        return replace(with_fleet(instance, fleet), turnaround=turnaround, launch_interval=interval)
    return replace(instance, endurance=endurance, turnaround=turnaround, launch_interval=interval)


def best_day(instance):
    """By trying every order of the targets, every way to cut it, and every vehicle for each launch."""
    best, rows = math.inf, range(1, instance.target_count + 1)
    seconds = {order: best_length(instance, order) for size in rows for order in permutations(rows, size)}
    for order, cuts in product(permutations(rows), product((False, True), repeat=len(rows) - 1)):
        tours = [seconds[tuple(part)] for part in np.split(order, np.flatnonzero(cuts) + 1)]
        for vehicles in product(range(instance.vehicles), repeat=len(tours)):
            ready, launch, last = [0.0] * instance.vehicles, -math.inf, 0.0
            for vehicle, tour in zip(vehicles, tours, strict=True):
                launch = max(ready[vehicle], launch + instance.launch_interval)
                ready[vehicle] = launch + tour + (instance.turnaround or math.inf)
                last = max(last, launch + tour if tour <= instance.endurance else math.inf)
            best = min(best, last)
    return best


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_sorties_combine_with_everything(mix):
    seed = MIXES.index(mix)
    instance = airspace_instance(seed, mix, 24, "continuous" if seed % 3 else 4)
    instance = instance if instance.fleet else replace(instance, vehicles=1)
    plan = solve(with_sorties(instance, 2.7), iterations=400, seed=seed)
    assert checked(plan) == pytest.approx(plan.duration)
    assert instance.fleet or len(plan.tours) > 1


@pytest.mark.parametrize(("seed", "turnaround"), list(product(range(4), (None, 0.4))))
def test_exact_equals_exhaustive_search(seed, turnaround):
    instance = random_instance(seed, 4, 2, 0.05, headings=2)
    farthest = max(best_length(instance, [row]) for row in range(1, 5))
    instance = with_sorties(instance, farthest * (1.05 if turnaround else 9), turnaround, 0.1 + 0.4 * seed)
    plan = solve(instance, "exact")
    assert checked(plan) == pytest.approx(best_day(instance))
    assert plan.gap == 0


@pytest.mark.parametrize("mix", [(), ("wind",), ("fleet",), ("zones", "ranges")], ids="+".join)
def test_search_comes_close_to_exact(mix):
    gaps = []
    for seed in range(4):
        instance = airspace_instance(seed, mix, 6, 4)
        instance = with_sorties(instance if instance.fleet else replace(instance, vehicles=2), 2.9, 0.2, 0.25)
        optimum = solve(instance, "exact")
        gaps.append(solve(instance, iterations=4000).duration / checked(optimum) - 1)
    assert min(gaps) > -1e-5 and np.mean(gaps) < 0.01


def test_those_who_leave_later_get_less_to_do():
    plan = solve(random_instance(0, 60, 3, 0.01, launch_interval=0.5), iterations=20_000)
    by_launch = np.array(sorted(zip(plan.launches, plan.durations, strict=True)))
    assert by_launch[:, 0] == pytest.approx([0, 0.5, 1])
    assert np.ptp(by_launch.sum(axis=1)) < 0.1


def test_it_beats_dealing_out_the_tours_of_more_vehicles(benchmark):
    sorties = benchmark("sorties")
    job = sorties.random_job(0, 0).with_rows(range(50))
    more = replace(job, turnaround=None, launch_interval=None, vehicles=20, fewest_vehicles=True)
    given = solve(more, iterations=5000)
    assert solve(job, iterations=5000).duration <= sorties.dealt_out(job, list(given.durations))
    assert solve(job, start=given, iterations=1).instance.vehicles == job.vehicles


def test_a_round_is_saved_if_the_sorties_only_just_fit():
    instance = random_instance(3, 50, 4, 0.02)
    tight = replace(instance, vehicles=2, endurance=1.02 * solve(instance, iterations=20_000).makespan)
    assert solve(replace(tight, turnaround=1), iterations=40_000).instance.sorties == (2, 2)


def test_a_start_keeps_its_launches_and_is_never_made_worse():
    instance = with_sorties(random_instance(1, 7, 2, 0.05), 2.3, 0.2, 0.9)
    optimum = solve(instance, "exact")
    assert solve(instance, start=optimum, iterations=10).duration <= optimum.duration
    shorter = solve(replace(instance, vehicles=1, turnaround=0.5), start=optimum, iterations=10)
    assert checked(shorter) > optimum.duration


def test_a_target_whose_range_holds_the_depot_takes_no_sortie():
    points, ranges = [(0, 0), (0.1, 0), (5, 0), (-5, 0)], [0, 0.2, 0.1, 0.1]
    instance = Instance(points, 1, 0, headings="continuous", ranges=ranges, endurance=10, turnaround=3)
    assert checked(solve(instance, iterations=2000)) == pytest.approx(4 * 4.9 + 3, rel=1e-4)


def test_a_target_that_only_its_range_brings_in_reach_is_visited():
    points, ranges = [(0, 0), (5.4, 0), (-3, 0)], [0, 0.5, 0]
    instance = Instance(points, 1, 0, headings="continuous", ranges=ranges, endurance=10, turnaround=1)
    assert checked(solve(instance, iterations=2000)) == pytest.approx(9.8 + 1 + 6, rel=1e-4)


def test_a_plan_refuses_launches_that_are_too_soon():
    plan = solve(with_sorties(random_instance(2, 30, 2), 2.6), iterations=200)
    write_plan(plan, "plan.json")
    for key, cause in (
        ("turnaround", "before its turnaround is over"),
        ("launch_interval", "launch interval"),
    ):
        document = json.loads(Path("plan.json").read_text())
        document["instance"][key] += 0.01
        Path("edited.json").write_text(json.dumps(document))
        with pytest.raises(InputError, match=cause):
            read_plan("edited.json")
    with pytest.raises(InputError, match="a launch time needs"):
        Plan(random_instance(0, 1, 1), [Tour([1], [0], launch=3)])


def test_a_file_may_list_its_tours_in_any_order_and_leave_out_idle_vehicles():
    plan = solve(with_sorties(random_instance(2, 30, 2), 2.6), iterations=200)
    write_plan(plan, "plan.json")
    document = json.loads(Path("plan.json").read_text())
    document["tours"].reverse()
    document["instance"]["fleet"].append(document["instance"]["fleet"][0] | {"id": "3"})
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
    assert checked_duration("plan.json") and sorted(plan.launches)[:2] == [0, 60]
