"""From a policy's logits to drafts of plans: greedily, by sampling, by beam search, or by repairing."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
import torch
from torch import Tensor

from ..core.errors import InputError, positive_number, whole_number
from ..core.instance import Instance
from ..core.run import Run
from ..core.symmetry import symmetric_instances
from ..envs.construction import Construction
from ..envs.repair_episodes import RepairEpisodes
from .policies.interface import Policy
from .rollout import Actor, assignment_logits, choose, new_construction, without_nan

TEMPERATURE = 2.0
MAX_BEAM = 4096
_BATCH_ENTRIES, _MOST_EPISODES = 4_000_000, 64  # a batch's pairs of targets, which bound its memory
_ROUTING_SHARE = 0.05  # of the time limit, which is kept for the router
_LATER_STEP_COST = 0.7  # as a share of the present one's, since fewer targets wait
_LAST_BEAM_FACTOR = 3
_ROUTED_PER_BATCH = 3  # where there are as many drafts as the time allows
_REPAIRS_PER_EPISODE = 3  # as a repair needs less work
_RUIN_SIZES = 8, 12
_POWERS = 10.0, 40.0  # of the soft makespan, at first and at last
_HOTTEST = 0.3  # in shares of the makespan per target
Draft = np.ndarray | list[np.ndarray]  # a vehicle for each target, or each vehicle's order of nodes
Batch = tuple[list[Instance], int, str]  # the images, the drafts for each, and the way to get them
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decoding:
    """Each of `symmetries` images of the instance gets its greedy plan, and then the samples or the beam.

    With `fills_time` those three are 1, and the greedy plan is improved on until the time limit.
    """

    samples: int
    temperature: float
    beam: int
    symmetries: int
    fills_time: bool

    def __post_init__(self) -> None:
        positive_number("the temperature", self.temperature)
        whole_number("beam", self.beam, 1, MAX_BEAM)
        if whole_number("samples", self.samples, 1) > 1 and self.beam > 1:
            raise InputError("samples and beam are two ways to get many plans: give one of them")
        if self.samples == 1 and self.temperature != TEMPERATURE and not self.fills_time:
            _log.warning("the only sample is the greedy one, so the temperature is not used: raise samples")

    @property
    def details(self) -> dict[str, int]:
        return {key: getattr(self, key) for key in ("beam", "symmetries") if getattr(self, key) > 1}


class Decoder:
    """`samples` counts the drafts so far, and `repairs` those that changed only a part of one."""

    def __init__(self, policy: Policy, decoding: Decoding, run: Run, step_effort: int) -> None:
        self.policy, self.decoding, self.run, self.step_effort = policy, decoding, run, step_effort
        self.was_hurried, self.samples, self.repairs = False, 0, 0
        self._generator = torch.Generator().manual_seed(run.seed)

    def batches(self, instance: Instance) -> Iterator[list[Draft]]:
        """Until the run is over. The greedy draft comes first and alone, so that there soon is a plan."""
        images = symmetric_instances(instance, self.decoding.symmetries)
        room = int(np.clip(_BATCH_ENTRIES // instance.target_count**2, 1, _MOST_EPISODES))
        (greedy,) = self._drafts([next(images)], 1, "greedy")
        self.samples = 1
        yield [greedy]
        if not self.decoding.fills_time:
            yield from self._decoded(self._asked_for(instance, images, room))
        elif self.policy.environment != "insert":
            images = cycle(symmetric_instances(instance, 2 * len(instance.grid_deg)))
            for drafts in self._decoded(([image], room, "sample") for image in images):
                yield drafts[:_ROUTED_PER_BATCH] if self.policy.environment == "route" else drafts
        elif self._seconds_left > 0:
            yield [self._repaired(instance, list(greedy), _REPAIRS_PER_EPISODE * room)]

    @property
    def _seconds_left(self) -> float:
        return self.run.remaining - _ROUTING_SHARE * (self.run.time_limit or 0)

    def _asked_for(self, instance: Instance, images: Iterator[Instance], room: int) -> Iterator[Batch]:
        most_images = 1 if instance.airspace.zones else room  # preparing their costs cannot be cut short
        seen = [instance]
        while more := list(islice(images, most_images)):
            seen += more
            yield more, 1, "greedy"
        if self.decoding.beam > 1:
            way, counts = "beam", iter([self.decoding.beam])
        else:
            way, counts = "sample", (min(room, left) for left in range(self.decoding.samples - 1, 0, -room))
        for count in counts:
            together = min(most_images, max(1, room // count))
            for first in range(0, len(seen), together):
                yield seen[first : first + together], count, way

    def _decoded(self, batches: Iterator[Batch]) -> Iterator[list[Draft]]:
        while not self.run.is_over() and (batch := next(batches, None)):
            drafts = self._drafts(*batch)
            self.samples += len(drafts)
            yield drafts

    def _drafts(self, instances: list[Instance], count: int, way: str) -> list[Draft]:
        """Up to `count` for each instance. Tours that are built step by step come shortest first."""
        temperature = self.decoding.temperature
        if self.policy.environment == "assign":
            logits = without_nan(assignment_logits(self.policy, instances))
            if way == "beam":
                return [draft for own in logits for draft in _likeliest_assignments(own, count, self.run)]
            logits = logits.repeat_interleave(count, dim=0) / temperature
            return list(choose(logits, way == "greedy", self._generator).numpy())
        episodes = new_construction(self.policy, instances, count, self.step_effort, self.run.workers)
        scores, steps = torch.zeros(len(instances), count), Actor(self.policy, episodes).step_logits()
        if way == "beam":
            scores[:, 1:] = -torch.inf  # all begin alike
        step_began = self.run.elapsed
        for logits in steps:
            if self.run.is_over():
                if self.samples:
                    return []
                self.was_hurried = True
                return list(episodes.hurried_assignment())
            width, step_began = self._width(episodes, self.run.elapsed - step_began), self.run.elapsed
            if way == "beam":
                if episodes.most_waiting == 1:  # where most beams turn out to be the same plan
                    width = min(_LAST_BEAM_FACTOR * min(width, count), logits.numel() // len(instances))
                scores = _step_beams(episodes, without_nan(logits), scores, width)
                continue
            if width < episodes.samples:
                kept = np.flatnonzero(np.arange(episodes.count) % episodes.samples < width)
                episodes.branch(kept)
                logits, scores = logits[kept], scores[:, :width]
            episodes.step(choose(logits / temperature, way == "greedy", self._generator).numpy())
        ranked = np.argsort(episodes.makespans, kind="stable")
        distinct = ranked[scores.isfinite().view(-1).numpy()[ranked]]
        return [episodes.orders(episode) for episode in distinct[: len(instances) * count]]

    def _width(self, episodes: Construction, step_seconds: float) -> int:
        """How many episodes of each instance go on. It is better that few end in time than that none do."""
        needed = _LATER_STEP_COST * step_seconds * episodes.most_waiting
        return episodes.samples if needed <= self._seconds_left else max(1, 3 * episodes.samples // 4)

    def _repaired(self, instance: Instance, orders: list[np.ndarray], count: int) -> Draft:
        """Large neighbourhood search, in which the policy reinserts what a random ruin has removed."""
        episodes = RepairEpisodes([instance], [orders], count, self.run.workers)
        actor, random = Actor(self.policy, episodes), np.random.default_rng(self.run.seed)
        seconds, least = self._seconds_left, np.inf
        while (share_left := self._seconds_left / seconds) > 0:
            episodes.ruin(int(random.integers(*_RUIN_SIZES, endpoint=True)), random)
            for logits in actor.step_logits():
                if self.run.is_over():
                    return orders
                episodes.step(choose(logits / self.decoding.temperature, False, self._generator).numpy())
            power = float(np.interp(1 - share_left, (0, 1), _POWERS))
            temperature = _HOTTEST * share_left / instance.target_count
            makespan, merged = episodes.merge(0, power, temperature, self.step_effort)
            self.repairs += count
            if makespan < least:
                least, orders = makespan, merged
                if not instance.objective.counts_endurance:  # which this plan may be beyond
                    self.run.record(makespan / instance.objective.speeds[0])
        return orders


def _step_beams(episodes: Construction, logits: Tensor, scores: Tensor, width: int) -> Tensor:
    """Keep each instance's likeliest continuations. `scores` [instance, beam] are their log-probabilities."""
    (count, parents), actions = scores.shape, logits.shape[1]
    totals = (scores.view(-1, 1) + logits.log_softmax(dim=1)).view(count, -1)
    scores, chosen = totals.topk(width)
    chosen = torch.where(scores.isfinite(), chosen, chosen[:, :1])  # there may be fewer than places
    episodes.branch((chosen // actions + parents * torch.arange(count)[:, None]).flatten().numpy())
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
