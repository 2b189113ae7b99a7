"""Batches as arrays give what their instances and plans would."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from dubins_mtsp.core import Instance, Plan, best_headings
from dubins_mtsp.core.compiled.stacking import row_of
from dubins_mtsp.core.engine.batches import InstanceBatch
from dubins_mtsp.core.engine.inserting import cheapest_place, insertion_cost
from dubins_mtsp.core.engine.leg_models import cached_costs
from dubins_mtsp.core.engine.stacked_costs import stacked_costs
from dubins_mtsp.core.engine.tours import labelled_tours
from dubins_mtsp.core.engine.turning_bounds import turning_floor
from dubins_mtsp.envs import InsertVectorEnv, InstanceGenerator, RouteVectorEnv
from dubins_mtsp.envs.insert import InsertEpisodes


def random_actions(masks, random):
    return (masks * random.uniform(1, 2, masks.shape)).argmax(axis=1)


def results_of(envs, steps):
    """Yield the plan, the makespan, the sum of rewards and the points of each episode that ends."""
    random = np.random.default_rng(0)
    observation, _ = envs.reset(seed=0)
    returns = np.zeros(envs.num_envs)
    for _ in range(steps):
        observation, rewards, ended, _, info = envs.step(random_actions(observation["action_mask"], random))
        returns += rewards
        for index in np.flatnonzero(ended):
            yield info["plan"][index], info["makespan"][index], returns[index], observation["points"][index]
        returns[ended] = 0


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"radius": (0.01, 0.2), "straight": 0.4},
        {"clustered": 0.5, "distribution": "grid", "box": (3, 4, 90, 7)},
    ],
)
def test_lazy_instances_are_those_that_draw_gives(settings):
    generator = InstanceGenerator(7, **settings)
    lazy = generator.draw_lazily([np.random.default_rng(5)] * 20)
    random = np.random.default_rng(5)
    for member in lazy:
        (drawn,) = generator.draw(random)
        assert repr(member.instance) == repr(drawn)
        assert np.array_equal(member.instance.points, drawn.points)


def test_stacked_plain_costs_are_each_instances_own():
    random = np.random.default_rng(0)
    instances = [
        Instance(random.normal(50, size, (6, 2)), 2, radius, depot_heading_deg=heading)
        for size, radius, heading in [(1, 0.1, 0), (30, 2, 45), (0.1, 9, 200), (0, 1, 10)]
    ]
    stack = stacked_costs(InstanceBatch.of(instances), dense=False, workers=1)
    for index, instance in enumerate(instances):
        row = row_of(stack, index)
        own = cached_costs(instance, instance.grid_deg)
        for name in set(own._fields) - {"launches", "models"}:
            assert np.array_equal(getattr(row, name), getattr(own, name)), name


@pytest.mark.parametrize("env_class", [RouteVectorEnv, InsertVectorEnv])
@pytest.mark.parametrize("radius", [0, (0.02, 0.3)])
def test_a_plan_that_is_read_late_is_that_of_its_own_episode(env_class, radius):
    envs = env_class(5, targets=6, radius=radius, headings=5, box=(10, 10, 12, 13))
    results = list(results_of(envs, steps=40))
    assert len(results) >= 20
    for plan, makespan, rewards, points in results:
        assert plan.makespan == makespan
        assert rewards == pytest.approx(-makespan, rel=1e-12)
        assert np.array_equal(plan.instance.points, points)
        best = best_headings(plan.instance, [tour.targets for tour in plan.tours])
        assert makespan == pytest.approx(best.makespan, rel=1e-6)


def test_playing_makes_no_instance_or_plan_until_one_is_read(monkeypatch):
    envs = RouteVectorEnv(8, targets=4)
    envs.reset(seed=1)
    made = []
    for kind in (Instance, Plan):
        usual = kind.__post_init__
        monkeypatch.setattr(kind, "__post_init__", lambda self, usual=usual: made.append(self) or usual(self))
    results = list(results_of(envs, steps=30))
    assert made == []
    plan, makespan, *_ = results[0]
    assert plan.makespan == makespan
    assert [type(thing) for thing in made] == [Instance, Plan]


def test_an_unread_plan_is_a_plan_in_every_way():
    plans = [plan for plan, *_ in results_of(RouteVectorEnv(4, targets=3), steps=6)]
    for plan, copied in zip(
        plans, (copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it)), replace), strict=False
    ):
        twin = copied(plan)
        assert isinstance(twin, Plan)
        assert twin == plan
        assert twin.details == {}
        assert not hasattr(plan, "no_such_field")


@pytest.mark.parametrize("radius", [0.003, 0.05, 0.15, 0.4])
@pytest.mark.parametrize("headings", [1, 8, 13])
def test_the_turning_floor_never_exceeds_the_cost(radius, headings):
    random = np.random.default_rng(headings)
    instance = Instance(random.random((41, 2)), 1, radius, headings=headings)
    costs = cached_costs(instance, instance.grid_deg)
    tours = labelled_tours(costs, [np.arange(15)])
    for target in range(15, 40):
        for place in [*range(15), 40]:
            assert turning_floor(costs, tours, place, target) <= insertion_cost(costs, tours, place, target)


@pytest.mark.parametrize(
    "settings", [{"radius": 0}, {"radius": 0.08}, {"wind": 0.3, "range": 0.03, "headings": 4}]
)
@pytest.mark.parametrize(("samples", "effort"), [(1, 0), (1, 5), (2, 5)])
def test_kept_insertion_costs_equal_those_of_a_new_search(settings, samples, effort):
    random = np.random.default_rng(2)
    (instance,) = InstanceGenerator(25, 2, **settings).draw(random)
    episodes = InsertEpisodes([instance], samples, effort, workers=1)
    costs = cached_costs(instance, instance.grid_deg)
    while not episodes.done:
        tours = labelled_tours(costs, episodes.orders(0))
        observed = episodes.observe_state()["insertion_costs"][0]
        for target, vehicle in np.argwhere(episodes.action_mask()[0].reshape(25, 2)):
            _, growth = cheapest_place(costs, tours, vehicle, target)
            assert observed[target, vehicle] == pytest.approx(max(growth, 0) * instance.scale, abs=2e-6)
        episodes.step(random_actions(episodes.action_mask(), random))
