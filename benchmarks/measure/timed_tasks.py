"""The tasks that `waiting.py` times within a process. It answers each line of JSON that it reads.

This file is run by its path, and uses only public names, so that it can time an earlier checkout too.
"""

import json
import logging
import resource
import sys
import time
import warnings
from typing import Any

import numpy as np

TARGETS = 100
VEHICLES = 3
_EPISODES = 3  # for each copy


def _random_actions(masks: np.ndarray, random: np.random.Generator) -> np.ndarray:
    priorities = masks * (1 + random.random(masks.shape, np.float32))
    return priorities.argmax(axis=1)


def environment(name: str, copies: int, radius: float) -> float:
    """Return the steps a second of a vector environment on one core, with its resets and random actions."""
    import gymnasium

    import dubins_mtsp.envs  # noqa: F401

    envs = gymnasium.make_vec(name, copies, targets=TARGETS, vehicles=VEHICLES, radius=radius, workers=1)
    random = np.random.default_rng(0)
    observation, _ = envs.reset(seed=0)
    has_ended = np.zeros(copies, bool)
    steps = 0
    seconds = 0.0
    for _ in range(_EPISODES * (TARGETS + VEHICLES)):
        actions = _random_actions(observation["action_mask"], random)
        steps += copies - int(has_ended.sum())  # a step that only resets does not count
        began = time.perf_counter()
        observation, _, has_ended, _, _ = envs.step(actions)
        seconds += time.perf_counter() - began
    return steps / seconds


def rl4co_environment(copies: int) -> float:
    """Return the same for RL4CO's mTSP environment."""
    import torch
    from rl4co.envs import MTSPEnv

    torch.set_num_threads(1)
    sizes = {"num_loc": TARGETS + 1, "min_num_agents": VEHICLES, "max_num_agents": VEHICLES}
    env = MTSPEnv(generator_params=sizes)
    random = np.random.default_rng(0)
    steps = 0
    seconds = 0.0
    for _ in range(_EPISODES):
        began = time.perf_counter()
        state = env.reset(batch_size=[copies])
        seconds += time.perf_counter() - began
        while not state["done"].all():
            actions = torch.from_numpy(_random_actions(state["action_mask"].numpy(), random))
            steps += copies - int(state["done"].sum())
            began = time.perf_counter()
            state.set("action", actions)
            state = env.step(state)["next"]
            seconds += time.perf_counter() - began
    return steps / seconds


def training(policy: str, targets: int, steps: int) -> float:
    """Return the steps a second in which a shipped policy trains on one core, with its usual settings."""
    import lightning
    import torch

    from dubins_mtsp.agents import Learner, load_policy
    from dubins_mtsp.envs import InstanceGenerator

    class Stopwatch(lightning.Callback):
        def on_train_start(self, *_: Any) -> None:
            self.began = time.perf_counter()

        def on_train_end(self, *_: Any) -> None:
            self.seconds = time.perf_counter() - self.began

    torch.set_num_threads(1)
    stopwatch = Stopwatch()
    learner = Learner(load_policy(policy), InstanceGenerator(targets, VEHICLES, 0.05), workers=1)
    trainer = lightning.Trainer(
        max_steps=steps,
        accelerator="cpu",
        callbacks=[stopwatch],
        limit_val_batches=0,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    trainer.fit(learner)
    return steps / stopwatch.seconds


def peak_megabytes() -> float:
    """Return the most memory that this process has held, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    for line in sys.stdin:
        task, *arguments = json.loads(line)
        print(globals()[task](*arguments), flush=True)


if __name__ == "__main__":
    main()
