"""The ways to turn logits into actions: greedily, by sampling, or by beam search."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor

from ...core.run import Run
from ...envs.construction import ConstructionEpisodes
from ..actor import choose, without_nan

_LAST_BEAM_FACTOR = 3  # a beam is this much wider in its last step, where most turn out to be the same plan


class Strategy(ABC):
    """A strategy serves one batch of episodes, and gives up to `count` candidates for each instance."""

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
    """This strategy takes the likeliest action."""

    count = 1

    def actions(self, logits: Tensor) -> np.ndarray:
        """Return each episode's likeliest action."""
        return choose(logits, greedy=True).numpy()

    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        return list(self.actions(logits))

    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        episodes.step(self.actions(logits))


class Sampling(Strategy):
    """This strategy draws each action from the softmax of the logits over the temperature."""

    def __init__(self, count: int, temperature: float, generator: torch.Generator) -> None:
        self.count = count
        self._temperature = temperature
        self._generator = generator

    def actions(self, logits: Tensor) -> np.ndarray:
        """Draw an action for each episode."""
        return choose(logits / self._temperature, greedy=False, generator=self._generator).numpy()

    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        return list(self.actions(logits.repeat_interleave(self.count, dim=0)))

    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        if width < episodes.samples:
            sample_numbers = np.arange(episodes.count) % episodes.samples
            kept = np.flatnonzero(sample_numbers < width)
            episodes.branch(kept)
            logits = logits[kept]
        episodes.step(self.actions(logits))


class BeamSearch(Strategy):
    """This strategy keeps each instance's `count` likeliest beginnings."""

    def __init__(self, count: int, instances: int) -> None:
        self.count = count
        self._log_probabilities = torch.zeros(instances, count)
        self._log_probabilities[:, 1:] = -torch.inf  # all begin alike

    def assignments(self, logits: Tensor, run: Run) -> list[np.ndarray]:
        candidates = []
        for instance_logits in without_nan(logits):
            candidates += likeliest_assignments(instance_logits, self.count, run)
        return candidates

    def advance(self, episodes: ConstructionEpisodes, logits: Tensor, width: int) -> None:
        instance_count, parent_count = self._log_probabilities.shape
        action_count = logits.shape[1]
        if episodes.most_waiting == 1:
            widened = _LAST_BEAM_FACTOR * min(width, self.count)
            width = min(widened, parent_count * action_count)

        log_softmax = without_nan(logits).log_softmax(dim=1)
        continued = self._log_probabilities.view(-1, 1) + log_softmax
        self._log_probabilities, chosen = continued.view(instance_count, -1).topk(width)
        # There may be fewer continuations than places. The likeliest then fills the others.
        chosen = torch.where(self._log_probabilities.isfinite(), chosen, chosen[:, :1])

        first_episodes = parent_count * torch.arange(instance_count)[:, None]
        parents = first_episodes + chosen // action_count
        actions = chosen % action_count
        episodes.branch(parents.flatten().numpy())
        episodes.step(actions.flatten().numpy())
        self._drop_repeats(episodes)

    def _drop_repeats(self, episodes: ConstructionEpisodes) -> None:
        """Rule out episodes that repeat another. Insertions in another order can lead to the same tours."""
        seen = set()
        for episode, state in enumerate(episodes.state_keys()):
            instance_index = episode // episodes.samples
            key = instance_index, state
            if key in seen:
                self._log_probabilities.view(-1)[episode] = -torch.inf
            seen.add(key)

    def are_distinct(self, episodes: ConstructionEpisodes) -> np.ndarray:
        return self._log_probabilities.isfinite().view(-1).numpy()


def likeliest_assignments(logits: Tensor, count: int, run: Run) -> list[np.ndarray]:
    """Return the `count` likeliest assignments, or none if the run is over first.

    Targets choose independently, so a beam over them is exact.
    """
    target_count, vehicle_count = logits.shape
    log_probabilities = torch.zeros(1)
    chosen_by_target = []
    for log_softmax in logits.log_softmax(dim=1):
        if run.is_over():
            return []
        continued = (log_probabilities[:, None] + log_softmax).flatten()
        log_probabilities, chosen = continued.topk(min(count, len(continued)))
        chosen_by_target.append(chosen.numpy())

    # Each choice is a beam of the step before and a vehicle, so the beams are traced back from the end.
    beams = np.arange(len(log_probabilities))
    assignments = np.empty((len(beams), target_count), np.int64)
    for target in reversed(range(target_count)):
        choices = chosen_by_target[target][beams]
        assignments[:, target] = choices % vehicle_count
        beams = choices // vehicle_count
    return list(assignments)
