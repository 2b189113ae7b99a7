"""Makespan against CPU time of training, for our policies and RL4CO's attention model, on straight lines.

Every run has one core. Each plan is one greedy pass with no router, and its makespan is computed here.
"""

import argparse
import json
import logging
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from dubins_mtsp.agents import Learner
from dubins_mtsp.agents.policies.interface import build_policy
from dubins_mtsp.core import Instance, Plan, Tour
from dubins_mtsp.core.helpers.drawing import save_figure
from dubins_mtsp.core.helpers.files import write_text
from dubins_mtsp.core.helpers.palette import colour
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.envs.streams import HeldOut
from dubins_mtsp.planner import solve

from .common import OUT, show

GENERATOR = InstanceGenerator(targets=20, vehicles=3, radius=0)
INSTANCES = 100
TRIAL_SECONDS = 60
# RL4CO's own settings come first. With `samples`, those of one instance share a baseline, as ours do.
TRIALS: list[dict[str, Any]] = [
    {"width": 128, "layers": 3, "rate": 1e-4, "batch": 512, "baseline": "rollout"},
    {"width": 128, "layers": 3, "rate": 3e-4, "batch": 64, "baseline": "mean"},
    {"width": 64, "layers": 2, "rate": 1e-3, "batch": 128, "baseline": "rollout"},
    {"width": 64, "layers": 2, "rate": 1e-3, "batch": 128, "baseline": "mean"},
    {"width": 128, "layers": 3, "rate": 3e-4, "batch": 16, "samples": 8},
    {"width": 64, "layers": 2, "rate": 1e-3, "batch": 16, "samples": 8},
    {"width": 64, "layers": 2, "rate": 3e-3, "batch": 32, "samples": 8},
    {"width": 32, "layers": 2, "rate": 3e-3, "batch": 32, "samples": 8},
]
_EPOCH_INSTANCES = 12_800  # after which a rollout baseline may be replaced
_FOLDER = OUT / "attention"
Curve = list[tuple[float, list[float]]]  # CPU seconds, and each instance's makespan then


class Scoring(lightning.Callback):
    """It scores the policy when the training has had these CPU seconds, and then stops it."""

    def __init__(self, times: list[float], makespans: Callable[[], list[float]]) -> None:
        self.curve: Curve = []
        self._times = list(times)
        self._makespans = makespans
        self._began = 0.0

    def on_train_start(self, *_: Any) -> None:
        self._began = time.process_time()

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any) -> None:
        seconds = time.process_time() - self._began
        if self._times and seconds >= self._times[0]:
            self._times.pop(0)
            self.curve.append((seconds, self._makespans()))
            self._began = time.process_time() - seconds  # scoring is not counted
        trainer.should_stop = not self._times


def _train(module: Any, scoring: Scoring, **settings: Any) -> Curve:
    trainer = lightning.Trainer(
        max_epochs=10**6,
        accelerator="cpu",
        callbacks=[scoring],
        limit_val_batches=0,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        **settings,
    )
    trainer.fit(module)
    return scoring.curve


def our_curve(name: str, times: list[float], instances: list[Instance]) -> Curve:
    """Train one of our policies with its usual settings."""
    policy = build_policy(name, {})

    def makespans() -> list[float]:
        options: dict[str, Any] = {"policy": policy, "effort": 0, "workers": 1}
        return [solve(instance, "policy", **options).makespan for instance in instances]

    makespans()  # loads the kernels
    return _train(Learner(policy, GENERATOR, workers=1), Scoring(times, makespans))


def attention_curve(trial: dict[str, Any], times: list[float], instances: list[Instance]) -> Curve:
    """Train RL4CO's attention model, with its own environment and learners."""
    from rl4co.envs import MTSPEnv
    from rl4co.models import AttentionModel, AttentionModelPolicy

    vehicles = instances[0].vehicles
    sizes = {"num_loc": len(instances[0].points), "min_num_agents": vehicles, "max_num_agents": vehicles}
    env = MTSPEnv(generator_params=sizes)
    policy = AttentionModelPolicy(
        env_name=env.name,
        embed_dim=trial["width"],
        num_encoder_layers=trial["layers"],
        num_heads=trial["width"] // 16,
        feedforward_hidden=4 * trial["width"],
    )
    settings = {
        "batch_size": trial["batch"],
        "train_data_size": _EPOCH_INSTANCES,
        "val_data_size": 512,
        "test_data_size": 1,
        "optimizer_kwargs": {"lr": trial["rate"]},
    }
    if "samples" in trial:
        module = _with_shared_baseline(trial["samples"], env, policy, settings)
    else:
        module = AttentionModel(env, policy, baseline=trial["baseline"], **settings)
    scoring = Scoring(times, partial(_attention_makespans, env, policy, instances))
    return _train(module, scoring, gradient_clip_val=1.0, reload_dataloaders_every_n_epochs=1)


def _with_shared_baseline(samples: int, env: Any, policy: Any, settings: dict[str, Any]) -> Any:
    """Return a learner that repeats each instance, as RL4CO's POMO fails on its mTSP environment."""
    from rl4co.models import AttentionModel
    from rl4co.models.rl.reinforce.baselines import REINFORCEBaseline
    from rl4co.utils.ops import batchify

    class InstanceMean(REINFORCEBaseline):
        def eval(self, state: Any, rewards: torch.Tensor, env: Any = None) -> tuple[torch.Tensor, int]:
            return rewards.view(samples, -1).mean(dim=0).repeat(samples), 0

    class Repeating(AttentionModel):
        def shared_step(self, batch: Any, *arguments: Any, **keywords: Any) -> Any:
            return super().shared_step(batchify(batch, samples), *arguments, **keywords)

    return Repeating(env, policy, baseline=InstanceMean(), **settings)


def _attention_makespans(env: Any, policy: Any, instances: list[Instance]) -> list[float]:
    """Return the greedy makespans."""
    from tensordict import TensorDict

    points = torch.tensor(np.array([instance.points for instance in instances]), dtype=torch.float32)
    vehicles = torch.tensor([instance.vehicles for instance in instances])
    state = env.reset(TensorDict({"locs": points, "num_agents": vehicles}, batch_size=[len(instances)]))
    policy.eval()
    with torch.no_grad():
        actions = policy(state, env, phase="test", decode_type="greedy")["actions"].numpy()
    policy.train()
    return [_makespan(instance, rows) for instance, rows in zip(instances, actions, strict=True)]


def _makespan(instance: Instance, rows: np.ndarray) -> float:
    """Return the makespan of the tours that zeros separate."""
    orders = [part[part > 0] for part in np.split(rows, np.flatnonzero(rows == 0))]
    tours = [Tour(order, np.zeros(len(order))) for order in orders if len(order)]
    idle = [Tour()] * (instance.vehicles - len(tours))
    return Plan(instance, tours + idle).makespan


def _kept(name: str, measure: Callable[[], Curve]) -> Curve:
    """Return the curve of an earlier run, or else measure and keep it."""
    path = _FOLDER / f"{name}.json"
    if not path.exists():
        torch.manual_seed(0)
        write_text(path, json.dumps(measure()))
    return json.loads(path.read_text())


def best_trial() -> dict[str, Any]:
    """Give each of the trials a minute, and return the best on instances that the curves do not use."""
    instances = GENERATOR.draw(HeldOut.VALIDATION.random(), INSTANCES)
    means = []
    for number, trial in enumerate(TRIALS):
        ((_, makespans),) = _kept(
            f"trial-{number}", partial(attention_curve, trial, [TRIAL_SECONDS], instances)
        )
        means.append(float(np.mean(makespans)))
    rows = [
        {"settings": str(trial), "makespan": f"{mean:.3f}"} for trial, mean in zip(TRIALS, means, strict=True)
    ]
    show("RL4CO's trials", rows)
    return TRIALS[int(np.argmin(means))]


def _report(curves: dict[str, Curve], best: np.ndarray, picture: Path) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot()
    rows = []
    for index, (name, curve) in enumerate(curves.items()):
        seconds = [point[0] for point in curve]
        gaps = 100 * (np.array([point[1] for point in curve]) / best - 1)
        means = gaps.mean(axis=1)
        errors = gaps.std(axis=1, ddof=1) / np.sqrt(len(best))
        axes.errorbar(seconds, means, errors, label=name, color=colour(index), marker="o", capsize=3)
        for at, point, mean, error in zip(seconds, curve, means, errors, strict=True):
            gap = f"{mean:+.1f}% ± {error:.1f}"
            rows.append(
                {"policy": name, "seconds": f"{at:.0f}", "makespan": f"{np.mean(point[1]):.3f}", "gap": gap}
            )
    axes.set(xscale="log", xlabel="CPU seconds of training", ylabel="Makespan above that of search, %")
    axes.set_xticks(np.round(seconds, -1), minor=False)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    axes.minorticks_off()
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    save_figure(figure, picture)
    show(f"Gaps to search, whose mean makespan is {best.mean():.3f}", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=4, help="of CPU time for each curve; 0 only tunes")
    parser.add_argument("--picture", type=Path, default=_FOLDER / "attention.png")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    torch.set_num_threads(1)

    trial = best_trial()
    if not flags.minutes:
        return
    instances = GENERATOR.draw(HeldOut.TEST.random(), INSTANCES)
    times = [60 * flags.minutes * share for share in (1 / 24, 1 / 8, 1 / 4, 1 / 2, 1)]
    measures = {
        "RL4CO's attention model": partial(attention_curve, trial, times, instances),
        "rl-route": partial(our_curve, "rl-route", times, instances),
        "rl-insert": partial(our_curve, "rl-insert", times, instances),
    }
    curves = {name: _kept(f"{name}-{flags.minutes:g}", measure) for name, measure in measures.items()}
    best = np.array([solve(instance, iterations=10_000).makespan for instance in instances])
    _report(curves, best, flags.picture)


if __name__ == "__main__":
    main()
