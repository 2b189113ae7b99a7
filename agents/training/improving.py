"""Learning inside the search. Choices learn from each step's credit, and constants from whole runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...core.compiled.threads import map_threads
from ...core.instance import Instance
from ...envs.improve_episodes import ImproveEpisodes
from ...search.learned.annealing import THINNING, new_rollout_buffer
from ...search.tuning import makespan_by
from ..policies.interface import Policy
from ..policies.ruin import StringsRule
from ..rollout import checked_logits, choose, improvement_observations

_SPREAD = 0.4  # of the logarithms of the constants that are tried
_MOST_DIFFERENCE = 3.0  # percent, within a pair
_ENTROPY = 0.05
_PHASES = 8
_BUFFER_ROWS = 50_000


class Steps(NamedTuple):
    """Some of one run's steps: all that earned credit, and one in `THINNING` of the others."""

    number: np.ndarray
    choice: np.ndarray
    credit: np.ndarray
    work: np.ndarray


def credit_loss(logits: Tensor, steps: Steps) -> Tensor:
    """REINFORCE on credit per unit of work, which makes a choice pay for the time that it takes.

    Credit dwindles as a run cools, so each step is judged against its own phase of the run.
    """
    if not steps.credit.any():
        return 0 * logits.sum()
    weights = np.where(steps.credit > 0, 1.0, THINNING)
    weights /= weights.sum()
    phases = (steps.number * _PHASES / (steps.number.max() + 1)).astype(int)

    def usual(values: np.ndarray) -> np.ndarray:
        return np.bincount(phases, weights * values)[phases] / np.bincount(phases, weights)[phases]

    credit = usual(steps.credit)
    baseline = credit * steps.work / usual(steps.work)
    advantages = (steps.credit - baseline) / (credit + 0.3 * weights @ steps.credit)
    log_chances = logits.log_softmax(dim=1)
    taken = log_chances[np.arange(len(logits)), steps.choice.astype(int)]
    entropy = -(log_chances.exp() * log_chances).sum(dim=1)
    gains = torch.as_tensor(advantages).to(logits) * taken + _ENTROPY * entropy
    return -torch.as_tensor(weights).to(logits) @ gains


def rule_loss(
    policy: StringsRule,
    instances: Sequence[Instance],
    pairs: int,
    effort: int,
    random: np.random.Generator,
    workers: int,
) -> tuple[Tensor, float]:
    """A loss for a rule that runs compiled, and the mean makespan.

    Each pair of runs has the same instance and seed, and opposite noise on the constants. The difference
    of their log makespans estimates the constants' gradient. The same runs train the network, if any.
    """
    noise = random.normal(size=(len(instances) * pairs, len(policy.constants)))
    seeds = random.integers(2**62, size=len(noise)).tolist()
    rules = [policy.rule(sign * _SPREAD * row) for row in noise for sign in (1, -1)]
    buffers = [new_rollout_buffer(0 if rule.weights is None else _BUFFER_ROWS) for rule in rules]

    def run(index: int) -> float:
        pair = index // 2
        return makespan_by(rules[index], instances[pair // pairs], effort, seeds[pair], buffers[index])

    makespans = np.array(map_threads(run, range(len(rules)), workers))
    differences = np.clip(100 * np.log(makespans[::2] / makespans[1::2]), -_MOST_DIFFERENCE, _MOST_DIFFERENCE)
    gradient = torch.as_tensor(differences @ noise / (2 * _SPREAD * len(noise))).to(policy.constants)
    loss = gradient @ (policy.constants - policy.constants.detach())
    for rollouts in buffers:
        if rows := rollouts.rows.count:  # none without a network
            features = torch.from_numpy(rollouts.features[:rows]).to(gradient.device)
            steps = Steps(*(rollouts.outcomes[name][:rows] for name in Steps._fields))
            loss = loss + credit_loss(policy({"features": features}), steps) / len(buffers)
    return loss, float(makespans.mean())


def episodes_loss(policy: Policy, episodes: ImproveEpisodes) -> tuple[Tensor, float]:
    """A loss for any other policy, which acts through the environment, and the mean makespan."""
    seen: list[dict[str, Tensor]] = []
    encoded: dict[str, Tensor] = {}
    rows = []
    for number, (observation, encoded) in enumerate(improvement_observations(policy, episodes)):
        with torch.no_grad():
            choices = choose(checked_logits(policy, observation | encoded), False).numpy()
        episodes.step(choices)
        kept = np.flatnonzero((episodes.credit > 0) | (number % THINNING == 0))
        if len(kept):
            seen.append({key: values[kept] for key, values in observation.items()})
            outcomes = np.full(len(kept), number), choices[kept], episodes.credit[kept], episodes.work[kept]
            rows.append(np.column_stack([kept, *outcomes]))
    table = np.concatenate(rows)
    observations = {key: torch.cat([part[key] for part in seen]) for key in seen[0]}
    losses: list[Any] = []
    for episode in range(episodes.count):
        own = np.flatnonzero(table[:, 0] == episode)
        batch = {key: values[own] for key, values in observations.items()}
        batch |= {key: values[episode].expand(len(own), *values.shape[1:]) for key, values in encoded.items()}
        losses.append(credit_loss(checked_logits(policy, batch), Steps(*table[own, 1:].T)))
    return torch.stack(losses).mean(), float(episodes.makespans.mean())


def improved_makespans(
    policy: Policy, instances: Sequence[Instance], effort: int, random: np.random.Generator, workers: int
) -> np.ndarray:
    """What the policy reaches on each instance, for validation."""
    if isinstance(policy, StringsRule):
        rule, seed = policy.rule(), int(random.integers(2**62))
        return np.array(map_threads(lambda one: makespan_by(rule, one, effort, seed), instances, workers))
    episodes = new_episodes(instances, 1, effort, random, workers)
    for observation, encoded in improvement_observations(policy, episodes):
        episodes.step(choose(checked_logits(policy, observation | encoded), True).numpy())
    return episodes.makespans


def new_episodes(
    instances: Sequence[Instance], samples: int, effort: int, random: np.random.Generator, workers: int
) -> ImproveEpisodes:
    played = [instance for instance in instances for _ in range(samples)]
    return ImproveEpisodes(played, [random] * len(played), effort * instances[0].target_count, workers)
