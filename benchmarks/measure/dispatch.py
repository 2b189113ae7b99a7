"""The problem in flight: the environment's speed, the aims of `replan`, and the scores on dispatch60."""

import argparse
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from dubins_mtsp.core import Instance
from dubins_mtsp.core.fixed_sets import drawn_instances
from dubins_mtsp.envs import mean_wait
from dubins_mtsp.envs.dispatch.episodes import OBJECTIVES
from dubins_mtsp.planner import solve

from .common import SPAWN, Row, show

_TARGETS = 60
_COPIES = 64
_TURNS = 8
_ITERATIONS = 30_000  # for all searches of an episode together
_CLAIRVOYANT_ITERATIONS = 500_000
_FURTHER_EPISODES = 1000
_FURTHER_STREAM = 12

_LEARNING_STREAM = 13
_LEARNING_ITERATIONS = 15_000
_GENERATIONS = 100
_PAIRS = 40
_FIRST_STEP = 0.6
_FIRST_AIMS = {"makespan": {"makespan": (0.1, 0.4), "finish": (0.2, 0.2), "home": (0.0, 1.0)}, "wait": {}}
# How far each weight is varied.
_CONSTANTS = {"discount": 0.3, "makespan": 0.12, "finish": 0.12, "home": 0.25}
_FEATURES = {"centre": 1.0, "depot": 0.6, "neighbour": 1.0, "outward": 0.04}
_EXAMPLE = "examples/dispatch_policy.py:Dispatcher"


class Score(NamedTuple):
    """How one episode went."""

    objective: float
    seconds_per_decision: float


def _mean_and_error(values: np.ndarray, form: str, unit: str = "") -> str:
    error = values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():{form}}{unit} ± {error:{form.lstrip('+')}}"


def _steps_per_second(name: str) -> float:
    envs = gymnasium.make_vec(name, _COPIES, targets=_TARGETS, vehicles=3, radius=0.05, workers=1)
    random = np.random.default_rng(0)
    observation, _ = envs.reset(seed=0)
    has_ended = np.zeros(_COPIES, bool)
    steps = 0
    seconds = 0.0
    for _ in range(5 * _TARGETS):
        masks = observation["action_mask"]
        actions = (masks * (1 + random.random(masks.shape))).argmax(axis=1)
        steps += _COPIES - int(has_ended.sum())  # a step that only resets does not count
        began = time.perf_counter()
        observation, _, has_ended, _, _ = envs.step(actions)
        seconds += time.perf_counter() - began
    return steps / seconds


def speed() -> None:
    """Print the steps a second beside the route environment's, in turns after one to warm up."""
    turns = []
    for _ in range(1 + _TURNS):
        turns.append([_steps_per_second("DubinsDispatch-v0"), _steps_per_second("DubinsRoute-v0")])
    dispatch, route = np.array(turns[1:]).T
    row = {
        "dispatch": f"{dispatch.mean():,.0f}",
        "route": f"{route.mean():,.0f}",
        "ratio": _mean_and_error(dispatch / route, ".2f"),
    }
    show("Steps a second", [row])


def _score(method: str, objective: str, settings: dict[str, Any], instance: Instance) -> Score:
    plan = solve(instance, method, env_args={"objective": objective}, workers=1, **settings)
    decisions = plan.details.get("steps", instance.target_count)
    return Score(plan.duration if objective == "makespan" else mean_wait(plan), plan.seconds / decisions)


def _scores(
    pool: Executor, instances: list[Instance], method: str, objective: str, **settings: Any
) -> np.ndarray:
    return np.array(list(pool.map(partial(_score, method, objective, settings), instances)))


def _random_instances(random: np.random.Generator, count: int) -> list[Instance]:
    """Return instances like the test set's."""
    return [Instance(random.random((_TARGETS + 1, 2)), 3, 0.05, headings=8) for _ in range(count)]


def _aim_of(names: list[str], weights: np.ndarray) -> dict[str, list[float]]:
    return dict(zip(names, weights.tolist(), strict=True))


def _difference(objective: str, instance: Instance, first_aim: dict, second_aim: dict) -> float:
    """Return by how many per cent the first aim does worse than the second, on one episode."""
    first = _score("replan", objective, {"iterations": _LEARNING_ITERATIONS, "aim": first_aim}, instance)
    second = _score("replan", objective, {"iterations": _LEARNING_ITERATIONS, "aim": second_aim}, instance)
    return 100 * np.log(first.objective / second.objective)


def evolve(pool: Executor, objective: str, spreads_by_name: dict[str, float]) -> None:
    """Print the aim that an evolution strategy finds. It tries opposite changes on the same new episode."""
    random = np.random.default_rng(_LEARNING_STREAM)
    names = list(spreads_by_name)
    spreads = np.array(list(spreads_by_name.values()))[:, None]
    weights = np.array([_FIRST_AIMS[objective].get(name, (0.0, 0.0)) for name in names])
    history = []
    for generation in range(_GENERATIONS):
        directions = random.normal(size=(_PAIRS, *weights.shape))
        plus = [_aim_of(names, weights + spreads * direction) for direction in directions]
        minus = [_aim_of(names, weights - spreads * direction) for direction in directions]
        instances = _random_instances(random, _PAIRS)
        differences = np.array(list(pool.map(partial(_difference, objective), instances, plus, minus)))

        gradient = np.tensordot(differences, directions, axes=1) / _PAIRS
        step = _FIRST_STEP / (1 + 3 * generation / _GENERATIONS)
        weights = weights - step * spreads * gradient / differences.std()
        history.append(weights)
    # The mean of the later half evens out the noise of the last steps.
    print(_aim_of(names, np.mean(history[_GENERATIONS // 2 :], axis=0).round(2)))


def _row(name: str, method_scores: np.ndarray, baselines: dict[str, np.ndarray]) -> Row:
    row = {"method": name, "mean": _mean_and_error(method_scores[:, 0], ".3f")}
    for baseline, theirs in baselines.items():
        row[f"against {baseline}"] = _mean_and_error(
            100 * (method_scores[:, 0] / theirs[:, 0] - 1), "+.2f", "%"
        )
    row["a decision"] = f"{1000 * np.median(method_scores[:, 1]):.2f} ms"
    return row


def scores(pool: Executor, objective: str, checkpoint: Path | None) -> None:
    """Print each method's score on the test set, and its excess over two of them in pairs."""
    methods: dict[str, dict[str, Any]] = {
        "nearest": {},
        "replan": {"iterations": _ITERATIONS},
        "replan-tuned": {"iterations": _ITERATIONS},
        "replan-learned": {"iterations": _ITERATIONS},
        "clairvoyant": {"iterations": _CLAIRVOYANT_ITERATIONS},
    }
    if checkpoint is not None:
        methods["policy"] = {"policy": _EXAMPLE, "checkpoint": checkpoint, "env": "DubinsDispatch-v0"}
    instances = drawn_instances("dispatch60")
    results = {}
    for method, settings in methods.items():
        results[method] = _scores(pool, instances, method, objective, **settings)
    baselines = {method: results[method] for method in ("nearest", "replan-tuned")}
    show(objective, [_row(method, method_scores, baselines) for method, method_scores in results.items()])


def further(pool: Executor, objective: str) -> None:
    """Print the kinds of replanning on further episodes, as the test set is too small to tell them apart."""
    instances = _random_instances(np.random.default_rng(_FURTHER_STREAM), _FURTHER_EPISODES)
    results = {}
    for method in ("replan", "replan-tuned", "replan-learned"):
        results[method] = _scores(pool, instances, method, objective, iterations=_ITERATIONS)
    control = {"replan-tuned": results["replan-tuned"]}
    show(objective, [_row(method, method_scores, control) for method, method_scores in results.items()])


def references(pool: Executor) -> None:
    """Print the test set's lines of core/data/best_known.csv."""
    instances = drawn_instances("dispatch60")
    results = _scores(pool, instances, "clairvoyant", "makespan", iterations=_CLAIRVOYANT_ITERATIONS)
    for instance, makespan in zip(instances, results[:, 0], strict=True):
        print(f"{instance.name},{makespan:.6f}")


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "tune", "learn", "scores", "further", "references"])
    parser.add_argument("--objective", choices=OBJECTIVES, default="makespan")
    parser.add_argument("--checkpoint", type=Path, help="of the example policy, for the scores")
    parser.add_argument("--jobs", type=int, help="episodes at a time, by default one on each core")
    flags = parser.parse_args()
    with ProcessPoolExecutor(flags.jobs, mp_context=SPAWN) as pool:
        if flags.what == "speed":
            speed()
        elif flags.what == "tune":
            evolve(pool, flags.objective, _CONSTANTS)
        elif flags.what == "learn":
            evolve(pool, flags.objective, _CONSTANTS | _FEATURES)
        elif flags.what == "further":
            further(pool, flags.objective)
        elif flags.what == "scores":
            scores(pool, flags.objective, flags.checkpoint)
        else:
            references(pool)


if __name__ == "__main__":
    main()
