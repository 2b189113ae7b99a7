"""The Lightning module: one training step, on instances that depend only on the seed, rank and step."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from ...core.compiled.threads import map_threads
from ...core.instance import Instance
from ...core.plan import Plan
from ..policies.ruin import StringsRule
from ..rollout import play
from .improving import episodes_loss, improved_makespans, new_episodes, rule_loss
from .launch import cores_per_process
from .losses import imitation_loss, reinforce_loss
from .settings import TrainingSettings

Teacher = Callable[[Instance, int], Plan]
_TRAINING, _VALIDATION = 0, 1
_VALIDATION_BATCH = 8


class Learner(LightningModule):
    """Trains `policy`: first on `teacher(instance, iterations)`'s plans if asked to, then by REINFORCE."""

    def __init__(self, policy: Any, settings: TrainingSettings, teacher: Teacher) -> None:
        super().__init__()
        self.policy, self.settings, self.teacher = policy, settings, teacher
        self.workers = cores_per_process(settings.devices)
        self.steps_done = 0
        self.optimizer_state: dict[str, Any] = {}
        self.metrics: dict[str, float] = {}

    def configure_optimizers(self) -> torch.optim.Optimizer:
        self.adam = torch.optim.Adam(self.policy.parameters())
        if self.optimizer_state:
            self.adam.load_state_dict(self.optimizer_state)
        return self.adam

    def train_dataloader(self) -> Iterator[int]:
        return itertools.count(self.steps_done)

    def training_step(self, step: int, _: int) -> Tensor:
        settings, hparams = self.settings, self.settings.hparams
        random = np.random.default_rng([_TRAINING, settings.seed, self.global_rank, step])
        torch.manual_seed(random.integers(2**62))
        instances = settings.generator.draw(random, hparams.instances)
        for group in self.adam.param_groups:
            group["lr"] = hparams.learning_rate_at(step)

        if step < hparams.imitation_steps:
            plans = map_threads(
                lambda one: self.teacher(one, hparams.teacher_iterations), instances, self.workers
            )
            loss = imitation_loss(self.policy, plans, hparams.effort, self.workers)
            self.metrics = {"loss": loss.item()}
        elif self.policy.environment == "improve":
            if isinstance(self.policy, StringsRule):
                loss, makespan = rule_loss(
                    self.policy, instances, hparams.samples // 2, hparams.effort, random, self.workers
                )
            else:
                episodes = new_episodes(instances, hparams.samples, hparams.effort, random, self.workers)
                loss, makespan = episodes_loss(self.policy, episodes)
            self.metrics = {"loss": loss.item(), "train_makespan": makespan}
        else:
            rewards, log_probabilities = play(
                self.policy, instances, hparams.samples, hparams.effort, self.workers
            )
            loss = reinforce_loss(rewards, log_probabilities, hparams.standardise)
            self.metrics = {"loss": loss.item(), "train_makespan": -rewards.mean().item()}
        self.steps_done = step + 1
        return loss

    @torch.no_grad()
    def validation_makespan(self, gives_up: Callable[[], bool]) -> float | None:
        """The mean greedy makespan on fixed instances that no run trains on, unless it `gives_up` first."""
        random, hparams = np.random.default_rng([_VALIDATION]), self.settings.hparams
        self.policy.eval()
        rewards = []
        for first in range(0, hparams.validation_instances, _VALIDATION_BATCH):
            if gives_up():
                return None
            count = min(_VALIDATION_BATCH, hparams.validation_instances - first)
            instances = self.settings.generator.draw(random, count)
            if self.policy.environment == "improve":
                makespans = improved_makespans(self.policy, instances, hparams.effort, random, self.workers)
                rewards.append(-torch.as_tensor(makespans))
            else:
                rewards.append(play(self.policy, instances, 1, hparams.effort, self.workers, greedy=True)[0])
        self.policy.train()
        return -torch.cat(rewards).mean().item()
