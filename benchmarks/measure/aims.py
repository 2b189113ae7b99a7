"""What replanning should aim for: tuning its constants, and learning prices on the targets beside them."""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np

from dubins_mtsp.baselines.release_times import ReleaseProblem
from dubins_mtsp.core import Instance, Run
from dubins_mtsp.envs.dispatch.episodes import OBJECTIVES
from dubins_mtsp.envs.observations import Observation
from dubins_mtsp.methods.dispatch.aims import TUNED, Aim, Schedule, field_width
from dubins_mtsp.methods.dispatch.options import DispatchOptions
from dubins_mtsp.methods.dispatch.playing import played
from dubins_mtsp.methods.dispatch.replanning import Replanner

from .common import SPAWN, mean_and_error, show
from .dispatch import ITERATIONS

_TEST_EPISODES = 1000
_TEST_STREAM = 12
_TRAINING_STREAM = 13
_TRAINING_ITERATIONS = 15_000
_GENERATIONS = 100
_PAIRS = 40
_FIRST_STEP = 0.6
_FARTHEST_NEIGHBOUR = 0.5  # in widths of the field

# How far each weight is varied.
_CONSTANTS = {"discount": 0.3, "makespan": 0.12, "finish": 0.12, "home": 0.25}
_FEATURES = {"centre": 1.0, "depot": 0.6, "neighbour": 1.0, "outward": 0.04}
_FIRST_SCHEDULES: dict[str, Schedule] = {
    "makespan": {"makespan": (0.1, 0.4), "finish": (0.2, 0.2), "home": (0.0, 1.0)},
    "wait": {},
}
# What `learn` prints.
LEARNED: dict[str, Schedule] = {
    "makespan": {
        "discount": (0.12, -0.01),
        "makespan": (-0.05, 0.51),
        "finish": (0.08, 0.23),
        "home": (0.09, 1.29),
        "centre": (0.58, 1.15),
        "depot": (-0.25, 1.05),
        "neighbour": (0.26, 0.31),
        "outward": (0.0, -0.01),
    },
    "wait": {
        "discount": (0.0, -0.1),
        "makespan": (-0.12, -0.04),
        "finish": (-0.02, 0.03),
        "home": (-0.17, 0.18),
        "centre": (0.13, 0.04),
        "depot": (-0.27, 0.14),
        "neighbour": (-0.67, -0.61),
        "outward": (-0.02, 0.0),
    },
}


class PricingReplanner(Replanner):
    """Any weights of `_FEATURES` price each target by its distances, and lengthen the legs to outer ones."""

    def aimed_problem(
        self, observation: Observation, targets: np.ndarray, vehicles: list[int], weights: dict[str, float]
    ) -> ReleaseProblem:
        constants = {name: weights[name] for name in Aim._fields}
        problem = super().aimed_problem(observation, targets, vehicles, constants)
        if weights == constants:
            return problem

        points = observation["points"] / field_width(observation)
        places = points[targets + 1]
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        to_centre = np.linalg.norm(places - centre, axis=1)
        to_others = np.linalg.norm(places[:, None] - places, axis=2)
        np.fill_diagonal(to_others, _FARTHEST_NEIGHBOUR)

        log_prices = weights["centre"] * to_centre
        log_prices += weights["depot"] * np.linalg.norm(places - points[0], axis=1)
        log_prices += weights["neighbour"] * to_others.min(axis=1)
        surcharges = weights["outward"] * (to_centre - to_centre.mean())

        rows = slice(1, 1 + len(targets))
        prices = np.zeros(len(problem.prices))
        prices[rows] = np.exp(log_prices)
        problem.legs[:, rows] += surcharges[:, None, None]
        return problem._replace(legs=np.maximum(problem.legs, 0), prices=prices / prices.sum())


def score(objective: str, iterations: int, instance: Instance, schedule: Schedule | None) -> float:
    """Return the objective that replanning reaches in one episode."""
    run = Run(iterations=iterations, workers=1)
    options = DispatchOptions(env_args={"objective": objective})
    plan = played(instance, run, options, lambda _: PricingReplanner(run, objective, schedule))
    return -plan.details["return"]


def random_instances(random: np.random.Generator, count: int) -> list[Instance]:
    """Return instances like those of dispatch60."""
    return [Instance(random.random((61, 2)), 3, 0.05, headings=8) for _ in range(count)]


def _schedule_of(names: list[str], weights: np.ndarray) -> Schedule:
    return dict(zip(names, weights.tolist(), strict=True))


def evolve(pool: Executor, objective: str, spreads_by_name: dict[str, float]) -> None:
    """Print the schedule that an evolution strategy finds. It tries opposite changes on each new episode."""
    random = np.random.default_rng(_TRAINING_STREAM)
    play = partial(score, objective, _TRAINING_ITERATIONS)
    names = list(spreads_by_name)
    spreads = np.array(list(spreads_by_name.values()))[:, None]
    weights = np.array([_FIRST_SCHEDULES[objective].get(name, (0.0, 0.0)) for name in names])
    history = []
    for generation in range(_GENERATIONS):
        directions = random.normal(size=(_PAIRS, *weights.shape))
        plus = [_schedule_of(names, weights + spreads * direction) for direction in directions]
        minus = [_schedule_of(names, weights - spreads * direction) for direction in directions]
        instances = random_instances(random, _PAIRS)
        plus_scores, minus_scores = np.split(np.log(list(pool.map(play, 2 * instances, plus + minus))), 2)

        differences = plus_scores - minus_scores
        gradient = np.tensordot(differences, directions, axes=1) / _PAIRS
        step = _FIRST_STEP / (1 + 3 * generation / _GENERATIONS)
        weights = weights - step * spreads * gradient / differences.std()
        history.append(weights)
    # The mean of the later half evens out the noise of the last steps.
    print(_schedule_of(names, np.mean(history[_GENERATIONS // 2 :], axis=0).round(2)))


def compare(pool: Executor, objective: str) -> None:
    """Print each aim's score on further episodes, as the test set is too small to tell them apart."""
    instances = random_instances(np.random.default_rng(_TEST_STREAM), _TEST_EPISODES)
    results = {}
    for name, schedule in [("plain", None), ("tuned", TUNED[objective]), ("learned", LEARNED[objective])]:
        play = partial(score, objective, ITERATIONS, schedule=schedule)
        results[name] = np.array(list(pool.map(play, instances)))

    rows = []
    for name, scores in results.items():
        excess = mean_and_error(100 * (scores / results["tuned"] - 1), "+.2f", "%")
        rows.append({"aim": name, "mean": mean_and_error(scores, ".3f"), "against tuned": excess})
    show(objective, rows)


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["tune", "learn", "compare"])
    parser.add_argument("--objective", choices=OBJECTIVES, default="makespan")
    flags = parser.parse_args()
    with ProcessPoolExecutor(mp_context=SPAWN) as pool:
        if flags.what == "tune":
            evolve(pool, flags.objective, _CONSTANTS)
        elif flags.what == "learn":
            evolve(pool, flags.objective, _CONSTANTS | _FEATURES)
        else:
            compare(pool, flags.objective)


if __name__ == "__main__":
    main()
