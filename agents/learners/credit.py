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
from ..actor import Actor, Tensors, choose, select_rows
from .algorithm import Algorithm, Scores, Update

_ENTROPY_WEIGHT = 0.05
_PHASES = 8
_SCALE_FLOOR = 0.3  # in shares of the run's mean credit, so that a phase with little is not magnified


class Outcomes(NamedTuple):
    """Some of one run's steps: all that earned credit, and one in `THINNING` of the others."""

    number: np.ndarray  # of the step within its run
    choice: np.ndarray
    credit: np.ndarray
    work: np.ndarray


class _KeptSteps(NamedTuple):
    """The steps of a batch of episodes that are learned from, with a row for each."""

    episode: np.ndarray
    observations: Tensors
    outcomes: Outcomes


def credit_loss(logits: Tensor, outcomes: Outcomes) -> Tensor:
    """Return REINFORCE's loss on credit per unit of work, so that a choice pays for the time it takes."""
    if not outcomes.credit.any():
        return 0 * logits.sum()

    # A step with no credit stands for those that were thinned out.
    weights = np.where(outcomes.credit > 0, 1.0, THINNING)
    weights /= weights.sum()
    advantages = torch.as_tensor(_advantages(outcomes, weights)).to(logits)

    log_softmax = logits.log_softmax(dim=1)
    log_probabilities = log_softmax[np.arange(len(logits)), outcomes.choice.astype(int)]
    entropies = -(log_softmax.exp() * log_softmax).sum(dim=1)
    gains = advantages * log_probabilities + _ENTROPY_WEIGHT * entropies
    return -torch.as_tensor(weights).to(logits) @ gains


def _advantages(outcomes: Outcomes, weights: np.ndarray) -> np.ndarray:
    """Judge each step against its own phase of the run, since credit dwindles as a run cools."""
    step_count = outcomes.number.max() + 1
    phases = (outcomes.number * _PHASES / step_count).astype(int)
    phase_weights = np.bincount(phases, weights)[phases]

    def mean_of_its_phase(values: np.ndarray) -> np.ndarray:
        return np.bincount(phases, weights * values)[phases] / phase_weights

    usual_credit = mean_of_its_phase(outcomes.credit)
    usual_work = mean_of_its_phase(outcomes.work)
    baseline = usual_credit * outcomes.work / usual_work
    scale = usual_credit + _SCALE_FLOOR * weights @ outcomes.credit
    return (outcomes.credit - baseline) / scale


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
        """Return the loss and the scores for a batch of like instances."""
        episodes = cast(ImproveEpisodes, self.factory.episodes(instances, self.settings.samples, random))
        actor = Actor(self.policy, episodes)
        encoded = actor.encoded(episodes.count)
        returns, kept = _play_and_keep(actor, episodes)

        losses = []
        for episode in range(episodes.count):
            rows = np.flatnonzero(kept.episode == episode)
            observation = select_rows(kept.observations, rows)
            for key, values in encoded.items():
                observation[key] = values[episode].expand(len(rows), *values.shape[1:])
            logits = actor.call(observation).logits
            outcomes = Outcomes(*(column[rows] for column in kept.outcomes))
            losses.append(credit_loss(logits, outcomes))

        scores = Scores(returns.mean(), episodes.makespans.mean())
        return torch.stack(losses).mean(), scores


def _play_and_keep(actor: Actor, episodes: ImproveEpisodes) -> tuple[np.ndarray, _KeptSteps]:
    """Play the episodes to their end, and return their returns and the steps to learn from."""
    returns = np.zeros(episodes.count)
    kept = []
    number = 0
    while not episodes.done:
        observation = actor.observation(actor.snapshot())
        with torch.no_grad():
            logits = actor.call(observation | actor.encoded(episodes.count)).logits
        choices = choose(logits, greedy=False).numpy()
        returns += episodes.step(choices)

        rows = np.flatnonzero((episodes.credit > 0) | (number % THINNING == 0))
        if len(rows):
            outcomes = Outcomes(
                number=np.full(len(rows), number),
                choice=choices[rows],
                credit=episodes.credit[rows],
                work=episodes.work[rows],
            )
            kept.append(_KeptSteps(rows, select_rows(observation, rows), outcomes))
        number += 1
    return returns, _joined(kept)


def _joined(parts: list[_KeptSteps]) -> _KeptSteps:
    episode = np.concatenate([part.episode for part in parts])
    observations = {}
    for key in parts[0].observations:
        observations[key] = torch.cat([part.observations[key] for part in parts])
    columns = zip(*(part.outcomes for part in parts), strict=True)
    outcomes = Outcomes(*map(np.concatenate, columns))
    return _KeptSteps(episode, observations, outcomes)
