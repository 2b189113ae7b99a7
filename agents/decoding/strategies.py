"""The ways to turn logits into actions: greedily, by sampling, or by beam search."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor

from ...core.run import Run
from ...envs.construction import ConstructionEpisodes
from ..actor import choose, without_nan

_LAST_BEAM_FACTOR = 3


class Strategy(ABC):
    """An object serves one batch of episodes, and gives up to `count` candidates for each instance."""

    count: int

    @abstractmethod
    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        """Return candidates from the logits [instance, target, vehicle] of one step that assigns all."""

    @abstractmethod
    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        """Take one step, with which at most `width` episodes of each instance go on."""

    def are_distinct(self, episodes: ConstructionEpisodes) -> np.ndarray:
        """Return a boolean for each episode, which is false if it is known to repeat another."""
        return np.ones(episodes.count, bool)


class Greedy(Strategy):
    """It takes the likeliest action."""

    count = 1

    def actions(self, logits: Tensor) -> np.ndarray:
        return choose(logits, greedy=True).numpy()

    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        return list(self.actions(logits))

    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        episodes.step(self.actions(logits))


class Sampling(Strategy):
    """It draws each action from the softmax of the logits over the temperature."""

    def __init__(self, count: int, temperature: float, generator: torch.Generator) -> None:
        self.count = count
        self._temperature = temperature
        self._generator = generator

    def actions(self, logits: Tensor) -> np.ndarray:
        return choose(logits / self._temperature, False, self._generator).numpy()

    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        return list(self.actions(logits.repeat_interleave(self.count, dim=0)))

    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        if width < episodes.samples:
            kept = np.flatnonzero(np.arange(episodes.count) % episodes.samples < width)
            episodes.branch(kept)
            logits = logits[kept]
        episodes.step(self.actions(logits))


class BeamSearch(Strategy):
    """It keeps each instance's `count` likeliest beginnings."""

    def __init__(self, count: int, instances: int) -> None:
        self.count = count
        self._log_probabilities = torch.zeros(instances, count)
        self._log_probabilities[:, 1:] = -torch.inf  # all begin alike

    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        candidates = []
        for of_instance in without_nan(logits):
            candidates += likeliest_assignments(of_instance, self.count, run)
        return candidates

    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        instances, parents = self._log_probabilities.shape
        actions = logits.shape[1]
        if episodes.most_waiting == 1:  # where most beams turn out to be the same plan
            width = min(_LAST_BEAM_FACTOR * min(width, self.count), parents * actions)
        continued = self._log_probabilities.view(-1, 1) + without_nan(logits).log_softmax(dim=1)
        self._log_probabilities, chosen = continued.view(instances, -1).topk(width)
        # There may be fewer continuations than places.
        chosen = torch.where(self._log_probabilities.isfinite(), chosen, chosen[:, :1])
        first_episodes = parents * torch.arange(instances)[:, None]
        episodes.branch((first_episodes + chosen // actions).flatten().numpy())
        episodes.step((chosen % actions).flatten().numpy())
        self._drop_repeats(episodes)

    def _drop_repeats(self, episodes: ConstructionEpisodes) -> None:
        """Insertions in another order can lead to the same tours, which would fill the beam."""
        seen = set()
        for episode, state in enumerate(episodes.state_keys()):
            key = episode // episodes.samples, state
            if key in seen:
                self._log_probabilities.view(-1)[episode] = -torch.inf
            seen.add(key)

    def are_distinct(self, episodes: ConstructionEpisodes) -> np.ndarray:
        return self._log_probabilities.isfinite().view(-1).numpy()


def likeliest_assignments(logits: Tensor, count: int, run: Run) -> list[np.ndarray]:
    """Targets choose independently, so a beam over them is exact."""
    targets, vehicles = logits.shape
    log_probabilities = torch.zeros(1)
    chosen_by_target = []
    for log_softmax in logits.log_softmax(dim=1):
        if run.is_over():
            return []
        continued = (log_probabilities[:, None] + log_softmax).flatten()
        log_probabilities, chosen = continued.topk(min(count, len(continued)))
        chosen_by_target.append(chosen.numpy())
    beams = np.arange(len(log_probabilities))
    assignments = np.empty((len(beams), targets), np.int64)
    for target in reversed(range(targets)):
        beams, assignments[:, target] = np.divmod(chosen_by_target[target][beams], vehicles)
    return list(assignments)
