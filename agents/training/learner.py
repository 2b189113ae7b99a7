"""The Lightning module. A step's instances depend only on the seed, the process's rank and the step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from ...core.compiled.threads import available_cores, map_threads
from ...core.errors import InputError, one_of, whole_number
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ...envs.generator import InstanceGenerator
from ...search.solver import search
from ..policies.interface import check_environment
from ..policies.ruin import StringsRule
from ..rollout import Rollout, batches_of, play, play_repairs
from .data import Source, TrainingData
from .improving import episodes_loss, improved_makespans, new_episodes, rule_loss
from .losses import imitation_loss, reinforce_loss
from .settings import hyperparameters_for

_TRAINING, _VALIDATION = 0, 1  # streams of random numbers
_VALIDATION_BATCH = 8
_REPAIR_WEIGHT = 3  # repairs are short and many, so their gradient has far less noise


class Learner(LightningModule):
    """The Lightning module that trains a policy by REINFORCE. Override `loss(rollout)`, or any hook.

    An epoch is `validate_every` steps. It logs `loss`, `train_makespan` and `validation_makespan`.

    Args:
        policy: A `torch.nn.Module` that is a `Policy`.
        data: An `InstanceGenerator`, a list of instances, or a function from a NumPy generator to one.
        seed: For the instances and the sampled episodes.
        workers: The number of threads that step the episodes. The default is one for each core.
        **hparams: Any of the `hparams` settings of `train`, over its defaults for such a policy.

    Raises:
        InputError: A setting is unknown or does not suit the policy, or the loss is not one finite number.

    Example:
        learner = Learner(InsertPolicy(), InstanceGenerator(targets=10), validate_every=2)
        lightning.Trainer(max_epochs=1, logger=False, enable_checkpointing=False).fit(learner)
    """

    def __init__(
        self,
        policy: Any,
        data: Source | None = None,
        *,
        seed: int = 0,
        workers: int | None = None,
        **hparams: Any,
    ) -> None:
        super().__init__()
        check_environment(policy, type(policy).__name__)
        self.policy, self.settings = policy, hyperparameters_for(type(policy), hparams)
        self.data = TrainingData(
            InstanceGenerator() if data is None else data, self.settings.validation_instances
        )
        self.seed, self.workers = whole_number("seed", seed, 0), workers or available_cores()
        self.first_step = 0  # of a resumed run
        self._adam: torch.optim.Optimizer | None = None
        if type(self).loss is not Learner.loss and (
            policy.environment == "improve" or hasattr(policy, "fit")
        ):
            raise InputError("a ruin policy, or one with its own fit, is not trained by the learner's loss")
        if policy.environment == "improve" and (self.settings.imitation_steps or not self.settings.effort):
            raise InputError(
                "a ruin policy needs hparams.imitation_steps=0, and hparams.effort of at least 1"
            )
        if self.settings.ruins and policy.environment != "insert":
            raise InputError("only an insertion policy repairs plans: set hparams.ruins=0")
        if self.settings.only:
            _freeze_all_but(policy, self.settings.only)
        if isinstance(policy, StringsRule) and self.settings.samples % 2:
            raise InputError("the search's rules train on pairs of runs, so hparams.samples must be even")

    def loss(self, rollout: Rollout) -> Tensor:
        """One number to minimise, from `rollout.rewards` and `rollout.log_probabilities`."""
        settings = self.settings
        return reinforce_loss(
            rollout.rewards, rollout.log_probabilities, settings.standardise, settings.entropy
        )

    def training_step(self, batch: int, batch_index: int) -> Tensor:
        settings = self.settings
        step = self.first_step + self.current_epoch * settings.validate_every + batch
        random = np.random.default_rng([_TRAINING, self.seed, self.global_rank, step])
        torch.manual_seed(random.integers(2**62))
        instances = self.data.draw(random, settings.instances)
        if self._adam:
            self._adam.param_groups[0]["lr"] = settings.learning_rate_at(step)
        if step < settings.imitation_steps:
            losses = [
                imitation_loss(self.policy, plans, settings.effort, self.workers)
                for plans in self._taught(instances)
            ]
            loss = torch.stack(losses).mean()
        elif self.policy.environment == "improve":
            results = [self._improvement_loss(alike, random) for alike in batches_of(instances)]
            loss = torch.stack([own for own, _ in results]).mean()
            self.log("train_makespan", float(np.mean([makespan for _, makespan in results])), batch_size=1)
        else:
            rollout = play(self.policy, instances, settings.samples, settings.effort, self.workers)
            loss = self.loss(rollout)
            self.log("train_makespan", -rollout.rewards.mean(), batch_size=1)
            if settings.ruins:
                loss = loss + _REPAIR_WEIGHT * self._repair_loss(instances, random)
        if not (isinstance(loss, Tensor) and loss.numel() == 1 and loss.requires_grad):
            raise InputError("the loss must be one number, in a tensor that depends on the policy's weights")
        if not loss.isfinite():
            raise InputError(f"the loss is {loss.item()} at step {step}")
        self.log("loss", loss, batch_size=1)
        return loss

    def _taught(self, instances: Sequence[Instance]) -> list[list[Plan]]:
        """The teacher's plans, with those for like instances together."""

        def taught(instance: Instance) -> Plan:
            return search(instance, Run(iterations=self.settings.teacher_iterations, workers=1))

        return [map_threads(taught, alike, self.workers) for alike in batches_of(instances)]

    def _repair_loss(self, instances: Sequence[Instance], random: np.random.Generator) -> Tensor:
        ruins, samples = self.settings.ruins, self.settings.samples
        rollouts = [
            play_repairs(self.policy, plans, ruins, samples, random, self.workers)
            for plans in self._taught(instances)
        ]
        return torch.stack([self.loss(rollout) for rollout in rollouts]).mean()

    def _improvement_loss(
        self, instances: list[Instance], random: np.random.Generator
    ) -> tuple[Tensor, float]:
        samples, effort = self.settings.samples, self.settings.effort
        if isinstance(self.policy, StringsRule):
            return rule_loss(self.policy, instances, samples // 2, effort, random, self.workers)
        return episodes_loss(self.policy, new_episodes(instances, samples, effort, random, self.workers))

    def validation_step(self, batch: int, batch_index: int) -> Tensor:
        """The greedy makespans of some fixed instances that no run trains on."""
        if batch_index == 0:
            self._validation_random = np.random.default_rng([_VALIDATION])
        random, effort = self._validation_random, self.settings.effort
        instances = self.data.validation(random, batch, _VALIDATION_BATCH)
        if self.policy.environment == "improve":
            found = [
                improved_makespans(self.policy, own, effort, random, self.workers)
                for own in batches_of(instances)
            ]
            makespans = torch.as_tensor(np.concatenate(found))
        else:
            makespans = -play(self.policy, instances, 1, effort, self.workers, greedy=True).rewards[:, 0]
        if self._trainer and self._trainer.validating:
            self.log(
                "validation_makespan", makespans.mean().item(), batch_size=len(instances), sync_dist=True
            )
        return makespans

    def train_dataloader(self) -> range:
        return range(self.settings.validate_every)

    def val_dataloader(self) -> range:
        return range(0, self.data.validation_count, _VALIDATION_BATCH)

    def configure_optimizers(self) -> Any:
        self._adam = torch.optim.Adam(self.parameters(), self.settings.learning_rate)
        return self._adam

    def configure_gradient_clipping(
        self,
        optimizer: Any,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        """To `gradient_norm`, unless the trainer has a limit of its own."""
        limit = self.settings.gradient_norm if gradient_clip_val is None else gradient_clip_val
        self.clip_gradients(optimizer, limit, gradient_clip_algorithm)


def _freeze_all_but(policy: torch.nn.Module, part: str) -> None:
    parts = {name: name.partition(".")[0] for name, _ in policy.named_parameters()}
    one_of("hparams.only", part, list(dict.fromkeys(parts.values())))
    for name, weight in policy.named_parameters():
        weight.requires_grad_(parts[name] == part)
