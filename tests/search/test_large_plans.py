import numpy as np
import pytest
from support import ROOT, random_instance

from dubins_mtsp.core import best_headings
from dubins_mtsp.core.engine.costs import for_one_thread
from dubins_mtsp.core.engine.leg_models import build_costs
from dubins_mtsp.core.engine.sectors import sectors
from dubins_mtsp.core.engine.tours import orders_of
from dubins_mtsp.core.run import Run
from dubins_mtsp.planner import read_instance, solve
from dubins_mtsp.search import division
from dubins_mtsp.search.budget import Budget
from dubins_mtsp.search.chain import Chain
from dubins_mtsp.search.evolution import Evolution
from dubins_mtsp.search.moves.partners import partners_of
from dubins_mtsp.search.moves.table import moves_for
from dubins_mtsp.search.neighbours import nearest_targets
from dubins_mtsp.search.rules import shipped_rule


def chains_for(instance, count):
    costs = build_costs(instance)
    rule = shipped_rule("learned")
    neighbours = nearest_targets(costs)
    partners = partners_of(costs)
    run = Run()
    chains = []
    for _ in range(count):
        thread_costs = for_one_thread(costs, count)
        moves = moves_for(thread_costs, neighbours, rule, partners=partners)
        chains.append(Chain(thread_costs, neighbours, rule, run, moves))
    return chains


def undirected_links(chain):
    return np.sort(chain.links(), axis=0)


@pytest.mark.parametrize("radius", [0, 0.02])
@pytest.mark.parametrize(("vehicles", "threads"), [(1, 2), (3, 2), (3, 7), (8, 3)])
def test_every_threads_work_is_in_the_joined_plan(radius, vehicles, threads):
    instance = random_instance(vehicles, 600, vehicles, radius)
    random = np.random.default_rng(0)
    chains = chains_for(instance, threads)
    leader = chains[0]
    leader.start_from_assignment(sectors(instance.points, vehicles), random)
    orders = orders_of(leader.tours.after, 600)
    before = undirected_links(leader)
    if radius:
        parts = division.regions(leader.costs, np.arange(600), threads, random)
    else:
        parts = division.arcs(leader.costs, orders, threads, random)

    for chain, part in zip(chains, parts, strict=True):
        chain.start_from_orders(orders, random)
        with chain.confined(part, sharers=threads, may_reconnect=chain is leader or not radius):
            chain.cool(Budget(600, "steps"), hot=0.3, cold=0.3)
    links = [chain.links() for chain in chains]
    joined = division.joined(parts, links, vehicles)
    assert len(joined) == vehicles
    assert sorted(np.concatenate(joined)) == list(range(600))

    leader.start_from_orders(joined, random)
    after = undirected_links(leader)
    for part, part_links in zip(parts, np.sort(links, axis=1), strict=True):
        changed = np.flatnonzero((part_links != before).any(axis=0))
        assert len(changed) > 10
        assert set(changed) <= set(part)
        assert (after[:, part] == part_links[:, part]).all()


def test_links_that_make_no_plan_are_not_joined():
    loop = np.array([[1, 2, 0], [2, 0, 1]])
    two_tours = np.array([[3, 2, 3], [3, 3, 1]])
    whole = [np.arange(3)]
    assert division.joined(whole, [loop], 2) is None
    assert division.joined(whole, [two_tours], 1) is None
    assert [order.tolist() for order in division.joined(whole, [two_tours], 3)] == [[0], [1, 2], []]


def test_chains_on_one_plan_add_up():
    def makespan(seed, chains):
        instance = random_instance(seed, 2000, 4, 0.01)
        evolution = Evolution(
            instance,
            build_costs(instance),
            shipped_rule("strings"),
            Run(),
            np.random.default_rng(0),
            chains,
            Budget(20_000, "steps"),
        )
        return evolution.evolve(None)[0].longest

    ratios = [makespan(seed, chains=4) / makespan(seed, chains=1) for seed in range(1, 5)]
    assert np.mean(ratios) < 0.994


@pytest.mark.parametrize("radius", [0, 0.01])
def test_a_large_fleet_is_balanced_and_the_plan_repeats_on_any_number_of_cores(radius):
    instance = random_instance(1, 1500, 12, radius)
    plan = solve(instance, iterations=60_000, workers=2)
    assert plan.makespan < 1.04 * np.mean(plan.lengths)
    assert plan == solve(instance, iterations=60_000, workers=1)
    again = best_headings(instance, [tour.targets for tour in plan.tours])
    assert plan.lengths == pytest.approx(again.lengths)


@pytest.mark.parametrize("may_stop_early", [True, False])
def test_only_a_search_without_a_limit_stops_once_it_has_converged(may_stop_early):
    instance = read_instance(ROOT / "examples" / "sites.csv", speed=18, bank=30, headings=8)
    run = Run(may_stop_early=may_stop_early)
    random = np.random.default_rng(0)
    budget = Budget(150_000, "steps")
    evolution = Evolution(instance, build_costs(instance), shipped_rule("learned"), run, random, 2, budget)
    found = evolution.evolve(None)[0].longest * instance.scale
    has_stopped_early = evolution.budget.amount < 0.3 * budget.amount
    assert has_stopped_early == may_stop_early
    assert found == pytest.approx(solve(instance, "gvns", iterations=3000).makespan, rel=1e-4)
