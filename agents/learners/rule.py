"""Learning the rule that `search` runs compiled. Its constants learn from whole runs of the search."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ...core.compiled.threads import map_threads
from ...core.errors import InputError
from ...core.instance import Instance
from ...search.learned.annealing import RolloutBuffer, new_rollout_buffer
from ...search.tuning import makespan_by
from ..policies.ruin import StringsRule
from .algorithm import Scores
from .credit import CreditLearning, Outcomes, credit_loss

_SPREAD = 0.4  # of the logarithms of the constants that are tried
_MOST_DIFFERENCE = 3.0  # percent, within a pair
_BUFFER_ROWS = 50_000


class RuleLearning(CreditLearning):
    """A run of the search is no episode of an environment. Its return is taken as minus its makespan."""

    def check(self) -> None:
        super().check()
        if self.settings.samples % 2:
            raise InputError("the search's rules train on pairs of runs, so hparams.samples must be even")

    def _update_on(self, instances: Sequence[Instance], random: np.random.Generator) -> tuple[Tensor, Scores]:
        pairs = self.settings.samples // 2
        loss, makespan = rule_loss(
            self.policy, instances, pairs, self.settings.effort, random, self.factory.workers
        )
        return loss, Scores(-makespan, makespan)

    def validate(
        self, instances: Sequence[Instance], random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        rule = self.policy.rule()
        seed = int(random.integers(2**62))

        def run(instance: Instance) -> float:
            return makespan_by(rule, instance, self.settings.effort, seed)

        makespans = np.array(map_threads(run, instances, self.factory.workers))
        return -makespans, makespans


def rule_loss(
    policy: StringsRule,
    instances: Sequence[Instance],
    pairs: int,
    effort: int,
    random: np.random.Generator,
    workers: int,
) -> tuple[Tensor, float]:
    """Return the loss and the mean makespan of `pairs` pairs of runs on each instance.

    Each pair of runs has the same instance and seed, and opposite noise on the constants. The difference
    of their log makespans estimates the constants' gradient. The same runs train the network, if any.
    """
    pair_count = len(instances) * pairs
    noise = random.normal(size=(pair_count, len(policy.constants)))
    seeds = random.integers(2**62, size=pair_count).tolist()
    rules = []
    for pair_noise in noise:
        rules.append(policy.rule(_SPREAD * pair_noise))
        rules.append(policy.rule(-_SPREAD * pair_noise))
    buffers = [new_rollout_buffer(0 if rule.weights is None else _BUFFER_ROWS) for rule in rules]

    def run(index: int) -> float:
        pair = index // 2
        instance = instances[pair // pairs]
        return makespan_by(rules[index], instance, effort, seeds[pair], buffers[index])

    makespans = np.array(map_threads(run, range(len(rules)), workers))
    loss = _constants_loss(policy.constants, noise, makespans)
    for buffer in buffers:
        if buffer.rows.count:  # there are none without a network
            loss = loss + _network_loss(policy, buffer) / len(buffers)
    return loss, float(makespans.mean())


def _constants_loss(constants: Tensor, noise: np.ndarray, makespans: np.ndarray) -> Tensor:
    """Return a loss of zero, whose gradient is the one that the pairs of runs estimate."""
    with_noise = makespans[::2]
    with_opposite_noise = makespans[1::2]
    differences = 100 * np.log(with_noise / with_opposite_noise)
    differences = np.clip(differences, -_MOST_DIFFERENCE, _MOST_DIFFERENCE)
    estimate = differences @ noise / (2 * _SPREAD * len(noise))
    gradient = torch.as_tensor(estimate).to(constants)
    return gradient @ (constants - constants.detach())


def _network_loss(policy: StringsRule, buffer: RolloutBuffer) -> Tensor:
    """Return the credit loss of the steps that one run has kept."""
    rows = buffer.rows.count
    features = torch.from_numpy(buffer.features[:rows]).to(policy.constants.device)
    outcomes = Outcomes(*(buffer.outcomes[name][:rows] for name in Outcomes._fields))
    logits = policy({"features": features}).float()
    return credit_loss(logits, outcomes)
