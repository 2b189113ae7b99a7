"""Learning to pick the search's ruins. Rewards are rare there, so choices learn from each step's credit."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from ...core.errors import InputError
from ...core.instance import Instance
from ...envs.improve import ImproveEpisodes
from ...envs.observations import batches_of
from ...search.learned.annealing import THINNING
from ..actor import Actor, Tensors, choose
from .algorithm import Algorithm, Scores, Update

_ENTROPY = 0.05
_PHASES = 8


class Outcomes(NamedTuple):
    """Some of one run's steps: all that earned credit, and one in `THINNING` of the others."""

    number: np.ndarray
    choice: np.ndarray
    credit: np.ndarray
    work: np.ndarray


def credit_loss(logits: Tensor, outcomes: Outcomes) -> Tensor:
    """REINFORCE on credit per unit of work, which makes a choice pay for the time that it takes.

    Credit dwindles as a run cools, so each step is judged against its own phase of the run.
    """
    if not outcomes.credit.any():
        return 0 * logits.sum()
    weights = np.where(outcomes.credit > 0, 1.0, THINNING)
    weights /= weights.sum()
    phases = (outcomes.number * _PHASES / (outcomes.number.max() + 1)).astype(int)

    def mean_of_its_phase(values: np.ndarray) -> np.ndarray:
        return np.bincount(phases, weights * values)[phases] / np.bincount(phases, weights)[phases]

    usual_credit = mean_of_its_phase(outcomes.credit)
    baseline = usual_credit * outcomes.work / mean_of_its_phase(outcomes.work)
    advantages = (outcomes.credit - baseline) / (usual_credit + 0.3 * weights @ outcomes.credit)
    log_softmax = logits.log_softmax(dim=1)
    log_probabilities = log_softmax[np.arange(len(logits)), outcomes.choice.astype(int)]
    entropies = -(log_softmax.exp() * log_softmax).sum(dim=1)
    gains = torch.as_tensor(advantages).to(logits) * log_probabilities + _ENTROPY * entropies
    return -torch.as_tensor(weights).to(logits) @ gains


class CreditLearning(Algorithm):
    """The policy plays without gradients, and only the steps that are kept are scored again."""

    def check(self) -> None:
        if self.settings.effort == 0:
            raise InputError("a ruin policy needs hparams.effort of at least 1")

    def update(self, instances: Sequence[Instance], random: np.random.Generator) -> Update:
        updates = [self._update_on(alike, random) for alike in batches_of(instances)]
        loss = torch.stack([loss for loss, _ in updates]).mean()
        mean_scores = np.mean([scores for _, scores in updates], axis=0)
        return Update(loss, Scores(*mean_scores))

    def _update_on(self, instances: Sequence[Instance], random: np.random.Generator) -> tuple[Tensor, Scores]:
        episodes = cast(ImproveEpisodes, self.factory.episodes(instances, self.settings.samples, random))
        actor = Actor(self.policy, episodes)
        encoded = actor.encoded(episodes.count)
        returns, observations, episode_of_row, outcomes = _play_and_keep(actor, episodes)
        losses = []
        for episode in range(episodes.count):
            rows = np.flatnonzero(episode_of_row == episode)
            observation = {key: values[rows] for key, values in observations.items()}
            for key, values in encoded.items():
                observation[key] = values[episode].expand(len(rows), *values.shape[1:])
            its_outcomes = Outcomes(*(column[rows] for column in outcomes))
            losses.append(credit_loss(actor.call(observation).logits, its_outcomes))
        return torch.stack(losses).mean(), Scores(returns.mean(), episodes.makespans.mean())


def _play_and_keep(
    actor: Actor, episodes: ImproveEpisodes
) -> tuple[np.ndarray, Tensors, np.ndarray, Outcomes]:
    """Return each episode's return, and for the kept steps their observations, episodes and outcomes."""
    returns = np.zeros(episodes.count)
    kept_observations = []
    kept_episodes = []
    kept_outcomes = []
    number = 0
    while not episodes.done:
        observation = actor.observation(actor.see())
        with torch.no_grad():
            logits = actor.call(observation | actor.encoded(episodes.count)).logits
        choices = choose(logits, greedy=False).numpy()
        returns += episodes.step(choices)
        kept = np.flatnonzero((episodes.credit > 0) | (number % THINNING == 0))
        if len(kept):
            kept_observations.append({key: values[kept] for key, values in observation.items()})
            kept_episodes.append(kept)
            numbers = np.full(len(kept), number)
            kept_outcomes.append(Outcomes(numbers, choices[kept], episodes.credit[kept], episodes.work[kept]))
        number += 1
    observations = {key: torch.cat([part[key] for part in kept_observations]) for key in kept_observations[0]}
    outcomes = Outcomes(*map(np.concatenate, zip(*kept_outcomes, strict=True)))
    return returns, observations, np.concatenate(kept_episodes), outcomes
