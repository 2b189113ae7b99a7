"""From a policy's logits to drafts of plans: greedily, by sampling, or by beam search."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from ..core.errors import InputError, positive_number, whole_number
from ..core.instance import Instance
from ..core.run import Run
from ..core.symmetry import symmetric_instances
from ..envs.construction import Construction
from .policies.interface import Policy
from .rollout import assignment_logits, choose, new_construction, step_logits, without_nan

TEMPERATURE = 2.0
MAX_BEAM = 4096
_BATCH_ENTRIES, _MOST_EPISODES = 4_000_000, 64  # a batch's pairs of targets, which bound its memory
Draft = np.ndarray | list[np.ndarray]  # a vehicle for each target, or each vehicle's order of nodes
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decoding:
    """Each of `symmetries` images of the instance gets its greedy plan, and then the samples or the beam."""

    samples: int
    temperature: float
    beam: int
    symmetries: int

    def __post_init__(self) -> None:
        positive_number("the temperature", self.temperature)
        whole_number("beam", self.beam, 1, MAX_BEAM)
        if whole_number("samples", self.samples, 1) > 1 and self.beam > 1:
            raise InputError("samples and beam are two ways to get many plans: give one of them")
        if self.samples == 1 and self.temperature != TEMPERATURE:
            _log.warning("the only sample is the greedy one, so the temperature is not used: raise samples")

    @property
    def details(self) -> dict[str, int]:
        return {key: getattr(self, key) for key in ("beam", "symmetries") if getattr(self, key) > 1}


class Decoder:
    def __init__(self, policy: Policy, decoding: Decoding, run: Run, step_effort: int) -> None:
        self.policy, self.decoding, self.run, self.step_effort = policy, decoding, run, step_effort
        self.was_hurried = self._has_a_draft = False
        self._generator = torch.Generator().manual_seed(run.seed)

    def batches(self, instance: Instance) -> Iterator[list[Draft]]:
        """Until the run is over. The greedy draft comes first and alone, so that there soon is a plan."""
        decoding, images = self.decoding, symmetric_instances(instance, self.decoding.symmetries)
        room = int(np.clip(_BATCH_ENTRIES // instance.target_count**2, 1, _MOST_EPISODES))
        most_images = 1 if instance.airspace.zones else room  # preparing their costs cannot be cut short
        seen = [next(images)]
        yield self._drafts(seen, 1, "greedy")
        self._has_a_draft = True
        while not self.run.is_over() and (more := list(islice(images, most_images))):
            seen += more
            yield self._drafts(more, 1, "greedy")
        if decoding.beam > 1:
            way, counts = "beam", iter([decoding.beam])
        else:
            way, counts = "sample", (min(room, left) for left in range(decoding.samples - 1, 0, -room))
        for count in counts:
            together = min(most_images, max(1, room // count))
            for first in range(0, len(seen), together):
                if self.run.is_over():
                    return
                yield self._drafts(seen[first : first + together], count, way)

    def _drafts(self, instances: list[Instance], count: int, way: str) -> list[Draft]:
        """Up to `count` for each instance."""
        temperature = self.decoding.temperature
        if self.policy.environment == "assign":
            logits = without_nan(assignment_logits(self.policy, instances))
            if way == "beam":
                return [draft for own in logits for draft in _likeliest_assignments(own, count, self.run)]
            logits = logits.repeat_interleave(count, dim=0) / temperature
            return list(choose(logits, way == "greedy", self._generator).numpy())
        episodes = new_construction(self.policy, instances, count, self.step_effort, self.run.workers)
        scores = torch.zeros(len(instances), count)
        if way == "beam":
            scores[:, 1:] = -torch.inf  # all begin alike
        for logits in step_logits(self.policy, episodes):
            if self.run.is_over():
                if self._has_a_draft:
                    return []
                self.was_hurried = True
                return list(episodes.hurried_assignment())
            if way == "beam":
                scores = _step_beams(episodes, without_nan(logits), scores)
            else:
                episodes.step(choose(logits / temperature, way == "greedy", self._generator).numpy())
        return [episodes.orders(episode) for episode in np.flatnonzero(scores.isfinite()).tolist()]


def _step_beams(episodes: Construction, logits: Tensor, scores: Tensor) -> Tensor:
    """Keep each instance's likeliest continuations. `scores` [instance, beam] are their log-probabilities."""
    (count, width), actions = scores.shape, logits.shape[1]
    totals = (scores.view(-1, 1) + logits.log_softmax(dim=1)).view(count, -1)
    scores, chosen = totals.topk(width)
    chosen = torch.where(scores.isfinite(), chosen, chosen[:, :1])  # there may be fewer than places
    episodes.branch((chosen // actions + width * torch.arange(count)[:, None]).flatten().numpy())
    episodes.step((chosen % actions).flatten().numpy())
    # Insertions in another order can lead to the same tours, which would fill the beam.
    firsts: dict[tuple, int] = {}
    for episode, links in enumerate(episodes.states()):
        if firsts.setdefault((episode // width, links), episode) != episode:
            scores.view(-1)[episode] = -torch.inf
    return scores


def _likeliest_assignments(logits: Tensor, count: int, run: Run) -> list[np.ndarray]:
    """Targets choose independently, so a beam over them is exact."""
    scores, steps, vehicles = torch.zeros(1), [], logits.shape[1]
    for own in logits.log_softmax(dim=1):
        if run.is_over():
            return []
        scores, chosen = (scores[:, None] + own).flatten().topk(min(count, len(scores) * vehicles))
        steps.append(chosen.numpy())
    assignments, beams = np.empty((len(scores), len(steps)), np.int64), np.arange(len(scores))
    for target in reversed(range(len(steps))):
        beams, assignments[:, target] = np.divmod(steps[target][beams], vehicles)
    return list(assignments)
