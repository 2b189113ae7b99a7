"""The problem in flight: the environment's speed, and the scores on dispatch60."""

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

from .common import SPAWN, Row, mean_and_error, show

_TARGETS = 60
_COPIES = 64
_TURNS = 8
ITERATIONS = 30_000  # for all searches of an episode together
_CLAIRVOYANT_ITERATIONS = 500_000
_EXAMPLE = "examples/dispatch_policy.py:Dispatcher"


class Score(NamedTuple):
    """How one episode went."""

    objective: float
    seconds_per_decision: float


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
        "ratio": mean_and_error(dispatch / route, ".2f"),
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


def _row(name: str, method_scores: np.ndarray, baselines: dict[str, np.ndarray]) -> Row:
    row = {"method": name, "mean": mean_and_error(method_scores[:, 0], ".3f")}
    for baseline, theirs in baselines.items():
        row[f"against {baseline}"] = mean_and_error(
            100 * (method_scores[:, 0] / theirs[:, 0] - 1), "+.1f", "%"
        )
    row["a decision"] = f"{1000 * np.median(method_scores[:, 1]):.2f} ms"
    return row


def scores(pool: Executor, objective: str, checkpoint: Path | None) -> None:
    """Print each method's score on the test set, and its excess over two of them in pairs."""
    methods: dict[str, dict[str, Any]] = {
        "nearest": {},
        "replan": {"iterations": ITERATIONS},
        "replan-tuned": {"iterations": ITERATIONS},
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


def references(pool: Executor) -> None:
    """Print the test set's lines of core/data/best_known.csv."""
    instances = drawn_instances("dispatch60")
    results = _scores(pool, instances, "clairvoyant", "makespan", iterations=_CLAIRVOYANT_ITERATIONS)
    for instance, makespan in zip(instances, results[:, 0], strict=True):
        print(f"{instance.name},{makespan:.6f}")


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="what", required=True)
    commands.add_parser("speed")
    scoring = commands.add_parser("scores")
    scoring.add_argument("--objective", choices=OBJECTIVES, default="makespan")
    scoring.add_argument("--checkpoint", type=Path, help="of the example policy")
    for command in (scoring, commands.add_parser("references")):
        command.add_argument("--jobs", type=int, help="episodes at a time, by default one on each core")

    flags = parser.parse_args()
    if flags.what == "speed":
        speed()
        return
    with ProcessPoolExecutor(flags.jobs, mp_context=SPAWN) as pool:
        if flags.what == "scores":
            scores(pool, flags.objective, flags.checkpoint)
        else:
            references(pool)


if __name__ == "__main__":
    main()
